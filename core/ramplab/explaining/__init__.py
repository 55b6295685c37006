"""Says why a price is what it is, by solving its interval again."""

from ramplab.explaining.api import explain

__all__ = ["explain"]
