"""What a case holds, and what in it looks like a slip."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from ramplab.arrays import TOLERANCE_MW, Bools, Floats
from ramplab.cases.model import Case
from ramplab.cases.stepped import Stepped
from ramplab.cases.stepped_column import unstack
from ramplab.problems import listed
from ramplab.wording import counted

_HOURLY_SHARE = 0.2
"""A ramp rate of this share of capacity a minute is rare; as a share an hour it is usual."""
_WILD_FORECAST_SHARE = 0.5
_SMALLEST_MW = 10 * TOLERANCE_MW
_ROUNDING_MW = 1e-10
_FAST_GROUPS = ("hydro", "wind", "solar", "battery", "import", "export")


def _mw(value: float) -> str:
    return f"{value:,.1f}".removesuffix(".0")


def _span(values: Floats) -> str:
    low, high = _mw(values.min()), _mw(values.max())
    return f"{low} MW" if low == high else f"{low} to {high} MW"


def _total(case: Case, table: Stepped, columns: Bools) -> Floats:
    """[interval]: the sum of some columns."""
    fixed = np.setdiff1d(np.flatnonzero(columns), table.varying)
    by_row = table.base[fixed].sum() + table.values @ columns[table.varying].astype(float)
    return np.asarray(by_row[np.searchsorted(table.starts, np.arange(case.clock.count), side="right") - 1])


def _when(case: Case, index: int) -> str:
    times = case.clock.times
    local = "" if times is None else f" ({times[index].tz_convert(case.clock.timezone):%Y-%m-%d %H:%M})"
    return f"interval {index + 1:,}{local}"


def summary(case: Case) -> dict[str, str]:
    """A line of text per topic that the case has."""
    clock, units, price = case.clock, case.units, case.offers.price
    prices = np.concatenate([price.base, price.values.ravel()])
    period = f"{counted(clock.count, 'interval')} of {clock.interval_minutes:g} minutes"
    if clock.times is not None:
        first, last = clock.times[[0, -1]].tz_convert(clock.timezone)
        period += f", starting {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M}, {clock.timezone}"
    kinds = [
        counted(count, kind.replace("storage", "storage unit")) for kind, count in Counter(units.kind).items()
    ]
    floor = "" if case.price_floor is None else f"floor {case.price_floor:,g}, "
    lines = {
        "Case": case.name,
        "Period": period,
        "Units": ", ".join(kinds),
        "Capacity": _span(_total(case, case.max_mw, ~units.is_load)),
        "Demand": f"{_span(case.demand_mw)}, mean {_mw(case.demand_mw.mean())} MW",
        "Offers": f"{counted(len(case.offers.unit), 'block')}, {prices.min():,.2f} to "
        f"{prices.max():,.2f} $/MWh; "
        f"cap {case.price_cap:,g}, {floor}{case.penalty} penalty",
        "Forecast": "by issue time"
        if case.issued_forecasts
        else "perfect"
        if case.forecast_mw is None
        else "given",
    }
    if case.reserves:
        needs = zip(case.reserves.name, case.reserves.requirement_mw.largest(), strict=True)
        lines["Reserve"] = ", ".join(f"{name} (up to {_mw(mw)} MW)" for name, mw in needs)
    if network := case.network:
        lines["Network"] = (
            f"{counted(len(network.bus), 'bus', 'buses')}, "
            f"{counted(len(network.branch), 'branch', 'branches')}, "
            f"{counted(len(network.contingencies), 'contingency', 'contingencies')}"
        )
    lines |= {
        "Links": counted(len(case.links.name), "link") if case.links else "",
        "Constraints": counted(len(case.constraints.name), "constraint") if case.constraints else "",
        "Committed": counted(count, "unit") if (count := int(units.is_committed.sum())) else "",
        "Own columns": ", ".join(
            f"{name} ({'text' if each.dtype.kind == 'U' else 'numbers'})"
            for name, each in units.extra.items()
        ),
        "Interties": listed(case.interties.zone) if case.interties else "",
        "Recorded": listed(list(case.recordings)),
        "Metered": "" if case.meter_mw is None else counted(int((~np.isnan(case.meter_mw[0])).sum()), "unit"),
        "Options": ", ".join(f"{key} = {value}" for key, value in case.options.items()),
        "Credit": case.credit,
        "Notes": "\n".join(case.notes),
    }
    return {topic: text for topic, text in lines.items() if text}


def likely_slips(case: Case) -> list[str]:
    """Things that are allowed, and more often a mistake than meant."""
    return [
        *_ramp_slips(case),
        *_demand_slips(case),
        *_forecast_slips(case),
        *_start_slips(case),
        *_commitment_slips(case),
        *_reserve_slips(case),
        *_size_slips(case),
        *_link_slips(case),
    ]


def _named(case: Case, units: Bools) -> str:
    return listed([case.units.name[unit] for unit in np.flatnonzero(units)])


def _link_slips(case: Case) -> Iterator[str]:
    if (links := case.links) is None:
        return
    tables = (links.min_mw, links.max_mw, links.loss_linear, links.loss_quadratic)
    changes = np.unique(np.concatenate([each.starts for each in tables]))
    limits_mw = np.nan_to_num(links.limits_mw(changes), posinf=1e9, neginf=-1e9)
    is_straight = links.loss_quadratic.at(changes) == 0
    gains = np.any([(links.loss_mw(changes, mw) < 0) & is_straight for mw in limits_mw], axis=(0, 1))
    if gains.any():
        yield (
            f"The link {listed([links.name[each] for each in np.flatnonzero(gains)])} gains energy one way, "
            "since loss_linear × flow is negative there. For a loss both ways, give each way its own link."
        )


def _ramp_slips(case: Case) -> Iterator[str]:
    units, capacity_mw = case.units, case.max_mw.largest()
    ramp = np.minimum(units.ramp_up_mw_per_min, units.ramp_down_mw_per_min)
    fast_kind = np.array([any(word in group.casefold() for word in _FAST_GROUPS) for group in units.group])
    rated = np.isfinite(ramp) & (capacity_mw > 0) & units.is_generator & ~units.intermittent & ~fast_kind
    fast = rated & (ramp >= _HOURLY_SHARE * capacity_mw)
    if fast.any() and capacity_mw[fast].sum() > 0.75 * capacity_mw[rated].sum():
        yield (
            "The ramp rates look hourly: "
            f"{_named(case, fast)} can go from nothing to full output within five "
            "minutes. Rates are in MW/min; if these are in MW/h, put (MW/h) in the header."
        )
    stuck = (np.maximum(units.ramp_up_mw_per_min, units.ramp_down_mw_per_min) == 0) & (capacity_mw > 0)
    for name in units.changes.keys() & {"ramp_up_mw_per_min", "ramp_down_mw_per_min"}:
        # A rate that is given for its time is meant, even at 0.
        stuck &= np.isnan(units.changes[name].at(units.changes[name].starts)).all(axis=0)
    if stuck.any():
        yield (
            f"The ramp rate of {_named(case, stuck)} is 0, so the output can never move. "
            "Leave it blank for no limit."
        )


def _demand_slips(case: Case) -> Iterator[str]:
    units, demand_mw = case.units, case.demand_mw
    capacity_mw = _total(case, case.max_mw, ~units.is_load)
    floor_mw = _total(case, case.min_mw, units.is_generator & (units.must_run | ~units.is_committed))
    sink_mw = _total(case, case.max_mw, units.is_load) + units.charge_mw.sum()
    for excess_mw, what, outcome in (
        (demand_mw - capacity_mw, "Demand is above capacity", "It will be short, at the penalty price."),
        (
            floor_mw - demand_mw - sink_mw,
            "Minimum outputs are above demand",
            "Enforcing them leaves a surplus.",
        ),
    ):
        if count := int((excess_mw > TOLERANCE_MW).sum()):
            worst = int(excess_mw.argmax())
            yield (
                f"{what} in {counted(count, 'interval')}, by up to {_mw(excess_mw[worst])} MW at "
                f"{_when(case, worst)}. {outcome}"
            )
    clock = case.clock
    if clock.local_minutes[0] == clock.interval_minutes and clock.local_minutes[-1] % 1440 == 0:
        yield (
            "The times run from just after midnight to midnight. "
            "If they mark the intervals' ends, head them time_ending."
        )
    if demand_mw.max() < 0.01 * capacity_mw.min() and not sink_mw.any():
        yield "Demand is never above 1% of capacity. If it is in GW, put (GW) in the header."


def _forecast_slips(case: Case) -> Iterator[str]:
    if case.forecast_mw is None:
        return
    error_mw = np.abs(case.forecast_mw - case.demand_mw)
    if count := int((error_mw > _WILD_FORECAST_SHARE * np.abs(case.demand_mw).max()).sum()):
        worst = int(np.nanargmax(error_mw))
        yield (
            f"The forecast is far from demand in {counted(count, 'interval')}: "
            f"{_mw(case.forecast_mw[worst])} MW against {_mw(case.demand_mw[worst])} MW at "
            f"{_when(case, worst)}. Where there is no forecast, leave the cell blank."
        )


def _start_slips(case: Case) -> Iterator[str]:
    units, minutes = case.units, case.clock.interval_minutes
    max_mw = case.max_mw.at(range(1))[0]
    # A meter may well read more than a unit can offer.
    above = (units.initial_mw > case.max_mw.largest() + TOLERANCE_MW) & np.isnan(case.reading_mw(0))
    if above.any():
        yield f"The initial_mw of {_named(case, above)} is above any maximum it has in the case."
    low_mw = np.fmax(units.initial_mw - units.ramp_down_mw_per_min * minutes, -units.charge_mw)
    high_mw = np.fmin(units.initial_mw + units.ramp_up_mw_per_min * minutes, max_mw)
    # A start or a stop is a jump.
    low_mw, high_mw = np.where(units.is_committed, [0 * max_mw, max_mw], [low_mw, high_mw])
    ends_mw = np.stack([np.minimum(low_mw, max_mw), high_mw]) * units.sign
    least_mw, most_mw = ends_mw.min(axis=0).sum(), ends_mw.max(axis=0).sum()
    demand_mw = case.demand_mw[0]
    if not least_mw - TOLERANCE_MW <= min(demand_mw, max_mw[~units.is_load].sum()) <= most_mw + TOLERANCE_MW:
        yield (
            f"The starting outputs are far from the first demand, {_mw(demand_mw)} MW: "
            "within their ramp rates, "
            f"the units can give {_mw(least_mw)} to {_mw(most_mw)} MW. Correct initial_mw, or leave it blank."
        )


def _commitment_slips(case: Case) -> Iterator[str]:
    units, min_mw = case.units, case.min_mw.at(range(1))[0]
    stated = np.isfinite([units.start_limit_mw, units.stop_limit_mw, units.notice_minutes]).any(axis=0)
    if (idle := stated & ~units.is_committed & units.is_generator & (min_mw > 0)).any():
        yield (
            f"{_named(case, idle)} is always on, so its start limit, stop limit or notice does nothing. "
            "To have it committed, give it a start or no-load cost, a minimum time, or initial_hours."
        )
    between = (units.initial_mw > 0) & (units.initial_mw < min_mw - TOLERANCE_MW)
    if (between := between & units.is_committed).any():
        yield f"The initial_mw of {_named(case, between)} is below its minimum, yet counts as on. 0 is off."


def _size_slips(case: Case) -> Iterator[str]:
    units, offers, minutes = case.units, case.offers, case.clock.interval_minutes
    ramps_mw = np.stack([units.ramp_up_mw_per_min, units.ramp_down_mw_per_min]) * minutes
    sizes_mw = np.vstack([case.max_mw.largest(), ramps_mw])
    tiny: Bools = ((sizes_mw > 0) & (sizes_mw < _SMALLEST_MW)).sum(axis=0) > 0
    for block, (low, high) in enumerate(zip(unstack(offers.from_mw), unstack(offers.to_mw), strict=True)):
        block_mw = high.combine(low, np.subtract).values
        tiny[offers.unit[block]] |= ((block_mw > _ROUNDING_MW) & (block_mw < _SMALLEST_MW)).any()
    if tiny.any():
        yield (
            f"{_named(case, tiny)} is too small to resolve: a size, block or ramp in one interval is under "
            f"{_SMALLEST_MW:.5f} MW, so a price that it sets may be wrong. Leave it out, or enlarge it."
        )


def _reserve_slips(case: Case) -> Iterator[str]:
    if (reserves := case.reserves) is None:
        return
    offered_mw = np.bincount(reserves.offer_reserve, reserves.offer_mw, len(reserves.name)) @ reserves.serves
    required_mw = reserves.requirement_mw.largest() - reserves.curve_mw
    for each, name in enumerate(reserves.name):
        if required_mw[each] > offered_mw[each] + TOLERANCE_MW:
            yield (
                f"The reserve {name!r} needs up to {_mw(required_mw[each])} MW, and only "
                f"{_mw(offered_mw[each])} MW is offered."
            )
        below = reserves.counts_toward[each]
        if below >= 0 and required_mw[below] + reserves.curve_mw[below] < required_mw[each]:
            yield (
                f"The requirement of {reserves.name[below]!r} is less than that of {name!r}, which "
                "counts toward it. "
                "A class's requirement includes those of the better classes."
            )
