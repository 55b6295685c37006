"""Linear programs as matrices: solving them, breaking their ties and reading their shadow prices.

Nothing here knows about markets.
"""
