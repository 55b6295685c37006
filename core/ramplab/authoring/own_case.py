"""A user's own case, varied for the checks as a hard case is."""

from copy import deepcopy
from dataclasses import dataclass, replace

import numpy as np

from ramplab.cases.model import Case, read_only
from ramplab.cases.read.load import case_from_tables
from ramplab.cases.write.to_tables import case_settings, case_tables
from ramplab.clearing.inputs.forecast_issues import DEMAND

_LISTS = (
    "units",
    "buses",
    "branches",
    "contingencies",
    "reserves",
    "interties",
    "links",
    "constraints",
    "constraint_terms",
)


@dataclass(frozen=True, eq=False)
class OwnCase:
    """It may be large, so it is surprised only twice, and never cut down."""

    case: Case

    @property
    def name(self) -> str:
        return self.case.name

    @property
    def surprises(self) -> list[int]:
        count = self.case.clock.count
        if self.case.options.get("forecast.demand") == "perfect":
            return []
        return sorted({count // 3, 2 * count // 3} - {0})

    def build(self) -> Case:
        return read_only(deepcopy(self.case))

    def reordered(self) -> "OwnCase":
        tables = case_tables(self.case)
        tables |= {name: tables[name].iloc[::-1] for name in _LISTS if name in tables}
        settings = case_settings(self.case) | {"totals": "keep"}
        return OwnCase(case_from_tables(name=self.name, **tables, **settings))

    def surprised(self, after: int, factor: float) -> "OwnCase":
        case, network, issued = self.case, self.case.network, self.case.issued_forecasts
        scale = np.where(np.arange(case.clock.count) < after, 1.0, factor)
        if network is not None:
            network = replace(network, demand_mw=network.demand_mw * scale[:, None], given=None)
        # With no forecast of its own, it would be perfect and move with demand.
        if case.forecast_mw is None and (issued is None or DEMAND not in issued.unit):
            case = replace(case, forecast_mw=case.demand_mw)
        return OwnCase(replace(case, demand_mw=case.demand_mw * scale, network=network))
