"""States a program more simply, by turning what its rows imply into bounds."""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from ramplab.arrays import Bools, Ints
from ramplab.solver.program import Matrix, Program

_ROUNDS = 4
_GAIN = 1e-7
_SAME = 1e-9


def simplified(program: Program, rows: Bools) -> Program:
    """The same feasible set, with the bounds that some `rows` imply, less those that then cannot bind."""
    lower, upper, entries = program.lower, program.upper, program.matrix.entries
    endless = ~(np.isfinite(lower) & np.isfinite(upper))
    rows = rows & (np.bincount(entries.line, endless[entries.across], len(rows)) == 0)
    entries = entries.where(rows[entries.line])
    # An equality is a limit from each side. The second sides follow the program's own rows.
    both, height = entries.where(program.is_equality[entries.line]), len(rows)
    row, column = np.append(entries.line, both.line + height), np.append(entries.across, both.across)
    value, rhs = np.append(entries.value, -both.value), np.append(program.rhs, -program.rhs)
    rises = value > 0
    for _ in range(_ROUNDS):
        near = np.where(rises, lower[column], upper[column])
        reach = near + (rhs - np.bincount(row, value * near, len(rhs)))[row] / value
        least, most = lower.copy(), upper.copy()
        np.maximum.at(least, column[~rises], reach[~rises])
        np.minimum.at(most, column[rises], reach[rises])
        if (least > most + _GAIN).any():
            return program  # It is infeasible, which is for a solver to say.
        lower = np.where(least > lower + _GAIN, np.minimum(least, upper), lower)
        upper = np.where(most < upper - _GAIN, most, upper)
        upper = np.where(upper < lower + _SAME, lower, upper)
    far = np.bincount(row, value * np.where(rises, upper[column], lower[column]), len(rhs))
    is_met = (far <= rhs + _SAME).reshape(2, -1)
    idle = rows & is_met[0] & (is_met[1] | ~program.is_equality)
    return without_rows(replace(program, lower=lower, upper=upper), idle)


def without_rows(program: Program, rows: Bools) -> Program:
    """The program with some rows emptied, so that the others keep their numbers."""
    return replace(
        program,
        matrix=Matrix(sp.diags_array(~rows * 1.0) @ program.matrix.by_row),
        rhs=np.where(rows, 1.0, program.rhs),
        is_equality=program.is_equality & ~rows,
    )


def part(program: Program, columns: Ints, rows: Ints) -> Program:
    """Some of the columns and rows, in the order given."""
    matrix = program.matrix.by_row[rows][:, columns]
    matrix.sort_indices()
    by_column = (each[columns] for each in (program.cost, program.lower, program.upper))
    cost, lower, upper = by_column
    return Program(cost, lower, upper, Matrix(matrix), program.rhs[rows], program.is_equality[rows])


def row_owners(program: Program, owner: Ints) -> Ints:
    """The highest owner of any column in each row, or −1."""
    entries, found = program.matrix.entries, np.full(len(program.rhs), -1)
    np.maximum.at(found, entries.line, owner[entries.across])
    return found
