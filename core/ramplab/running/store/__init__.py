"""Where a run puts things."""
