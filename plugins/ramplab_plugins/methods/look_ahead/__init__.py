"""Methodologies that price a look-ahead schedule."""
