"""Solves a large linear program that falls apart into many small ones."""

from itertools import pairwise

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from ramplab.arrays import Floats
from ramplab.solver.program import Matrix, Program
from ramplab.solver.solver import Solver

_BATCH_COLUMNS = 1000
"""A pivot costs more in a larger problem, so parts are solved about this many columns at a time."""


def solve_apart(program: Program, solver: Solver) -> Floats:
    """An optimum, found without the columns that are fixed and the rows that their bounds ensure."""
    cost, lower, upper = program.cost, program.lower, program.upper
    free = np.flatnonzero(upper - lower > 1e-10)
    x = lower.copy()
    x[free] = 0.0
    rhs, matrix = program.rhs - program.matrix.by_row @ x, program.matrix.by_row[:, free].tocoo()
    most = matrix.data * np.where(matrix.data > 0, upper[free][matrix.col], lower[free][matrix.col])
    can_bind = program.is_equality | (np.bincount(matrix.row, most, len(rhs)) > rhs + 1e-10)
    rows = np.flatnonzero(can_bind & (np.bincount(matrix.row, minlength=len(rhs)) > 0))
    matrix = matrix.tocsr()[rows]
    x[free] = np.where(cost < 0, upper, np.where(cost > 0, lower, np.clip(0.0, lower, upper)))[free]

    links = sp.block_array([[None, matrix], [matrix.T, None]], format="csr")
    row_part, column_part = np.split(connected_components(links, directed=False)[1], [len(rows)])
    used = np.flatnonzero(np.bincount(matrix.indices, minlength=len(free)))
    by_row, by_column = row_part.argsort(kind="stable"), used[column_part[used].argsort(kind="stable")]
    matrix, rows, columns = matrix[by_row][:, by_column], rows[by_row], free[by_column]
    firsts = np.append(np.unique(column_part[by_column][::_BATCH_COLUMNS]), links.shape[0])
    spans = (pairwise(each.searchsorted(firsts)) for each in (row_part[by_row], column_part[by_column]))
    for (top, bottom), (left, right) in zip(*spans, strict=True):
        these, those, part = columns[left:right], rows[top:bottom], Matrix(matrix[top:bottom][:, left:right])
        batch = Program(cost[these], lower[these], upper[these], part, rhs[those], program.is_equality[those])
        x[these] = solver.nearby(batch).x
    return x
