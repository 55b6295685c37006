"""The summary of a result: every metric for each scenario and method, and how sure its differences are."""

import math
import traceback
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd
import xarray as xr

from ramplab.arrays import Floats, Ints
from ramplab.blame import blamed, fault
from ramplab.components import Metric
from ramplab.errors import InputError, PluginError
from ramplab.plugins.registry import Entry, Registry
from ramplab.problems import warn
from ramplab.results.coordinates import ALWAYS, COORDINATES
from ramplab.results.cube_files import ChunkError
from ramplab.results.variables import LEADING, VARIABLES, recorded, swept
from ramplab.settling.readonly import read_only

SEED = "forecast.seed"
DIFFERENCE = "_vs_baseline"
"""Ends the name of a column that holds a metric less the baseline's in the same scenario."""
_LEFT_BLANK = "A metric is left blank: "


def scorecard(cube: xr.Dataset, metrics: Iterable[Metric] | None = None) -> pd.DataFrame:
    """Measure a result: a row for each scenario and method.

    The columns are `scenario`, each swept option and `methodology`; then a column for each metric, such as
    `mean_price` or `uplift.cmsc`; then each of those less the baseline's, as `mean_price_vs_baseline`.
    `frame.attrs["columns"]` gives each metric column's `metric`, `key`, `title`, `units` and `headline`.
    A metric that fails leaves a blank, and a `RamplabWarning` that names its plugin.

    Args:
        cube: A result, from `compare`, `run` or `open_result`. It is read one scenario and method at a time.
        metrics: The metrics to measure. By default, every one that is installed.
    """
    frame = measure(cube, metrics)
    for sentence in frame.attrs["warnings"]:
        warn(sentence)
    return frame


def measure(cube: xr.Dataset, metrics: Iterable[Metric] | None, *, strict: bool = False) -> pd.DataFrame:
    """The scorecard, with a sentence for each metric that failed in `attrs["warnings"]`, unless `strict`."""
    plugins = {
        each["name"]: each["plugin"] for each in recorded(cube, "components") if each["kind"] == "metric"
    }
    if metrics is None:
        entries = Registry().all("metric")
        metrics, plugins = map(_built, entries), {entry.name: entry.plugin for entry in entries}
    usual: list[tuple[str, Any]] = [*VARIABLES.items(), *COORDINATES.items()]
    lacking = [name for name, each in usual if each.when is ALWAYS and name not in cube.variables]
    gauges = [
        _Gauge(each, plugins.get(each.name, type(each).__module__), lacking, strict) for each in metrics
    ]
    cube = _protected(cube)
    scenarios, methods = (cube.sizes[dim] for dim in LEADING)
    labels = {
        name: np.broadcast_to(cube[name].values, scenarios).repeat(methods)
        for name in ("scenario", *swept(cube))
    }
    labels["methodology"] = np.tile(cube["methodology"].values, scenarios)

    for scenario, method in np.ndindex(scenarios, methods):
        result = cube.isel(scenario=scenario, methodology=method)
        for gauge in gauges:
            gauge.read(result)
    described, table = _tabulate(gauges, scenarios * methods, taken=set(labels))
    columns = list(described)

    baseline, names = cube.attrs.get("baseline", ""), cube["methodology"].values.tolist()
    if baseline in names:
        by_scenario = table.reshape(scenarios, methods, len(columns))
        differences = by_scenario - by_scenario[:, [names.index(baseline)]]
        table = np.hstack([table, differences.reshape(table.shape)])
        columns += [column + DIFFERENCE for column in columns]
    frame = pd.concat([pd.DataFrame(labels), pd.DataFrame(table, columns=columns)], axis=1)
    said = [gauge.sentence for gauge in gauges if gauge.failures]
    frame.attrs = {"columns": _Shared(described), "baseline": baseline, "warnings": said}
    return frame


def without_metric_warnings(sentences: Iterable[str]) -> list[str]:
    return [each for each in sentences if not each.startswith(_LEFT_BLANK)]


def unusable(entry: Entry, error: BaseException) -> Metric:
    """Stands for a metric that could not be set up, so that it is reported as any other that fails."""
    real: Any = entry.component_class

    class Unusable(Metric):
        name, title, units, headline = entry.name, real.title, real.units, real.headline

        def measure(self, result: xr.Dataset) -> float:
            raise error.with_traceback(None)

    return Unusable()


def _built(entry: Entry) -> Metric:
    try:
        return cast(Metric, entry.build({}))
    except (Exception, SystemExit) as error:
        return unusable(entry, error)


def paired_differences(summary: pd.DataFrame, confidence: float = 0.95) -> pd.DataFrame:
    """Each method's mean difference from the baseline over forecast seeds, with a confidence interval.

    Methods that share a seed see the same forecast errors, so the interval is Student's t on the differences
    seed by seed. There is a row for each value of the other swept options, method and metric, with the
    columns `difference`, `low`, `high` and `seeds`. With one seed, `low` and `high` are NaN.

    Args:
        summary: What `scorecard` returned, or `summary.csv` read with pandas.
        confidence: The share of such intervals that hold the true mean difference.
    """
    if not 0 < confidence < 1:
        raise InputError(f"The confidence is {confidence}. Give a share between 0 and 1, such as 0.95.")
    names = list(summary.columns)
    keys = [name for name in names[: names.index("methodology") + 1] if name not in ("scenario", SEED)]
    metrics = [name for name in names if name + DIFFERENCE in summary.columns]
    differences = pd.DataFrame(summary[[name + DIFFERENCE for name in metrics]].to_numpy(float))
    groups = differences.groupby([summary[key].to_numpy() for key in keys], sort=False, dropna=False)
    means, seeds = groups.mean(), groups.count().to_numpy(int).ravel()
    spread = groups.std().to_numpy(float).ravel()
    reach = half_width(spread, seeds, confidence)
    mean = means.to_numpy(float).ravel()
    return pd.DataFrame(
        {
            **{
                key: means.index.get_level_values(level).repeat(len(metrics))
                for level, key in enumerate(keys)
            },
            "metric": metrics * len(means),
            "difference": mean,
            "low": mean - reach,
            "high": mean + reach,
            "seeds": seeds,
        }
    )


