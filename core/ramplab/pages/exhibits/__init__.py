"""From a result to a figure or a table."""
