"""The built-in settlements."""
