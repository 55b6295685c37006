"""Small reductions of one scenario and method."""

from typing import ClassVar

import numpy as np
import xarray as xr

from ramplab import TOLERANCE_MW, Floats, Metric


def values(result: xr.Dataset, name: str) -> Floats:
    """A variable as an array, without the cost of building its coordinates."""
    return np.asarray(result.variables[name].values)


def total(result: xr.Dataset, name: str) -> float:
    return float(values(result, name).sum())


def energy_mwh(result: xr.Dataset, name: str) -> float:
    """The energy of a variable in MW."""
    return total(result, name) * float(result.attrs["interval_minutes"]) / 60


def per_mwh(result: xr.Dataset, dollars: float) -> float | dict[str, float]:
    """Dollars for each MWh of the demand that pays. With no such demand there is nothing to report."""
    billed_mwh = energy_mwh(result, "billed_mw")
    return dollars / billed_mwh if billed_mwh > TOLERANCE_MW else {}


class Total(Metric):
    """The sum of one of the cube's money variables."""

    variable: ClassVar[str]
    units = "$"

    def measure(self, result: xr.Dataset) -> float | dict[str, float]:
        return total(result, self.variable)


def has(result: xr.Dataset, name: str) -> bool:
    """Whether the study has a variable, and this method has values for it."""
    return name in result.variables and not np.isnan(values(result, name)).all()


class TotalIfAny(Total):
    """The sum of a money variable that only some cases or methods have."""

    def measure(self, result: xr.Dataset) -> float | dict[str, float]:
        return total(result, self.variable) if has(result, self.variable) else {}


class TotalByLabel(Total):
    """A money variable of [label, interval], summed over intervals."""

    def measure(self, result: xr.Dataset) -> dict[str, float]:
        if self.variable not in result.variables:
            return {}
        labels = map(str, values(result, str(result.variables[self.variable].dims[0])))
        return dict(zip(labels, values(result, self.variable).sum(axis=1).tolist(), strict=True))
