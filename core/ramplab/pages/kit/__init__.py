"""Text, numbers, charts and tables, with no knowledge of results."""
