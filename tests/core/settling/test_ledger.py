"""What a settlement can read, and what happens when it goes wrong."""

import numpy as np
import pytest

import ramplab
from ramplab.clearing.inputs.options import MarketOptions
from ramplab.settling.lost_opportunity.opportunity import Opportunities
from ramplab.settling.settle_day import labels, settle_day
from support import papers
from support.clearings import clear


@pytest.fixture(scope="module")
def settle():
    case = papers.background()
    day = clear(case, "mio", ["marginal"])

    def settle(*settlements):
        prices = day.prices["marginal"]
        return settle_day(
            case, day.schedule, day.schedule, prices, settlements, {}, Opportunities(case, MarketOptions())
        )

    settle.case = case
    return settle


def rule(function, parts=()):
    class Rule(ramplab.Settlement):
        name = "mine"

        def parts(self, case):
            return parts

        def settle(self, ledger):
            return function(ledger)

    return Rule()


def ones(ledger):
    return np.ones(ledger.price.shape)


def test_parts_come_in_the_declared_order(settle):
    mine = rule(
        lambda ledger: ramplab.Credit(ones(ledger), {"b": ones(ledger), "a": 2 * ones(ledger)}), ("a", "b")
    )
    assert labels(settle.case, [mine]) == {"settlement": ["mine"], "part": ["mine.a", "mine.b"]}
    papers.same(settle(mine).credit_part[:, 0], [10, 5])


def test_a_settlement_sees_the_credits_before_it(settle):
    class Undo(ramplab.Settlement):
        name = "undo"

        def settle(self, ledger):
            assert list(ledger.credits) == ["mine"]
            return -ledger.profit

    papers.same(settle(rule(ones), Undo()).profit, 0)


def test_a_price_by_interval_applies_to_every_unit(settle):
    def difference(ledger):
        by_interval = ledger.operating_profit(ledger.prices.price, ledger.dispatch_mw)
        return by_interval - ledger.operating_profit(ledger.price, ledger.dispatch_mw.copy())

    papers.same(settle(rule(difference)).credit, 0)


def test_state_is_carried_in_a_copy(settle):
    class Counter(ramplab.Settlement):
        name = "counter"
        _days: list = []

        def settle(self, ledger):
            self._days.append(ledger.indices)
            return ones(ledger) * len(self._days)

    counter = Counter()
    carried = settle(counter).settlements
    papers.same(settle(counter).credit, 1)
    papers.same(settle(*carried).credit, 2)


def with_nan(ledger):
    dollars = ones(ledger)
    dollars[1, 2] = np.nan
    return dollars


def divides_by_zero(ledger):
    return 1 / 0


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (divides_by_zero, r"(?s)interval 1: it raised ZeroDivisionError.*in divides_by_zero"),
        (with_nan, "interval 2: its credit for the unit 'C' is NaN"),
        (lambda ledger: ones(ledger) * np.inf, "is infinite"),
        (lambda ledger: np.ones(3), r"shape \(3,\).*\(3, 5\)"),
        (lambda ledger: None, "is NoneType"),
        (lambda ledger: ones(ledger) > 0, "an array of bool"),
        (lambda ledger: ramplab.Credit(ones(ledger), {"extra": ones(ledger)}), r"parts \['extra'\]"),
        (lambda ledger: ledger.prices_of(ramplab.Need("price", "1x")), r"needs\(\)"),
    ],
)
def test_a_failure_names_the_settlement(settle, function, message):
    with pytest.raises(ramplab.PluginError, match=message) as caught:
        settle(rule(function))
    assert "The settlement 'mine' failed" in str(caught.value)


@pytest.mark.parametrize(
    "read",
    [
        lambda ledger: ledger.price,
        lambda ledger: ledger.meter_mw,
        lambda ledger: ledger.previous_dispatch_mw,
        lambda ledger: ledger.market.floor_mw,
        lambda ledger: ledger.dispatch.start.output_mw,
        lambda ledger: ledger.prices.price,
        lambda ledger: ledger.offers.price,
        lambda ledger: ledger.profit,
        lambda ledger: ledger.offered_cost(ledger.dispatch_mw),
        lambda ledger: ledger.case.demand_mw,
    ],
)
def test_inputs_cannot_be_changed(settle, read):
    with pytest.raises(ramplab.PluginError, match="read-only"):
        settle(rule(lambda ledger: read(ledger).fill(0)))
