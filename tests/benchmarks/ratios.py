"""The targets, and the ratios that a run's measurements give."""

from collections.abc import Callable
from typing import NamedTuple

FASTER, LONGER, GB, COUNT = "times faster", "times as long", "GB", "imported"


class Row(NamedTuple):
    work: str
    unit: str
    figure: Callable[[dict], float]
    """Takes the measurements by name."""
    target: float | None = None

    def is_met(self, value):
        if self.unit == FASTER:
            return value >= self.target
        return value < self.target if self.unit == GB else value <= self.target

    def cells(self, measured):
        """The work, its figure, its target and the verdict."""
        value = self.figure(measured)
        figure = f"{number(value)} {self.unit}"
        if self.target is None:
            return self.work, figure, "none", ""
        bound = {FASTER: "at least ", GB: "under ", COUNT: ""}.get(self.unit, "at most ")
        return self.work, figure, f"{bound}{self.target:,}", "met" if self.is_met(value) else "**missed**"


def number(value):
    """Three significant figures."""
    return f"{float(f'{value:.3g}'):,g}"


def measurements(records):
    """Each benchmark's notes by name, with its `seconds` and its `ms` per interval."""
    measured = {}
    for record in records:
        stats = record["stats"]
        notes = {"seconds": stats["median"], "rounds": stats["rounds"], **record["extra_info"]}
        measured[notes["name"]] = notes | {"ms": 1000 * notes["seconds"] / notes["intervals"]}
    return measured


def _ratio(slow, quick, times=1):
    return lambda measured: times * measured[slow]["ms"] / measured[quick]["ms"]


def _noted(name, key):
    return lambda measured: measured[name][key]


def _with_opportunity(name):
    return lambda measured: 1 / (1 - measured[name]["lost_opportunity_share"])


ROWS = (
    Row("`mio`, against the baseline", FASTER, _ratio("baseline", "mio"), 70),
    Row("`mio`, against PyPSA's rolling horizon", FASTER, _ratio("pypsa", "mio"), 800),
    Row("`myopic`, against nempy", FASTER, _ratio("nempy", "myopic"), 5000),
    Row("Seven methods to disk, against one baseline window", FASTER, _ratio("baseline", "study"), 40),
    Row(
        "`mio` with network and reserve, against Clarabel",
        FASTER,
        _ratio("network baseline", "network mio"),
        15,
    ),
    Row(
        "Seven methods with those, against one Clarabel window",
        FASTER,
        _ratio("network baseline", "network study"),
        25,
    ),
    Row("A replayed interval, against nempy", FASTER, _ratio("nempy replay", "replay"), 50),
    Row("A day's commitment, against Egret", FASTER, _ratio("egret", "commitment"), 2),
    Row("Its convex hull prices, against the commitment", LONGER, _ratio("convex hull", "commitment"), 5),
    Row("A year of seven methods, against a tenth of it", LONGER, _ratio("year", "tenth", times=10), 11),
    Row("Peak memory to solve that year", GB, _noted("year", "peak_gb"), 0.6),
    Row("That year on disk", GB, _noted("year", "disk_gb"), 0.4),
    Row("Ninety days with `--jobs 2`, against one", FASTER, _ratio("jobs 1", "jobs 2"), 1.6),
    Row("Peak memory to open and summarise it", GB, _noted("year summary", "peak_gb"), 2),
    Row("Peak memory to render its page", GB, _noted("year page", "peak_gb"), 2),
    Row("Reading ten years of demand, against one", LONGER, _ratio("read decade", "read year", times=10), 11),
    Row("Peak memory to read those ten years", GB, _noted("read decade", "peak_gb"), 2),
    Row("`mio` on the FERC fleet, against RTS-GMLC", LONGER, _ratio("ferc mio", "mio"), 10),
    Row("Seven methods on the FERC fleet, against RTS-GMLC", LONGER, _ratio("ferc study", "study"), 10),
    Row("Seven methods with lost opportunity, against without", LONGER, _with_opportunity("study"), 2),
    Row("The same with network and reserve", LONGER, _with_opportunity("network study"), 2),
    Row("Solver and plotting libraries behind `ramplab --help`", COUNT, _noted("help", "libraries"), 0),
    Row("`mio` with exact prices, against the baseline", FASTER, _ratio("baseline", "mio priced")),
    Row("`myopic` with exact prices, against nempy", FASTER, _ratio("nempy", "myopic priced")),
)


def terminal_lines(records):
    """Every measurement, then each ratio whose sides both ran."""
    measured = measurements(records)
    for name, notes in measured.items():
        yield f"{name:<28}{number(notes['ms']):>10} ms"
    for row in ROWS:
        try:
            work, figure, target, verdict = row.cells(measured)
        except KeyError:
            continue
        yield f"{work:<56}{figure:>22}   target: {target} {verdict}"
