"""The summary of a result: every metric for each scenario and method, and how sure its differences are."""

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ramplab.arrays import Floats
from ramplab.blame import blame, fault
from ramplab.components import Metric
from ramplab.errors import InputError
from ramplab.plugins.registry import Registry
from ramplab.results.variables import LEADING, swept
from ramplab.settling.readonly import read_only

SEED = "forecast.seed"
DIFFERENCE = "_vs_baseline"
"""Ends the name of a column that holds a metric less the baseline's in the same scenario."""


def scorecard(cube: xr.Dataset, metrics: Iterable[Metric] | None = None) -> pd.DataFrame:
    """Measure a result: a row for each scenario and method.

    The columns are `scenario`, each swept option and `methodology`; then a column for each metric, such as
    `mean_price` or `uplift.cmsc`; then each of those less the baseline's, as `mean_price_vs_baseline`.
    `frame.attrs["columns"]` gives each metric column's `metric`, `key`, `title`, `units` and `headline`.

    Args:
        cube: A result, from `compare`, `run` or `open_result`. It is read one scenario and method at a time.
        metrics: The metrics to measure. By default, every one that is installed.
    """
    chosen = [entry.build({}) for entry in Registry().all("metric")] if metrics is None else list(metrics)
    cube = _protected(cube)
    scenarios, methods = (cube.sizes[dim] for dim in LEADING)
    labels = {
        name: np.broadcast_to(cube[name].values, scenarios).repeat(methods)
        for name in ("scenario", *swept(cube))
    }
    labels["methodology"] = np.tile(cube["methodology"].values, scenarios)

    results = (cube.isel(scenario=s, methodology=m) for s, m in np.ndindex(scenarios, methods))
    rows = [[_measure(metric, result) for metric in chosen] for result in results]
    described, table = _tabulate(chosen, rows, taken=set(labels))
    columns = list(described)

    baseline, names = cube.attrs.get("baseline", ""), cube["methodology"].values.tolist()
    if baseline in names:
        by_scenario = table.reshape(scenarios, methods, len(columns))
        differences = by_scenario - by_scenario[:, [names.index(baseline)]]
        table = np.hstack([table, differences.reshape(table.shape)])
        columns += [column + DIFFERENCE for column in columns]
    frame = pd.concat([pd.DataFrame(labels), pd.DataFrame(table, columns=columns)], axis=1)
    frame.attrs = {"columns": _Shared(described), "baseline": baseline}
    return frame


def paired_differences(summary: pd.DataFrame, confidence: float = 0.95) -> pd.DataFrame:
    """Each method's mean difference from the baseline over forecast seeds, with a confidence interval.

    Methods that share a seed see the same forecast errors, so the interval is Student's t on the differences
    seed by seed. There is a row for each value of the other swept options, method and metric, with the
    columns `difference`, `low`, `high` and `seeds`. With one seed, `low` and `high` are NaN.

    Args:
        summary: What `scorecard` returned, or `summary.csv` read with pandas.
        confidence: The share of such intervals that hold the true mean difference.
    """
    from scipy.special import stdtrit

    if not 0 < confidence < 1:
        raise InputError(f"The confidence is {confidence}. Give a share between 0 and 1, such as 0.95.")
    names = list(summary.columns)
    keys = [name for name in names[: names.index("methodology") + 1] if name not in ("scenario", SEED)]
    metrics = [name for name in names if name + DIFFERENCE in summary.columns]
    differences = pd.DataFrame(summary[[name + DIFFERENCE for name in metrics]].to_numpy(float))
    groups = differences.groupby([summary[key].to_numpy() for key in keys], sort=False, dropna=False)
    means, seeds = groups.mean(), groups.count().to_numpy(int).ravel()
    spread = groups.std().to_numpy(float).ravel()
    half_width = (
        stdtrit(np.maximum(seeds - 1, 1), (1 + confidence) / 2) * spread / np.sqrt(np.maximum(seeds, 1))
    )
    mean = means.to_numpy(float).ravel()
    return pd.DataFrame(
        {
            **{
                key: means.index.get_level_values(level).repeat(len(metrics))
                for level, key in enumerate(keys)
            },
            "metric": metrics * len(means),
            "difference": mean,
            "low": mean - half_width,
            "high": mean + half_width,
            "seeds": seeds,
        }
    )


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
        if isinstance((variable := cube.variables[name])._data, np.ndarray):
            variable.data = read_only(variable.data)
    return cube


def _measure(metric: Metric, result: xr.Dataset) -> Mapping[Any, float]:
    """A metric's numbers by key, where None is the key of a plain number."""
    with blame(metric):
        returned: Any = metric.measure(result)
        measured = dict(returned) if isinstance(returned, Mapping) else {None: returned}
    for key, value in measured.items():
        if type(value) is float and math.isfinite(value):
            continue
        number = value.values[()] if isinstance(value, xr.DataArray) else value
        number = number[()] if isinstance(number, np.ndarray) else number
        if not isinstance(number, Real) or not math.isfinite(number):
            what = number if isinstance(number, Real) else f"a {type(value).__name__}"
            where = (
                f"the method {result['methodology'].item()!r} in the scenario {result['scenario'].item()!r}"
            )
            remedy = "Return a finite number, a mapping of them, or an empty mapping where it does not apply."
            raise fault(metric, None, f"it returned {what} for {where}. {remedy}")
        measured[key] = float(number)
    return measured


def _tabulate(
    metrics: list[Metric], rows: list[list[Mapping[Any, float]]], taken: set[str]
) -> tuple[dict[str, dict[str, Any]], Floats]:
    """Each column's description, and a table of [row, column] with NaN where a metric does not apply."""
    described: dict[str, dict[str, Any]] = {}
    columns = []
    for position, metric in enumerate(metrics):
        stem, title = metric.name.replace("-", "_"), metric.title or metric.name
        for key in dict.fromkeys(key for row in rows for key in row[position]):
            column = stem if key is None else f"{stem}.{key}"
            if column in described or column in taken:
                raise fault(metric, None, f"the summary already has a column {column!r}. Rename the metric.")
            described[column] = {
                "metric": metric.name,
                "key": None if key is None else str(key),
                "title": title if key is None else f"{title}: {key}",
                "units": metric.units,
                "headline": metric.headline,
            }
            columns.append([row[position].get(key, np.nan) for row in rows])
    return described, np.reshape(columns, (len(columns), len(rows))).T + 0.0
