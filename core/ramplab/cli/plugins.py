"""`ramplab plugins list`, `new` and `check`"""

from __future__ import annotations

import re
import shutil
import sys
import textwrap
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ramplab.cli.output import plain
from ramplab.cli.studying import Plugins, Settings
from ramplab.errors import InputError, suggestion

if TYPE_CHECKING:
    from ramplab.authoring.checking import Report
    from ramplab.plugins.entries import Entry, Plugin


class Kind(StrEnum):
    PRICER = "pricer"
    SETTLEMENT = "settlement"
    SCHEDULER = "scheduler"
    METRIC = "metric"


def register(app: typer.Typer) -> None:
    group = typer.Typer(help="List, write and check plugins. By itself, it lists them.")
    group.callback(invoke_without_command=True)(_by_itself)
    group.command("list")(list_plugins)
    group.command()(new)
    group.command()(check)
    app.add_typer(group, name="plugins")


def _by_itself(context: typer.Context) -> None:
    if context.invoked_subcommand is None:
        list_plugins()


def list_plugins(
    name: Annotated[
        str | None, typer.Argument(help="Show only this method, component or plugin, with its options.")
    ] = None,
    plugins: Plugins = None,
) -> None:
    """List every method and component, the plugins that they come from, and any plugin that is broken."""
    from ramplab.plugins.entries import KINDS, called, names_in
    from ramplab.plugins.registry import Registry

    registry = Registry(plugins or ())
    chosen = registry.plugins if name is None else [*registry.holders(name), *called(registry.plugins, name)]
    if not chosen and not registry.broken:
        hint = suggestion(name or "", names_in(registry.plugins))
        raise InputError(f"No plugin, method or component is called {name!r}. {hint}")
    entries = dict.fromkeys(entry for plugin in chosen if not plugin.problems for entry in plugin.entries)
    for kind in KINDS:
        of_kind = (entry for entry in entries if entry.kind == kind)
        _print_rows(
            f"{kind.capitalize()}s", [row for each in of_kind for row in _rows(each, name is not None)]
        )
    withheld = {str(entry): f"It {why}." for plugin in chosen for entry, why in plugin.withheld.items()}
    _print_rows("Set aside", list(withheld.items()))
    if name is None:
        _print_rows("Plugins", [(plugin.name, _source(plugin)) for plugin in chosen])
    for plugin in registry.broken:
        print(f"{plain(plugin.report)}\n")


def _rows(entry: Entry, with_options: bool) -> list[tuple[str, str]]:
    from ramplab.authoring.reference import options_of
    from ramplab.plugins.entries import roles_of

    notes = [entry.summary]
    notes += ["[default]"] if entry.kind == "method" and entry.item.default else []
    notes += [] if entry.built_in else [f"[from {entry.plugin}]"]
    rows = [(entry.name, " ".join(notes))]
    if with_options and entry.kind == "method":
        rows += [(f"  {kind}", str(role)) for kind, role in roles_of(entry.item)]
    for option in options_of(entry) if with_options else ():
        facts = "; ".join(filter(None, [f"default: {option.default}", option.allowed]))
        rows.append((f"  {option.key}", f"{option.help} [{facts}]"))
    return rows


def _source(plugin: Plugin) -> str:
    source = f"{plugin.distribution} {plugin.version}" if plugin.origin == "installed" else "a file"
    if plugin.problems:
        return f"{source}: BROKEN, and set aside"
    return source if plugin.entries else f"{source}: not in use"


def _print_rows(title: str, rows: list[tuple[str, str]]) -> None:
    if not rows:
        return
    print(title)
    margin = max(len(label) for label, _ in rows) + 4
    width = max(shutil.get_terminal_size((110, 24)).columns - margin, 30)
    for label, text in rows:
        wrapped = f"\n{' ' * margin}".join(textwrap.wrap(plain(text), width))
        print(f"  {plain(label):<{margin - 2}}{wrapped}".rstrip())
    print()


def new(
    name: Annotated[str, typer.Argument(help="The name of the method or metric, and of the new folder.")],
    kind: Annotated[Kind, typer.Option(help="What the example is.")] = Kind.PRICER,
) -> None:
    """Write an installable plugin in ./NAME, with a working example, a test and a study."""
    from ramplab.authoring.scaffold import module_name, write_package

    folder, file = write_package(name, kind.value, Path()), f"{module_name(name)}.py"
    print(f"Wrote {folder}. The {kind.value} is in {folder / file}. Next:\n")
    for command in (f"cd {folder}", f"ramplab plugins check {file}", "ramplab run study.toml"):
        print(f"  {command}")
    print("\nIts README says how to test, install and publish it.")


def check(
    target: Annotated[
        str,
        typer.Argument(
            metavar="NAME_OR_FILE", help="A .py file, or an installed plugin, method or component."
        ),
    ],
    settings: Settings = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Save each smallest failing case in this folder.")
    ] = None,
    case: Annotated[
        str | None,
        typer.Option(
            "--case", metavar="CASE", help="Check it on this folder, workbook or bundled case instead."
        ),
    ] = None,
) -> None:
    """Run a plugin over hard cases. A failure shows the smallest failing case, and exits 1."""
    from rich.console import Console
    from rich.markup import escape

    from ramplab.authoring import checking
    from ramplab.authoring.checks import Check
    from ramplab.study.options import parse_settings

    if case is not None and out is not None:
        raise InputError("--out saves a hard case once it is cut down, which yours is not. Leave it out.")
    with Console(stderr=True).status("Loading") as status:
        report = checking.check(
            target,
            parse_settings(settings or ()),
            lambda name: status.update(f"Trying {escape(plain(name))}"),
            case,
        )
    print(plain(report))
    if report.failures:
        if out is not None:
            _save_cases(report, out)
        sys.exit(1)
    if report.verdicts:
        print(textwrap.fill(f"Checked: {'; '.join(Check)}.", 110))


def _save_cases(report: Report, out: Path) -> None:
    from ramplab.cases.write.save import write_case

    for verdict in report.verdicts:
        for failure in verdict.failures.values():
            if failure.case is not None:
                folder = out / re.sub("[ _]", "-", f"{verdict.subject} {failure.check.name}".lower())
                write_case(failure.case.build(), folder)
                print(f"Saved {plain(folder)}", file=sys.stderr)
