"""Methodologies that price one interval at a time."""
