"""Units start and stop, keep their minimum times, and pay for it.

Its rows differ from unit to unit, so its expressions are flat: [step × column]. Whether a unit is on is a
fraction here. Whoever solves the problem makes it whole.
"""

from collections.abc import Mapping
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from ramplab.arrays import Bools, Floats, Ints
from ramplab.clearing.model.commitment_terms import Terms
from ramplab.clearing.model.formulation import Formulation, membership


class Status:
    """Whether each committed unit is on in a step, starts in it, or is off in it for the first time."""

    def __init__(self, model: Formulation, terms: Terms) -> None:
        self.model, self.terms = model, terms
        units, at = model.case.units, terms.units
        self.cold_cost = np.array([units.cost_of_start(unit, np.inf) for unit in at])
        self.on = self.variable("on", at, terms.least_on, terms.most_on, units.no_load_cost[at])
        self.start = self.variable("start", at, 0.0, 1.0, self.cold_cost / terms.hours)
        self.stop = self.variable("stop", at, 0.0, 1.0, 0.0)

    def variable(self, name: str, owners: Ints, lower: Any, upper: Any, cost: Any) -> cp.Expression:
        self.model.owners[name] = owners
        return flat(self.model.variable(name, len(owners), lower=lower, upper=upper, cost=cost))

    def times(self, x: cp.Expression, by_lag: Any, columns: Ints | None = None) -> cp.Expression:
        """Σ factor × `x` so many steps earlier, given factors by lag, or one factor for no lag.

        `x` has a column for each committed unit. `columns` says which one each column of the result reads.
        """
        steps, count = self.terms.max_mw.shape
        columns = np.arange(count) if columns is None else columns
        entries = []
        for lag, factor in (by_lag if isinstance(by_lag, Mapping) else {0: by_lag}).items():
            factor = np.broadcast_to(factor, (steps, len(columns))) * 1.0
            step, column = factor.nonzero()
            found = factor[step, column], step * len(columns) + column, (step - lag) * count + columns[column]
            entries.append([each[(step >= lag) & (step - lag < steps)] for each in found])
        value, row, column = map(np.concatenate, zip(*entries, strict=True))
        return sp.csr_array((value, (row, column)), (steps * len(columns), steps * count)) @ x

    def limit(self, name: str, excess: cp.Expression, where: Bools) -> None:
        """Keep an expression at or below zero, where that is needed."""
        if where.any():
            self.model.constrain(name, sp.eye_array(where.size, format="csr")[where.ravel()] @ excess <= 0)


def flat(by_step: cp.Expression) -> cp.Expression:
    return cp.vec(by_step.T, order="F")


def earlier(by_step: Floats, lag: int | np.intp, outside: Any = np.nan) -> Floats:
    """Each step's value so many steps before; after, for a negative lag."""
    source = np.arange(len(by_step)) - lag
    inside = (source >= 0) & (source < len(by_step))
    return np.where(inside[:, None], by_step[source * inside], outside)


def state_runs(status: Status) -> None:
    """A start keeps a unit on for its minimum up time, and a stop keeps it off for its minimum down time."""
    model, terms = status.model, status.terms
    before = np.zeros(terms.max_mw.shape)
    before[0] = terms.was_on
    change = status.times(status.on, {0: 1.0, 1: -1.0})
    model.constrain("starts and stops", change - status.start + status.stop == before.ravel())

    def recent(x: cp.Expression, hours: Floats) -> cp.Expression:
        lags = range(1, len(before))
        return x + status.times(
            x, {0: 0.0} | {lag: terms.begins - earlier(terms.begins, lag) < hours for lag in lags}
        )

    model.constrain("minimum up time", recent(status.start, terms.up_hours) <= status.on)
    model.constrain("minimum down time", recent(status.stop, terms.down_hours) + status.on <= 1)


def state_warm_starts(status: Status) -> None:
    """Every start costs a cold one, less what it saves by being matched with a recent stop.

    There is a column for each unit and number of steps since the stop, and one for a stop before the window.
    """
    terms, units = status.terms, status.model.case.units
    steps, count = terms.max_mw.shape
    since = np.hstack([terms.begins - earlier(terms.begins, lag) for lag in range(steps)])
    savings = np.zeros((steps, count, steps))
    for column, unit in enumerate(terms.units):
        since[:, 0] = np.nan if terms.was_on[column] else terms.begins[:, 0] - terms.hours_on[column]
        possible = since >= terms.down_hours[column]
        cost = units.cost_of_start(unit, np.where(possible, since, np.inf))
        savings[:, column] = status.cold_cost[column] - cost
    owner, lag = np.nonzero(savings.any(axis=0))
    if not len(owner):
        return
    saving = savings[:, owner, lag]
    warm = status.variable("warm start", terms.units[owner], 0.0, saving > 0, -saving / terms.hours)
    step = np.arange(steps)[:, None]
    # The stops before the window take the place of one more step.
    starts, stops = step * count + owner, np.where(lag, np.maximum(step - lag, 0), steps) * count + owner
    allowed = cp.hstack([status.stop, np.ones(count)])
    for name, matched, most in (("warm starts", starts, status.start), ("warm stops", stops, allowed)):
        sums = membership(matched.ravel(), most.size, saving.ravel() > 0).T
        status.limit(name, sums @ warm - most, sums.sum(axis=1) > 0)
