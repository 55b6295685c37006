"""Settles one day of one method."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ramplab.arrays import Floats
from ramplab.blame import blame, fault
from ramplab.cases.model import Case
from ramplab.clearing.inputs.options import MarketOptions
from ramplab.clearing.schedule import PriceSeries, Schedule
from ramplab.components import Need
from ramplab.settling.books import CAUSES, Books
from ramplab.settling.ledger import Credit, Ledger, post
from ramplab.settling.lost_opportunity.opportunity import lost_opportunity
from ramplab.settling.settlement import Settlement


@dataclass(frozen=True)
class Variable:
    """A cube variable that settling makes. One without an `interval` axis is summed over days."""

    dims: tuple[str, ...]
    units: str
    long_name: str
    feature: str | None = None
    """It is present only in a case with this one of `Case.features`."""


VARIABLES = {
    "credit": Variable(("settlement", "interval", "unit"), "$", "Credit paid by each settlement"),
    "credit_total": Variable(("settlement", "interval"), "$", "Credit paid to all units"),
    "credit_part": Variable(("part", "interval"), "$", "Named part of a credit, over all units"),
    "uplift": Variable(("settlement", "interval"), "$/MWh", "Charge on demand for each settlement"),
    "reserve_payment": Variable(("interval",), "$", "Payment for dispatched reserve", "reserve"),
    "reserve_uplift": Variable(("interval",), "$/MWh", "Charge on demand for reserve", "reserve"),
    "billed_mw": Variable(("interval",), "MW", "Demand that pays: fixed demand served, loads and exports"),
    "energy_payment": Variable(("interval",), "$", "What demand pays for energy"),
    "demand_payment": Variable(("interval",), "$", "What demand pays for energy, reserve and credits"),
    "supplier_revenue": Variable(
        ("interval",), "$", "Energy revenue of supply, plus all reserve and credits"
    ),
    "operator_surplus": Variable(("interval",), "$", "The operator's surplus, as the sum of its causes"),
    "operator_surplus_part": Variable(("cause", "interval"), "$", "The operator's surplus by cause"),
    "production_cost": Variable(("interval",), "$", "Offered cost of dispatched supply and reserve"),
    "profit": Variable(("interval", "unit"), "$", "Operating profit after credits"),
    "total_profit": Variable(("unit",), "$", "Operating profit after credits, over the whole case"),
    "unrecovered_loss": Variable(("unit",), "$", "Loss over a day after credits, summed over days"),
    "unrecovered_interval_loss": Variable(("interval",), "$", "Losses of the units that lose, after credits"),
    "lost_opportunity": Variable(("unit",), "$", "Profit given up by following the dispatch, before credits"),
}


@dataclass(frozen=True, eq=False)
class Accounts:
    """A settled day."""

    variables: dict[str, Floats]
    """By name in `VARIABLES`. The axes `settlement` and `part` hold this method's own, in its order."""
    settlements: tuple[Settlement, ...]
    """The settlements as the day left them. Settle the next day with these, so that their state carries."""


def labels(case: Case, settlements: Sequence[Settlement]) -> dict[str, list[str]]:
    """One method's labels on each axis that settling adds. A part's is like `cmsc.constrained-on`."""
    return {
        "settlement": [each.name for each in settlements],
        "part": [f"{each.name}.{part}" for each in settlements for part in _part_names(case, each)],
        "cause": list(CAUSES),
    }


def present(case: Case) -> dict[str, Variable]:
    """The variables that settling makes for this case."""
    return {name: each for name, each in VARIABLES.items() if each.feature in (None, *case.features)}


def settle_day(
    case: Case,
    market: Schedule,
    dispatch: Schedule,
    prices: PriceSeries,
    settlements: Sequence[Settlement],
    needs: Mapping[Need, PriceSeries | Schedule],
    options: MarketOptions,
) -> Accounts:
    """Run the settlements in order, then draw up the books. No argument is changed."""
    ledger = Ledger(case, market, dispatch, prices, needs)
    carried = []
    credit = np.empty((len(settlements), *ledger.price.shape))
    parts: list[Floats] = []
    for position, original in enumerate(settlements):
        with blame(original, ledger.indices.start):
            settlement = copy.deepcopy(original)
        settled = _settle(settlement, ledger)
        post(ledger, settlement.name, settled.total)
        credit[position] = settled.total
        parts += [part.sum(axis=1) for part in settled.parts.values()]
        carried.append(settlement)

    books, profit, credit_total = Books(ledger), ledger.profit, credit.sum(axis=2)
    surplus = books.surplus_by_cause()
    supply_cost = ledger.offered_cost(ledger.dispatch_mw)[:, ~case.units.is_load].sum(axis=1)
    variables = {
        "credit": credit,
        "credit_total": credit_total,
        "credit_part": np.reshape(parts, (len(parts), len(ledger.indices))),
        "uplift": books.uplift(credit_total),
        "reserve_payment": books.reserve_payment,
        "reserve_uplift": books.uplift(books.reserve_payment),
        "billed_mw": books.billed_mw,
        "energy_payment": books.energy_payment,
        "demand_payment": books.demand_payment,
        "supplier_revenue": books.supplier_revenue,
        "operator_surplus": surplus.sum(axis=0),
        "operator_surplus_part": surplus,
        "production_cost": supply_cost + ledger.reserve_cost(ledger.dispatch).sum(axis=1),
        "profit": profit,
        "total_profit": profit.sum(axis=0),
        "unrecovered_loss": np.maximum(-profit.sum(axis=0), 0.0),
        "unrecovered_interval_loss": np.maximum(-profit, 0.0).sum(axis=1),
        "lost_opportunity": lost_opportunity(ledger, dispatch, prices, options),
    }
    return Accounts({name: variables[name] for name in present(case)}, tuple(carried))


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
