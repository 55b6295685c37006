"""Makes a curved program linear at a point near its optimum.

A cone becomes its tangent plane, whose shadow price is as free as any row's. One with a price and no
tangent, as at its tip, is held: its part of the answer stays put, and its multipliers go into the cost.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from ramplab.arrays import Bools, Floats
from ramplab.solver.program import Cone, Curvature, Matrix, Program, Solution, UnsolvedError, largest

_ZERO = 1e-6


class Tangents:
    """`x`, and the cones' multipliers `z`, are an interior-point method's.

    Until the first move, each tangent is the plane of its multipliers, which keeps the answer as it was.
    """

    def __init__(self, curvature: Curvature, x: Floats, z: Floats) -> None:
        self._curvature, self._owner = curvature, curvature.owner
        self._edges = np.cumsum([0, *(cone.size for cone in curvature.cones)])
        slack = curvature.rhs - curvature.matrix @ x
        self._is_smooth = np.array(
            [
                _is_smooth(*each)
                for each in zip(curvature.cones, self._split(slack), self._split(z), strict=True)
            ],
            bool,
        )
        for cone, point, multipliers in zip(curvature.cones, self._split(slack), self._split(z), strict=True):
            if cone.kind == "Power" and min(point[:2]) <= _ZERO < max(point[:2]):
                multipliers[2] = 0.0  # Exact on this edge of the cone, which the solver nears only slowly.
        self._is_round = np.array([cone.kind == "SecondOrder" for cone in curvature.cones], bool)
        is_priced = np.bincount(self._owner, z * z) > _ZERO**2
        is_priced &= ~self._is_round | (z > slack)[self._edges[:-1]]
        self._held = (is_priced & ~self._is_smooth)[self._owner]
        self._held_slack = (slack * (np.abs(slack) > _ZERO) * ~self._is_round[self._owner])[self._held]
        self._z, self._first_z = z[self._held], z
        self._x, self._slack = x, slack
        self._bends: dict[int, Floats] = {}
        length = np.sqrt(np.bincount(self._owner, z * z)).clip(min=1e-300)
        self._normals = self._by_cone(z * (self._is_smooth / length)[self._owner])
        self.dual: Floats = -length * self._is_smooth
        """The shadow price of each cone's tangent."""

    def move_to(self, x: Floats) -> None:
        curvature = self._curvature
        self._x, self._slack = x, curvature.rhs - curvature.matrix @ x
        normal = np.zeros(len(self._slack))
        with np.errstate(all="ignore"):
            for at in self._is_smooth.nonzero()[0].tolist():
                rows = slice(*self._edges[at : at + 2])
                inward, bend = _boundary(curvature.cones[at], self._slack[rows])
                length = np.linalg.norm(inward)
                normal[rows], self._bends[at] = inward / length, bend / length
        if not np.isfinite(normal).all():
            raise UnsolvedError("an answer that cannot be refined")
        self._normals = self._by_cone(normal)

    def linearised(self, program: Program) -> Program:
        hessian, matrix, rhs, _ = self._curvature
        cost = program.cost + hessian @ self._x + self._z @ matrix[self._held]
        limit = np.where(self._is_smooth, self._normals @ rhs, np.inf)
        return replace(program, cost=cost, curvature=None).with_rows(
            Matrix(self._normals @ matrix).entries, limit, equal=False
        )

    def hessian(self, dual: Floats) -> sp.csr_array:
        """Of the cost and the cones together, given the shadow prices of the tangents."""
        hessian, matrix, _, _ = self._curvature
        if not (binding := dual < 0).any():
            return hessian
        rows = matrix[binding[self._owner]]
        return (
            hessian
            + rows.T
            @ sp.block_diag([-dual[at] * self._bends[at] for at in binding.nonzero()[0].tolist()])
            @ rows
        )

    def held_rows(self, x: Floats) -> tuple[sp.csr_array, Floats]:
        """The rows of the held cones, and how far each is from where it is held."""
        rows = self._curvature.matrix[self._held]
        return rows, self._curvature.rhs[self._held] - rows @ x - self._held_slack

    def shift_held(self, change: Floats) -> None:
        self._z = self._z + change

    def _check_held(self) -> None:
        """Multipliers are valid inside a second-order cone, and in another if near the solver's own."""
        owner, is_axis = self._owner[self._held], np.isin(self._held.nonzero()[0], self._edges)
        axis, side = (
            np.bincount(owner, self._z * is_axis),
            np.bincount(owner, (self._z * ~is_axis) ** 2) ** 0.5,
        )
        drift = (self._z - self._first_z[self._held])[~self._is_round[owner]]
        outside = (side - axis > 1e-6 * np.maximum(axis, 1.0))[owner] & self._is_round[owner]
        if outside.any() or largest(drift) > 1e-3 * largest(self._z):
            raise UnsolvedError("an answer that cannot be refined")

    def solution(self, program: Program, x: Floats, dual: Floats) -> Solution:
        """A held cone is given planes that touch it, so its multipliers can vary in a price's range.

        One is that of its multipliers. The tip of a second-order cone also has `t ± u ≥ 0` for each `u`.
        """
        (_, matrix, _, cones), held, axis = self._curvature, self._held.nonzero()[0], self._edges[self._owner]
        self._check_held()
        own = sp.csr_array((self._z, (self._owner[held], held)), (len(cones), len(axis))) @ matrix
        sides = held[self._is_round[self._owner[held]] & (held != axis[held])]
        planes = sp.vstack([own, *(matrix[axis[sides]] + sign * matrix[sides] for sign in (1, -1))])
        linear = self.linearised(program)
        linear.cost -= self._z @ matrix[held]
        linear = linear.with_rows(Matrix(planes).entries, planes @ x, equal=False)
        tangent_dual = dual[len(program.rhs) :]
        solution = Solution.at(
            linear, x, np.concatenate([dual, -np.ones(len(cones)), np.zeros(2 * len(sides))])
        )
        return replace(solution, optima=self._optima(linear, x, tangent_dual < -solution.tie))

    def _optima(self, linear: Program, x: Floats, is_priced: Bools) -> Program:
        """Every optimum has the same gradient, and the same point in each cone that has a price.

        In a second-order cone it may also be any other point on the line from the tip.
        """
        (hessian, matrix, rhs, _), slack, owner = self._curvature, self._slack, self._owner
        is_line, axis = is_priced & self._is_round, self._edges[owner]
        is_priced[owner[self._held]] = True
        slope = np.divide(slack, slack[axis], out=np.zeros(len(slack)), where=is_line[owner])
        along = sp.diags_array(np.where(np.abs(slope) > 1e-10, slope, 0.0)) @ matrix[axis]
        same = sp.vstack([hessian[np.diff(hessian.indptr) > 0], (matrix - along)[is_priced[owner]]])
        axes = self._edges[:-1][is_line]
        linear = linear.with_rows(Matrix(matrix[axes]).entries, rhs[axes], equal=False)
        linear = linear.with_rows(Matrix(same).entries, same @ x, equal=True)
        return replace(linear, curvature=self._curvature.only(~is_priced))

    def _by_cone(self, values: Floats) -> sp.csr_array:
        return sp.csr_array((values, np.arange(len(values)), self._edges), (len(self._is_round), len(values)))

    def _split(self, values: Floats) -> list[Floats]:
        return np.split(values, self._edges[1:])[:-1]


