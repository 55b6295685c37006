"""A program with each part replaced by its convex hull, solved exactly by column generation.

A column here is a pattern of a part's integers, with a weight, and a copy of the part's other columns that
is scaled by that weight. The weights of a part add up to one. So a pattern is generated once, whatever its
other columns do, and the search is finite.

Shadow prices that are valid with only some patterns may not be with all. So every set that is handed out has
passed the test that ends the search: at those prices, no part has a better pattern.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

import numpy as np
import scipy.sparse as sp

from ramplab.arrays import Bools, Floats, Ints
from ramplab.solver.duals import Direction, Duals
from ramplab.solver.highs import Simplex
from ramplab.solver.integer.bounds import simplified, without_rows
from ramplab.solver.integer.parts import Parts
from ramplab.solver.ladder import Ladder
from ramplab.solver.program import Matrix, Program, Solution

_BETTER = 1e-6
_NEARBY = (1.0, 0.98, 1.02)
_FAR = 1e6


class Hull:
    """Offers what `Duals` does. The program's rows keep their numbers."""

    def __init__(self, relaxed: Solution, parts: Parts, joining: Bools, feasible: Floats) -> None:
        """`relaxed` solves the program in fractions, and `feasible` in whole numbers."""
        self._program = program = relaxed.program
        self._parts, self._joining = parts, joining
        self._ladder, self._simplex = Ladder(quick=False), Simplex(quick=False)
        self._seen: set[tuple[int, bytes]] = set()
        height, width = program.matrix.height, program.matrix.width
        stays, is_own = np.ones(width), np.isin(np.arange(height), parts.rows)
        stays[parts.columns] = 0.0
        self._lift = sp.diags_array(stays, format="csr")
        """[column of the program, column of the master]"""
        self._weight_rows = height + np.arange(parts.count)
        rest = without_rows(program, is_own)
        self._joins = rest.matrix.by_row[:, parts.columns]
        self._master = Program(
            program.cost * stays,
            np.where(stays, program.lower, 0.0),
            np.where(stays, program.upper, 0.0),
            Matrix(sp.vstack([rest.matrix.by_row @ self._lift, sp.csr_array((parts.count, width))])),
            np.append(rest.rhs, np.ones(parts.count)),
            np.append(rest.is_equality, np.ones(parts.count, bool)),
        )
        every = np.ones(parts.count, bool)
        self._add(feasible[parts.columns], every)
        for share in _NEARBY:
            self._add(parts.best(self._cost_at(share * relaxed.dual))[0], every)
        self._solve()

    @property
    def solution(self) -> Solution:
        """In the program's own columns and rows."""
        x, dual = self._solved.x, self._solved.dual[: len(self._joining)]
        return Solution.at(self._program, self._lift @ x, dual)

    @property
    def binding(self) -> Bools:
        return self._duals.binding

    def probe(self, rows: Ints) -> None:
        self._duals.probe(rows)

    def is_open(self, rows: Ints) -> bool:
        return self._duals.is_open(rows)

    def range(self, direction: Direction) -> tuple[float, float]:
        """Prices that only some patterns make unique are so with all. Any other end is tested."""
        ends = []
        for sign in (1, -1):
            dual = self._tested(partial(self._least, direction._replace(weights=sign * direction.weights)))
            ends.append(worth if abs(worth := direction.worth(dual)) < _FAR / 2 else -sign * np.inf)
        return ends[0], ends[1]

    def choose(self, wanted: Ints, first: Direction, value: float, then: Iterable[Direction]) -> Floats:
        then = list(then)
        return self._tested(lambda: self._duals.choose(wanted, first, value, then))

    def _least(self, direction: Direction) -> Floats:
        dual = self._duals.least(direction)
        return self._duals.choose(direction.rows, direction, -_FAR, ()) if dual is None else dual

    def _tested(self, find: Callable[[], Floats]) -> Floats:
        while True:
            dual = find()
            moved = np.abs(dual - self._solved.dual)[: len(self._joining)][self._joining]
            if moved.max() < 1e-9 or not self._improve(dual):
                return dual
            self._solve()

    def _solve(self) -> None:
        while True:
            self._solved = self._ladder.climb(self._master, warm=self._simplex.grow)
            if not self._improve(self._solved.dual):
                break
        self._duals = Duals(self._solved, self._ladder)

    def _cost_at(self, dual: Floats) -> Floats:
        return self._program.cost - self._program.matrix.worth(dual[: len(self._joining)] * self._joining)

    def _improve(self, dual: Floats) -> bool:
        """Add each part's best pattern at these prices, if it is better than those that it has."""
        enough = dual[self._weight_rows] - _BETTER
        x, cost = self._parts.best(self._cost_at(dual), enough)
        return self._add(x, cost < enough)

    def _add(self, x: Floats, wanted: Bools) -> bool:
        """Add the patterns that the `wanted` parts have in `x`. Says whether any was new."""
        parts, master = self._parts, self._master
        patterns = {
            (each, (x[parts.is_integer & (parts.owner == each)].round() + 0.0).tobytes())
            for each in np.flatnonzero(wanted).tolist()
        }
        if not (new := sorted(each for each, _ in patterns - self._seen)):
            return False
        self._seen |= patterns
        is_new, own = np.isin(parts.owner, new), parts.program
        lower, upper = np.where(parts.is_integer & is_new, x.round(), [own.lower, own.upper])
        own = simplified(replace(own, lower=lower, upper=upper), np.isin(parts.row_owner, new))

        # A copy is `lower × weight + above`, where `above` is within `room × weight`.
        free = np.flatnonzero(is_new & (own.upper > own.lower))
        rows = np.flatnonzero(np.isin(parts.row_owner, new) & (np.diff(own.matrix.by_row.indptr) > 0))
        weight = sp.eye_array(parts.count, format="csr")[:, new]
        above = sp.eye_array(len(x), format="csr")[:, free]
        copies = sp.hstack([sp.diags_array(own.lower) @ weight[parts.owner], above], format="csr")
        weight = sp.hstack([weight, sp.csr_array((parts.count, len(free)))], format="csr")
        limits = sp.vstack([own.matrix.by_row[rows], above.T]) @ copies
        scaled = np.append(parts.row_owner[rows], parts.owner[free])
        limits -= sp.diags_array(np.append(own.rhs[rows], own.upper[free])) @ weight[scaled]
        limits.data[np.abs(limits.data) < 1e-9] = 0.0

        joins, added = sp.vstack([self._joins @ copies, weight], format="csr"), copies.shape[1]
        joins.resize(master.matrix.height, added)
        self._master = Program(
            np.append(master.cost, own.cost @ copies),
            np.append(master.lower, np.zeros(added)),
            np.append(master.upper, np.full(added, np.inf)),
            Matrix(sp.block_array([[master.matrix.by_row, joins], [None, limits]])),
            np.append(master.rhs, np.zeros(len(scaled))),
            np.concatenate([master.is_equality, own.is_equality[rows], np.zeros(len(free), bool)]),
        )
        placed = sp.eye_array(len(self._program.cost), format="csr")[:, parts.columns]
        self._lift = sp.hstack([self._lift, placed @ copies], format="csr")
        return True
