"""Finds what a plugin's name or file stands for, and gives each component a method to run in."""

import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ramplab.authoring.witnesses import own_prices
from ramplab.clearing.day_ahead.pricer import DayAheadPricer
from ramplab.clearing.day_ahead.schedule import DayAhead
from ramplab.clearing.prices import Prices
from ramplab.clearing.pricing.pricer import Pricer
from ramplab.clearing.sequence.market import Market
from ramplab.clearing.sequence.scheduler import Scheduler
from ramplab.clearing.solve.clearing import Clearing
from ramplab.components import Method
from ramplab.errors import InputError, PluginError, suggestion
from ramplab.paths import user_path
from ramplab.plugins.entries import Entry, Plugin, called, names_in, parts_of
from ramplab.plugins.registry import Registry
from ramplab.tabular.encodings import read_toml


class _HostPricer(Pricer):
    name = "check-host"

    def price(self, clearing: Clearing) -> Prices:
        return own_prices(clearing)


class _HostScheduler(Scheduler):
    """Differs from the dispatch, so that a settlement has something to pay."""

    name = "check-host"

    def clear(self, market: Market) -> Clearing:
        return market.clear(ramp_multiplier=3)


class _HostDayAheadPricer(DayAheadPricer):
    """With it a committer runs on every case."""

    name = "check-host"

    def price(self, day: DayAhead) -> list[Prices]:
        return day.relaxation(day.on, day.on).prices


HOSTS = (_HostPricer, _HostScheduler, _HostDayAheadPricer)


@dataclass(frozen=True, eq=False)
class Subject:
    """A method or a component under test, and the method that exercises it."""

    entry: Entry
    method: Method

    def __str__(self) -> str:
        return f"{self.entry.kind} {self.entry.name}"


def find(target: Any) -> tuple[list[Plugin], list[Entry]]:
    """The plugins that must be given to a run, and the entries that the target stands for."""
    if isinstance(target, str | os.PathLike) and (files := _package_files(user_path(target))):
        target = files
    elif isinstance(target, str) and not _is_path(target):
        return [], _installed(target)
    registry = Registry(target if isinstance(target, list | tuple) else [target])
    given = [plugin for plugin in registry.plugins if plugin.origin != "installed"]
    if not registry.given:
        raise InputError("There is nothing new to check in it. Give an installed plugin by its name.")
    return given, registry.given


def _package_files(folder: Path) -> list[Path]:
    """The plugin files of a project's folder, such as `plugins new` writes."""
    if not (folder / "pyproject.toml").is_file():
        return []
    points = (
        read_toml(folder / "pyproject.toml").get("project", {}).get("entry-points", {}).get("ramplab", {})
    )
    return [file for module in points.values() if (file := folder / f"{module}.py").is_file()]


def _is_path(target: str) -> bool:
    return target.lower().endswith(".py") or "/" in target or os.sep in target


def _installed(name: str) -> list[Entry]:
    registry = Registry()
    chosen = called(registry.plugins, name) or registry.holders(name)
    if broken := [each.report for each in chosen if each.problems]:
        raise PluginError("\n".join(broken))
    if entries := [entry for each in chosen for entry in each.entries]:
        return entries
    if withheld := [f"The {entry} {why}." for each in chosen for entry, why in each.withheld.items()]:
        raise InputError(*withheld)
    known = names_in(registry.plugins)
    hint = f"Did you mean {name}.py?" if Path(f"{name}.py").is_file() else suggestion(name, known)
    raise InputError(f"No installed plugin, method or component is called {name!r}. {hint}")


def subjects(entries: list[Entry]) -> Iterator[Subject]:
    """Each method, and each component that none of those methods uses. An importer cannot run on a case."""
    used = {part for entry in entries if entry.kind == "method" for part in parts_of(entry.item)}
    for number, entry in enumerate(entries):
        if entry.kind == "method":
            yield Subject(entry, entry.item)
        elif entry.kind != "importer" and (entry.kind, entry.name) not in used:
            yield Subject(entry, Method(name=f"check-host-{number}", **_roles(entry)))


def _roles(entry: Entry) -> dict[str, Any]:
    dispatches = getattr(entry.component_class, "default_dispatch", False)
    own: dict[str, dict[str, Any]] = {
        "pricer": {"pricer": entry.name},
        "scheduler": {"dispatch" if dispatches else "market": entry.name},
        "product": {"products": [entry.name]},
        "settlement": {"market": _HostScheduler.name, "settlements": [entry.name]},
        "committer": {"day_ahead": _HostDayAheadPricer.name},
        "day-ahead pricer": {"day_ahead": entry.name},
        "metric": {"market": _HostScheduler.name},
    }
    return {"pricer": _HostPricer.name, **own[entry.kind]}
