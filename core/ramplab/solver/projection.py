"""The least change that satisfies some linear equations, which may repeat one another."""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp
from scipy.linalg import lapack

from ramplab.arrays import Floats
from ramplab.kernels.ties import RIDGE
from ramplab.solver.program import Entries

_DENSE_LIMIT = 30_000


class Equations:
    """Rows, given as `line`. A slight ridge allows for repeats, and a second pass undoes it."""

    def __init__(self, entries: Entries, height: int, width: int) -> None:
        row, column, value = entries
        self._norm = np.sqrt(np.maximum(np.bincount(row, value * value, height), 1e-300))
        value = value / self._norm[row]
        self._solve: Callable[[Floats], Floats]
        if height * width > _DENSE_LIMIT:
            self._rows = sp.csr_array((value, (row, column)), shape=(height, width))
            self._solve = sp.linalg.splu(
                (self._rows @ self._rows.T + RIDGE * sp.eye_array(height)).tocsc()
            ).solve
        else:
            self._rows = np.zeros((height, width))
            self._rows[row, column] = value
            gram = self._rows @ self._rows.T
            gram.flat[:: height + 1] += RIDGE
            factor = lapack.dpotrf(gram)[0]
            self._solve = lambda rhs: lapack.dpotrs(factor, rhs)[0]

    def without_effect(self, moves: Floats) -> Floats:
        """Each move, of [move, column], less the part of it that changes any row."""
        moves = moves.T
        for _ in range(2):
            moves = moves - self._rows.T @ self._solve(self._rows @ moves)
        return moves.T

    def least_move(self, change: Floats) -> Floats:
        """The shortest move that changes the rows by these amounts, or comes nearest to it."""
        move = np.zeros(self._rows.shape[1])
        for _ in range(2):
            move += self._rows.T @ self._solve(change / self._norm - self._rows @ move)
        return move
