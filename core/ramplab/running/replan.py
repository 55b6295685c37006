"""The way back from a saved result to its plan."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import xarray as xr

from ramplab.errors import InputError
from ramplab.paths import user_path
from ramplab.problems import Problems
from ramplab.results.opening import open_result, result_folder
from ramplab.results.saved_case import saved_case
from ramplab.results.variables import recorded
from ramplab.study.check import Prepared, prepare
from ramplab.study.study_file import parse_study


def replan(
    result: str | os.PathLike[str], methods: Sequence[str] | None = None, plugins: Iterable[Any] = ()
) -> Prepared:
    """Plan a saved result again, from its own case and record. Its scenarios keep their order.

    Args:
        methods: Only these, so that the others' plugins need not be present.
        plugins: The files and components that the methods need. None is ever loaded from the result.
    """
    folder = result_folder(result)
    cube = open_result(folder)
    saved, case = recorded(cube, "study"), saved_case(folder, cube)
    problems = Problems()
    study = parse_study(
        {key: saved[key] for key in ("methods", "options", "variants", "sweep")}, None, problems
    )
    given = [user_path(each) if isinstance(each, str | os.PathLike) else each for each in plugins]
    study = replace(study, methods=tuple(methods or study.methods))
    try:
        prepared = prepare(study, case, given, problems, vetted=True)
        _refuse_namesakes(prepared, cube)
        return prepared
    except InputError as error:
        if not saved["plugins"]:
            raise
        files = ", ".join(saved["plugins"])
        hint = f"This result was made with {files}. If you trust that code, pass it as --plugin."
        raise InputError(*error.problems, hint) from None


def _refuse_namesakes(prepared: Prepared, cube: xr.Dataset) -> None:
    """A built-in of a later release must not stand in for the user's plugin of the same name."""
    made_with = {(each["kind"], each["name"]): each["plugin"] for each in recorded(cube, "components")}
    methods = recorded(cube, "methods")
    made_with |= {("method", name): methods[name]["plugin"] for name in methods.keys() & prepared.recipes}
    for entry in (*prepared.entries, *prepared.registry.all("method")):
        is_later = entry.built_in and not entry.former_plugin and entry.kind != "metric"
        if is_later and (theirs := made_with.get(entry.key)) and theirs != entry.plugin:
            raise InputError(f"This result's {entry} is from the plugin {theirs!r}, not the built-in one.")
