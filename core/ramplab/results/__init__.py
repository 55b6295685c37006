"""The result cube and what is read from it."""
