"""What to run. Nothing here solves or writes a result."""
