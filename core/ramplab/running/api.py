"""The two verbs, for Python and for the command line."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import xarray as xr

from ramplab.cases.find_tables import could_be_case
from ramplab.cases.model import Case
from ramplab.clearing.pricing.pricer import Pricer
from ramplab.components import Method
from ramplab.paths import user_path
from ramplab.plugins.registry import Extra
from ramplab.problems import Problems
from ramplab.results.opening import CASE
from ramplab.running.execute import Resources, Run
from ramplab.running.local_cluster import expecting
from ramplab.running.store.provenance import command_line
from ramplab.study.check import prepare
from ramplab.study.loose_plugins import Given
from ramplab.study.options import dotted
from ramplab.study.study_file import Study, parse_study, portable, read_study

Location: TypeAlias = str | os.PathLike[str]
MethodLike: TypeAlias = str | Method | Pricer | type[Pricer]


def compare(
    case: Location | Case,
    methods: Sequence[MethodLike] | None = None,
    options: Mapping[str, Any] | None = None,
    plugins: Iterable[Extra] = (),
    out: Location | None = None,
    *,
    baseline: str | None = None,
    variants: Mapping[str, Mapping[str, Any]] | None = None,
    sweep: Mapping[str, Sequence[Any]] | None = None,
    jobs: int = 1,
    cluster: str | None = None,
    progress: bool = True,
    force: bool = False,
) -> xr.Dataset:
    """Compare methods on a case, and return the cube.

    Args:
        case: A case, its folder or workbook, or a bundled name.
        methods: Names or `Method` objects. A bare pricer prices the dispatch, with no settlement. By default,
            the usual methods, those of `plugins` and the variants.
        options: Values by dotted key, such as `{"mio.horizon": 6}`.
        plugins: Python files, components and methods. A plugin is code, and runs with your rights.
        out: A folder for the result. Without one the cube is held in memory, and nothing is left on disk.
        baseline: The method that the others are measured against. By default, the first.
        variants: New methods by name, each with the keys of a study's variant.
        sweep: A list of values for each dotted key. Every combination is a scenario.
        jobs: How many local workers to start.
        cluster: The address of a Dask scheduler whose workers can see `out`.
        progress: Whether to show progress on standard error.
        force: Whether to solve again whatever `out` holds, and to move aside any file that is in the way.

    Raises:
        InputError: With every problem of the case, the methods and the options, before anything is solved.
    """
    table = {"baseline": baseline, "variants": variants, "sweep": sweep}
    with expecting(jobs):
        started = comparison(
            case, methods, options, plugins, table, Resources(jobs, cluster, progress, force)
        )
        return started.in_memory() if out is None else started.into(out)


def run(
    study: Location | Study,
    options: Mapping[str, Any] | None = None,
    plugins: Iterable[Extra] = (),
    out: Location | None = None,
    *,
    case: Location | Case | None = None,
    jobs: int = 1,
    cluster: str | None = None,
    progress: bool = True,
    force: bool = False,
) -> xr.Dataset:
    """Run a study, and return the cube. If `out` holds it already, or part of it, that is not solved again.

    Args:
        study: A study's file or folder, or a bundled name.
        options: Values by dotted key. Each replaces the study's option or sweep of that key.
        plugins: Python files, components and methods, beyond the study's own.
        out: A folder for the result. Without one the cube is held in memory, and nothing is left on disk.
        case: A case to use in place of the study's.
        jobs: How many local workers to start.
        cluster: The address of a Dask scheduler whose workers can see `out`.
        progress: Whether to show progress on standard error.
        force: Whether to solve again whatever `out` holds, and to move aside any file that is in the way.

    Raises:
        InputError: With every problem of the study and its case, before anything is solved.
    """
    with expecting(jobs):
        started = study_run(study, options, plugins, case, Resources(jobs, cluster, progress, force))
        return started.in_memory() if out is None else started.into(out)


def comparison(
    case: Location | Case,
    methods: Sequence[MethodLike] | None,
    options: Mapping[str, Any] | None,
    plugins: Iterable[Extra],
    table: Mapping[str, Any],
    resources: Resources,
) -> Run:
    """Check and plan a study that has no file. `table` holds any further keys of one."""
    loose = Given(plugins)
    names, given = None if methods is None else loose.method_names(methods), loose.plugins
    problems = Problems()
    keys = {key: value for key, value in {**table, "methods": names}.items() if value is not None}
    study = replace(parse_study(keys, None, problems), overrides=dotted(options or {}))
    if not isinstance(case, Case):
        study = replace(study, case=os.fspath(case))
    prepared = prepare(study, case if isinstance(case, Case) else None, given, problems)
    words = ["compare", portable(study.case or CASE), "--methods", ",".join(prepared.study.methods)]
    words += ["--baseline", study.baseline] if study.baseline else []
    command = command_line(words, dict(study.overrides), given)
    if study.sweep or study.variants:
        arguments = {"options": study.overrides, **keys, "sweep": study.sweep}
        listed = ", ".join(f"{key}={value!r}" for key, value in arguments.items() if value)
        command = f"ramplab.compare({words[1]!r}, {listed})"
    return Run(prepared, command, resources)


def study_run(
    source: Location | Study,
    options: Mapping[str, Any] | None,
    plugins: Iterable[Extra],
    case: Location | Case | None,
    resources: Resources,
) -> Run:
    """Check and plan a study from its file."""
    given, problems = Given(plugins).plugins, Problems()
    study = source if isinstance(source, Study) else read_study(source, problems)
    study = replace(study, overrides={**study.overrides, **dotted(options or {})})
    words = ["run", study.source]
    if case is not None:
        typed = CASE if isinstance(case, Case) else os.fspath(case)
        words += ["--case", portable(typed)]
        path = user_path(typed)
        study = replace(study, case=str(path.absolute()) if could_be_case(path) else typed)
    prepared = prepare(study, case if isinstance(case, Case) else None, given, problems)
    return Run(prepared, command_line(words, dict(study.overrides), given), resources)
