"""Checks one result against its case, with arithmetic of its own rather than the engine's."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ramplab.arrays import Bools, Floats
from ramplab.cases.model import Case
from ramplab.clearing.power_flow import demand_shares
from ramplab.results.variables import recorded
from ramplab.wording import dollars

TOLERANCE = 1e-4
"""In MW, $/MWh or dollars: far above a solver's error, and below anything that a reader could see."""


def unordered_prices(result: xr.Dataset) -> Iterator[str]:
    for name in ("price", "reserve_price", "day_ahead_price"):
        if name in result:
            low, price, high = (result[name + end].values for end in ("_low", "", "_high"))
            for at in _where((price < low - TOLERANCE) | (price > high + TOLERANCE)):
                yield (
                    f"In interval {at[0] + 1}, {name} is {price[at]:g}, outside its range of {low[at]:g} to "
                    f"{high[at]:g}. Move `low` and `high` with the price, or leave them out."
                )


def infeasibilities(case: Case, result: xr.Dataset) -> Iterator[str]:
    """A market schedule may assume other ramp rates and no network, so only the dispatch is held to those.

    Where units start from the meter, or ramp beats capacity, those limits are left to the audit.
    """
    options = recorded(result, "methods")[result["methodology"].item()]["options"]
    for schedule, prefix in (("market schedule", "market_"), ("dispatch", "")):
        output_mw = result[f"{prefix or 'dispatch_'}mw"].values * case.units.sign
        held_mw = 0 * output_mw
        if case.reserves:
            held_mw = result[f"{prefix}reserve_mw"].values @ (np.array(case.reserves.direction) != "down")
        if not options.get("ramp.beats_capacity"):
            yield from _beyond_capacity(case, schedule, output_mw, held_mw)
    if not options.get("ramp.from_meter"):
        yield from _beyond_ramp(case, result)
        yield from _needless_violations(case, result)
    if case.links is not None and np.isnan(result["link_mw"].values).any():
        yield "The dispatch ignores the links."
    if case.network is not None and case.network.branch:
        over_mw = np.maximum(np.abs(result["flow_mw"].values) - case.network.limit_mw, 0.0).sum(axis=1)
        for (index,) in _where(~(over_mw <= result["overload_mw"].values + TOLERANCE)):
            yield f"In interval {index + 1} the dispatch ignores the network's limits."


def _capacity_mw(case: Case) -> tuple[Floats, Floats]:
    max_mw, is_load = case.max_mw.at(range(case.clock.count)), case.units.is_load
    return np.where(is_load, -max_mw, -case.units.charge_mw), np.where(is_load, 0.0, max_mw)


def _beyond_capacity(case: Case, schedule: str, output_mw: Floats, held_mw: Floats) -> Iterator[str]:
    bottom_mw, top_mw = _capacity_mw(case)
    for at in _where((output_mw < bottom_mw - TOLERANCE) | (output_mw + held_mw > top_mw + TOLERANCE)):
        reserve = f" and {held_mw[at]:g} MW of reserve" if held_mw[at] else ""
        yield (
            f"In interval {at[0] + 1} the {schedule} gives {case.units.name[at[1]]!r} an output of "
            f"{output_mw[at]:g} MW{reserve}, outside its limits of "
            f"{bottom_mw[at] + 0:g} to {top_mw[at]:g} MW."
        )


def _room_to_ramp_mw(case: Case, result: xr.Dataset) -> tuple[Floats, Floats]:
    """How much further each unit could have moved up, and down, in MW as typed."""
    units, minutes, dispatch_mw = case.units, case.clock.interval_minutes, result["dispatch_mw"].values
    rise_mw = np.diff(dispatch_mw, axis=0, prepend=units.initial_mw[None])
    up, down = (units.at(f"ramp_{way}_mw_per_min", range(case.clock.count)) for way in ("up", "down"))
    room_mw = up * minutes - rise_mw, down * minutes + rise_mw
    return np.nan_to_num(room_mw[0], nan=np.inf), np.nan_to_num(room_mw[1], nan=np.inf)


