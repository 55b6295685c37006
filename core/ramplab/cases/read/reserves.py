"""The `reserves` and `reserve_offers` tables."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from ramplab.arrays import Floats, Ints
from ramplab.cases.model import Reserves
from ramplab.cases.read.checked_table import Rows
from ramplab.cases.read.period import Timeline
from ramplab.cases.read.units import Fleet, check_prices
from ramplab.cases.stepped_column import Series, stack
from ramplab.problems import quoted
from ramplab.size_caps import MAX_RESERVES, check_limit

_DIRECTIONS: tuple[Literal["up", "down", "both"], ...] = ("up", "down", "both")


def read_reserves(rows: Rows, offers: Rows | None, fleet: Fleet, timeline: Timeline) -> Reserves:
    names = tuple(filter(None, rows.distinct("reserve")[1]))
    check_limit(len(names), MAX_RESERVES, rows.name, "reserve classes")
    rows.refuse_totals("reserve")
    reserve = rows.index("reserve", names, "reserves")
    position, requirement_mw = timeline.place(rows, reserve), rows.number("requirement_mw")
    requirements = [Series.constant(np.nan)] * len(names)
    for each, at in rows.groups(reserve, position):
        requirements[each] = Series.held(position[at], requirement_mw[at])
        if position[at[0]] > 0 and rows.sound("interval"):
            rows.fault(
                at[0],
                "reserve",
                f"{quoted(names[each])} has no requirement before this. Add a row at interval 1.",
            )

    def fixed(column: str, values: Floats | Ints, blank: float) -> Floats:
        return _one_value(rows, column, reserve, np.where(values < 0, np.nan, values), len(names), blank)

    direction = tuple(
        _DIRECTIONS[int(each)] for each in fixed("direction", rows.choice("direction", _DIRECTIONS), 0)
    )
    counts_toward = fixed("counts_toward", rows.index("counts_toward", names, "reserves"), -1).astype(np.intp)
    _check_nesting(rows, names, direction, counts_toward)
    minutes = rows.number("minutes")
    rows.fault(minutes == 0, "minutes", "no unit can deliver in 0 minutes. Leave it blank for no limit.")
    return Reserves(
        names,
        stack(requirements, rows.name),
        fixed("minutes", minutes, np.inf),
        direction,
        counts_toward,
        *_read_offers(offers, fleet, names if "reserve" in rows else None),
    )


def _one_value(rows: Rows, column: str, key: Ints, values: Floats, count: int, blank: float) -> Floats:
    """The value that each key's rows share, where they give one."""
    given = np.flatnonzero(~np.isnan(values) & (key >= 0))
    keys, first = np.unique(key[given], return_index=True)
    found = np.full(count, float(blank))
    found[keys] = values[given[first]]
    rows.fault(
        given[values[given] != found[key[given]]],
        column,
        f"an earlier row gives another {column}, which cannot change. Make them agree.",
    )
    return found


def _check_nesting(rows: Rows, names: Sequence[str], direction: Sequence[str], counts_toward: Ints) -> None:
    for first, below in enumerate(counts_toward.tolist()):
        if below >= 0 and direction[first] not in ("both", direction[below]):
            rows.complain(
                f"{quoted(names[first])} has direction {direction[first]}, so it cannot count toward "
                f"{quoted(names[below])}, which has {direction[below]}. Change counts_toward or direction."
            )
        chain = [first]
        while below >= 0 and below not in chain:
            chain.append(below)
            below = int(counts_toward[below])
        if below == first == min(chain):
            rows.complain(
                "counts_toward makes a cycle: "
                f"{' → '.join(quoted(names[each]) for each in [*chain, first])}. "
                "Clear it for the lowest class."
            )


def _read_offers(
    rows: Rows | None, fleet: Fleet, names: Sequence[str] | None
) -> tuple[Ints, Ints, Floats, Floats, Floats]:
    shape = (len(fleet.units), len(names or ()))
    if rows is None:
        return np.zeros(0, np.intp), np.zeros(0, np.intp), np.zeros(0), np.zeros(0), np.zeros(shape)
    unit = rows.index("unit", fleet.names, "units").astype(np.intp)
    reserve = rows.index("reserve", names, "reserves").astype(np.intp)
    price, block_mw = rows.number("price"), rows.number("block_mw")
    check_prices(rows, "price", price, rows.settings.price_cap)
    pair = np.where((unit < 0) | (reserve < 0), -1, unit * shape[1] + reserve)
    loading_mw = _one_value(
        rows, "loading_point_mw", pair, rows.number("loading_point_mw"), shape[0] * shape[1], 0
    )
    order = np.lexsort((block_mw, price, reserve, unit))
    return unit[order], reserve[order], price[order], block_mw[order], loading_mw.reshape(shape)
