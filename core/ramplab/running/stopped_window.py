"""Says where a run stopped, and saves the window that could not be solved.

The file is a NumPy archive of the program that failed, with a note in JSON. It holds no code and needs
no case or plugin, so it is safe to send and to open.
"""

import dataclasses
import json
import os
import shlex
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ramplab.errors import InputError, PluginError, SolveError
from ramplab.running.task_graph import Task
from ramplab.solver.program import Program
from ramplab.solver.program_arrays import from_arrays, to_arrays
from ramplab.study.plan import Plan
from ramplab.wording import few


def locate(error: SolveError | PluginError, plan: Plan, task: Task) -> None:
    """Add to an error's message the time, the scenario and the methods that it stopped."""
    stopped = [
        (scenario, method.name)
        for position, scenario in enumerate(plan.scenarios)
        for method in scenario.methods
        if (task.subject in method.schedules if task.verb == "solve" else task.subject == position)
    ]
    where = [] if error.index is None else [f"in interval {error.index + 1}"]
    if error.index is not None and (times := plan.case.clock.times) is not None:
        where.append(
            f"which starts at {times[error.index].tz_convert(plan.case.clock.timezone):%Y-%m-%d %H:%M %Z}"
        )
    if labels := dict.fromkeys(scenario.label for scenario, _ in stopped if scenario.values):
        where.append(f"in the scenario {few(labels, 3, '; ')}")
    if methods := dict.fromkeys(name for _, name in stopped if task.verb == "solve"):
        where.append(f"in a schedule that serves {few(methods)}")
    if where:
        error.args = (f"{error}\nThe run stopped {', '.join(where)}.",)


@contextmanager
def saving_failure(plan: Plan, out: Path | None) -> Iterator[None]:
    """Save the window of a solve that fails in the block, in `out` or else in a temporary folder."""
    try:
        yield
    except (SolveError, PluginError) as error:
        lines = [str(error)]
        if len(plan.case.clock.days) > 1:
            lines.append(
                f"Its finished days are kept in {out}." if out else "With --out, finished days are kept."
            )
        if isinstance(error, SolveError) and (program := getattr(error, "program", None)):
            try:
                path = _save(error, program, plan, out or Path(tempfile.mkdtemp(prefix="ramplab-")))
                command = (subprocess.list2cmdline if os.name == "nt" else shlex.join)(
                    ["ramplab", "solve", str(path)]
                )
                lines.append(f"The window is saved. To solve it again alone:\n  {command}")
            except OSError as failure:
                lines.append(f"The window could not be saved: {failure}")
        error.args = ("\n".join(lines),)
        raise


def _save(error: SolveError, program: Program, plan: Plan, folder: Path) -> Path:
    def plain(value: Any) -> Any:
        if dataclasses.is_dataclass(value):
            return {
                field.name: getattr(value, field.name) for field in dataclasses.fields(value) if field.repr
            }
        return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)

    path = folder.absolute() / f"stopped-window{'' if error.index is None else f'-{error.index + 1}'}.npz"
    path.unlink(missing_ok=True)  # In a folder from someone else, it may be a link.
    note = {"message": str(error), "units": list(plan.case.units.name), "window": error.window}
    arrays: dict[str, Any] = {**to_arrays(program), "about": json.dumps(note, default=plain).encode()}
    np.savez_compressed(path, **arrays)
    return path


def open_window(path: Path) -> tuple[str, Program]:
    """The message with which a run stopped, and the program that it could not solve."""
    try:
        with np.load(path, allow_pickle=False) as arrays:
            return str(json.loads(arrays["about"].item())["message"]), from_arrays(arrays)
    except FileNotFoundError:
        raise InputError(f"There is no file {path}. Check the path.") from None
    except Exception:  # A damaged archive fails in as many ways as it has layers.
        raise InputError(
            f"{path} is damaged, or is not a window that a run saved. Give the file that its error names."
        ) from None
