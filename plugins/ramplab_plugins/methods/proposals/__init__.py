"""Rules from other markets and later debates, a plugin each."""
