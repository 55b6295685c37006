"""A formulation compiled once by cvxpy, which then turns each window into a program."""

from functools import cached_property
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from ramplab.arrays import Floats, Ints
from ramplab.clearing.model.formulation import Formulation, Role, read
from ramplab.clearing.window import Window
from ramplab.solver.bends import Bends
from ramplab.solver.program import Cone, Curvature, Matrix, Program


class Compiled:
    """The matrices of a formulation, and where its variables and constraints are in them."""

    def __init__(self, model: Formulation) -> None:
        self.model = model
        self.steps = len(model.minutes)
        self.weights: Floats = model.minutes / model.minutes[0]
        # Declared costs are set directly. Summing the variables only makes cvxpy give each a column.
        objective = sum(cp.sum(declared.leaf) for declared in model.variables.values())
        objective += sum(cp.sum(self.weights @ cost) for cost in model.costs)
        self._problem = cp.Problem(cp.Minimize(objective), list(model.constraints.values()))
        for leaf, _ in model.parameters:
            leaf.value = np.ones(leaf.shape)
        data = self._data()
        self._tensors = tensors = data[cp.settings.PARAM_PROB]
        self.width, self.entries = int(tensors.x.size), int(tensors.A.nnz)
        self.height = int(data["dims"].zero + data["dims"].nonneg)
        self.is_linear = self.height == tensors.constr_size and tensors.P is None
        self.is_equality = np.arange(self.height) < data["dims"].zero

        self._columns = {
            name: slice(first := tensors.var_id_to_col.get(each.leaf.id, 0), first + each.leaf.size)
            for name, each in model.variables.items()
        }
        self._step = np.full(self.width, self.steps - 1)
        self._is_declared, self.is_violation = np.zeros(self.width), np.zeros(self.width)
        for name, each in model.variables.items():
            self.view(self._step, name)[:] = np.arange(self.steps)[:, None]
            self.view(self._is_declared, name)[:] = 1.0
            self.view(self.is_violation, name)[:] = each.violation
        self.is_auxiliary = self._is_declared == 0
        self.is_binding = (self._step == 0) * self._is_declared

        firsts = np.cumsum([0, *(each.size for each in tensors.constraints)])
        first_row = {each.id: first for each, first in zip(tensors.constraints, firsts, strict=False)}
        self.rows: dict[str, Ints] = {
            name: first_row[each.id] + np.arange(each.size).reshape(each.shape, order="F")
            for name, each in model.constraints.items()
            if first_row.get(each.id, self.height) < self.height
        }
        """Each constraint's rows, in its own shape."""
        self.ramp_rows = np.concatenate(
            [
                np.zeros(0, np.intp),
                *(rows.ravel() for n, rows in self.rows.items() if n in model.roles[Role.RAMP]),
            ]
        )
        self.next_step_row = np.arange(self.height)
        for rows in self.rows.values():
            if rows.ndim:
                self.next_step_row[rows[:-1]] = rows[1:]
        self.next_step_column = np.arange(self.width)
        for name in model.variables:
            columns = self.view(self.next_step_column, name)
            columns[:-1] = columns[1:].copy()
        units = len(model.case.units)
        self._block_owner = (units * np.arange(self.steps)[:, None] + model.case.offers.unit).ravel()
        self._auxiliary = self.is_auxiliary if self.is_auxiliary.any() else None
        self._is_even = bool((self.weights == 1).all())
        self._first_step_rows: Ints | None = None
        self._fixed_matrix: Matrix | None = None
        if self.is_linear:
            self._read_tensors()

    def view(self, vector: Any, name: str) -> Any:
        """One variable's part of a vector over columns, as [step, column]."""
        return vector[self._columns[name]].reshape(self.steps, -1)

    def output_mw(self, x: Floats) -> Floats:
        """[step, unit]"""
        return np.bincount(self._block_owner, x[self._columns["block"]]).reshape(self.steps, -1)  # type: ignore[return-value]

    @cached_property
    def supply(self) -> sp.csr_array:
        """[step × node, column]: what each column supplies."""
        every, steps = sp.eye_array(self.width, format="csr"), sp.eye_array(self.steps)
        parts = (
            sp.kron(steps, to.T) @ every[self._columns[name]] for name, to in self.model.supplies.items()
        )
        return sp.csr_array(sum(parts))

    def first_step_rows(self, matrix: Matrix) -> Ints:
        """The rows in which the binding interval's output appears."""
        if self._first_step_rows is None or matrix is not self._fixed_matrix:
            self._first_step_rows = np.unique(
                matrix.columns(self.view(np.arange(self.width), "block")[0]).across
            )
        return self._first_step_rows

    def program(self, window: Window) -> Program:
        """The fast route. A window with fewer steps than were compiled leaves the rest switched off."""
        steps, theta = len(window), self._theta
        for place, value in self._parameters:
            place[:steps] = value(window)
        rhs = self._rhs_tensor.times(theta)
        if steps < self.steps:
            rhs[self._row_step >= steps] = 0.0
            rhs[(self._row_step >= steps) & ~self.is_equality] = np.inf
        cost = self._cost_tensor @ theta - self._is_declared if self.model.costs else np.zeros(self.width)
        return self._bounded(window, cost, self._fixed_matrix or self._matrix(), rhs)

    def plain_program(self, window: Window) -> Program:
        """The same program with cvxpy itself applying the window's data, and any part that is not linear."""
        for leaf, value in self.model.parameters:
            leaf.value = np.broadcast_to(value(window), leaf.shape[::-1]).T
        data, height = self._data(), self.height
        matrix, rhs = sp.csr_array(data["A"]), data["b"]
        program = self._bounded(window, data["c"] - self._is_declared, Matrix(matrix[:height]), rhs[:height])
        if not self.is_linear:
            hessian = sp.csr_array(data.get("P", (self.width, self.width)))
            program.curvature = Curvature(hessian, matrix[height:], rhs[height:], _cones(data["dims"]))
        return program

    def bends(self, window: Window) -> Bends | None:
        """The squares that the program's rows lack."""
        if self.model.squared is None:
            return None
        constraint, variable, among, read_weight = self.model.squared
        rows, columns = self.rows[constraint][:, among], self.view(np.arange(self.width), variable)[:, among]
        weight, order = np.zeros(rows.shape), rows.argsort(axis=None)
        weight[: len(window)] = read_weight(window)
        return Bends(rows.ravel()[order], columns.ravel()[order], weight.ravel()[order])

    def evaluate(self, expression: cp.Expression, window: Window, x: Floats) -> Floats:
        """An expression's value at a solution."""
        wanted = {leaf.id for leaf in (*expression.variables(), *expression.parameters())}
        for name, declared in self.model.variables.items():
            if declared.leaf.id in wanted:
                declared.leaf.save_value(self.view(x, name).T)
        for leaf, value in self.model.parameters:
            if leaf.id in wanted:
                leaf.save_value(np.broadcast_to(value(window), leaf.shape[::-1]).T)
        return np.asarray(expression.value)

    def declared_cost(self, name: str, window: Window, x: Floats) -> float:
        """What one variable costs in the binding interval, in $/h."""
        return float(
            (self.view(x, name)[: len(window)] * read(self.model.variables[name].cost, window))[0].sum()
        )

    def _data(self) -> Any:
        return self._problem.get_problem_data(
            cp.CLARABEL, enforce_dpp=True, canon_backend=cp.COO_CANON_BACKEND
        )[0]

    def _bounded(self, window: Window, cost: Floats, matrix: Matrix, rhs: Floats) -> Program:
        steps = len(window)
        lower, upper = np.zeros((2, self.width))
        if self._auxiliary is not None:
            lower[self._auxiliary], upper[self._auxiliary] = -np.inf, np.inf
        for name, declared in self.model.variables.items():
            at, shape = self._columns[name], (self.steps, -1)
            if not isinstance(declared.lower, float) or declared.lower:
                lower[at].reshape(shape)[:steps] = read(declared.lower, window)
            upper[at].reshape(shape)[:steps] = read(declared.upper, window)
            price = read(declared.cost, window)
            cost[at].reshape(shape)[:steps] += price if self._is_even else price * self.weights[:steps, None]
        return Program(cost, lower, upper, matrix, rhs, self.is_equality)

    def _read_tensors(self) -> None:
        """cvxpy maps parameters linearly to the matrix, whose last column is the right-hand side."""
        tensors = self._tensors
        self._theta = np.zeros(tensors.total_param_size + 1)
        self._theta[-1] = 1.0
        self._parameters = [
            (self._theta[first : first + leaf.size].reshape(leaf.shape[::-1]), value)
            for leaf, value in self.model.parameters
            if (first := tensors.param_id_to_col.get(leaf.id)) is not None
        ]
        tensor = sp.coo_array(tensors.A)
        column, row = np.divmod(tensor.row.astype(np.int64), self.height)
        is_rhs = column == self.width
        self._rhs_tensor = Matrix(
            sp.coo_array(
                (tensor.data[is_rhs], (row[is_rhs], tensor.col[is_rhs])), (self.height, len(self._theta))
            )
        )
        self._cost_tensor = sp.csr_array(tensors.q)[: self.width]
        self._entries = row[~is_rhs], column[~is_rhs], -tensor.data[~is_rhs], tensor.col[~is_rhs]
        self._fixed_matrix = self._matrix() if (self._entries[3] == len(self._theta) - 1).all() else None
        used = self._entries[2] != 0
        self._row_step = np.zeros(self.height, np.intp)
        np.maximum.at(self._row_step, self._entries[0][used], self._step[self._entries[1][used]])

    def _matrix(self) -> Matrix:
        row, column, value, parameter = self._entries
        return Matrix(
            sp.coo_array((value * self._theta[parameter], (row, column)), shape=(self.height, self.width))
        )


def _cones(dims: Any) -> list[Cone]:
    """The cones that are not linear, in the order of cvxpy's rows."""
    return [
        *(Cone("SecondOrder", int(size)) for size in dims.soc),
        *(Cone("PSDTriangle", int(side * (side + 1) // 2)) for side in dims.psd),
        *[Cone("Exponential", 3)] * dims.exp,
        *(Cone("Power", 3, [float(power)]) for power in dims.p3d),
        *(Cone("GenPower", len(powers) + 1, list(map(float, powers))) for powers in dims.pnd),
    ]
