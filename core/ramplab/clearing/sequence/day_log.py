"""Gathers a day's clearings into arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ramplab.arrays import TOLERANCE_MW, Floats
from ramplab.cases.model import Case, Reserves
from ramplab.clearing.model.families.reserve import deficit_price, excuses, unbought_mw
from ramplab.clearing.schedule import Schedule, State
from ramplab.clearing.solve.clearing import Clearing
from ramplab.clearing.state import stored_gain_mwh

_LIMITS = ("floor_mw", "ceiling_mw", "ramp_up_mw", "ramp_down_mw", "yielded_mw")


class ScheduleLog:
    """Keeps the binding interval of each clearing, and lets the rest of its window go."""

    def __init__(
        self, case: Case, indices: range, start: State, requirements: Sequence[str], *, reserve: bool
    ) -> None:
        self._case, self._indices, self._start, self._clears_reserve = case, indices, start, reserve
        count, units = len(indices), len(case.units)
        self._by_unit = list(np.empty((1 + len(_LIMITS), count, units)))
        self._numbers: list[tuple[float, ...]] = []
        self._cycled_mw = np.zeros(count)
        self._shortage_mw: list[Floats] = []
        self._surplus_mw: list[Floats] = []
        self._reports: dict[str, Floats] = {}
        self._stored_mwh = np.zeros((count, int(case.units.is_storage.sum())))
        self._product_mw = {name: np.zeros((count, units)) for name in requirements}

    def add(self, clearing: Clearing, after: State, retries: int) -> None:
        row, window, by_unit = len(self._numbers), clearing.window, self._by_unit
        by_unit[0][row], by_unit[1][row], by_unit[2][row] = (
            after.output_mw,
            window.floor_mw[0],
            window.ceiling_mw[0],
        )
        by_unit[3][row], by_unit[4][row] = window.ramp_up_mw[0], window.ramp_down_mw[0]
        by_unit[5][row] = window.yielded_mw[0]
        self._shortage_mw.append(clearing.shortage_mw[0])
        self._surplus_mw.append(clearing.surplus_mw[0])
        own = clearing.further_cost_per_h, clearing.loss_mw, retries
        self._numbers.append((window.penalty.item(0), window.ramp_multiplier, window.starts_a_unit, *own))
        for name in clearing.reported:
            value = clearing.report(name)[0]
            if name not in self._reports:
                self._reports[name] = np.zeros((len(self._indices), *value.shape))
            self._reports[name][row] = value
        for name, award_mw in clearing.product_mw.items():
            self._product_mw[name][row] = award_mw
        if self._stored_mwh.size:
            self._stored_mwh[row] = after.stored_mwh[self._case.units.is_storage]
            spilt_mwh = (
                window.start.stored_mwh + stored_gain_mwh(self._case, after.output_mw) - after.stored_mwh
            )
            self._cycled_mw[row] = np.maximum(spilt_mwh, 0.0).sum() / self._case.clock.interval_hours

    def finish(self) -> Schedule:
        case, indices = self._case, self._indices
        output_mw = self._by_unit[0]
        penalty, multiplier, started, other_cost_per_h, loss_mw, retries = np.array(
            self._numbers, float
        ).T.copy()
        limits: dict[str, Any] = dict(zip(_LIMITS, self._by_unit[1:], strict=True))
        limits["yielded_mw"] = _significant(limits["yielded_mw"])
        shortage_mw, surplus_mw = (
            _significant(np.array(self._shortage_mw)),
            _significant(np.array(self._surplus_mw)),
        )
        count, reports = len(indices), self._reports
        classes = 0 if case.reserves is None else len(case.reserves.name)
        reserve_mw = reports.pop("reserve_mw", np.zeros((*output_mw.shape, classes))).round(9)
        hours, deficit_mw = case.clock.interval_hours, np.zeros((count, classes))
        energy_cost, reserve_cost = case.offers.at(indices).cost_per_h(output_mw) * hours, None
        penalised_mw, cost = (shortage_mw + surplus_mw).sum(axis=1), energy_cost.sum(axis=1)
        if case.reserves is not None and self._clears_reserve:
            requirement_mw, held_mw = case.reserves.requirement_mw.at(indices), reserve_mw.sum(axis=1)
            deficit_mw = _deficit_mw(case.reserves, requirement_mw, held_mw)
            reserve_cost = case.reserves.cost_per_h(reserve_mw).sum(axis=2) * hours
            cost += reserve_cost.sum(axis=1)
            cost += (deficit_mw * deficit_price(case.reserves, penalty)).sum(axis=1) * hours
            if case.reserves.curves:
                cost += (
                    unbought_mw(case.reserves, requirement_mw, held_mw) @ case.reserves.curves.price * hours
                )
        return Schedule(
            indices=indices,
            start=self._start,
            output_mw=output_mw,
            **limits,
            cost=cost + (other_cost_per_h + penalty * penalised_mw) * hours,
            shortage_mw=shortage_mw,
            surplus_mw=surplus_mw,
            reserve_mw=reserve_mw,
            reserve_deficit_mw=deficit_mw,
            flow_mw=reports.pop("flow_mw", np.zeros((count, 0))),
            overload_mw=_significant(reports.pop("overload_mw", np.zeros(count))),
            loss_mw=loss_mw,
            stored_mwh=self._stored_mwh,
            cycled_mw=_significant(self._cycled_mw),
            product_mw=self._product_mw,
            ramp_multiplier=float(multiplier.min()),
            retries=retries.astype(np.intp),
            started=started > 0,
            reports=reports,
            energy_cost=energy_cost,
            reserve_cost=reserve_cost,
        )


def _significant(mw: Floats) -> Floats:
    return np.where(mw > TOLERANCE_MW / 10, mw, 0.0)


def _deficit_mw(reserves: Reserves, requirement_mw: Floats, held_mw: Floats) -> Floats:
    """Each missing firm MW, counted once, in the best class that lacks it."""
    lacking_mw = requirement_mw - reserves.curve_mw - held_mw @ reserves.serves
    deficit_mw, excused = np.zeros(held_mw.shape), excuses(reserves)
    for reserve in np.argsort(-reserves.serves.sum(axis=1), kind="stable"):
        deficit_mw[:, reserve] = _significant(lacking_mw[:, reserve] - deficit_mw @ excused[:, reserve])
    return deficit_mw
