"""Gathers a day's prices into arrays."""

from collections.abc import Sequence

import numpy as np

from ramplab.arrays import Floats
from ramplab.cases.model import Case
from ramplab.clearing.prices import Prices
from ramplab.clearing.schedule import PriceSeries


def price_series(
    case: Case, prices: Sequence[Prices], icp: Floats, requirements: Sequence[str]
) -> PriceSeries:
    """Forms node and unit prices, and only then applies the cap. The floor holds energy alone."""
    units, count = case.units, len(prices)

    def clipped(values: Floats) -> Floats:
        return np.asarray(values.clip(-case.price_cap, case.price_cap) + 0.0)

    energy = np.array([each.price for each in prices], float)
    low = np.array([each.price if each.low is None else each.low for each in prices], float)
    high = np.array([each.price if each.high is None else each.high for each in prices], float)
    nodes = max((len(each.buses.loss) for each in prices if each.buses is not None), default=1)
    loss, congestion = np.zeros((2, count, nodes))
    adder = np.zeros((count, len(units))) if any(each.adder is not None for each in prices) else None
    reserve = np.zeros((3, count, 0 if case.reserves is None else len(case.reserves.name)))
    for row, each in enumerate(prices):
        if each.buses is not None:
            loss[row], congestion[row] = each.buses
        if adder is not None and each.adder is not None:
            adder[row] = each.adder
        if each.reserve is not None:
            reserve[:, row] = each.reserve
    node = energy[:, None] + loss + congestion
    unit = node[:, units.bus if nodes > 1 else np.zeros(len(units), np.intp)]
    if icp.size:
        unit += np.where(units.zone >= 0, icp[:, units.zone], 0.0)
    if adder is not None:
        unit += adder
    spread: Floats | float = 0.0
    if any(each.unit_price is not None for each in prices):
        usual = np.full(len(units), np.nan)
        paid = np.array([usual if each.unit_price is None else each.unit_price for each in prices], float)
        spread, unit = np.nan_to_num(paid - unit), np.where(np.isnan(paid), unit, paid)
    reserve_adder = None
    if any(each.reserve_adder is not None for each in prices):
        none = np.zeros((len(units), reserve.shape[2]))
        given = np.array([none if each.reserve_adder is None else each.reserve_adder for each in prices])
        reserve_adder = clipped(reserve[0][:, None] + given) - clipped(reserve[0])[:, None]
    return PriceSeries(
        price=case.clipped(energy),
        low=case.clipped(low),
        high=case.clipped(high),
        node=case.clipped(node),
        unit=case.clipped(unit),
        energy=energy,
        loss=loss,
        congestion=congestion,
        icp=icp,
        adder=np.broadcast_to(0.0, unit.shape) if adder is None else adder,
        reserve=clipped(reserve[0]),
        reserve_low=clipped(reserve[1]),
        reserve_high=clipped(reserve[2]),
        product={
            name: clipped(np.array([each.products.get(name, 0.0) for each in prices]))
            for name in requirements
        },
        reserve_adder=reserve_adder,
        spread=spread,
    )
