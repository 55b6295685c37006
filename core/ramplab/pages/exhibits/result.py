"""A result, as pages read it: a little at a time, and with a clear message for a wrong name."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ramplab.arrays import Floats
from ramplab.cases.model import Case
from ramplab.cases.read.load import load_saved_case
from ramplab.components import Metric
from ramplab.errors import InputError, require
from ramplab.evidence.daily import DailySummary
from ramplab.evidence.record import Record, summarise
from ramplab.plugins.registry import Entry, Registry
from ramplab.results.opening import CASE, open_result, result_folder, saved_summary
from ramplab.results.sampled import intervals_held
from ramplab.results.scorecard import DIFFERENCE, SEED, paired_differences
from ramplab.results.variables import recorded
from ramplab.study.options import dotted, option_title, spelt

_SMALL_BYTES = 4e6
"""A variable this small is read whole, once."""


@dataclass(frozen=True)
class Column:
    """A metric's column in the summary."""

    name: str
    metric: str
    key: str | None
    title: str
    units: str
    headline: bool


def listed(given: Any) -> list[Any]:
    """One thing, or several, as a list."""
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]


def in_words(value: Any) -> str:
    return ("yes" if value else "no") if isinstance(value, bool) else spelt(value)


class Result:
    """A result folder. Scenarios are given by position, in the order of the sweep's product."""

    def __init__(self, path: Path, plugins: Sequence[Path] = ()) -> None:
        self.folder = result_folder(path)
        self.plugins = tuple(plugins)
        self.cube = open_result(self.folder)
        self.command: str = self.cube.attrs["command"]
        self.command_folder = ""
        """Where to run the command, if that matters."""
        self.study: dict[str, Any] = recorded(self.cube, "study")
        self.sweep: dict[str, list[Any]] = self.study["sweep"]
        self.methods = self.labels("methodology")
        self.baseline: str = self.cube.attrs["baseline"]
        self.count: int = self.cube.sizes["interval"]
        self.interval_hours: float = self.cube.attrs["interval_minutes"] / 60
        self.columns = {name: Column(name, **each) for name, each in recorded(self.cube, "metrics").items()}

    @property
    def name(self) -> str:
        return str(self.study["name"] or self.folder.resolve().name)

    @property
    def title(self) -> str:
        return str(self.cube.attrs["title"] or self.name)

    @property
    def seeds(self) -> int:
        return len(self.sweep.get(SEED, [0]))

    @cached_property
    def headline(self) -> list[Column]:
        """The scorecard's columns: few enough to read at a glance, then those of the user's own metrics."""
        ranked = sorted(
            (each for each in self._declared if each.scorecard_rank), key=lambda each: each.scorecard_rank
        )
        usual = [
            column
            for metric in ranked
            for column in self.columns.values()
            if column.metric == metric.name and ("if-differs" not in metric.roles or self._differs(column))
        ]
        plugins = {self.component("metric", column.metric)["plugin"] for column in usual}
        return usual + [
            column
            for column in self.columns.values()
            if column.headline and self.component("metric", column.metric)["plugin"] not in plugins
        ]

    def is_relative(self, column: Column) -> bool:
        """Whether it is shown only against the baseline."""
        return len(self.methods) > 1 and column in self.playing("relative")

    def playing(self, role: str) -> list[Column]:
        """The columns of the metrics that declare a role."""
        names = {each.name for each in self._declared if role in each.roles}
        return [column for column in self.columns.values() if column.metric in names]

    @cached_property
    def case(self) -> Case:
        return load_saved_case(self.folder / CASE)

    def labels(self, coordinate: str) -> list[str]:
        return (
            [str(label) for label in self.cube[coordinate].values] if coordinate in self.cube.coords else []
        )

    def column(self, name: Any) -> Column:
        return self.columns[require(name, self.columns, "metric")]

    def chosen(self, methods: Any) -> list[str]:
        """The methods named, or all of them."""
        names = self.methods if methods is None else listed(methods)
        if not names:
            raise InputError("the list of methods is empty.")
        return [require(name, self.methods, "method in this study called") for name in dict.fromkeys(names)]

    def setting(self, scenario: int) -> dict[str, Any]:
        """Each swept option's value in a scenario."""
        places = np.unravel_index(scenario, [len(values) for values in self.sweep.values()])
        return {key: values[place] for (key, values), place in zip(self.sweep.items(), places, strict=True)}

    def words(self, key: str) -> str:
        return option_title(key, self.registry)

    def describe(self, scenario: int, without: Iterable[str] = ()) -> str:
        setting = self.setting(scenario).items()
        return "; ".join(
            f"{self.words(key)} = {in_words(value)}" for key, value in setting if key not in without
        )

    def days(self, setting: Any) -> DailySummary:
        return DailySummary(self._record, setting)

    def number(self, index: int) -> int:
        """That of the interval at a place in the cube. A sample's are not consecutive."""
        return int(self.cube["interval"].values[index])

    def matching(self, setting: Any) -> list[int]:
        """The scenarios that have these values of swept options."""
        if not isinstance(setting or {}, Mapping):
            raise InputError(f'a scenario is a mapping such as {{"an.option": 6}}, not {setting!r}.')
        wanted = dotted(setting or {})
        for key, value in wanted.items():
            if value not in self.sweep[require(key, self.sweep, "swept option")]:
                values = ", ".join(map(spelt, self.sweep[key]))
                raise InputError(f"the sweep has no {key} of {value!r}. It has {values}.")
        places = [
            [values.index(wanted[key])] if key in wanted else range(len(values))
            for key, values in self.sweep.items()
        ]
        grid = np.arange(self.cube.sizes["scenario"]).reshape([len(values) for values in self.sweep.values()])
        return [int(scenario) for scenario in np.ravel(grid[np.ix_(*places)])]

    def settled(self, setting: Any) -> list[int]:
        """The scenarios of a setting that leaves nothing open but the seed."""
        scenarios, given = self.matching(setting), dotted(setting or {})
        if left := [key for key, each in self.sweep.items() if key not in (*given, SEED) and len(each) > 1]:
            example = json.dumps({key: self.sweep[key][0] for key in left})
            raise InputError(
                f"the study sweeps {', '.join(left)}. Say which you mean, as in scenario={example}."
            )
        return scenarios

    def over_seeds(self, scenario: int, changed: Mapping[str, Any] | None = None) -> list[int]:
        """A scenario under every seed, perhaps with some options changed."""
        setting = {key: value for key, value in self.setting(scenario).items() if key != SEED}
        return self.matching({**setting, **(changed or {})})

    def measured(self, column: str, scenarios: Sequence[int], method: str) -> Floats:
        """A metric in each of some scenarios."""
        rows = np.asarray(scenarios) * len(self.methods) + self.methods.index(method)
        return np.asarray(self._summary[column][rows], dtype=float)

    def differences(
        self, columns: Sequence[str], scenarios: Sequence[int], baseline: str
    ) -> dict[tuple[str, str], tuple[float, float, float]]:
        """By metric and method: the mean difference over these scenarios' seeds, and its interval's ends."""
        table: dict[str, Any] = {"methodology": np.repeat(self.methods, len(scenarios))}
        for column in columns:
            values = np.array([self.measured(column, scenarios, method) for method in self.methods])
            table[column] = values.ravel()
            table[column + DIFFERENCE] = (values - self.measured(column, scenarios, baseline)).ravel()
        rows = paired_differences(pd.DataFrame(table)).itertuples()
        # A mean over only the seeds that have a value would pass for the mean over all.
        return {
            (row.metric, row.methodology): (row.difference, row.low, row.high)
            if row.seeds == len(scenarios)
            else (math.nan,) * 3
            for row in rows
        }

    def variable(self, name: Any, scenario: int, method: str, labels: Mapping[str, Any]) -> xr.DataArray:
        """Part of a variable, not yet read. A single label drops its dimension, and a list keeps it."""
        array = self.cube[require(name, map(str, self.cube.data_vars), "variable in this result called")]
        array = array.isel(scenario=scenario, methodology=self.methods.index(self.chosen([method])[0]))
        for dim, wanted in labels.items():
            require(dim, map(str, array.dims), f"dimension of {name} called")
            places = [self._place(dim, label) for label in listed(wanted)]
            several = isinstance(wanted, Iterable) and not isinstance(wanted, str)
            array = array.isel({dim: places if several else places[0]})
        return array

    def read(self, name: str, scenario: int, method: str, window: range | None = None) -> Floats:
        """A variable's values, perhaps for only some intervals, counted from 0."""
        where: dict[str, int | slice] = {"scenario": scenario, "methodology": self.methods.index(method)}
        variable = self.cube.variables[name]
        if variable.nbytes <= _SMALL_BYTES:
            variable.load()
        if window is not None:
            where["interval"] = slice(window.start, window.stop)
        return np.asarray(variable.isel(where).values, dtype=float)

    def window(self, intervals: Any) -> range:
        """The indices of `[first, last]`, as a study numbers them; of all, if none are given."""
        ends = [self.number(0), self.number(-1)] if intervals is None else listed(intervals)
        if len(ends) not in (1, 2) or self._place("interval", ends[0]) > self._place("interval", ends[-1]):
            raise InputError(f"intervals should be [first, last], not {intervals!r}.")
        return range(self._place("interval", ends[0]), self._place("interval", ends[-1]) + 1)

    def settlements_of(self, method: str) -> list[str]:
        return [each["name"] for each in self.definitions[method]["settlements"]]

    def component(self, kind: str, name: str) -> dict[str, Any]:
        """What the result recorded of a component: its plugin, docstring and options."""
        return self._components.get((kind, name), {"plugin": "", "doc": "", "options": {}})

    def means_another(self, entry: Entry, plugin: str = "") -> bool:
        """Whether a later built-in has the name of something that this result took from a user's plugin."""
        plugin = plugin or self.component(entry.kind, entry.name)["plugin"]
        return entry.built_in and not entry.former_plugin and plugin not in ("", entry.plugin)

    @cached_property
    def registry(self) -> Registry:
        return Registry(self.plugins)

    @cached_property
    def definitions(self) -> dict[str, dict[str, Any]]:
        return dict(recorded(self.cube, "methods"))

    @cached_property
    def _components(self) -> dict[tuple[str, str], dict[str, Any]]:
        return {(each["kind"], each["name"]): each for each in recorded(self.cube, "components")}

    @cached_property
    def _declared(self) -> list[type[Metric]]:
        """The metrics as they are installed, so that a result from any release gets the same page."""
        classes = (
            each.component_class for each in self.registry.all("metric") if not self.means_another(each)
        )
        return [each for each in classes if issubclass(each, Metric)]

    def _differs(self, column: Column) -> bool:
        return not np.ptp(self._summary[column.name].reshape(-1, len(self.methods)), axis=1).max() <= 0.5

    @cached_property
    def _record(self) -> Record:
        return summarise(self.cube)

    @cached_property
    def _summary(self) -> dict[str, Floats]:
        summary = saved_summary(self.folder, self.cube)
        return {name: summary[name].to_numpy() for name in self.columns}

    def _place(self, dim: str, label: Any) -> int:
        if dim != "interval":
            return self.labels(dim).index(require(str(label), self.labels(dim), f"{dim} called"))
        numbers = self.cube["interval"].values
        if isinstance(label, bool) or not isinstance(label, Real) or label not in numbers:
            raise InputError(f"there is no interval {label!r}. The result has {intervals_held(self.cube)}.")
        return int(numbers.searchsorted(float(label)))
