"""From a clearing to its prices, and to why they are what they are."""
