"""A program as named arrays, which NumPy can save without a pickle."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse as sp

from ramplab.solver.interior import CONES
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
            if sum(CONES[cone.kind](cone) and cone.size for cone in cones) != len(limits):
                raise ValueError("its cones do not match their rows")
        except (TypeError, KeyError, OverflowError):
            raise ValueError("its cones are malformed") from None
        program.curvature = Curvature(
            matrix("hessian", len(cost)), matrix("cone_matrix", len(limits)), limits, cones
        )
    return program
