"""One window in, one clearing out."""
