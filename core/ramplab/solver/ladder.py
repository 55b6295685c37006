"""Tries one way of solving after another until an answer is verified, and trusts no single verdict."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property, partial
from typing import Literal, NamedTuple, TypeAlias

from ramplab.solver.highs import Simplex
from ramplab.solver.interior import solve_interior
from ramplab.solver.program import FEASIBLE, Program, Solution, UnsolvedError
from ramplab.solver.scaling import Method, Scale, drawn_in

SolverName: TypeAlias = Literal["highs", "clarabel"]


class _Rung(NamedTuple):
    name: str
    method: Method
    scale: Scale
    is_rough: bool = False


class Ladder:
    """With `alone`, it never turns to the other solver. `quick` suits programs that take few pivots."""

    def __init__(self, *, alone: bool = False, quick: bool = True) -> None:
        self._alone, self._quick = alone, quick
        self.retries = 0
        """The further attempts that it took to reach an answer."""

    @cached_property
    def simplex(self) -> Simplex:
        """The HiGHS that solves from cold."""
        return Simplex(quick=self._quick)

    def nearby(self, program: Program) -> Solution:
        """The same as `climb`, for a program in the moves from a known answer."""
        return self.climb(program, warm=self.simplex.resume)

    def climb(self, program: Program, first: SolverName = "highs", warm: Method | None = None) -> Solution:
        """A verified optimum, or an `UnsolvedError` with the program and what each attempt found."""
        failures: list[tuple[str, UnsolvedError]] = []
        for rung in self._rungs(program, first, warm):
            try:
                solution = rung.scale.solve(rung.method, program).verified(rough=rung.is_rough)
            except UnsolvedError as error:
                failures.append((rung.name, error))
            else:
                self.retries += len(failures)
                return self._nearer(solution) if solution.rounding > FEASIBLE else solution
        # The first attempt may have been warm, or have had its limits drawn in.
        verdicts = [type(error) for _, error in failures[1:] if type(error) is not UnsolvedError]
        found = "; ".join(f"{name}: {error}" for name, error in failures)
        failure = (verdicts or [UnsolvedError])[-1](f"No optimum was found ({found}).")
        failure.program = program
        raise failure

    def _rungs(self, program: Program, first: SolverName, warm: Method | None) -> Iterator[_Rung]:
        if program.curvature is None and first == "highs":
            yield from self._highs(program, warm)
        if program.curvature is not None or first == "clarabel" or not self._alone:
            yield from self._clarabel(program)
        if program.curvature is None and first == "clarabel" and not self._alone:
            yield from self._highs(program, warm)

    def _highs(self, program: Program, warm: Method | None) -> Iterator[_Rung]:
        scale = Scale.least(program)
        if warm is not None:
            yield _Rung("Simplex, warm", warm, scale)
        yield _Rung("HiGHS, cold", self.simplex.solve, scale)
        yield _Rung("HiGHS, rescaled", Simplex(quick=False).solve, Scale.typical(program))

    def _clarabel(self, program: Program) -> Iterator[_Rung]:
        # In a cone, Clarabel can lose its way in the last digits. Refinement finds them instead.
        fine, coarse = (1e-10, 1e-8) if program.curvature and program.curvature.cones else (1e-12, 1e-12)
        ways = [
            ("Clarabel", partial(solve_interior, tolerance=fine, draw_in=True), Scale.typical(program)),
            (
                "Clarabel, rescaled",
                partial(solve_interior, tolerance=coarse, draw_in=False),
                Scale.least(program),
            ),
        ]
        yield from (_Rung(*way) for way in ways)
        for name, method, scale in ways if program.curvature else ():
            yield _Rung(f"{name}, unrefined", partial(method, refine=False), scale, is_rough=True)

    def _nearer(self, solution: Solution) -> Solution:
        """A vertex can lie at a huge limit for no gain, with few digits left. Prefer one that does not."""
        program = solution.program
        near = drawn_in(program, costs=False)
        if solution.optima is None and ((solution.x < near.lower) | (solution.x > near.upper)).any():
            with suppress(UnsolvedError):
                found = Scale.least(near).solve(self.simplex.solve, near)
                return Solution.at(program, found.x, found.dual).verified()
        return solution
