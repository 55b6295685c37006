"""Load and renewable output over the days that the data covers."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ramplab import Floats, InputError
from ramplab_plugins.importers.commitment import Thermal
from ramplab_plugins.importers.rts_gmlc.folder import Folder, Series

LOAD, MAXIMUM, MINIMUM = "MW Load", "PMax MW", "PMin MW"


@dataclass(frozen=True)
class Outlook:
    """One simulation's series, as frames of [period, area or unit]."""

    load_mw: pd.DataFrame
    max_mw: pd.DataFrame
    min_mw: pd.DataFrame

    @classmethod
    def over(cls, series: dict[str, dict[str, Series]], start: pd.Timestamp, end: pd.Timestamp) -> "Outlook":
        load_mw, max_mw, min_mw = (
            pd.DataFrame({name: each.over(start, end) for name, each in series[parameter].items()})
            for parameter in (LOAD, MAXIMUM, MINIMUM)
        )
        return cls(load_mw, max_mw.reindex(load_mw.index), min_mw.reindex(load_mw.index))

    def total_load_mw(self) -> Floats:
        total_mw: Floats = self.load_mw.sum(axis="columns").to_numpy()
        return total_mw

    def range_mw(self, unit: Thermal) -> tuple[Floats, Floats]:
        """A thermal unit's minimum and maximum in each period that it is online."""
        min_mw, max_mw = (
            np.broadcast_to(series.get(unit.name, fixed_mw), len(self.load_mw)).clip(0)
            for series, fixed_mw in ((self.min_mw, unit.min_mw), (self.max_mw, unit.max_mw))
        )
        return np.minimum(min_mw, max_mw), max_mw


def read_series(folder: Folder, simulation: str) -> dict[str, dict[str, Series]]:
    series = folder.series(simulation, LOAD, MAXIMUM, MINIMUM)
    if not series[LOAD]:
        raise InputError(
            f"{folder.path}: timeseries_pointers.csv has no {simulation} series of an area's {LOAD}. Add one."
        )
    return series


def common_days(*simulations: dict[str, dict[str, Series]]) -> tuple[pd.Timestamp, pd.Timestamp]:
    every = [each for series in simulations for by_name in series.values() for each in by_name.values()]
    latest, earliest = max(every, key=lambda each: each.first_day), min(every, key=lambda each: each.end)
    if latest.first_day >= earliest.end:
        raise InputError(f"{latest.file} and {earliest.file} have no day in common.")
    return latest.first_day, earliest.end
