"""Checks a result against its case, with arithmetic that shares no code with the model."""
