"""Small studies to publish, and ways to read what was published."""

import json
import shutil
from pathlib import Path

import pandas as pd

from ramplab.cli import main
from ramplab.pages.compose.find_results import Runs
from ramplab.pages.render import render_studies

HOSTILE = (
    '</title><script>alert(1)</script><img src=x onerror=alert(2)> | {{ 7*7 }} **b** [a](b) $$x$$ "&amp;'
)


def publish(folder, *arguments):
    """Run `ramplab site` into `folder/public`. Returns its exit status."""
    try:
        main(
            [
                "site",
                *map(str, arguments),
                "--out",
                str(folder / "public"),
                "--results",
                str(folder / "results"),
            ]
        )
    except SystemExit as stop:
        return stop.code
    return 0


def render(folder, *sources, plugins=()):
    """The Markdown of a lone study's pages, which is quicker to make than a site."""
    shutil.rmtree(folder / "pages", ignore_errors=True)
    render_studies(folder / "pages", list(map(str, sources)), Runs(folder / "results", plugins))
    return "".join(path.read_text(encoding="utf-8") for path in sorted(folder.glob("pages/*.md")))


def write_tables(folder, **tables):
    folder.mkdir(parents=True)
    for name, columns in tables.items():
        pd.DataFrame(columns).to_csv(folder / f"{name}.csv", index=False)


def write_study(path: Path, prose="", more="", **keys):
    if prose:
        path.with_suffix(".md").write_text(prose, encoding="utf-8")
        keys["text"] = path.with_suffix(".md").name
    lines = [f"{key} = {json.dumps(value)}" for key, value in keys.items()]
    path.write_text("\n".join([*lines, more]), encoding="utf-8")
    return path


def write_network_case(folder):
    """A cheap unit behind a full line, and a slow one: both congestion and ramp earn credits."""
    write_tables(
        folder,
        units={
            "unit": ["far", "slow", "quick"],
            "bus": ["north", "south", "south"],
            "price": [10, 30, 80],
            "max_mw": [100, 100, 100],
            "ramp": [20, 1, 20],
            "initial_mw": [60, 20, 40],
        },
        demand={"interval": [1, 2, 3], "demand_mw": [130, 160, 180]},
        buses={"bus": ["north", "south"], "demand_share": [0, 1]},
        branches={
            "branch": ["tie"],
            "from_bus": ["north"],
            "to_bus": ["south"],
            "reactance": [0.1],
            "limit_mw": [70],
        },
        reserves={"reserve": ["spin"], "requirement_mw": [5], "minutes": [10]},
        reserve_offers={"unit": ["quick"], "reserve": ["spin"], "price": [3], "block_mw": [20]},
    )


def charts_of(script):
    """The figures in a page's data script."""
    blocks = json.loads(script.read_text().partition("] = ")[2].rstrip(";\n"))
    return [block["figure"] for block in blocks.values() if "figure" in block]
