"""Writes the manual's page from pytest-benchmark's output: python -m benchmarks.page RUN.json PAGE.md"""

import json
import sys
from pathlib import Path

import jinja2

from benchmarks.ratios import ROWS, measurements, number


def render(run):
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters |= {"number": number, "count": "{:,}".format}
    measured = measurements(run["benchmarks"])
    return environment.get_template("page.md.jinja").render(
        date=run["datetime"][:10],
        machine=run["machine_info"] | run["ramplab"],
        timer=run["benchmarks"][0]["options"]["timer"],
        measured=measured,
        rows=[row.cells(measured) for row in ROWS],
        methods=sorted((each for each in measured.values() if "method" in each), key=lambda each: each["ms"]),
    )


def main(source, page):
    run = json.loads(Path(source).read_text("utf-8"))
    if run["ramplab"]["failures"] or run["ramplab"]["size"] != "full":
        sys.exit(f"{source}: the page needs a run of full size in which nothing failed. Run `make bench`.")
    try:
        text = render(run)
    except (KeyError, jinja2.UndefinedError) as missing:
        sys.exit(f"{source}: the page needs every benchmark, and this run lacks one ({missing}).")
    Path(page).write_text(text, "utf-8")
    print(f"Wrote {page}.")


if __name__ == "__main__":
    main(*sys.argv[1:])
