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

Vector: TypeAlias = Annotated[Floats, "float64", 1, "C"]
Table: TypeAlias = Annotated[Floats, "float64", 2, "C"]
AnyTable: TypeAlias = Annotated[Floats, "float64", 2, "A"]
"""It may be broadcast, or a slice. An array of another kind is copied unless it is contiguous."""
Indices: TypeAlias = Annotated[Ints, "intp", 1, "C"]
Places: TypeAlias = Annotated[NDArray[np.uint32], "uint32", 1, "C"]
"""Indices in an inner loop, where a test for a negative one would cost a third of the time."""
Flags: TypeAlias = Annotated[Bools, "bool", 1, "C"]
Codes: TypeAlias = Annotated[NDArray[np.int8], "int8", 1, "C"]

signed: Callable[[Any], int] = np.intp  # type: ignore[assignment]
"""Numba compiles a helper again for each type of integer, and for each constant, that it is given."""

P = ParamSpec("P")
T = TypeVar("T")
_KERNELS: list[Callable[..., Any]] = []


class Budget:
    """The numbers that kernels may still be given as Python: about a second's worth."""

    left = 1_000_000
    at_once = 10_000


def kernel(function: Callable[P, T]) -> Callable[P, T]:
    """Its arguments are positional, and it writes to none of them."""
    _KERNELS.append(function)

    @wraps(function)
    def call(*given: Any) -> Any:
        if Budget.left > 0:
            size = sum(getattr(each, "size", 1) for each in given)
            Budget.left = Budget.left - size if size <= Budget.at_once else 0
            if Budget.left > 0:
                with np.errstate(all="ignore"):
                    return function(*given)  # type: ignore[call-arg]
        try:
            return _compiled(function)(*given)
        except TypeError:
            kinds = zip(given, _kinds(function), strict=True)
            given = tuple(
                np.require(each, kind, ("C", "A")) if axes else each for each, (kind, axes, _) in kinds
            )
            return _compiled(function)(*given)

    return call  # type: ignore[return-value]


def compile_all() -> None:
    """Pay now for every kernel that has been imported."""
    Budget.left = 0
    for each in _KERNELS:
        _compiled(each)


@cache
def _kinds(function: Callable[..., Any]) -> list[tuple[Any, int, str]]:
    """Each argument's type of number, how many axes it has, and their layout."""
    notes = (each.annotation for each in inspect.signature(function).parameters.values())
    return [get_args(each)[1:] or (each, 0, "") for each in notes]


@cache
def _compiled(function: Callable[..., Any]) -> Any:
    numba = _numba_with(function.__module__)
    signature = tuple(
        numba.types.Array(number, axes, layout, readonly=True) if axes else number
        for kind, axes, layout in _kinds(function)
        for number in [numba.from_dtype(np.dtype(kind))]
    )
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
