"""The verb `explain`. Pricers import this package, so it loads the runner only when it is called."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ramplab.clearing.pricing.explanation import Explanation
    from ramplab.explaining.explainer import Explainer


def explain(
    result: str | os.PathLike[str],
    interval: int,
    method: str | Sequence[str] | None = None,
    scenario: int | str = 0,
    plugins: Iterable[Any] = (),
) -> list[Explanation]:
    """Say why each method's price is what it is, by solving the interval again from a result folder.

    Args:
        result: The folder that `compare` or `run` wrote.
        interval: Its number, from 1.
        method: A name or several. By default, every method of the result.
        scenario: Its position from 0, its label, or enough `key=value` pairs to single it out.
        plugins: The files and components that the methods need. No code is ever loaded from the result.

    Raises:
        InputError: For an unknown interval, method or scenario, or a method whose plugin is absent.
    """
    from ramplab.explaining.explainer import Explainer
    from ramplab.results.opening import result_folder
    from ramplab.study.loose_plugins import Given

    if not isinstance(result, str | os.PathLike):
        from ramplab.errors import InputError

        raise InputError(
            "`explain` needs a result's folder, which holds the case. Run with `out=`, and pass that."
        )
    folder, given = result_folder(result), Given(plugins).plugins
    if all(isinstance(each, Path) and each.is_file() for each in given):
        files = tuple(Path(each).resolve() for each in given)
        explainer = _kept(folder.resolve(), files, _stamps(folder, files))
    else:
        explainer = Explainer(folder, given)
    return explainer.explain(interval, method, scenario)


def _stamps(folder: Path, files: Sequence[Path]) -> tuple[object, ...]:
    """What changes when the result is written again, or its case or a plugin file is edited."""
    from ramplab.results.opening import CASE

    stats = (path.stat() for path in (*sorted(folder.iterdir()), *sorted(folder.glob(f"{CASE}/*")), *files))
    return tuple((stat.st_ino, stat.st_mtime_ns, stat.st_size) for stat in stats)


@lru_cache(maxsize=1)
def _kept(folder: Path, files: tuple[Path, ...], stamps: object) -> Explainer:
    from ramplab.explaining.explainer import Explainer

    return Explainer(folder, files)
