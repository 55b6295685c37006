"""From a `Case` to files."""
