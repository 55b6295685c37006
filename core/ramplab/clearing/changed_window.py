"""Makes whole a window that a plugin has changed, so that no change is ignored."""

from dataclasses import replace

import numpy as np

from ramplab.arrays import TOLERANCE_MW, Floats
from ramplab.cases.model import Case
from ramplab.clearing.power_flow import demand_shares
from ramplab.clearing.ramping import Capacity, Limits, Ramps, reconcile
from ramplab.clearing.window import Window


def as_meant(case: Case, window: Window) -> Window:
    """A copy in which whatever follows from a changed field is worked out again, unless it was given too."""
    was, window = window.as_sealed(), replace(window)
    _fit(case, window)
    if window.surplus_limit_mw is not None:
        window.shortage_limit_mw = window.violation_limits_mw()[0]
    if window.basis is not None and len(was) == len(window):
        _fit(case, was := replace(was))
        _follow_demand(window, was)
        _follow_limits(case, window, was)
    if (crossed := np.argwhere(window.lowest_mw > window.highest_mw + TOLERANCE_MW)).size:
        name = case.units.name[crossed[0, 1]]
        raise ValueError(f"the window's lowest_mw is above its highest_mw for the unit {name!r}")
    return window


def _fit(case: Case, window: Window) -> None:
    """Spread a number or a row over the steps, and refuse what this market has no use for."""
    buses = 0 if case.network is None else len(case.network.bus)
    nodes = 0 if window.bus_demand_mw is None else buses
    columns = {
        **dict.fromkeys(("demand_mw", "penalty", "loss_mw"), ()),
        **dict.fromkeys(Limits._fields, (len(case.units),)),
        **dict.fromkeys(("shortage_limit_mw", "surplus_limit_mw"), (nodes or 1,)),
        "requirement_mw": (0 if case.reserves is None else len(case.reserves.name),),
        "bus_demand_mw": (buses,),
        "loss_factor": (nodes,),
    }
    for name, width in columns.items():
        if (value := getattr(window, name)) is None:
            continue
        if width == (0,):
            raise ValueError(f"the window has {name}, but no reserve or buses for it. Set it to None")
        if np.isnan(value := np.asarray(value, float)).any():
            raise ValueError(f"the window's {name} has a value that is not a number")
        shape = (len(window), *width)
        try:
            setattr(window, name, value if value.shape == shape else np.broadcast_to(value, shape).copy())
        except ValueError:
            raise ValueError(f"the window's {name} has the shape {value.shape}, not {shape}") from None


def _follow_demand(window: Window, was: Window) -> None:
    """Demand by bus adds up to demand. A change in the total alone is spread as demand is."""
    if (bus_mw := window.bus_demand_mw) is None:
        return
    if not (np.abs(gap_mw := window.demand_mw - bus_mw.sum(axis=1)) > TOLERANCE_MW).any():
        return
    if np.array_equal(window.demand_mw, was.demand_mw):
        window.demand_mw = bus_mw.sum(axis=1)
    elif np.array_equal(bus_mw, was.node_demand_mw):
        window.bus_demand_mw = bus_mw + gap_mw[:, None] * np.array([demand_shares(each) for each in bus_mw])
    else:
        raise ValueError("the window's bus_demand_mw does not add up to its demand_mw. Change only one")


def _follow_limits(case: Case, window: Window, was: Window) -> None:
    """What a unit can reach follows from its start, floor, ceiling and ramp limits."""
    start_mw, old_mw = window.start.output_mw, was.start.output_mw
    moved = (start_mw != old_mw) & ~(np.isnan(start_mw) & np.isnan(old_mw))
    retimed = (window.minutes, window.ramp_multiplier) != (was.minutes, was.ramp_multiplier)
    differs = {name: getattr(window, name) != getattr(was, name) for name in Limits._fields[:-1]}
    if not (retimed or moved.any() or any(each.any() for each in differs.values())):
        return
    own = Ramps.of(case, window.minutes, window.ramp_multiplier, int(window.indices[0]))
    stale = retimed | (moved & np.isnan(old_mw))

    def step_mw(name: str, own_mw: Floats) -> Floats:
        window.own_ramps |= bool(differs[name][1:].any())
        given_mw = getattr(window, name).clip(max=own.span_mw)
        return np.where(stale & ~differs[name].any(), own_mw, given_mw)

    blocks = window.blocks
    offered_mw = blocks.from_mw[:, blocks.first], np.maximum.reduceat(blocks.to_mw, blocks.first, axis=1)
    floor_mw, ceiling_mw = window.floor_mw.clip(*offered_mw), window.ceiling_mw.clip(*offered_mw)
    ramps = Ramps(step_mw("ramp_up_mw", own.up_mw), step_mw("ramp_down_mw", own.down_mw), own.span_mw)
    capacity = Capacity(np.minimum(floor_mw, 0.0), np.maximum(ceiling_mw, 0.0), floor_mw, ceiling_mw)
    limits = reconcile(start_mw, capacity, ramps)
    limits = limits._replace(yielded_mw=limits.yielded_mw + window.yielded_mw * ~stale)
    causes = [differs[name] for name in ("floor_mw", "ceiling_mw", "ramp_up_mw", "ramp_down_mw")]
    changed = retimed | moved | np.any(causes, axis=(0, 1))
    for name, value in limits._asdict().items():
        if name in ("lowest_mw", "highest_mw"):
            given_mw = getattr(window, name).clip(*offered_mw)
            edge, tighter = ("floor_mw", np.maximum) if name == "lowest_mw" else ("ceiling_mw", np.minimum)
            given_mw = np.where(differs[edge], tighter(given_mw, getattr(limits, edge)), given_mw)
            is_given = differs[name].any(axis=1, keepdims=True)
            value = np.where(is_given, given_mw, np.where(changed, value, given_mw))
        else:
            value = np.where(changed, value, getattr(window, name))
        setattr(window, name, value)
