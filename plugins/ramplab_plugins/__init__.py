"""The built-in plugins. They use only what `ramplab` offers to anyone."""
