"""A convex program, most often a linear one, and its solution."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.linalg import blas

from ramplab.arrays import Bools, Floats, Ints
from ramplab.errors import SolveError
from ramplab.kernels.jit import Codes
from ramplab.kernels.proof import BREAKS_A_LIMIT, IS_OPTIMAL, verdict
from ramplab.kernels.sparse import Lines, combined, gathered, grouped

TOLERANCE_TIE = 1e-7
"""A reduced cost or shadow price this small is zero, at an ordinary scale."""
ROUNDING_PRICE = 1e-12
"""So is one that is this share of the largest shadow price."""
FEASIBLE = 1e-7
"""An answer may break a limit by this much, at an ordinary scale."""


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
        self.by_row = matrix if type(matrix) is sp.csr_array else sp.csr_array(matrix)
        self.by_row.eliminate_zeros()
        self.height, self.width = self.by_row.shape

    @cached_property
    def entries(self) -> Entries:
        """By row."""
        own = self.by_row
        return Entries(
            np.arange(self.height).repeat(np.diff(own.indptr)), own.indices.astype(np.intp), own.data
        )

    @cached_property
    def row_lines(self) -> Lines:
        return Lines(*grouped(*self.entries, self.height))

    @cached_property
    def column_lines(self) -> Lines:
        row, column, value = self.entries
        return Lines(*grouped(column, row, value, self.width))

    def rows(self, rows: Ints) -> Entries:
        return Entries(*gathered(*self.row_lines, rows))

    def columns(self, columns: Ints) -> Entries:
        return Entries(*gathered(*self.column_lines, columns))

    def times(self, x: Floats) -> Floats:
        return combined(*self.column_lines, x, self.height)

    def worth(self, dual: Floats) -> Floats:
        """Of each column, at some shadow prices."""
        return combined(*self.row_lines, dual, self.width)


class ListedMatrix(Matrix):
    """One that is used once or twice, too few times to repay building it in SciPy."""

    def __init__(self, row: Ints, column: Ints, value: Floats, height: int, width: int) -> None:
        self.row_lines, self.height, self.width = Lines(*grouped(row, column, value, height)), height, width
        self.entries = self.rows(np.arange(height))

    @cached_property
    def by_row(self) -> sp.csr_array:
        row, column, value = self.entries
        return sp.csr_array((value, (row, column)), shape=(self.height, self.width))


def renumber(indices: Ints, size: int) -> tuple[Ints, Ints]:
    """The distinct indices, all below `size`, and the position of each given one among them."""
    present = np.zeros(size, bool)
    present[indices] = True
    distinct = present.nonzero()[0]
    position = np.empty(size, np.intp)
    position[distinct] = np.arange(len(distinct))
    return distinct, position[indices]


class Cone(NamedTuple):
    """One of Clarabel's cones."""

    kind: str
    """The name of its class, less `ConeT`."""
    size: int
    powers: Sequence[float] = ()


class Curvature(NamedTuple):
    """What is not linear in a program: a cost `x @ hessian @ x / 2`, and `rhs − matrix @ x` in cones."""

    hessian: sp.csr_array
    matrix: sp.csr_array
    rhs: Floats
    cones: list[Cone]

    @classmethod
    def none(cls, width: int) -> "Curvature":
        return cls(sp.csr_array((width, width)), sp.csr_array((0, width)), np.zeros(0), [])

    @property
    def owner(self) -> Ints:
        """The cone of each row."""
        return np.arange(len(self.cones)).repeat([cone.size for cone in self.cones])

    def only(self, kept: Bools) -> "Curvature | None":
        """Some of the cones, without the cost. None if there are none."""
        rows, cones = kept[self.owner], list(compress(self.cones, kept))
        return Curvature(0 * self.hessian, self.matrix[rows], self.rhs[rows], cones) if cones else None

    def around(self, x: Floats, columns: Ints) -> "Curvature | None":
        """The cones that limit a move of some columns from `x`."""
        matrix = self.matrix[:, columns]
        moved = Curvature(sp.csr_array((len(columns),) * 2), matrix, self.rhs - self.matrix @ x, self.cones)
        return moved.only(np.bincount(self.owner, np.diff(matrix.indptr)) > 0)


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

    def with_rows(self, rows: Entries, rhs: Floats, *, equal: bool) -> "Program":
        height, width = self.matrix.height, self.matrix.width
        row, column, value = self.matrix.entries
        entries = (
            np.append(row, height + rows.line),
            np.append(column, rows.across),
            np.append(value, rows.value),
        )
        matrix = ListedMatrix(*entries, height + len(rhs), width)
        is_equality = np.append(self.is_equality, np.full(len(rhs), equal))
        return replace(self, matrix=matrix, rhs=np.append(self.rhs, rhs), is_equality=is_equality)


@dataclass(eq=False)
class Solution:
    """An optimum, with one valid set of shadow prices."""

    program: Program
    """Linear. One that was not is linearised at `x`, with a further row for the tangent to each cone."""
    x: Floats
    slack: Floats
    """`rhs − matrix @ x`"""
    dual: Floats
    """The change in cost per unit of each row's `rhs`."""
    reduced_cost: Floats
    optima: Program | None = None
    """If it was linearised: `program` with the further rows and the cones that every optimum keeps."""
    basis: Codes | None = None
    """For a vertex: the status of each column, and then of each row."""

    @classmethod
    def at(cls, program: Program, x: Floats, dual: Floats) -> "Solution":
        matrix = program.matrix
        return cls(program, x, program.rhs - matrix.times(x), dual, program.cost - matrix.worth(dual))

    @cached_property
    def tie(self) -> float:
        """A reduced cost or shadow price this small is zero."""
        return tie_tolerance(largest(self.program.cost), largest(self.dual))

    @cached_property
    def rounding(self) -> float:
        """How far rounding alone may put a sum of `x` out."""
        return 1e-13 * math.sqrt(self.x.dot(self.x))

    def verified(self, *, rough: bool = False) -> "Solution":
        """Itself, if it is within its limits and its shadow prices prove that nothing is cheaper."""
        program, tie, off = self.program, self.tie, max(FEASIBLE, self.rounding)
        if rough:  # A multiplier in a cone is only as good as the root of the solver's tolerance.
            tie, off = 1e5 * tie, 1e3 * off
        if not math.isfinite(self.rounding + self.dual.dot(self.dual)):
            raise UnsolvedError("an answer that is not a number")
        limits = program.lower, program.upper, program.is_equality
        if (
            found := verdict(*limits, self.x, self.slack, self.dual, self.reduced_cost, tie, off)
        ) != IS_OPTIMAL:
            fault = "breaks a limit" if found == BREAKS_A_LIMIT else "is not the cheapest"
            raise UnsolvedError(f"an answer that {fault}")
        return self


def largest(values: Floats) -> float:
    return abs(float(values[blas.idamax(values)])) if len(values) else 0.0


def tie_tolerance(largest_cost: float, largest_dual: float) -> float:
    """Less where every cost is under 1, and more where rounding in the shadow prices would pass it."""
    return max(TOLERANCE_TIE * min(largest_cost or 1.0, 1.0), ROUNDING_PRICE * largest_dual)
