"""The `reserves` and `reserve_offers` tables."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ramplab.arrays import Ints
from ramplab.cases.model import Reserves
from ramplab.cases.read.checked_table import Rows
from ramplab.cases.read.declared import Known, one_value, read_declared
from ramplab.cases.read.period import Timeline
from ramplab.problems import quoted
from ramplab.size_caps import MAX_RESERVES, check_limit


def read_reserves(rows: Rows, offers: Rows | None, known: Known, timeline: Timeline) -> Reserves:
    check_limit(len(known["reserves"] or ()), MAX_RESERVES, rows.name, "reserve classes")
    reserves: Reserves = read_declared(rows, known, timeline, **_read_offers(offers, known))
    _check_nesting(rows, reserves.name, reserves.direction, reserves.counts_toward)
    message = "no unit can deliver in 0 minutes. Leave it blank for no limit."
    rows.fault(rows.given("minutes") == 0, "minutes", message)
    return reserves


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


def _read_offers(rows: Rows | None, known: Known) -> dict[str, Any]:
    loading_mw = np.zeros((len(known["units"] or ()), len(known["reserves"] or ())))
    (unit, reserve), (price, block_mw) = np.zeros((2, 0), np.intp), np.zeros((2, 0))
    if rows is not None:
        unit, reserve = (
            rows.index(each, known[f"{each}s"], f"{each}s").astype(np.intp) for each in ("unit", "reserve")
        )
        price, block_mw = rows.price("price"), rows.number("block_mw")
        pair = np.where((unit < 0) | (reserve < 0), -1, unit * loading_mw.shape[1] + reserve)
        stated_mw = one_value(rows, "loading_point_mw", pair, rows.given("loading_point_mw"), loading_mw.size)
        loading_mw = np.nan_to_num(stated_mw).reshape(loading_mw.shape)
    order = np.lexsort((block_mw, price, reserve, unit))
    offers = {"offer_unit": unit, "offer_reserve": reserve, "offer_price": price, "offer_mw": block_mw}
    return {name: values[order] for name, values in offers.items()} | {"loading_point_mw": loading_mw}
