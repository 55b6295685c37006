"""Runs a kernel as Python while the work is small, and as machine code once that repays loading Numba.

Both give the same bits, as long as a kernel does its arithmetic in explicit loops. A kernel may call only the
plain functions of its own file, since Numba's cache sees no change to any other.
"""

import inspect
import sys
from collections.abc import Callable
from functools import cache, wraps
from typing import Annotated, Any, ParamSpec, TypeAlias, TypeVar, get_args

import numpy as np
from numpy.typing import NDArray

from ramplab.arrays import Bools, Floats, Ints

Vector: TypeAlias = Annotated[Floats, "float64", 1]
Table: TypeAlias = Annotated[Floats, "float64", 2]
Indices: TypeAlias = Annotated[Ints, "intp", 1]
Places: TypeAlias = Annotated[NDArray[np.uint32], "uint32", 1]
"""Indices in an inner loop, where a test for a negative one would cost a third of the time."""
Flags: TypeAlias = Annotated[Bools, "bool", 1]
Codes: TypeAlias = Annotated[NDArray[np.int8], "int8", 1]

P, T = ParamSpec("P"), TypeVar("T")


class Budget:
    """The numbers that kernels may still be given as Python: about a second's worth."""

    left = 1_000_000
    at_once = 10_000


def kernel(function: Callable[P, T]) -> Callable[P, T]:
    """Its arguments are positional, and it writes to none of them."""
    compiled: Any = None

    @wraps(function)
    def call(*given: Any) -> Any:
        nonlocal compiled
        if Budget.left > 0:
            size = sum(getattr(each, "size", 1) for each in given)
            Budget.left -= size if size <= Budget.at_once else Budget.left
            if Budget.left > 0:
                with np.errstate(all="ignore"):
                    return function(*given)  # type: ignore[call-arg]
        compiled = compiled or _compile(function)
        try:
            return compiled(*given)
        except TypeError:
            kinds = zip(given, _kinds(function), strict=True)
            return compiled(*(np.require(each, kind, "CA") if axes else each for each, (kind, axes) in kinds))

    return call  # type: ignore[return-value]


@cache
def _kinds(function: Callable[..., Any]) -> list[tuple[Any, int]]:
    """Each argument's type of number, and how many axes it has."""
    notes = (each.annotation for each in inspect.signature(function).parameters.values())
    return [get_args(each)[1:] or (each, 0) for each in notes]


def _compile(function: Callable[..., Any]) -> Any:
    numba = _numba_with(function.__module__)
    types = [(numba.from_dtype(np.dtype(kind)), axes) for kind, axes in _kinds(function)]
    signature = tuple(numba.types.Array(each, axes, "C", True) if axes else each for each, axes in types)
    try:
        return numba.njit(signature, cache=True, error_model="numpy")(function)
    except Exception:
        # No folder can be written, or the cache is damaged. A fault in the kernel is raised again here.
        return numba.njit(signature, error_model="numpy")(function)


@cache
def _numba_with(module: str) -> Any:
    """Numba, told of the helpers in a kernel's file."""
    import numba
    from numba.extending import register_jitable

    for name, each in vars(sys.modules[module]).items():
        if name.startswith("_") and inspect.isfunction(each):
            register_jitable(error_model="numpy")(each)
    return numba
