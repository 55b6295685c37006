"""`ramplab check`: read a case, a study or a result, without solving it."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated

import typer

from ramplab.cli.output import plain
from ramplab.errors import InputError, suggestion
from ramplab.paths import user_path
from ramplab.problems import Problems, warn
from ramplab.wording import counted

if TYPE_CHECKING:
    from ramplab.cases.model import Case

    _Read = tuple[dict[str, str], Case]


def register(app: typer.Typer) -> None:
    app.command()(check)


def check(
    source: Annotated[
        str, typer.Argument(metavar="CASE|STUDY|RESULT", help="A path, or the name of a bundled one.")
    ],
) -> None:
    """Summarise a case, a study or a result, list its problems, and warn of likely slips."""
    from ramplab.cases.lint import likely_slips, summary

    lines, case = _reader(source)(source)
    lines |= summary(case)
    width = max(map(len, lines)) + 2
    for topic, text in lines.items():
        print(topic.ljust(width) + plain(text).replace("\n", "\n" + " " * width))
    slips = likely_slips(case)
    verdict = f"No errors, and {counted(len(slips), 'likely slip')}." if slips else "No errors."
    print(f"\n{verdict}", flush=True)


def _reader(source: str) -> Callable[[str], "_Read"]:
    from ramplab.cases import bundled
    from ramplab.cases.find_tables import SETTINGS_FILE, could_be_case
    from ramplab.results.opening import is_result

    path = user_path(source)
    if (path / "study.toml").is_file():
        return _read_study
    if could_be_case(path):
        is_toml = path.is_file() and ".toml" in path.name.casefold()
        return _read_study if is_toml and path.name.casefold() != SETTINGS_FILE else _read_case
    known = dict.fromkeys(bundled.cases(), _read_case) | dict.fromkeys(bundled.studies(), _read_study)
    if source not in known and not path.is_dir():
        raise InputError(
            f"{source}: there is no such path, bundled case or bundled study. {suggestion(source, known)}"
        )
    return known.get(source, _read_result if is_result(path) else _read_case)


def _read_case(source: str) -> "_Read":
    from ramplab.plugins.registry import Registry
    from ramplab.study.check import warn_of_slips
    from ramplab.study.find_case import resolve_case
    from ramplab.study.options import OptionChecker
    from ramplab.study.outside import outside_paths_of_case

    for sentence in outside_paths_of_case(source):
        warn(sentence)
    registry = Registry()
    case = resolve_case(source, registry)
    problems, checker = Problems(), OptionChecker(registry)
    for key, value in case.options.items():
        with problems.at(f"{source}, [options]"):
            checker.check(key, value)
    problems.raise_any()
    warn_of_slips(case)
    return {}, case


def _read_result(source: str) -> "_Read":
    from ramplab.results.opening import open_cube, result_folder
    from ramplab.results.saved_case import saved_case
    from ramplab.study.check import warn_of_slips

    cube = open_cube(folder := result_folder(source), thorough=True)
    warn_of_slips(case := saved_case(folder, cube))
    methods = ", ".join(cube["methodology"].values)
    return {"Result": cube.attrs["title"], "Methods": f"{methods}; baseline {cube.attrs['baseline']}"}, case


def _read_study(source: str) -> "_Read":
    from ramplab.study.check import prepare
    from ramplab.study.outside import outside_paths
    from ramplab.study.study_file import read_study

    problems = Problems()
    study = read_study(source, problems)
    for sentence in outside_paths(study):
        warn(sentence)
    prepared = prepare(study, problems=problems)
    study = prepared.study
    lines = {"Study": study.title, "Methods": f"{', '.join(study.methods)}; baseline {study.baseline}"}
    if study.sweep:
        lines["Scenarios"] = f"{len(prepared.plan.scenarios):,}, over {', '.join(study.sweep)}"
    return lines, prepared.plan.case
