"""Small reductions of one scenario and method."""

import numpy as np
import xarray as xr

from ramplab import TOLERANCE_MW, Floats


def values(result: xr.Dataset, name: str) -> Floats:
    """A variable as an array, without the cost of building its coordinates."""
    return np.asarray(result.variables[name].values)


def total(result: xr.Dataset, name: str) -> float:
    return float(values(result, name).sum())


def energy_mwh(result: xr.Dataset, name: str) -> float:
    """The energy of a variable in MW."""
    return total(result, name) * float(result.attrs["interval_minutes"]) / 60


def totals(result: xr.Dataset, name: str, dim: str) -> dict[str, float]:
    """A variable of [dim, interval], summed over intervals, by label."""
    if name not in result.variables or dim not in result.variables:
        return {}
    sums = values(result, name).sum(axis=1)
    return dict(zip(map(str, values(result, dim)), sums.tolist(), strict=True))


def per_mwh(result: xr.Dataset, dollars: float) -> float | dict[str, float]:
    """Dollars for each MWh of the demand that pays. With no such demand there is nothing to report."""
    billed_mwh = energy_mwh(result, "billed_mw")
    return dollars / billed_mwh if billed_mwh > TOLERANCE_MW else {}
