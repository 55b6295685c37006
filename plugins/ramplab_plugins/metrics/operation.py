"""The operator's books, and how well the dispatch met demand."""

import xarray as xr

from ramplab import Metric
from ramplab_plugins.metrics.reading import Total, TotalByLabel, energy_mwh


class OperatorSurplus(Total):
    """What the operator is left with once demand has paid and suppliers are paid. Negative is a deficit."""

    name = "operator-surplus"
    title = "Operator's surplus"
    variable = "operator_surplus"


class OperatorSurplusPart(TotalByLabel):
    """The operator's surplus by cause."""

    name = "operator-surplus-part"
    title = "Operator's surplus"
    headline = False
    variable = "operator_surplus_part"


class Shortage(Metric):
    """The demand that the dispatch left unserved."""

    name = "shortage"
    title = "Shortage"
    units = "MWh"

    def measure(self, result: xr.Dataset) -> float:
        return energy_mwh(result, "shortage_mw")


class ExcessEnergy(Metric):
    """The output beyond demand that the dispatch could not avoid."""

    name = "excess-energy"
    title = "Surplus energy"
    units = "MWh"
    headline = False

    def measure(self, result: xr.Dataset) -> float:
        return energy_mwh(result, "surplus_mw")


class Breach(Metric):
    """How far the dispatch broke the case's constraints, in all."""

    name = "breach"
    title = "Constraints broken"
    units = "MWh"

    def measure(self, result: xr.Dataset) -> float | dict[str, float]:
        return energy_mwh(result, "breach_mw") if "breach_mw" in result.variables else {}


METRICS = (OperatorSurplus, OperatorSurplusPart, Shortage, ExcessEnergy, Breach)
