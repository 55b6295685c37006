"""A progress bar on standard error, or a line now and then where that is not a terminal."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress, TimeElapsedColumn

QUIET_INTERVALS = 500
"""Less work than this is over before a bar could be read."""
LINE_SECONDS = 15


@contextmanager
def progress_bar(done: int, total: int, wanted: bool) -> Iterator[Callable[[int], None]]:
    """Yields a function that takes the intervals just finished."""
    if not wanted or total < QUIET_INTERVALS:
        yield lambda intervals: None
        return
    console = Console(stderr=True)
    label = "Resuming" if done else "Solving"
    if not (console.is_terminal or console.is_jupyter):
        yield _lines(label, done, total)
        return
    columns = (*Progress.get_default_columns(), TimeElapsedColumn())
    # Schedules take turns and differ in speed, so the time left is judged over a long stretch.
    with Progress(
        *columns, console=console, transient=True, redirect_stdout=False, speed_estimate_period=3600
    ) as bar:
        task = bar.add_task(label, total=total, completed=done)
        yield lambda intervals: bar.advance(task, intervals)


def _lines(label: str, done: int, total: int) -> Callable[[int], None]:
    started = shown = time.monotonic()

    def advance(intervals: int) -> None:
        nonlocal done, shown
        done, now = done + intervals, time.monotonic()
        if now - shown > LINE_SECONDS or done == total:
            shown = now
            print(
                f"{label}: {100 * done // total}% after {now - started:,.0f} s", file=sys.stderr, flush=True
            )

    return advance
