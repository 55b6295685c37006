"""Components that run just before and after those under test, to see whether they change their inputs."""

from collections.abc import Iterator, Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any

import numpy as np

from ramplab.arrays import Floats
from ramplab.clearing.day_ahead.pricer import DayAheadPricer
from ramplab.clearing.day_ahead.schedule import DayAhead
from ramplab.clearing.prices import Prices
from ramplab.clearing.pricing.pricer import Pricer
from ramplab.clearing.solve.clearing import Clearing
from ramplab.clearing.solve.from_record import GivenClearing
from ramplab.components import Method
from ramplab.settling.ledger import Ledger
from ramplab.settling.settlement import Settlement

Snapshot = dict[str, object]


class Tampering(Exception):
    """Names the input that was changed."""


def snapshot(label: str, value: Any) -> Snapshot:
    """Every array and number within a value, under the path by which a plugin reaches it."""
    return dict(_contents(label, value))


def changed(before: Snapshot, after: Snapshot) -> str:
    """The path of the first thing that differs, or nothing."""
    return next((path for path in {**before, **after} if before.get(path) != after.get(path)), "")


def _contents(path: str, value: Any) -> Iterator[tuple[str, object]]:
    if isinstance(value, np.ndarray):
        yield path, (value.shape, value.tobytes())
    elif isinstance(value, Mapping):
        for key, each in value.items():
            yield from _contents(f"{path}.{key}", each)
    elif is_dataclass(value):
        yield from _contents(path, {field.name: getattr(value, field.name) for field in fields(value)})
    elif isinstance(value, tuple | list):
        yield from _contents(path, dict(enumerate(value)))
    else:
        yield path, repr(value)


def own_prices(clearing: Clearing) -> Prices:
    """Marginal prices, even of a schedule that was given with none."""
    unpriced = isinstance(clearing, GivenClearing) and clearing.given_prices is None
    return (clearing.reclear() if unpriced else clearing).prices(per_bus=True)


def _of_clearing(clearing: Clearing) -> Snapshot:
    names = ("window", "plan_mw", "shortage_mw", "surplus_mw", "reserve_plan_mw", "flow_mw", "product_mw")
    return snapshot(
        "clearing", {**{name: getattr(clearing, name) for name in names}, "prices()": own_prices(clearing)}
    )


def _of_ledger(ledger: Ledger) -> Snapshot:
    names = [name for name in Ledger.__annotations__ if name not in ("case", "credits")]
    return snapshot("ledger", {name: getattr(ledger, name) for name in names})


def _witness(seen: object, now: Snapshot) -> None:
    """The first witness leaves what it saw on the object, and the second compares."""
    if path := changed(vars(seen).setdefault("_witnessed", now), now):
        raise Tampering(path)


class _BeforePricing(Pricer):
    name = "witness-before"

    def price(self, clearing: Clearing) -> float:
        _witness(clearing, _of_clearing(clearing))
        return 0.0


class _AfterPricing(_BeforePricing):
    name = "witness-after"


class _BeforeDayAhead(DayAheadPricer):
    name = "witness-before"

    def price(self, day: DayAhead) -> list[Prices]:
        names = ("window", "on", "plan_mw", "reserve_mw", "shortage_mw", "surplus_mw")
        _witness(day, snapshot("day", {name: getattr(day, name) for name in names}))
        return [Prices(0.0)] * len(day.window)


class _AfterDayAhead(_BeforeDayAhead):
    name = "witness-after"


class _BeforeSettling(Settlement):
    name = "witness-before"

    def settle(self, ledger: Ledger) -> Floats:
        _witness(ledger, _of_ledger(ledger))
        return np.zeros(ledger.price.shape)


class _AfterSettling(_BeforeSettling):
    name = "witness-after"


WITNESSES = (_BeforePricing, _AfterPricing, _BeforeDayAhead, _AfterDayAhead, _BeforeSettling, _AfterSettling)


def witnessed(methods: list[Method]) -> list[Method]:
    """Copies of the methods, between others that read the same clearings. Pricers run in this order."""
    before, after = (
        [
            replace(
                method,
                name=f"{witness}-{number}",
                pricer=witness,
                day_ahead=method.day_ahead and witness,
                settlements=(),
            )
            for number, method in enumerate(methods)
        ]
        for witness in (_BeforePricing.name, _AfterPricing.name)
    )
    watched = [
        replace(
            method,
            name=f"witnessed-{number}",
            settlements=(_BeforeSettling.name, *method.settlements, _AfterSettling.name),
        )
        for number, method in enumerate(methods)
    ]
    return [*before, *watched, *after]
