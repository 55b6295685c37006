"""Says why a price is what it is, by solving its interval again."""
