"""A synthetic fleet with Ontario's mix of the mid-2000s. No unit stands for a real one."""

from dataclasses import dataclass

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Family:
    """Units drawn alike. A pair is the range of a uniform draw."""

    prefix: str
    group: str
    count: int
    total_mw: float
    price: tuple[float, float]
    blocks: tuple[tuple[float, float], ...] = ((1.0, 0.0),)
    """Each block's share of the unit, and its price above the unit's own."""
    ramp_share_per_min: tuple[float, float] | None = None
    min_share: float = 0.0
    kind: str = "generator"


FAMILIES = (
    Family("nuclear", "nuclear", 14, 9800, (2, 6), ((0.75, -50), (0.25, 0)), (0.002, 0.004), 0.6),
    Family("river", "hydro", 16, 2900, (6, 14), ((0.6, -10), (0.4, 0)), (0.02, 0.05)),
    Family("coal", "coal", 15, 6000, (30, 48), ((0.4, 0), (0.3, 3), (0.3, 7)), (0.002, 0.005), 0.2),
    Family("combined-cycle", "gas", 12, 3000, (52, 72), ((0.5, 0), (0.3, 5), (0.2, 12)), (0.004, 0.009), 0.3),
    Family("dam", "hydro", 18, 3200, (70, 170), ((0.4, 0), (0.3, 20), (0.3, 60)), (0.04, 0.1)),
    Family("peaker", "gas", 8, 900, (95, 150), ((0.7, 0), (0.3, 25)), (0.06, 0.1), 0.2),
    Family("oil", "oil", 4, 1800, (120, 170), ((0.5, 0), (0.3, 20), (0.2, 60)), (0.006, 0.012), 0.1),
    Family("wind", "wind", 9, 1200, (-3, 0)),
    Family("mill", "load", 4, 320, (250, 700), ((0.6, 900), (0.4, 0)), (0.05, 0.1), kind="load"),
)


def draw_fleet(random: np.random.Generator) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The `units` and `offers` tables."""
    units, offers = [], []
    for family in FAMILIES:
        sizes = random.uniform(0.6, 1.4, family.count)
        for number, max_mw in enumerate(np.round(sizes / sizes.sum() * family.total_mw), start=1):
            name = f"{family.prefix}-{number:02}"
            shares = family.ramp_share_per_min
            ramp_mw_per_min = max_mw * random.uniform(*shares) if shares else np.nan
            units.append(
                {
                    "unit": name,
                    "kind": family.kind,
                    "group": family.group,
                    "min_mw": round(max_mw * family.min_share),
                    "max_mw": max_mw,
                    "ramp_up": round(ramp_mw_per_min, 1),
                    "ramp_down": round(ramp_mw_per_min * 1.25, 1),
                }
            )
            price = random.uniform(*family.price)
            offers += [
                {"unit": name, "price": round(price + above, 2), "block_mw": round(max_mw * share, 2)}
                for share, above in family.blocks
            ]
    return pd.DataFrame(units), pd.DataFrame(offers)


_STARTING = pd.DataFrame(
    [
        ("nuclear", 500, 0, 48, 48, np.nan, True, True),
        ("coal", 80, 3, 8, 6, np.nan, False, True),
        ("combined-cycle", 55, 5, 5, 4, np.nan, False, False),
        ("peaker", 25, 8, 1, 1, 10, False, False),
        ("oil", 45, 10, 4, 4, 60, False, False),
    ],
    columns=["prefix", "start", "no_load", "up", "down", "notice", "must_run", "is_on"],
).set_index("prefix")
"""Costs are for each MW of a unit's size."""
_COLD_HOURS, _COLD_FACTOR = 12, 1.6


def commitment_tables(units: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """`units` with the columns of commitment, and `start_costs`."""
    own = _STARTING.reindex(units["unit"].str.rpartition("-")[0]).set_axis(units.index)
    units = units.assign(
        start_cost=own["start"] * units["max_mw"],
        no_load_cost=own["no_load"] * units["max_mw"],
        min_up_hours=own["up"],
        min_down_hours=own["down"],
        must_run=own["must_run"],
        initial_hours=own["is_on"].map({True: 48, False: -6}),
        notice_minutes=own["notice"],
    )
    steam = units[own["down"].between(2, _COLD_HOURS)]
    cold = steam[["unit"]].assign(
        hours_off=_COLD_HOURS, start_cost=(steam["start_cost"] * _COLD_FACTOR).round()
    )
    return {"units": units, "start_costs": cold}
