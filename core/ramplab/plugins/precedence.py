"""Decides who gets a name that two plugins claim, and what goes with a plugin that is left out."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cache

from ramplab.cases.model import Case
from ramplab.cases.read.load import case_from_tables
from ramplab.errors import InputError, suggestion
from ramplab.plugins.entries import Entry, Key, Plugin, called, parts_of
from ramplab.plugins.loading import DISABLE, disabled, released

LEFT_OUT = f"is left out by {DISABLE}"


def resolve(plugins: Sequence[Plugin], variants: Collection[str]) -> list[Plugin]:
    """The plugins, such that the sound ones hold each name once, and have what they need."""
    return _with_needs_met(_without_clashes(_giving_way(_without_disabled(plugins), variants)))


def _without_disabled(plugins: Sequence[Plugin]) -> Sequence[Plugin]:
    for name in disabled():
        chosen = called(plugins, name) or called(plugins, f"ramplab-{name}")
        if not chosen:
            hint = suggestion(name, [each.name.removeprefix("ramplab-") for each in plugins])
            raise InputError(f"{DISABLE} names {name!r}, and no plugin is called that. {hint}")
        gone = {entry: LEFT_OUT for each in chosen for entry in each.entries}
        plugins = [each.withholding(gone) for each in plugins]
    return plugins


def _giving_way(plugins: Sequence[Plugin], variants: Collection[str]) -> list[Plugin]:
    """A built-in that came after the first release leaves its names to a user's plugin, even a broken one."""
    theirs = [plugin for plugin in plugins if not plugin.built_in]
    taken = {("method", name.casefold()): f"the study's variant {name!r}" for name in variants}
    for plugin in theirs:
        for entry in plugin.entries:
            taken |= dict.fromkeys(_claims(entry), f"the {entry} of the plugin {plugin.name!r}")
    # Nothing is known of one that failed to import but its own name.
    unread = {plugin.name: f"the broken plugin {plugin.name!r}" for plugin in theirs if plugin.problems}
    gone = {
        entry: f"gives way to {winner}"
        for plugin in plugins
        for entry in plugin.entries
        if plugin.built_in and entry.key not in released()
        for claim in _claims(entry)
        if (winner := taken.get(claim) or unread.get(entry.name))
    }
    return [plugin.withholding(gone) for plugin in plugins]


def _claims(entry: Entry) -> list[Key]:
    """Its name, which for a metric is that of its column, and the keys of its options."""
    name = entry.name.replace("-", "_") if entry.kind == "metric" else entry.name
    return [(entry.kind, name.casefold()), *(("option", key) for key in entry.option_keys)]


def _without_clashes(plugins: Sequence[Plugin]) -> list[Plugin]:
    """A built-in keeps its name, as does an installed plugin against a given one. Equals both lose."""

    def rank(plugin: Plugin) -> tuple[bool, bool]:
        return not plugin.built_in, plugin.origin != "installed"

    holders: dict[Key, list[tuple[Plugin, Entry]]] = {}
    for plugin in plugins:
        for entry in plugin.entries:
            holders.setdefault((entry.kind, entry.name.casefold()), []).append((plugin, entry))
    judged = []
    for plugin in plugins:
        clashes = [
            f"has two {entry.kind}s called {entry.name!r}. Give each a `name` of its own."
            if other is plugin
            else f"clashes with the plugin {other.name!r}: "
            f"both have a {entry.kind} called {rival.name!r}. Rename one."
            for entry in plugin.entries
            for other, rival in holders[entry.kind, entry.name.casefold()]
            if rival is not entry
            and (other is plugin or (not other.problems and rank(other) <= rank(plugin)))
        ]
        judged.append(plugin.failing(*dict.fromkeys(clashes)))
    return judged


def _with_needs_met(plugins: list[Plugin]) -> list[Plugin]:
    """What needs something that is withheld goes too. A built-in never runs on a user's part in its place."""
    held = {entry.key: entry for plugin in plugins if not plugin.problems for entry in plugin.entries}
    own = {key: entry for key, entry in held.items() if entry.built_in}
    why = {entry.key: reason for plugin in plugins for entry, reason in plugin.withheld.items()}
    if not why and released().keys() <= own.keys():
        return plugins
    gone = {}
    for entry in held.values():
        for key in _needs(entry, own):
            if key not in own and (entry.built_in or (key in why and key not in held)):
                gone[entry] = f"needs the {key[0]} {key[1]!r}, which {why.get(key, 'is not installed')}"
                break
    return _with_needs_met([plugin.withholding(gone) for plugin in plugins]) if gone else plugins


def _needs(entry: Entry, built_in: Mapping[Key, Entry]) -> Iterator[Key]:
    """What it names, and then what a method's built-in settlements read."""
    if entry.kind != "method":
        yield from (("pricer", name) for name in getattr(entry.item, "uses", ()))
        return
    yield from parts_of(entry.item)
    for role in entry.item.settlements if entry.built_in else ():
        settlement = built_in["settlement", getattr(role, "name", role)].build(getattr(role, "options", {}))
        for need in settlement.needs(_plain_case()):
            if need.name:
                yield "method" if need.what == "price" else "scheduler", need.name


@cache
def _plain_case() -> Case:
    unit = {"unit": "unit", "price": 1, "max_mw": 1}
    return case_from_tables(units=[unit], demand=[{"interval": 1, "demand_mw": 1}])
