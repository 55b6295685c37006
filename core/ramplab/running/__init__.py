"""Studies: from options to a finished result."""
