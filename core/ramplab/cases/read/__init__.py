"""From files to a checked `Case`."""
