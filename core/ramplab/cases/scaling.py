"""A case as a scenario scales it, and as its units declare it to the market."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from ramplab.arrays import Floats
from ramplab.cases.model import Case, read_only
from ramplab.cases.named_options import by_unit
from ramplab.cases.offers import Offers
from ramplab.cases.stepped_column import Series, stack, unstack
from ramplab.problems import Problems
from ramplab.size_caps import MAX_MAGNITUDE


def scaled(
    case: Case,
    demand: float = 1,
    ramp: float = 1,
    offer_price: float = 1,
    named: Iterable[tuple[str, float]] = (),
) -> Case:
    """Multiply fixed demand and its forecasts, every ramp rate, or every energy offer and bid.

    `named` has the options of groups and units. Prices stop at the cap, and recordings stay as they are.
    """
    factors = {"demand": demand, "ramp": ramp, "offer_price": offer_price}
    Problems(
        f"The {name} scale is {factor!r}. Give a number above 0."
        for name, factor in factors.items()
        if not 0 < factor <= MAX_MAGNITUDE
    ).raise_any()
    option, owner = partial(by_unit, case.units, dict(named)), case.offers.unit
    if demand != 1:
        case = _with_demand(case, demand)
    if ((size := option("scale", "capacity", 1)) != 1).any():
        case = _with_capacity(case, size)
    if ((speed := ramp * option("scale", "ramp", 1) * option("declare", "ramp", 1)) != 1).any():
        case = replace(case, units=case.units.scaled("ramp", speed))
    if ((dearer := offer_price * option("scale", "offer_price", 1)) != 1).any():
        offers = _capped(case.offers.scaled("offer_price", dearer[owner]), case.price_cap)
        case = replace(case, units=case.units.scaled("offer_price", dearer), offers=offers)
    if (markup := option("declare", "markup", 0)).any():
        case = replace(case, offers=_capped(_marked_up(case.offers, markup), case.price_cap))
    return read_only(case)


def _capped(offers: Offers, cap: float) -> Offers:
    base, values = offers.price.base.clip(-cap, cap), offers.price.values.clip(-cap, cap)
    return replace(offers, price=replace(offers.price, base=base, values=values))


def _marked_up(offers: Offers, markup: Floats) -> Offers:
    """Each price raised by a share of its size, with the true cost left where it was."""
    prices, costs = unstack(offers.price), unstack(offers.true_cost)
    for block in np.flatnonzero(markup[offers.unit]).tolist():
        unit, old = offers.unit[block], prices[block]
        costs[block] = costs[block].combine(old, lambda cost, price: np.where(np.isnan(cost), price, cost))
        prices[block] = Series(old.starts, old.values + markup[unit] * np.abs(old.values))
        # Above 1, a markup would turn the order of negative prices around.
        if block and offers.unit[block - 1] == unit:
            prices[block] = prices[block].combine(prices[block - 1], np.maximum)
    return replace(offers, price=stack(prices, "offers"), true_cost=stack(costs, "offers"))


def _with_capacity(case: Case, factor: Floats) -> Case:
    """A unit starts where it did, unless that is beyond its new size. Its fixed costs follow its size."""
    units = case.units.scaled("capacity", factor).scaled("offer_price", factor)
    max_mw = case.max_mw.scaled(factor)
    within_mw = np.where(
        factor < 1, units.initial_mw.clip(-units.charge_mw, max_mw.largest()), units.initial_mw
    )
    units = replace(units, initial_mw=within_mw, initial_mwh=np.minimum(units.initial_mwh, units.storage_mwh))
    offers, reserves, issued = case.offers, case.reserves, case.issued_forecasts
    from_mw, to_mw = (each.scaled(factor[offers.unit]) for each in (offers.from_mw, offers.to_mw))
    if reserves:
        offer_mw = reserves.offer_mw * factor[reserves.offer_unit]
        reserves = replace(
            reserves, offer_mw=offer_mw, loading_point_mw=reserves.loading_point_mw * factor[:, None]
        )
    return replace(
        case,
        units=units,
        offers=replace(offers, from_mw=from_mw, to_mw=to_mw),
        min_mw=case.min_mw.scaled(factor),
        max_mw=max_mw,
        reserves=reserves,
        issued_forecasts=issued and replace(issued, mw=issued.mw * np.append(factor, 1)[issued.unit]),
    )


def _with_demand(case: Case, factor: float) -> Case:
    def times(mw: Floats | None) -> Floats | None:
        return None if mw is None else mw * factor

    network, issued = case.network, case.issued_forecasts
    if network:
        bus_mw = network.demand_mw * factor
        forecast_mw = bus_mw if network.forecast_mw is network.demand_mw else network.forecast_mw * factor
        given = network.given
        given = given and replace(given, mw=given.mw * factor, forecast_mw=times(given.forecast_mw))
        network = replace(network, demand_mw=bus_mw, forecast_mw=forecast_mw, given=given)
    return replace(
        case,
        demand_mw=case.demand_mw * factor,
        forecast_mw=times(case.forecast_mw),
        network=network,
        issued_forecasts=issued
        and replace(issued, mw=np.where(issued.unit < 0, issued.mw * factor, issued.mw)),
    )
