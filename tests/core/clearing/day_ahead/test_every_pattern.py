"""Seeded random cases against a list of every on/off pattern, which shares no code with the model."""

import itertools
from functools import cache

import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.optimize import linprog

import ramplab
from ramplab_plugins.methods.commitment.aic import Aic
from ramplab_plugins.methods.commitment.elmp import Elmp
from ramplab_plugins.methods.commitment.restricted import Restricted
from support.day_ahead import CAP, chosen, commit, ends

HOURS, SEEDS = 3, range(12)


class Unit:
    def __init__(self, rng):
        def pick(*values):
            return values[rng.integers(len(values))]

        self.min_mw, was_on = pick(5, 10, 20), rng.random() < 0.4
        self.sizes = self.min_mw + pick(0, 10), pick(10, 25)
        self.prices = tuple(np.sort(rng.integers(10, 60, 2)).tolist())
        self.ramp_mw, self.hot, self.cold = pick(6, 12, 100), pick(0, 80), pick(100, 300)
        self.columns = {
            "no_load_cost": pick(0, 30, 120),
            "min_up_hours": pick(1, 2, 3),
            "min_down_hours": pick(1, 2),
            "start_limit_mw": self.min_mw + pick(0, 8, 100),
            "stop_limit_mw": self.min_mw + pick(0, 8, 100),
            "initial_hours": pick(1, 5) * (1 if was_on else -1),
            "initial_mw": (self.min_mw + pick(0, 4)) * was_on,
        }
        vars(self).update(self.columns)

    def row(self):
        own = {"min_mw": self.min_mw, "blocks": zip(self.sizes, self.prices, strict=True)}
        return own | self.columns | {"ramp": self.ramp_mw / 60}

    def patterns(self):
        """Each allowed pattern's fixed cost, and its rows `a @ blocks <= b` over [hour, block]."""
        output = np.kron(np.eye(HOURS), np.ones(2))
        for on in itertools.product([False, True], repeat=HOURS):
            fixed, rows, run, allowed = self.no_load_cost * sum(on), [], self.initial_hours, True
            for hour, is_on in enumerate(on):
                now, was_on = output[hour], run > 0
                before, before_mw = (output[hour - 1], 0) if hour else (0 * now, self.initial_mw)
                rows += [(-now, -self.min_mw * is_on), (now, sum(self.sizes) * is_on)]
                if is_on and was_on:
                    rows += [
                        (now - before, self.ramp_mw + before_mw),
                        (before - now, self.ramp_mw - before_mw),
                    ]
                elif is_on:
                    allowed &= -run >= self.min_down_hours
                    fixed += self.cold if -run >= 3 else self.hot
                    rows.append((now, self.start_limit_mw))
                elif was_on:
                    allowed &= run >= self.min_up_hours and before_mw <= self.stop_limit_mw
                    rows.append((before, self.stop_limit_mw - before_mw))
                run = (run if is_on == was_on else 0) + (1 if is_on else -1)
            rows += zip(np.eye(2 * HOURS), self.sizes * HOURS, strict=True)
            if allowed:
                yield fixed, *map(np.array, zip(*rows, strict=True))

    def best_profit(self, price):
        cost = np.tile(self.prices, HOURS) - np.repeat(price, 2)
        solved = [(fixed, linprog(cost, a, b)) for fixed, a, b in self.patterns()]
        return max(-fixed - each.fun for fixed, each in solved if each.success)


def least_cost(units, demand_mw):
    cost = np.concatenate([*(np.tile(each.prices, HOURS) for each in units), np.full(2 * HOURS, CAP)])
    output = np.kron(np.eye(HOURS), np.ones(2))
    balance, totals = np.hstack([output] * len(units) + [np.eye(HOURS), -np.eye(HOURS)]), []
    for together in itertools.product(*(list(each.patterns()) for each in units)):
        fixed, a, b = zip(*together, strict=True)
        a = block_diag(*a, np.zeros((0, 2 * HOURS)))
        if (solved := linprog(cost, a, np.concatenate(b), balance, demand_mw)).success:
            totals.append(sum(fixed) + solved.fun)
    return min(totals)