def half_width(spread: Floats | float, count: Ints | int, confidence: float) -> Floats:
    """Of the confidence interval of a mean, by Student's t, from the standard deviation of a sample."""
    from scipy.special import stdtrit

    quantile = stdtrit(np.maximum(count - 1, 1), (1 + confidence) / 2)
    return np.asarray(quantile * spread / np.sqrt(np.maximum(count, 1)))


class _Shared(dict[str, dict[str, Any]]):
    """Column descriptions. pandas deep-copies `attrs` in every operation, which is slow for many units."""

    def __deepcopy__(self, memo: dict[int, Any]) -> "_Shared":
        return self


def _protected(cube: xr.Dataset) -> xr.Dataset:
    """The cube with both leading dimensions, and no way for a metric to change what is in memory."""
    for dim in reversed(LEADING):
        if dim not in cube.dims:
            cube = cube.expand_dims(dim)
    cube = cube.copy()
    for name in cube.data_vars:
        # `data` would load a lazy variable, and xarray has no public way to ask whether it is one.
        if isinstance((variable := cube.variables[name])._data, np.ndarray):  # noqa: SLF001
            variable.data = read_only(variable.data)
    return cube


@dataclass
class _Gauge:
    """One metric's numbers for each result in turn, and what went wrong."""

    metric: Metric
    plugin: str
    lacking: list[str]
    """The usual names that a selection has dropped. A metric that needs one is not at fault."""
    strict: bool
    rows: list[dict[Any, float]] = field(default_factory=list)
    """By key, where None is the key of a plain number."""
    failures: list[str] = field(default_factory=list)

    def read(self, result: xr.Dataset) -> None:
        self.rows.append({})
        try:
            returned: Any = self.metric.measure(result)
            given = dict(returned) if isinstance(returned, Mapping) else {None: returned}
            self.rows[-1] = {key: _number(value) for key, value in given.items()}
        except (Exception, SystemExit) as error:
            if self.strict or isinstance(error, ChunkError):
                raise blamed(self.metric, None, error) from None
            unknown = isinstance(error, KeyError | AttributeError)
            if not (unknown and any(repr(name) in str(error) for name in self.lacking)):
                self.fail(f"{_raised(error)}, for {_which(result)}.")
            return
        if bad := [given[key] for key, number in self.rows[-1].items() if math.isnan(number)]:
            what = _scalar(bad[0]) if isinstance(_scalar(bad[0]), Real) else f"a {type(bad[0]).__name__}"
            remedy = "Return a finite number, a mapping of them, or an empty mapping where it does not apply."
            self.fail(f"it returned {what} for {_which(result)}. {remedy}")

    def fail(self, what: str) -> None:
        if self.strict:
            raise fault(self.metric, None, what)
        self.failures.append(what)

    @property
    def sentence(self) -> str:
        often = f" {len(self.failures):,} times. First" if len(self.failures) > 1 else ":"
        who = f"{self.metric.name!r} of the plugin {self.plugin!r}"
        return f"{_LEFT_BLANK}{who} failed{often} {self.failures[0]}"


def _scalar(value: Any) -> Any:
    return np.asarray(value)[()] if isinstance(value, xr.DataArray | np.ndarray) else value


def _number(value: Any) -> float:
    """The value, or NaN if it is no finite number."""
    number = value if type(value) is float else _scalar(value)
    return float(number) if isinstance(number, float | Real) and math.isfinite(number) else math.nan


def _which(result: xr.Dataset) -> str:
    return f"the method {result['methodology'].item()!r} in the scenario {result['scenario'].item()!r}"


def _raised(error: BaseException) -> str:
    """On one line and with no folder, since it is published with the result."""
    own = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename != __file__]
    where = f" ({Path(own[0].filename).name}, line {own[0].lineno})" if own else ""
    lines = str(error).strip().splitlines() or [""]
    if isinstance(error, OSError) and error.filename:
        lines = [f"{error.strerror}: {Path(str(error.filename)).name}"]
    if isinstance(error, PluginError):
        return f"it could not be set up ({lines[-1][:200]})"
    return f"it raised {type(error).__name__}{where}: {lines[0][:200]}".rstrip(".: ")


def _tabulate(gauges: list[_Gauge], rows: int, taken: set[str]) -> tuple[dict[str, dict[str, Any]], Floats]:
    """Each column's description, and a table of [row, column] with NaN where a metric does not apply."""
    described: dict[str, dict[str, Any]] = {}
    columns = []
    for gauge in gauges:
        metric = gauge.metric
        stem, title = metric.name.replace("-", "_"), metric.title or metric.name
        keys = dict.fromkeys(key for row in gauge.rows for key in row)
        for key in keys or ([None] if gauge.failures else []):
            column = stem if key is None else f"{stem}.{key}"
            if not taken.isdisjoint(names := (column, column + DIFFERENCE)):
                gauge.fail(f"the summary already has a column {column!r}. Rename the metric.")
                continue
            taken.update(names)
            described[column] = {
                "metric": metric.name,
                "key": None if key is None else str(key),
                "title": title if key is None else f"{title}: {key}",
                "units": metric.units,
                "headline": metric.headline,
            }
            columns.append([row.get(key, np.nan) for row in gauge.rows])
    return described, np.reshape(columns, (len(columns), rows)).T + 0.0
