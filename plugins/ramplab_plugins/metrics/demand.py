"""What demand pays. Demand is fixed demand served, dispatchable loads and exports."""

import xarray as xr

from ramplab import Metric
from ramplab_plugins.metrics.reading import Total, TotalByLabel, has, per_mwh, total, values


class EnergyPrice(Metric):
    """What demand pays for energy alone, per MWh, each part of it at its own bus or zone."""

    name = "energy-price"
    title = "Energy in the bill"
    scorecard_rank = 2
    roles = ("energy",)
    units = "$/MWh"
    headline = False

    def measure(self, result: xr.Dataset) -> float | dict[str, float]:
        return per_mwh(result, total(result, "energy_payment"))


class Uplift(Metric):
    """What demand pays for each settlement, per MWh over the whole case. Negative is a refund."""

    name = "uplift"
    title = "Uplift"
    roles = ("uplift",)
    units = "$/MWh"

    def measure(self, result: xr.Dataset) -> dict[str, float]:
        if not result.sizes.get("settlement"):
            return {}
        charged = (values(result, "uplift") * values(result, "billed_mw")).sum(axis=1)
        dollars = charged * result.attrs["interval_minutes"] / 60
        uplifts = {
            str(name): per_mwh(result, float(each))
            for name, each in zip(values(result, "settlement"), dollars, strict=True)
        }
        return {name: uplift for name, uplift in uplifts.items() if isinstance(uplift, float)}


class ReserveUplift(Metric):
    """What demand pays for reserve, per MWh over the whole case. Only in a case with reserve."""

    name = "reserve-uplift"
    title = "Reserve in the bill"
    roles = ("uplift",)
    units = "$/MWh"

    def measure(self, result: xr.Dataset) -> float | dict[str, float]:
        if "reserve_uplift" not in result.variables:
            return {}
        dollars_per_h = float((values(result, "reserve_uplift") * values(result, "billed_mw")).sum())
        return per_mwh(result, dollars_per_h * result.attrs["interval_minutes"] / 60)


class TotalUplift(Metric):
    """All that demand pays beyond energy, per MWh: every settlement, and reserve."""

    name = "total-uplift"
    title = "Uplift in all"
    scorecard_rank = 3
    units = "$/MWh"

    def measure(self, result: xr.Dataset) -> float | dict[str, float]:
        return per_mwh(result, total(result, "demand_payment") - total(result, "energy_payment"))


class AllInPrice(Metric):
    """What demand pays per MWh, all in: energy, reserve and every settlement."""

    name = "all-in-price"
    title = "All-in price"
    scorecard_rank = 1
    roles = ("key", "bill")
    units = "$/MWh"

    def measure(self, result: xr.Dataset) -> float | dict[str, float]:
        return per_mwh(result, total(result, "demand_payment"))


class LikeForLikePrice(Metric):
    """The all-in price with one guarantee for every rule: each unit is made whole by the day."""

    name = "like-for-like-price"
    title = "Like for like"
    units = "$/MWh"
    headline = False

    def measure(self, result: xr.Dataset) -> float | dict[str, float]:
        if not has(result, "guarantee_needed"):
            return {}
        parts = ("energy_payment", "reserve_payment", "ramp_payment", "guarantee_needed")
        return per_mwh(result, sum(total(result, name) for name in parts if name in result.variables))


class DemandPayment(Total):
    """What demand pays in total: energy, reserve and every settlement."""

    name = "demand-payment"
    title = "Demand pays"
    variable = "demand_payment"


class Credit(TotalByLabel):
    """What each settlement pays in total."""

    name = "credit"
    title = "Credit"
    headline = False
    variable = "credit_total"


class CreditPart(TotalByLabel):
    """Each named part of a settlement, such as the congestion credit to units that are constrained on."""

    name = "credit-part"
    title = "Part of a credit"
    headline = False
    variable = "credit_part"


METRICS = (
    EnergyPrice,
    Uplift,
    ReserveUplift,
    TotalUplift,
    AllInPrice,
    LikeForLikePrice,
    DemandPayment,
    Credit,
    CreditPart,
)
