"""What each unit can do: its capacity, minimum, ramp, reserve and energy."""

from collections.abc import Iterator

import numpy as np

from ramplab.arrays import Floats
from ramplab.auditing.evidence import TOLERANCE, CannotCheckError, Excess, Stretch, unreported
from ramplab.size_caps import MAX_HORIZON


def capacity(at: Stretch) -> Iterator[Excess]:
    """Output and reserve are in the unit's range, or under `ramp.beats_capacity` as near as it can ramp."""
    at.require("recorded")
    units = at.units
    top_mw = np.where(units.is_load, 0.0, at.max_mw)
    bottom_mw = -np.where(units.is_load, at.max_mw, units.charge_mw)
    for way, edge_mw in ((1, top_mw), (-1, bottom_mw)):
        if at.method["options"].get("ramp.beats_capacity"):
            nearest_mw = way * at.before_mw - at.rate_mw_per_min(-way) * _ramp_minutes(at)
            edge_mw = way * np.fmax(way * edge_mw, np.where(units.is_committed, np.nan, nearest_mw))
        beyond_mw = way * (at.mw - edge_mw) + at.held_mw(way)
        yield Excess("output and reserve within capacity", beyond_mw, units.name, blocks=way)


def spare_mw(at: Stretch) -> Floats:
    """A unit's MW as typed, less the reserve that could take it toward zero."""
    return at.mw * at.units.sign - np.where(at.units.is_load, at.held_mw(1), at.held_mw(-1))


def minimums(at: Stretch) -> Iterator[Excess]:
    """Under `enforce`, a unit that is on is at its minimum or as near as it can ramp."""
    if not at.case.min_mw.largest().any():
        return
    at.require("recorded", "day-ahead", "plugin")
    if at.options["minimum"] is None:
        raise CannotCheckError("the result does not say whether the sweep changed their rule")
    if at.options["minimum"] == "enforce" or at.has_commitment:
        yield _below_minimum(at)
    if at.options["minimum"] == "while-needed" and at.case.min_mw.largest()[~at.units.is_committed].any():
        raise CannotCheckError("under while-needed they depend on plans that the result does not keep")


def _below_minimum(at: Stretch) -> Excess:
    case, units, minutes = at.case, at.units, _ramp_minutes(at)
    jump_mw = at.jump_mw(1) if at.hours >= 1 else 0.0
    rise_mw = units.at("ramp_up_mw_per_min", at.rows) * minutes
    reach_mw = at.before_mw * units.sign + np.maximum(rise_mw, jump_mw)
    # A unit may leave its minimum ahead of a fall in its maximum, whether real or forecast.
    ahead = range(at.rows.start, min(at.rows.stop + MAX_HORIZON, case.clock.count))
    step_mw = np.minimum(units.at("ramp_down_mw_per_min", ahead) * minutes, case.max_mw.largest())
    fall_mw = step_mw.cumsum(axis=0)
    glide_mw = np.minimum.accumulate((case.max_mw.at(ahead) + fall_mw)[::-1])[::-1] - fall_mw
    issued = np.isin(range(len(units)), case.issued_forecasts.unit if case.issued_forecasts else ())
    forecast = (units.intermittent | issued) & (step_mw < case.max_mw.largest()).any(axis=0)
    excused = forecast | (units.zone >= 0) | np.isfinite(units.daily_energy_mwh) | units.is_storage
    excused = excused | ~at.on | (~units.is_committed & (at.options["minimum"] != "enforce"))
    floor_mw = np.fmin(np.minimum(case.min_mw.at(at.rows), glide_mw[: len(at.rows)]), reach_mw)
    return Excess("minimum output", np.where(excused, 0.0, floor_mw - spare_mw(at)), units.name)


def _ramp_minutes(at: Stretch) -> float:
    options = at.options if at.scheduler == "myopic" else {}
    multiplier = options.get("ramp_multiplier", 1.0) if options.get("ramp_limits", True) else np.inf
    return float(min(multiplier * at.case.clock.interval_minutes, 1e300))


def ramps(at: Stretch) -> Iterator[Excess]:
    """Each move, with the reserve that shares it, is within that interval's ramp rate × the schedule's
    multiplier. Under `ramp.from_meter` it counts from the reading.
    """
    at.require("recorded", "day-ahead", *["plugin"] * (at.role == "market"))
    reserves, minutes, yielded_mw = at.case.reserves, _ramp_minutes(at), at.read(f"{at.prefix}yielded_mw")

    def beyond(rule: str, excess_mw: Floats, way: int) -> Excess:
        excess_mw = np.where(np.isnan(at.before_mw), -np.inf, excess_mw)
        left_mw = unreported(excess_mw, yielded_mw) if at.prefix else excess_mw - yielded_mw
        return Excess(rule, left_mw, at.units.name, blocks=way)

    for way in (1, -1):
        excess_mw = way * (at.mw - at.before_mw) - np.maximum(
            at.rate_mw_per_min(way) * minutes, at.jump_mw(way)
        )
        yield beyond("ramp limit", excess_mw, way)
        if reserves and minutes < 1e300 and at.run_option("reserve.shared_ramp"):
            for due in np.unique(reserves.minutes[np.isfinite(reserves.minutes)]):
                share_mw = at.held_mw(way, (reserves.minutes <= due) * minutes / due)
                used_mw = np.where(share_mw > 0, excess_mw + share_mw, -np.inf)
                yield beyond(f"ramp shared with {due:g}-minute reserve", used_mw, way)