def _is_smooth(cone: Cone, slack: Floats, z: Floats) -> bool:
    """Whether the boundary has one tangent near this point."""
    match cone.kind:
        case "SecondOrder":
            return bool(np.linalg.norm(slack[1:]) > max(_ZERO, z[0] - np.linalg.norm(z[1:])))
        case "Exponential":
            return bool(slack[1] > _ZERO)
        case "Power":
            return bool(min(slack[:2]) > _ZERO)
    return False


def _boundary(cone: Cone, slack: Floats) -> tuple[Floats, Floats]:
    """The gradient, and minus the Hessian, of a concave function that is zero on the cone's boundary."""
    if cone.kind == "SecondOrder":  # t − |u|
        length = np.linalg.norm(slack[1:])
        unit = np.append(0.0, slack[1:] / length)
        return np.append(1.0, -unit[1:]), (np.diag(np.arange(cone.size) > 0) - np.outer(unit, unit)) / length
    x, y, z = slack
    if cone.kind == "Exponential":  # z − y exp(x / y)
        height, across = np.exp(x / y), np.array([1.0, -x / y, 0.0])
        return np.array([-height, (x / y - 1) * height, 1.0]), height / y * np.outer(across, across)
    (power,) = cone.powers  # x^power y^(1 − power) − |z|
    mean, across = x**power * y ** (1 - power), np.array([1 / x, -1 / y, 0.0])
    inward = np.array([power * mean / x, (1 - power) * mean / y, -np.sign(z)])
    return inward, power * (1 - power) * mean * np.outer(across, across)
