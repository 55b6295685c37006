"""The numbers of a result that prose can quote."""

import math
from typing import Any

import numpy as np
from jinja2 import StrictUndefined

from ramplab.arrays import Floats
from ramplab.errors import InputError, require
from ramplab.pages.exhibits.result import Result
from ramplab.pages.kit.format_numbers import Difference, Quantity, bare

_COMBINE: dict[str, Any] = {"sum": np.sum, "mean": np.mean, "min": np.min, "max": np.max}


class Blank(StrictUndefined):
    """A metric with no value. It prints as a dash, and stops the build if a verdict or a sum rests on it."""

    units = ""

    def __init__(self, name: str, method: str) -> None:
        super().__init__(f"{name} has no value for {method} here, so nothing can be worked out from it.")

    def __str__(self) -> str:  # type: ignore[override]
        return bare(math.nan)

    def __float__(self) -> float:  # type: ignore[override]
        return math.nan

    def __abs__(self) -> "Blank":
        return self


class Quotes:
    """Each call means one setting of the sweep, averaged over its seeds."""

    def __init__(self, result: Result) -> None:
        self._result = result

    def metric(self, name: str, method: str, *, scenario: Any = None) -> Quantity | Blank:
        result = self._result
        column = result.column(name)
        measured = result.measured(column.name, result.settled(scenario), *result.chosen([method]))
        return Blank(name, method) if np.isnan(measured).any() else Quantity(measured.mean(), column.units)

    def difference(
        self, name: str, method: str, *, baseline: str = "", scenario: Any = None
    ) -> Difference | Blank:
        result = self._result
        column = result.column(name)
        result.chosen([method, baseline or result.baseline])
        paired = result.differences([name], result.settled(scenario), baseline or result.baseline)
        mean, low, high = paired[name, method]
        return Blank(name, method) if math.isnan(mean) else Difference.of(mean, low, high, column.units)

    def ranked(self, name: str, *, methods: Any = None, scenario: Any = None) -> list[str]:
        return sorted(
            self._result.chosen(methods), key=lambda each: self.metric(name, each, scenario=scenario)
        )

    def value(
        self, variable: str, method: str, *, over: str = "", scenario: Any = None, **labels: Any
    ) -> Quantity:
        by_seed, dims = self._read(variable, method, scenario, labels)
        if dims and not over:
            raise InputError(
                f"{variable} has a value for each {' and '.join(dims)}. Choose one with {dims[0]}=, "
                'or combine them with over="sum", "mean", "min" or "max".'
            )
        combine = _COMBINE[require(over or "sum", _COMBINE, "way to combine values called")]
        return self._quantity(variable, method, np.mean([combine(each) for each in by_seed]))

    def values(self, variable: str, method: str, *, scenario: Any = None, **labels: Any) -> list[Quantity]:
        by_seed, dims = self._read(variable, method, scenario, labels)
        if len(dims) > 1:
            raise InputError(
                f"{variable} has a value for each {' and '.join(dims)}. Choose one with {dims[-1]}=."
            )
        return [self._quantity(variable, method, each) for each in np.ravel(np.mean(by_seed, axis=0))]

    def swept(self, key: str) -> list[Any]:
        return list(self._result.sweep[require(key, self._result.sweep, "swept option")])

    def _read(self, variable: str, method: str, scenario: Any, labels: Any) -> tuple[list[Floats], list[str]]:
        arrays = [
            self._result.variable(variable, each, method, labels) for each in self._result.settled(scenario)
        ]
        return [array.values for array in arrays], [
            str(dim) for dim, size in arrays[0].sizes.items() if size != 1
        ]

    def _quantity(self, variable: str, method: str, value: float) -> Quantity:
        array = self._result.cube[variable]
        hours = self._result.interval_hours if "interval" in array.dims else math.nan
        if math.isnan(value):
            raise InputError(f"{variable} has no value for {method} here.")
        return Quantity(value, array.attrs["units"], hours)
