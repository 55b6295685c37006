"""A plugin for each scheduler that methodologies share by name."""
