"""A convex program, most often a linear one, and its solution."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from ramplab.arrays import Bools, Floats, Ints
from ramplab.errors import SolveError

TOLERANCE_TIE = 1e-7
"""A reduced cost or shadow price this small is zero."""


class UnsolvedError(SolveError):
    """A program with no optimum that could be found."""

    program: "Program | None" = None


class InfeasibleError(UnsolvedError):
    """The constraints cannot all hold."""


class UnboundedError(UnsolvedError):
    """The cost can fall without end."""


class Entries(NamedTuple):
    """The non-zeros of some rows or columns of a matrix, grouped by line."""

    line: Ints
    """Which of the lines asked for holds it, counted from 0."""
    across: Ints
    """Its index along the other axis."""
    value: Floats

    def where(self, keep: Bools) -> "Entries":
        return Entries(self.line[keep], self.across[keep], self.value[keep])


class Matrix:
    """A sparse matrix that hands out its rows and columns without SciPy's slicing, which is slow."""

    def __init__(self, matrix: sp.sparray) -> None:
        self.by_row = sp.csr_array(matrix)
        self.by_row.eliminate_zeros()
        self.height, self.width = self.by_row.shape

    @cached_property
    def by_column(self) -> sp.csr_array:
        """The transpose."""
        return self.by_row.T.tocsr()

    def rows(self, rows: Ints) -> Entries:
        return _gather(self.by_row, rows)

    def columns(self, columns: Ints) -> Entries:
        return _gather(self.by_column, columns)


def _gather(matrix: sp.csr_array, lines: Ints) -> Entries:
    stops = matrix.indptr[lines + 1]
    counts = stops - matrix.indptr[lines]
    line = np.arange(len(lines)).repeat(counts)
    at = np.arange(len(line)) + (stops - counts.cumsum())[line]
    return Entries(line, matrix.indices[at].astype(np.intp), matrix.data[at])


def renumber(indices: Ints, size: int) -> tuple[Ints, Ints]:
    """The distinct indices, all below `size`, and the position of each given one among them."""
    present = np.zeros(size, bool)
    present[indices] = True
    distinct = present.nonzero()[0]
    position = np.empty(size, np.intp)
    position[distinct] = np.arange(len(distinct))
    return distinct, position[indices]


class Cone(NamedTuple):
    """One of Clarabel's cones, by the name and arguments of its class."""

    kind: str
    arguments: list[Any]
    size: int


class Curvature(NamedTuple):
    """What is not linear in a program: a cost `x @ hessian @ x / 2`, and `rhs − matrix @ x` in cones."""

    hessian: sp.csr_array
    matrix: sp.csr_array
    rhs: Floats
    cones: list[Cone]


@dataclass(slots=True, eq=False)
class Program:
    """Minimise `cost @ x` with `lower ≤ x ≤ upper` and `matrix @ x ≤ rhs`, or `= rhs` in an equality."""

    cost: Floats
    lower: Floats
    upper: Floats
    matrix: Matrix
    rhs: Floats
    is_equality: Bools
    curvature: Curvature | None = None


@dataclass(slots=True, eq=False)
class Solution:
    """An optimum, with one valid set of shadow prices."""

    program: Program
    x: Floats
    slack: Floats
    """`rhs − matrix @ x`"""
    dual: Floats
    """The change in cost per unit of each row's `rhs`."""
    reduced_cost: Floats
    curved: Bools | None = None
    """Columns in a quadratic or conic term, which `program` holds linearised at `x`."""
    basis: tuple[Ints, Ints] | None = None
    """For a vertex: the basic columns, and the rows that are not basic."""
