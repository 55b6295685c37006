"""Reserve, cleared together with energy."""

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from ramplab.arrays import Bools, Floats, Ints
from ramplab.cases.model import Case, Reserves, Units
from ramplab.clearing.inputs.system import System
from ramplab.clearing.model.family import Shortcut, family
from ramplab.clearing.model.formulation import RESERVE_PENALTY_SHARE, Formulation, Role, Solved, membership
from ramplab.clearing.ramping import slowest_mw_per_min, span_mw, step_mw_per_min
from ramplab.clearing.window import Window


def is_cleared(system: System, window: Window) -> bool:
    return window.requirement_mw is not None


def is_offered(case: Case) -> bool:
    return case.reserves is not None and len(case.reserves.offer_mw) > 0


@family(used_by=lambda case: case.reserves, applies=is_cleared, allows=(Shortcut.PADDING,), shared=True)
def requirements(model: Formulation) -> None:
    """A MW of a class counts toward its own requirement and each one below. A curve may go unbought."""
    reserves = model.case.reserves
    assert reserves is not None
    classes, held_mw = len(reserves.name), cp.Constant(0.0)
    if offered := is_offered(model.case):
        held_mw = model.part(ReserveOffers).taken_mw @ membership(reserves.offer_reserve, classes)
    deficit_mw = model.variable(
        "deficit",
        classes,
        cost=lambda window: deficit_price(reserves, window.penalty),
        violation=True,
    )
    met_mw = deficit_mw @ excuses(reserves) + (held_mw @ reserves.serves if offered else 0.0)
    if curves := reserves.curves:
        left_mw = model.variable(
            "unbought", len(curves.price), upper=curves.block_mw, cost=curves.price, violation=True
        )
        met_mw += left_mw @ membership(curves.reserve, classes)
    requirement_mw = model.parameter(lambda window: window.requirement_mw, classes)
    model.mark(Role.RESERVE, "requirement", requirement_mw <= met_mw)

    def reserve_mw(solved: Solved) -> Floats:
        mw = np.zeros((*solved.plan_mw.shape, classes))
        if offered:
            taken_mw = np.maximum(solved.value("reserve"), 0.0)
            np.add.at(mw.transpose(1, 2, 0), (reserves.offer_unit, reserves.offer_reserve), taken_mw.T)
        return mw

    model.reports["reserve_mw"] = reserve_mw
    model.costed |= {"reserve", "deficit", "unbought"}


def excuses(reserves: Reserves) -> Floats:
    """[reserve, requirement]: where a missing MW counts as if held, so that it is penalised once.

    A class with a curve stands apart, so that its price is that of the MW that are really held.
    """
    plain = reserves.curve_mw == 0
    return np.where(np.outer(plain, plain), reserves.serves, np.eye(len(plain)))


def deficit_price(reserves: Reserves, penalty: Floats) -> Floats:
    """[step, reserve]: the cost of a missing firm MW, which is never worth less than a step of its curve."""
    dearest = np.zeros(len(reserves.name))
    if curves := reserves.curves:
        np.maximum.at(dearest, curves.reserve, curves.price * (curves.block_mw > 0))
    return np.maximum(RESERVE_PENALTY_SHARE * penalty[:, None], dearest)


def unbought_mw(reserves: Reserves, requirement_mw: Floats, held_mw: Floats) -> Floats:
    """[..., step of a curve]: what is left of it, where each class holds [..., reserve]."""
    if (curves := reserves.curves) is None:
        return np.zeros((*held_mw.shape[:-1], 0))
    later = np.triu(np.equal.outer(curves.reserve, curves.reserve), 1)
    lacking_mw = (requirement_mw - held_mw @ reserves.serves)[..., curves.reserve]
    return np.asarray(np.clip(lacking_mw - later @ curves.block_mw, 0.0, curves.block_mw))


