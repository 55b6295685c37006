"""Hourly cases with commitment, solved as one day-ahead window without the study runner."""

from dataclasses import replace

import numpy as np

from ramplab import case_from_tables
from ramplab.clearing.day_ahead.problem import DayAheadProblem
from ramplab.clearing.inputs.options import MarketOptions
from ramplab.clearing.inputs.outlook import Outlook
from ramplab.clearing.inputs.system import System
from ramplab.clearing.inputs.window_maker import WindowMaker
from ramplab.clearing.state import initial_state

CAP = 2000


def unit(min_mw, *blocks, ramp=None, **columns):
    """A unit that starts off, with blocks of (MW, price) and a ramp in MW an hour."""
    rate = {} if ramp is None else {"ramp_up": ramp / 60, "ramp_down": ramp / 60}
    return {"min_mw": min_mw, "blocks": blocks, "initial_hours": -100, **rate, **columns}


def hourly_case(units, demand, **tables):
    rows = [{"unit": f"G{at + 1}"} | each for at, each in enumerate(units)]
    offers = [
        {"unit": row["unit"], "block_mw": mw, "price": price}
        for row in rows
        for mw, price in row.pop("blocks")
    ]
    if not isinstance(demand[0], dict):
        demand = {"interval": range(1, len(demand) + 1), "demand_mw": demand}
    settings = {"interval_minutes": 60, "price_cap": CAP}
    return case_from_tables(units=rows, offers=offers, demand=demand, **settings | tables)


def problem_of(case, binding=None, **options):
    """The whole case as one window."""
    system, steps, own = System(case, MarketOptions(**options)), case.clock.count, case.units.is_committed
    view = Outlook(case, system.forecaster, network=True, reserve=True).at(np.arange(steps), issued=steps)
    maker, minutes = WindowMaker(case), (case.clock.interval_minutes,) * steps
    window = maker.make(
        maker.capacity(view, view.min_mw * ~own), view, minutes, initial_state(case), 1.0, 0.0
    )
    window = replace(
        window,
        floor_mw=np.where(own, view.min_mw, window.floor_mw),
        ceiling_mw=np.where(own, view.top_mw, window.ceiling_mw),
        intertie_limits=case.interties is not None,
    )
    return DayAheadProblem(system, window, binding or steps)


def commit(units, demand, **tables):
    return problem_of(hourly_case(units, demand, **tables)).solve(0.0)


def ends(prices):
    """[step, (low, high)]"""
    return np.array([(each.low, each.high) for each in prices])


def chosen(prices):
    return np.array([each.price for each in prices])
