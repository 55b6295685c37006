"""Reads and writes spreadsheets. Nothing here knows about markets."""