@family(
    used_by=is_offered,
    applies=is_cleared,
    allows=(Shortcut.PADDING,),
    restricts=lambda case, sells: sells | np.roll(sells, -1, axis=0),
)
def unit_limits(model: Formulation) -> None:
    """Reserve needs room and ramp. The ramp that it has left depends on the step before."""
    offers = model.part(ReserveOffers)
    reserves, shared_ramp = offers.reserves, model.system.options.reserve.shared_ramp
    for sign in (1, -1):
        _room(offers, sign)
        for minutes in np.unique(reserves.minutes[np.isfinite(reserves.minutes)]):
            _ramp(offers, sign, float(minutes), shared_ramp)
    _loading_points(offers)
    _regulation_ranges(offers)
    model.held_up_mw, model.held_down_mw = (offers.by_unit(offers.moves(sign)) for sign in (1, -1))


class ReserveOffers:
    """The reserve taken from each offer, and sums of it."""

    def __init__(self, model: Formulation) -> None:
        assert model.case.reserves is not None
        self.model, self.reserves = model, (reserves := model.case.reserves)
        self.direction = np.array(reserves.direction)[reserves.offer_reserve]
        self.taken_mw = model.variable(
            "reserve", len(reserves.offer_mw), upper=self._available_mw, cost=reserves.offer_price
        )

    def _available_mw(self, window: Window) -> Floats:
        unit = self.reserves.offer_unit
        usable = (window.ceiling_mw > window.floor_mw)[:, unit]
        if window.barred is not None:
            usable &= ~(window.barred[:, unit] & (self.direction == "both"))
        return usable * self.reserves.offer_mw

    def moves(self, sign: int) -> Bools:
        """The offers that may have to move output up (1) or down (−1)."""
        return np.asarray(self.direction != ("down" if sign > 0 else "up"))

    def by_unit(self, offers: Bools | Floats) -> cp.Expression:
        """[step, unit]: the sum of some offers, or of all by weight."""
        return self.taken_mw @ membership(self.reserves.offer_unit, len(self.model.case.units), offers)

    def units(self, offers: Bools) -> Ints:
        return np.unique(self.reserves.offer_unit[offers])


def _room(offers: ReserveOffers, sign: int) -> None:
    """Output plus reserve is within capacity; output less downward reserve is above the floor."""
    model, moving = offers.model, offers.moves(sign)
    if len(units := offers.units(moving)):
        edge = "ceiling_mw" if sign > 0 else "floor_mw"
        edge_mw = model.parameter(lambda window: sign * getattr(window, edge)[:, units], len(units))
        model.constrain(
            f"room to {edge}", (sign * model.output_mw + offers.by_unit(moving))[:, units] <= edge_mw
        )


class _Rates:
    """How fast output can rise (1) or fall (−1), in MW/min."""

    def __init__(self, model: Formulation, sign: int) -> None:
        self._model, self._way = model, int(sign < 0)
        self._slowest = slowest_mw_per_min(model.case)[self._way]
        self._change = "changing ramps" in model.case.features
        self.are_limited = np.isfinite(self._slowest)

    def of(self, window: Window, units: Ints) -> Floats:
        """[step, unit], or [unit] if they never change. Where a limit is lifted for a time, it is inf."""
        if not self._change:
            return self._slowest[units]
        return step_mw_per_min(self._model.case, window.minutes, int(window.indices[0]))[self._way][:, units]

    def limit_mw(
        self, units: Ints, factor: Floats | float, per: cp.Expression | float = 1.0
    ) -> cp.Expression:
        """[step, unit]: rate × factor × `per`, or more than the unit can move while it has no limit."""
        model, endless_mw = self._model, span_mw(self._model.case)[units]
        if not self._change:
            return cp.multiply(np.tile(self._slowest[units] * factor, (len(model.minutes), 1)), per)
        limited = model.parameter(
            lambda window: np.nan_to_num(self.of(window, units), posinf=0) * factor, len(units)
        )
        lifted = model.parameter(lambda window: np.isinf(self.of(window, units)) * endless_mw, len(units))
        return cp.multiply(limited, per) + lifted