def reserve(at: Stretch) -> Iterator[Excess]:
    """Reserve is within its offer, its minutes of ramp, its loading point and its regulation range."""
    if not (reserves := at.case.reserves):
        return
    units, held_mw, typed_mw = at.units, at.reserve_mw, at.mw * at.units.sign
    offered_mw = np.zeros(held_mw.shape[1:])
    np.add.at(offered_mw, (reserves.offer_unit, reserves.offer_reserve), reserves.offer_mw)
    beyond_mw = np.maximum(held_mw - offered_mw, -held_mw).max(axis=2)
    yield Excess("reserve within its offer", beyond_mw, units.name)
    for index, due in enumerate(reserves.minutes):
        way, point_mw = -1 if reserves.direction[index] == "down" else 1, reserves.loading_point_mw[:, index]
        reach_mw = at.rate_mw_per_min(way) * due
        if (limited := (point_mw > 0) & np.isfinite(reach_mw) & ~units.is_storage).any():
            beyond_mw = held_mw[..., index] - np.where(limited, typed_mw * reach_mw / point_mw, np.inf)
            yield Excess("reserve below a loading point", beyond_mw, units.name, blocks=-units.sign)
    # The check of ramps covers a class whose ramp counts from the interval before.
    is_shared = reserves.from_last_output.any() and at.run_option("reserve.shared_ramp")
    is_own = np.isfinite(reserves.minutes) & ~(reserves.from_last_output & is_shared)
    for due in np.unique(reserves.minutes[is_own]):
        for way in (1, -1):
            beyond_mw = at.held_mw(way, 1.0 * (reserves.minutes <= due)) - at.rate_mw_per_min(way) * due
            yield Excess(f"reserve within {due:g} minutes' ramp", beyond_mw, units.name)
    regulation_mw = held_mw[..., np.array(reserves.direction) == "both"].sum(axis=2)
    for way, edge_mw in ((1, units.regulation_max_mw), (-1, units.regulation_min_mw)):
        outside_mw = np.where(regulation_mw > TOLERANCE, way * (typed_mw - edge_mw) + regulation_mw, -np.inf)
        yield Excess("regulation range", outside_mw, units.name, blocks=way * units.sign)


def stored_energy(at: Stretch) -> Iterator[Excess]:
    """A store's level follows its output, stays between empty and full, and backs its reserve."""
    if not (stores := at.units.is_storage).any():
        return
    at.require("recorded", *["plugin"] * (at.role == "market"))
    full_mwh, level_mwh = at.units.storage_mwh[stores], at.stored_mwh[:-1] + at.gain_mwh

    def of_stores(rule: str, excess_mwh: Floats, blocks: int = 0) -> Excess:
        size = np.full(at.mw.shape, -np.inf)
        size[:, stores] = excess_mwh
        return Excess(rule, size, at.units.name, "MWh", blocks)

    yield of_stores("a store is never below empty", -level_mwh, 1)
    # What a full store cannot take it cycles away, and only the dispatch reports that.
    yield of_stores("a store is never above full", np.minimum(level_mwh - full_mwh, 0.0), -1)
    after_mwh = level_mwh.clip(0.0, full_mwh)
    if at.role == "dispatch":
        spilt_mwh = unreported(level_mwh - full_mwh, at.read("cycled_mw") * at.hours)
        yield of_stores("a store is never above full", spilt_mwh)
        yield of_stores("stored energy follows output", np.abs(at.stored_mwh[1:] - after_mwh))
    out_mwh, in_mwh = at.held_mwh(1)[:, stores], (at.held_mwh(-1) * at.units.efficiency)[:, stores]
    for level_mwh, blocks in ((at.stored_mwh[:-1], 0), (after_mwh, 1)):
        when = "end" if blocks else "start"
        yield of_stores(f"reserve backed by energy at the {when}", out_mwh - level_mwh, blocks)
        yield of_stores(f"reserve backed by room at the {when}", in_mwh + level_mwh - full_mwh, -blocks)


def daily_energy(at: Stretch) -> Iterator[Excess]:
    """A day's energy so far, with what reserve would take, is within the limit."""
    if np.isfinite((units := at.units).daily_energy_mwh).any():
        at.require("recorded", *["plugin"] * (at.role == "market"))
        needed_mwh = at.used_mwh + np.where(units.is_load, at.held_mwh(-1), at.held_mwh(1))
        beyond_mwh = needed_mwh - units.daily_energy_mwh
        yield Excess("daily energy, with reserve", beyond_mwh, units.name, "MWh", units.sign)
