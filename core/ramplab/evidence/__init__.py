"""A long result reduced to its days, and what those days can and cannot show."""
