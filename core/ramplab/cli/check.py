"""`ramplab check`: read a case or a study, without solving it."""

from typing import TYPE_CHECKING, Annotated

import typer

from ramplab.cli.output import plain
from ramplab.errors import InputError, suggestion
from ramplab.paths import user_path
from ramplab.problems import Problems, warn
from ramplab.wording import counted

if TYPE_CHECKING:
    from ramplab.cases.model import Case


def register(app: typer.Typer) -> None:
    app.command()(check)


def check(
    source: Annotated[
        str, typer.Argument(metavar="CASE|STUDY", help="A path, or the name of a bundled one.")
    ],
) -> None:
    """Summarise a case or a study, list its problems, and warn of likely slips."""
    from ramplab.cases.lint import likely_slips, summary

    lines, case = _read_study(source) if _is_study(source) else ({}, _read_case(source))
    lines |= summary(case)
    width = max(map(len, lines)) + 2
    for topic, text in lines.items():
        print(topic.ljust(width) + plain(text).replace("\n", "\n" + " " * width))
    slips = likely_slips(case)
    verdict = f"No errors, and {counted(len(slips), 'likely slip')}." if slips else "No errors."
    print(f"\n{verdict}", flush=True)


def _is_study(source: str) -> bool:
    from ramplab.cases import bundled
    from ramplab.cases.read.find_tables import SETTINGS_FILE, could_be_case

    path = user_path(source)
    if (path / "study.toml").is_file():
        return True
    if could_be_case(path):
        return path.is_file() and ".toml" in path.name.casefold() and path.name.casefold() != SETTINGS_FILE
    known = dict.fromkeys(bundled.cases(), False) | dict.fromkeys(bundled.studies(), True)
    if source not in known and not path.is_dir():
        raise InputError(
            f"{source}: there is no such path, bundled case or bundled study. {suggestion(source, known)}"
        )
    return known.get(source, False)


def _read_case(source: str) -> "Case":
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
    return case


def _read_study(source: str) -> tuple[dict[str, str], "Case"]:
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
