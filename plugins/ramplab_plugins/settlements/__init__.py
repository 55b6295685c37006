"""A plugin for each settlement that methodologies share by name."""
