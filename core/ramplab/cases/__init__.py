"""From users' files to a checked case."""
