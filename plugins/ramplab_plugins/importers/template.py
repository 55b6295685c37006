"""The `template` importer."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from ramplab import Imported, Importer, InputError

_UNITS = [
    ("Base", "generator", "nuclear", 10, 0, 400, 2, 2, 400),
    ("Coal", "generator", "coal", None, 60, 300, 3, 4, 150),
    ("Gas", "generator", "gas", None, 0, 200, 5, 5, 0),
    ("Peaker", "generator", "gas", 150, 0, 150, 20, 20, 0),
    ("Wind", "generator", "wind", 0, 0, 80, None, None, 50),
    ("Mill", "load", "industry", 400, 0, 30, 6, 6, 30),
]
_OFFERS = [("Coal", 30, 200), ("Coal", 36, 100), ("Gas", 55, 120), ("Gas", 70, 80)]
_DEMAND_MW = [575, 585, 600, 630, 675, 730, 765, 785, 795, 790, 770, 740]


class Template(Importer):
    """Writes a small synthetic case to edit into your own: a folder, or a workbook if CASE ends in .xlsx.

    It has six units and an hour of rising demand, and runs as it is. It shows one-block and multi-block
    offers, a dispatchable load, and a maximum that changes.

    **Source.** None: every figure is invented.

    **Limits.** It holds the four commonest tables. Add reserve, a network or interties as further ones.
    """

    name = "template"

    def read(self, sources: Sequence[Path]) -> Imported:
        if sources:
            raise InputError(f"The template reads no file, but got {sources[0]}. Name the case with --out.")
        columns = ["unit", "kind", "group", "price", "min_mw", "max_mw", "ramp_up", "ramp_down", "initial_mw"]
        tables = {
            "units": pd.DataFrame(_UNITS, columns=columns),
            "demand": pd.DataFrame({"interval": range(1, len(_DEMAND_MW) + 1), "demand_mw": _DEMAND_MW}),
            "offers": pd.DataFrame(_OFFERS, columns=["unit", "price", "block_mw"]),
            "availability": pd.DataFrame({"interval": [1, 5, 9], "unit": "Wind", "max_mw": [50, 42, 55]}),
        }
        notes = [
            "The template's figures are synthetic. Replace them with yours, then run `ramplab check`.",
            "Power is in MW, prices in $/MWh and ramp rates in MW per minute. A blank rate has no limit.",
            "A unit has a price in `units` or blocks in `offers`. Only `units` and `demand` are required.",
        ]
        return Imported(tables, {"interval_minutes": 5}, notes)
