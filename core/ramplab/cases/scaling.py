"""A case with its demand, ramp rates or offer prices multiplied, for sweeps."""

from dataclasses import replace

import numpy as np

from ramplab.arrays import Floats
from ramplab.cases.model import Case, read_only
from ramplab.problems import Problems
from ramplab.size_caps import MAX_MAGNITUDE


def scaled(case: Case, demand: float = 1, ramp: float = 1, offer_price: float = 1) -> Case:
    """Multiply fixed demand and its forecasts, every ramp rate, or every energy offer and bid.

    Prices stop at the cap. Starting outputs, reserve and recordings stay as they are.
    """
    factors = {"demand": demand, "ramp": ramp, "offer_price": offer_price}
    Problems(
        f"The {name} scale is {factor!r}. Give a number above 0."
        for name, factor in factors.items()
        if not 0 < factor <= MAX_MAGNITUDE
    ).raise_any()
    if demand != 1:
        case = _with_demand(case, demand)
    if ramp != 1:
        case = replace(case, units=case.units.scaled("ramp", ramp))
    if offer_price != 1:
        offers, cap = case.offers.scaled("offer_price", offer_price), case.price_cap
        price = replace(offers.price, base=offers.price.base.clip(-cap, cap))
        offers = replace(offers, price=replace(price, values=price.values.clip(-cap, cap)))
        case = replace(case, units=case.units.scaled("offer_price", offer_price), offers=offers)
    return read_only(case)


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