def dual_value(units, demand_mw, price):
    return price @ demand_mw - sum(each.best_profit(price) for each in units)


@cache
def drawn(seed):
    rng = np.random.default_rng(seed)
    units = [Unit(rng) for _ in range(3)]
    units.append(spare := Unit(rng))
    # A dear unit that is always on keeps demand met.
    spare.min_mw, spare.sizes, spare.prices, spare.ramp_mw = 0, (30, 100), (70, 150), 200
    spare.columns = {"must_run": True, "initial_hours": 9, "initial_mw": 0}
    always = (0.0, np.eye(2 * HOURS), np.array(spare.sizes * HOURS))
    spare.patterns = lambda: [always]
    demand_mw = rng.integers(0, 45, HOURS) + sum(each.initial_mw for each in units[:3]) + 5.0
    tiers = [
        {"unit": f"G{at + 1}", "hours_off": hours, "start_cost": cost}
        for at, each in enumerate(units[:3])
        for hours, cost in ((0, each.hot), (3, each.cold))
    ]
    return units, demand_mw, commit([each.row() for each in units], demand_mw, start_costs=tiers)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_commitment_is_the_cheapest(seed):
    units, demand_mw, day = drawn(seed)
    assert day.cost == pytest.approx(least_cost(units, demand_mw))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_duality_gap_is_the_lost_opportunity_at_any_prices(seed):
    units, demand_mw, day = drawn(seed)
    anything = [ramplab.Prices(each) for each in np.random.default_rng(seed).uniform(-20, 120, HOURS)]
    for prices in (anything, *(rule.price(day) for rule in (Restricted(), Elmp(), Aic()))):
        gap = day.cost - dual_value(units, demand_mw, chosen(prices))
        assert day.lost_opportunity(prices).sum() == pytest.approx(gap, abs=1e-4)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_hull_and_both_ends_of_its_prices(seed):
    """The dual is a linear program in the prices and each pattern's own shadow prices."""
    units, demand_mw, day = drawn(seed)
    listed = [(at, *pattern) for at, each in enumerate(units) for pattern in each.patterns()]
    listed = [each for each in listed if linprog(np.zeros(2 * HOURS), *each[2:]).success]
    free, shadows = HOURS + len(units), sum(len(b) for *_, b in listed)
    rows, limits, first = [], [], free
    for at, fixed, a, b in listed:
        own = np.zeros((1 + 2 * HOURS, free + shadows))
        own[0, HOURS + at], own[0, first : first + len(b)] = -1, b
        own[1:, :HOURS], own[1:, first : first + len(b)] = np.repeat(np.eye(HOURS), 2, axis=0), -a.T
        rows, limits, first = [*rows, own], [*limits, fixed, *units[at].prices * HOURS], first + len(b)
    worth = np.concatenate([demand_mw, -np.ones(len(units)), np.zeros(shadows)])
    bounds = [(-CAP, CAP)] * HOURS + [(None, None)] * len(units) + [(0, None)] * shadows
    value = -linprog(-worth, np.vstack(rows), limits, bounds=bounds).fun
    optimal = np.vstack([*rows, -worth]), [*limits, 1e-7 - value]
    expected = [
        [sign * linprog(sign * np.eye(len(worth))[hour], *optimal, bounds=bounds).fun for sign in (1, -1)]
        for hour in range(HOURS)
    ]
    hull = day.convex_hull()
    assert hull.cost == pytest.approx(value)
    assert dual_value(units, demand_mw, chosen(hull.prices)) == pytest.approx(value)
    assert ends(hull.prices) == pytest.approx(np.array(expected), abs=1e-3)
    assert day.relaxation().cost <= value + 1e-6
