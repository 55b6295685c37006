"""`ramplab explain`"""

from __future__ import annotations

import shutil
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ramplab.cli.output import plain
from ramplab.cli.studying import Plugins

if TYPE_CHECKING:
    import xarray as xr

    from ramplab.clearing.pricing.explanation import Explanation

_WIDEST = 110


def register(app: typer.Typer) -> None:
    app.command()(explain)


def explain(
    result: Annotated[Path, typer.Argument(metavar="RESULT", help="A result's folder.")],
    interval: Annotated[int, typer.Option(metavar="N", help="The interval, from 1.")],
    method: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this method. Repeat it, or give a,b.")
    ] = None,
    scenario: Annotated[
        str | None,
        typer.Option(metavar="KEY=VALUE,...", help="Which scenario of a sweep. By default, the first."),
    ] = None,
    plugins: Plugins = None,
) -> None:
    """Say why each method's price in an interval is what it is."""
    from ramplab.explaining.api import explain
    from ramplab.explaining.explainer import find_scenario
    from ramplab.results.opening import open_result

    cube = open_result(result)
    position = find_scenario(cube, scenario or 0)
    names = [name.strip() for each in method or () for name in each.split(",") if name.strip()]
    explanations = explain(result, interval, names or None, position, plugins or ())
    width = max(40, min(shutil.get_terminal_size((_WIDEST, 24)).columns, _WIDEST))
    print(plain(_heading(cube.isel(scenario=position, methodology=0), interval)))
    shown: dict[tuple[object, ...], str] = {}
    for each in explanations:
        first = shown.setdefault((tuple(each.lines), tuple(each.parts)), each.method)
        print("", *_paragraph(each, first, width), sep="\n")


def _heading(cube: xr.Dataset, interval: int) -> str:
    import pandas as pd

    from ramplab.results.variables import swept
    from ramplab.tabular.parse_dates import find_zone
    from ramplab.wording import megawatts

    at, when = cube.sel(interval=interval), ""
    if "time" in cube.coords:
        start = pd.Timestamp(at["time"].values[()], tz="UTC").tz_convert(find_zone(cube.attrs["timezone"]))
        when = f", from {start:%Y-%m-%d %H:%M %Z}"
    scenario = f"\nScenario: {at['scenario'].item()}" if swept(cube) else ""
    return f"Interval {interval}{when}. Fixed demand is {megawatts(float(at['demand_mw']))}.{scenario}"


def _paragraph(explanation: Explanation, first: str, width: int) -> list[str]:
    """A method's price, its sentences, and its parts as a sum. `first` is the first method to share them."""
    from ramplab.wording import dollars

    def wrapped(text: str, start: str) -> str:
        hanging = " " * max(len(start), 4)
        return textwrap.fill(
            plain(text), width, initial_indent=start, subsequent_indent=hanging, break_on_hyphens=False
        )

    title = plain(f"{explanation.method}: {dollars(explanation.price)}/MWh")
    if first != explanation.method:
        return [f"{title}, for the same reasons as {plain(first)}."]
    rows = [title, *(wrapped(line, "  ") for line in explanation.lines)]
    if len(explanation.parts) > 1:
        rows += [wrapped(label, f"{price:12,.2f}  ") for label, price in explanation.parts]
        rows += [f"{'-' * 8:>12}", f"{explanation.price:12,.2f}"]
    return rows
