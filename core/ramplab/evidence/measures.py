"""What can be compared day by day. Each is a ratio of two sums over intervals."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ramplab.arrays import Floats

SUMS = (
    "price",
    "billed_mwh",
    "demand_payment",
    "price_payment",
    "ramp_payment",
    "guarantee_needed",
    "dispatch_cost",
)
"""What a summary keeps of each method's day."""


@dataclass(frozen=True)
class Measure:
    title: str
    units: str
    sums: tuple[str, ...]
    per: str
    """`intervals`, `days` or one of the sums."""

    def total(self, sums: Mapping[str, Floats]) -> Floats:
        return np.asarray(np.sum([sums[name] for name in self.sums], axis=0))


def _per_mwh(title: str, *sums: str) -> Measure:
    return Measure(title, "$/MWh", sums, "billed_mwh")


PARTS = {
    "price_part": _per_mwh("Price", "price_payment"),
    "ramp_part": _per_mwh("Payments for ramp", "ramp_payment"),
    "guarantee_part": _per_mwh("Guarantee", "guarantee_needed"),
}
"""They add up to `like_for_like_price`."""

MEASURES = {
    "mean_price": Measure("Mean price", "$/MWh", ("price",), "intervals"),
    "all_in_price": _per_mwh("Cost to demand, as paid", "demand_payment"),
    "like_for_like_price": _per_mwh(
        "Cost to demand, like for like", *(name for part in PARTS.values() for name in part.sums)
    ),
    **PARTS,
    "dispatch_cost": Measure("Cost of the dispatch", "$/day", ("dispatch_cost",), "days"),
}


def by_interval(result: xr.Dataset) -> dict[str, Floats]:
    """Each of `SUMS` before it is summed, for one scenario and method."""
    series = {name: np.asarray(result.variables[name].values) for name in SUMS if name in result.variables}
    series["billed_mwh"] = result["billed_mw"].values * result.attrs["interval_minutes"] / 60
    reserve = result["reserve_payment"].values if "reserve_payment" in result else 0.0
    series["price_payment"] = result["energy_payment"].values + reserve
    return {name: series[name] for name in SUMS}
