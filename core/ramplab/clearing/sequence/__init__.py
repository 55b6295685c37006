"""Interval after interval: schedulers, pricers and the record of a day."""
