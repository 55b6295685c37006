"""A plugin for each pricer that methodologies share by name."""
