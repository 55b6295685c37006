"""Settles one day of one method."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ramplab.arrays import Floats
from ramplab.blame import blame, fault
from ramplab.cases.model import Case
from ramplab.clearing.schedule import PriceSeries, Schedule
from ramplab.components import Need
from ramplab.settling.books import Books
from ramplab.settling.ledger import Credit, Ledger, OpenLedger
from ramplab.settling.lost_opportunity.opportunity import Opportunities
from ramplab.settling.settlement import Settlement


@dataclass(frozen=True, eq=False)
class Accounts:
    """A settled day, in dollars."""

    ledger: Ledger
    books: Books
    credit: Floats
    """[settlement, interval, unit]"""
    credit_part: Floats
    """[part, interval]"""
    surplus: Floats
    """[cause, interval]: the operator's."""
    profit: Floats
    """[interval, unit], at true cost and after credits."""
    lost_opportunity: Floats
    """[unit]"""
    settlements: tuple[Settlement, ...]
    """The settlements as the day left them. Settle the next day with these, so that their state carries."""

    @property
    def ramp_payment(self) -> Floats:
        """[interval]: every credit but a guarantee."""
        return np.asarray(self._credits(guarantees=False).sum(axis=1))

    @property
    def guarantee_needed(self) -> Floats:
        """[interval]: what a daily make-whole would pay, in place of the method's own guarantees."""
        loss = self._credits(guarantees=True) - self.ledger.profit
        return np.asarray(self.ledger.net(loss, "day").sum(axis=1))

    def _credits(self, *, guarantees: bool) -> Floats:
        chosen = np.array([each.is_guarantee == guarantees for each in self.settlements], bool)
        return np.asarray(self.credit[chosen].sum(axis=0))


def labels(case: Case, settlements: Sequence[Settlement]) -> dict[str, list[str]]:
    """The labels of the axes on which methods differ. A part's is like `cmsc.constrained-on`."""
    return {
        "settlement": [each.name for each in settlements],
        "part": [f"{each.name}.{part}" for each in settlements for part in _part_names(case, each)],
    }


def settle_day(
    case: Case,
    market: Schedule,
    dispatch: Schedule,
    prices: PriceSeries,
    settlements: Sequence[Settlement],
    needs: Mapping[Need, PriceSeries | Schedule],
    opportunities: Opportunities,
    day_ahead: Schedule | None = None,
    day_ahead_prices: PriceSeries | None = None,
) -> Accounts:
    """Run the settlements in order, then draw up the books. No argument is changed.

    With `day_ahead_prices`, the day-ahead schedule is settled at them, and only differences in real time.
    """
    ledger = OpenLedger(case, market, dispatch, prices, needs, day_ahead, day_ahead_prices)
    carried = []
    credit = np.empty((len(settlements), *ledger.price.shape))
    parts: list[Floats] = []
    for position, original in enumerate(settlements):
        with blame(original, ledger.indices.start):
            settlement = copy.deepcopy(original)
        settled = _settle(settlement, ledger)
        ledger.post(settlement.name, settled.total)
        credit[position] = settled.total
        parts += [part.sum(axis=1) for part in settled.parts.values()]
        carried.append(settlement)
    books, by_part = Books(ledger), np.reshape(parts, (len(parts), len(ledger.indices)))
    lost = opportunities.lost(ledger, dispatch, prices)
    surplus = books.surplus_by_cause()
    profit = ledger.profit
    if not case.offers.are_true:
        profit = profit + ledger.offered_cost(ledger.meter_mw) - ledger.true_cost(ledger.meter_mw)
    return Accounts(ledger, books, credit, by_part, surplus, profit, lost, tuple(carried))


def _part_names(case: Case, settlement: Settlement) -> list[str]:
    with blame(settlement):
        return list(settlement.parts(case))


def _settle(settlement: Settlement, ledger: Ledger) -> Credit:
    """One settlement's credit, checked, with its parts in the order it declared."""
    first = ledger.indices.start
    with blame(settlement, first):
        returned = settlement.settle(ledger)
        credit = returned if isinstance(returned, Credit) else Credit(returned)
        given = list(credit.parts)
    declared = _part_names(ledger.case, settlement)
    if set(given) != set(declared):
        raise fault(settlement, first, f"it returned the parts {given}, but its parts() names {declared}.")
    return Credit(
        _checked(settlement, ledger, credit.total, "credit"),
        {name: _checked(settlement, ledger, credit.parts[name], f"part {name!r}") for name in declared},
    )


def _checked(settlement: Settlement, ledger: Ledger, returned: object, what: str) -> Floats:
    first, shape = ledger.indices.start, ledger.price.shape
    wanted = f"Return dollars as an array of [interval, unit], here of shape {shape}."
    with blame(settlement, first):
        dollars = np.asarray(returned)
    if dollars.dtype.kind not in "fiu":
        kind = f"an array of {dollars.dtype}" if dollars.ndim else type(returned).__name__
        raise fault(settlement, first, f"its {what} is {kind}. {wanted}")
    if dollars.shape != shape:
        raise fault(settlement, first, f"its {what} has the shape {dollars.shape}. {wanted}")
    if not np.isfinite(dollars).all():
        row, unit = np.argwhere(~np.isfinite(dollars))[0]
        value = "NaN" if np.isnan(dollars[row, unit]) else "infinite"
        name = ledger.case.units.name[unit]
        raise fault(settlement, first + int(row), f"its {what} for the unit {name!r} is {value}.")
    return dollars.astype(float, copy=False)
