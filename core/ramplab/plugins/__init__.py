"""What a plugin contributes, and how it is found."""
