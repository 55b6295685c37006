"""What a window sees: forecasts, offers and limits."""
