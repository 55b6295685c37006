"""Names the plugin behind a failure, which pluggy and Python leave out."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pydantic import ValidationError

from ramplab.components import Component
from ramplab.errors import InputError, PluginError, SolveError

_CORE = Path(__file__).parent
_CALLERS = {"contextlib.py", "importlib", "pluggy"}


def fault(component: Component, index: int | None, what: str) -> PluginError:
    """The error for a component that did `what` in an interval."""
    where = "" if index is None else f" in interval {index + 1}"
    error = PluginError(f"The {component.kind} {component.name!r} failed{where}: {what}")
    error.index = index
    return error


def own_traceback(error: BaseException) -> str:
    """The traceback from the first frame that is not ramplab's core or the machinery by which it calls."""
    report = traceback.TracebackException.from_exception(error)
    own = next(
        (position for position, frame in enumerate(report.stack) if not _is_ours(frame.filename)), None
    )
    if own is not None or isinstance(error, SyntaxError | ImportError):
        del report.stack[:own]
    return "".join(report.format()).rstrip()


def _is_ours(filename: str) -> bool:
    path = Path(filename)
    machinery = filename.startswith("<frozen importlib") or not _CALLERS.isdisjoint(path.parts[-3:])
    return machinery or path.is_relative_to(_CORE)


def blamed(component: Component, index: int | None, error: BaseException) -> Exception:
    """What to raise in place of an error that came out of a component."""
    if isinstance(error, InputError | PluginError | MemoryError):
        return error
    if isinstance(error, SolveError):
        error.args, error.index = fault(component, index, str(error)).args, index
        return error
    what = f"it raised {type(error).__name__}.\n{own_traceback(error)}"
    if isinstance(error, ValidationError) and error.errors()[0]["type"] == "frozen_instance":
        what += "\nOptions cannot change. Keep state in an attribute whose name starts with an underscore."
    return fault(component, index, what)


@contextmanager
def blame(component: Component, index: int | None = None) -> Iterator[None]:
    """Report any error in the block as the component's."""
    try:
        yield
    except (Exception, SystemExit) as error:
        raise blamed(component, index, error) from None
