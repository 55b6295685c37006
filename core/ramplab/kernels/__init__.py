"""The loops that a long run spends its time in, as plain Python that Numba compiles."""