def _ramp(offers: ReserveOffers, sign: int, minutes: float, shared_ramp: bool) -> None:
    """All the reserve due within some minutes is at most ramp × minutes, less the share that energy uses."""
    model, reserves = offers.model, offers.reserves
    due_minutes, rates = reserves.minutes[reserves.offer_reserve], _Rates(model, sign)
    limited = offers.moves(sign) & rates.are_limited[reserves.offer_unit]
    if not len(units := offers.units(limited & (due_minutes == minutes))):
        return
    name = f"reserve ramp {sign:+} in {minutes}"
    due_mw = offers.by_unit(limited & (due_minutes <= minutes))[:, units]
    is_shared = shared_ramp and np.isfinite(model.ramp_multiplier)
    if not (is_shared and reserves.from_last_output[reserves.minutes == minutes].all()):
        model.constrain(name, due_mw <= rates.limit_mw(units, minutes))
    if not is_shared:
        return
    energy_minutes = model.minutes * model.ramp_multiplier
    unlimited_mw = span_mw(model.case)[units]

    def limit_mw(window: Window) -> Floats:
        in_force_mw = (window.ramp_up_mw if sign > 0 else window.ramp_down_mw)[:, units]
        limit = np.maximum(energy_minutes[: len(window), None] * rates.of(window, units), in_force_mw)
        limit = np.where(np.isinf(limit), unlimited_mw * (1 + energy_minutes.max() / minutes), limit)
        start_mw = window.start.output_mw[units]
        limit[0] += np.where(np.isnan(start_mw), unlimited_mw, sign * start_mw)
        return limit

    used_mw = (
        sign * model.change(model.output_mw[:, units]) + sp.diags_array(energy_minutes / minutes) @ due_mw
    )
    model.constrain(f"shared {name}", used_mw <= model.parameter(limit_mw, len(units)), ramp=True)


def _loading_points(offers: ReserveOffers) -> None:
    """Below its loading point, a unit can give only a matching share of ramp × minutes."""
    model, reserves, all_units = offers.model, offers.reserves, offers.model.case.units
    for index, point_mw in enumerate(reserves.loading_point_mw.T):
        rates = _Rates(model, -1 if reserves.direction[index] == "down" else 1)
        units = np.flatnonzero((point_mw > 0) & rates.are_limited & ~all_units.is_storage)
        if len(units) and np.isfinite(reserves.minutes[index]):
            per_mw = all_units.sign[units] * reserves.minutes[index] / point_mw[units]
            held_mw = offers.by_unit(reserves.offer_reserve == index)[:, units]
            model.constrain(
                f"loading point {index}", held_mw <= rates.limit_mw(units, per_mw, model.output_mw[:, units])
            )


def regulation_range_mw(units: Units) -> tuple[Floats, Floats]:
    """The ends of each unit's regulation range, as output."""
    low_mw, high_mw = units.regulation_min_mw, units.regulation_max_mw
    return np.where(units.is_load, -high_mw, low_mw), np.where(units.is_load, -low_mw, high_mw)


def _regulation_ranges(offers: ReserveOffers) -> None:
    """Where a unit is held to its regulation range, its output stays inside by the regulation it gives."""
    model, regulation = offers.model, offers.direction == "both"
    low_mw, high_mw = regulation_range_mw(model.case.units)
    for sign, edge_mw in ((1, high_mw), (-1, low_mw)):
        units = offers.units(regulation & np.isfinite(edge_mw[offers.reserves.offer_unit]))
        if len(units):
            used_mw = (sign * model.output_mw + offers.by_unit(regulation))[:, units]
            model.constrain(
                f"regulation range {sign:+}", used_mw <= _range_edge(model, units, sign * edge_mw)
            )


def _range_edge(model: Formulation, units: Ints, edge_mw: Floats) -> cp.Expression:
    unlimited_mw = span_mw(model.case)[units]

    def limit_mw(window: Window) -> Floats:
        held = False if window.regulates is None else window.regulates[:, units]
        return np.where(held, edge_mw[units], unlimited_mw)

    return model.parameter(limit_mw, len(units))
