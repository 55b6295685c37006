"""The intervals of a cube that may hold only a sample of its case's days."""

from itertools import pairwise

import numpy as np
import xarray as xr

from ramplab.wording import counted, few


def stretches(cube: xr.Dataset) -> list[range]:
    """Its runs of consecutive intervals, counted from 0 through the case."""
    indices = cube["interval"].values - 1
    edges = [0, *(np.flatnonzero(np.diff(indices) != 1) + 1).tolist(), len(indices)]
    return [range(int(indices[first]), int(indices[stop - 1]) + 1) for first, stop in pairwise(edges)]


def intervals_held(cube: xr.Dataset) -> str:
    return "intervals " + few([f"{each.start + 1:,} to {each.stop:,}" for each in stretches(cube)], 4, "; ")


def sample_size(cube: xr.Dataset) -> str:
    """Such as "48 sampled days of 366"; empty for a whole case."""
    if "days_in_case" not in cube.attrs:
        return ""
    return f"{counted(len(np.unique(cube['day'])), 'sampled day')} of {cube.attrs['days_in_case']:,}"