def _beyond_ramp(case: Case, result: xr.Dataset) -> Iterator[str]:
    excess_mw = -np.minimum(*_room_to_ramp_mw(case, result)) - result["yielded_mw"].values
    if "committed" in result:
        # Without paths a unit starts and stops in one step. The first interval's path lies before the case.
        on = result["committed"].values > 0
        is_off_before = ~np.vstack([case.units.hours_before > 0, on[:-1]])
        jumps = slice(None if case.clock.interval_minutes >= 60 else 1)
        excess_mw[jumps] *= ~(is_off_before | ~on)[jumps]
    for at in _where((excess_mw > TOLERANCE) & (case.units.zone < 0)):
        yield (
            f"In interval {at[0] + 1} the dispatch moves {case.units.name[at[1]]!r} {excess_mw[at]:g} MW "
            "further than it can ramp. A faster schedule can be a method's `market`, but not its `dispatch`."
        )


def _needless_violations(case: Case, result: xr.Dataset) -> Iterator[str]:
    if case.network is not None or case.constraints or case.penalty != "flat":
        return
    units, offers = case.units, case.offers.at(range(case.clock.count))
    is_cheaper = offers.next_price(result["dispatch_mw"].values * units.sign) < case.price_cap
    is_free = is_cheaper & units.is_generator & (units.zone < 0) & np.isinf(units.daily_energy_mwh)
    is_free &= ~units.is_committed
    spare_mw = np.minimum(
        _capacity_mw(case)[1] - result["dispatch_mw"].values, _room_to_ramp_mw(case, result)[0]
    )
    shortage_mw = result["shortage_mw"].values
    for at in _where((shortage_mw[:, None] > TOLERANCE) & (spare_mw > TOLERANCE) & is_free):
        yield (
            f"In interval {at[0] + 1} the dispatch is {shortage_mw[at[0]]:g} MW short of demand, while "
            f"{case.units.name[at[1]]!r} could give {spare_mw[at]:g} MW more."
        )


def imbalances(case: Case, result: xr.Dataset) -> Iterator[str]:
    paid, received, surplus = (
        result[name].values for name in ("demand_payment", "supplier_revenue", "operator_surplus")
    )
    for (index,) in _where(np.abs(paid - received - surplus) > TOLERANCE):
        yield (
            f"In interval {index + 1} demand pays {dollars(paid[index], 2)}, but suppliers receive "
            f"{dollars(received[index], 2)} and the operator's surplus is {dollars(surplus[index], 2)}."
        )
    if case.network is not None:
        parts = result["bus_price_loss"].values + result["bus_price_congestion"].values
        gap = (parts * [demand_shares(each) for each in case.network.demand_mw]).sum(axis=1)
        # A price that is held to the penalty leaves each bus its own shadow price.
        energy = np.abs(result["bus_price_energy"].values)
        is_violated = sum(result[f"{name}_mw"].values for name in ("shortage", "surplus", "overload")) > 0
        is_held = is_violated | (np.abs(energy - case.price_cap) <= TOLERANCE)
        for (index,) in _where((np.abs(gap) > TOLERANCE) & ~is_held):
            yield (
                f"In interval {index + 1} demand pays {gap[index]:+g} $/MWh against the price reported. "
                "The bus parts of a price must average zero, weighted by demand."
            )


def difference(one: xr.Dataset, other: xr.Dataset, tolerance: float = TOLERANCE) -> str:
    """The first value of a result that is not the same in another, whatever the order of their labels."""
    # Methods that run together share their labels, so one run may have settlements that another lacks.
    other = other.reset_coords(drop=True).reindex(
        {dim: one[dim].values for dim in one.dims if dim in other.dims}, fill_value=0.0
    )
    for name in (each for each in one.data_vars if each != "retries"):
        ours = one.variables[name]
        theirs = other.variables[name].values if name in other else ours.values * 0
        close = np.isclose(ours.values, theirs, rtol=tolerance / 100, atol=tolerance, equal_nan=True)
        for at in _where(~close):
            place = ", ".join(f"{dim} {one[dim].values[i]}" for dim, i in zip(ours.dims, at, strict=True))
            return f"{name} at {place} is {ours.values[at]:.10g}, then {theirs[at]:.10g}"
    return ""


def _where(mask: Bools) -> list[tuple[int, ...]]:
    return [tuple(at) for at in np.argwhere(mask).tolist()]
