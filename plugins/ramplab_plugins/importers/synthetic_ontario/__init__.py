"""The `synthetic-ontario` importer."""

import datetime as dt
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from ramplab import Imported, Importer, InputError
from ramplab_plugins.importers.sources import MINIMUMS_ENFORCED
from ramplab_plugins.importers.synthetic_ontario import fleet, weather


class SyntheticOntario(Importer):
    """Generates a synthetic system like Ontario's: 100 units and a peak near 21 GW.

    Nuclear and run-of-river hydro carry the base. Slow coal and combined-cycle gas follow the day, and
    dams, peakers and oil are dear. Offers have up to three blocks. Four mills bid as dispatchable loads.
    Demand has a steep morning pick-up and an evening peak, by season and weekday, with random weather.
    The same seed gives the same fleet, and the same demand and wind at any given time.

    To drive the fleet with real demand, run `ramplab import ieso FILE --out CASE` on the finished case.
    The wind is then drawn for the new period.

    **Source.** None: the mix resembles Ontario's in the mid-2000s, and every figure is invented.

    **Limits.** One node, energy only, no imports, no outages and no limits on water. Every unit is
    always available. Its prices say how the methods differ, and nothing about Ontario's prices.
    """

    name = "synthetic-ontario"

    seed: int = Field(1, ge=0)
    """Chooses the fleet, the weather and the wind."""
    start: dt.date = Field(dt.date(2006, 1, 16), ge=dt.date(1900, 1, 1), le=dt.date(2200, 1, 1))
    """The first day, as YYYY-MM-DD."""
    days: int = Field(1, ge=1, le=3660)
    """How many days."""
    unit_commitment: bool = False
    """Give the thermal units start and no-load costs and minimum times, so that ramplab commits them."""

    def read(self, sources: Sequence[Path]) -> Imported:
        if sources:
            raise InputError(
                f"synthetic-ontario reads no file, but got {sources[0]}. For real demand, generate the "
                "case first, then run `ramplab import ieso FILE --out CASE` on it."
            )
        starts = pd.date_range(self.start, periods=288 * self.days, freq="5min", tz=weather.ZONE)
        units, offers = self._fleet()
        demand = pd.DataFrame({"time": starts, "demand_mw": weather.demand_mw(self.seed, starts)})
        tables = {"units": units, "offers": offers, "demand": demand, **self.refit(starts).tables}
        settings: dict[str, Any] = {
            "timezone": weather.ZONE,
            "credit": f"Synthetic fleet and wind, from seed {self.seed}.",
        }
        notes = [
            "The fleet and its wind are synthetic, as is demand unless it was replaced. "
            "No unit stands for a real one.",
            "Every unit is always available, and is free to start the first interval at any output.",
            "There is no reserve, network, intertie or limit on water.",
        ]
        if self.unit_commitment:
            tables |= fleet.commitment_tables(units)
            settings["options"] = MINIMUMS_ENFORCED
            notes[1] = (
                "ramplab commits the thermal units, on synthetic costs and times. Nuclear must run, coal "
                "starts on, and gas and oil start off. Peakers and oil can be started within the day."
            )
        return Imported(tables, settings, notes)

    def refit(self, starts: pd.DatetimeIndex) -> Imported:
        farms = self._fleet()[0].query("group == 'wind'")
        wind_mw = weather.wind_mw(self.seed, starts, farms["max_mw"].to_numpy())
        profiles = pd.DataFrame({"time": starts, **dict(zip(farms["unit"], wind_mw.T, strict=True))})
        return Imported({"profiles": profiles}, notes=["Synthetic wind is drawn for the demand's period."])

    def _fleet(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        return fleet.draw_fleet(np.random.default_rng([self.seed, weather.Stream.FLEET]))
