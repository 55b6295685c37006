"""A program as named arrays, which NumPy can save without a pickle."""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp

from ramplab.solver.program import Cone, Curvature, Matrix, Program

_VECTORS = ("cost", "lower", "upper", "rhs", "is_equality")
_PARTS = ("data", "indices", "indptr")


def to_arrays(program: Program) -> dict[str, Any]:
    arrays, matrices = {name: getattr(program, name) for name in _VECTORS}, {"matrix": program.matrix.by_row}
    if (curvature := program.curvature) is not None:
        arrays |= {"cone_rhs": curvature.rhs, "cones": np.array(json.dumps(curvature.cones))}
        matrices |= {"hessian": curvature.hessian, "cone_matrix": curvature.matrix}
    return arrays | {
        f"{name}_{part}": getattr(each, part) for name, each in matrices.items() for part in _PARTS
    }


def from_arrays(arrays: Mapping[str, Any]) -> Program:
    """Raises `KeyError` or `ValueError` unless they make a program."""
    cost, lower, upper, rhs, is_equality = (np.asarray(arrays[name], float).ravel() for name in _VECTORS)
    if not 0 < len(cost) == len(lower) == len(upper) or len(rhs) != len(is_equality):
        raise ValueError("its vectors differ in length")

    def matrix(name: str, height: int) -> sp.csr_array:
        read = sp.csr_array(tuple(arrays[f"{name}_{part}"] for part in _PARTS), (height, len(cost)), float)
        read.check_format()
        read.sum_duplicates()
        return read

    program = Program(cost, lower, upper, Matrix(matrix("matrix", len(rhs))), rhs, is_equality != 0)
    if "cones" in arrays:
        limits = np.asarray(arrays["cone_rhs"], float).ravel()
        try:
            cones = [Cone(*each) for each in json.loads(str(arrays["cones"]))]
            is_sound = all(map(_is_sound, cones)) and sum(cone.size for cone in cones) == len(limits)
        except TypeError:
            is_sound = False
        if not is_sound:
            raise ValueError("its cones are malformed")
        program.curvature = Curvature(
            matrix("hessian", len(cost)), matrix("cone_matrix", len(limits)), limits, cones
        )
    return program


def _is_sound(cone: Cone) -> bool:
    kind, size, powers = cone
    side = math.isqrt(2 * size)
    is_whole = {
        "SecondOrder": size > 0,
        "PSDTriangle": 2 * size == side * (side + 1) > 0,
        "Exponential": size == 3,
        "Power": (size, len(powers)) == (3, 1),
        "GenPower": size == len(powers) + 1 and abs(sum(powers) - 1) < 1e-16 * len(powers),
    }
    return is_whole.get(kind, False) and all(0 < power < 1 for power in powers)
