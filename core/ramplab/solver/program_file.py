"""A program as a NumPy archive. It holds no pickle, so it is safe to open someone else's."""

import json
from pathlib import Path

import numpy as np
import scipy.sparse as sp

from ramplab.solver.program import Cone, Curvature, Matrix, Program

_VECTORS = ("cost", "lower", "upper", "rhs", "is_equality")


def save_program(program: Program, path: Path) -> None:
    arrays = {name: getattr(program, name) for name in _VECTORS}
    matrices = {"matrix": program.matrix.by_row}
    if (curvature := program.curvature) is not None:
        arrays |= {"cone_rhs": curvature.rhs, "cones": json.dumps(curvature.cones)}
        matrices |= {"hessian": curvature.hessian, "cone_matrix": curvature.matrix}
    for name, matrix in matrices.items():
        arrays |= {f"{name}_{part}": getattr(matrix, part) for part in ("data", "indices", "indptr")}
    with path.open("wb") as file:
        np.savez_compressed(file, **arrays)


def load_program(path: Path) -> Program:
    with np.load(path, allow_pickle=False) as arrays:

        def matrix(name: str) -> sp.csr_array:
            data, indices, indptr = (arrays[f"{name}_{part}"] for part in ("data", "indices", "indptr"))
            read = sp.csr_array((data, indices, indptr), shape=(len(indptr) - 1, len(arrays["cost"])))
            read.check_format()
            return read

        program = Program(matrix=Matrix(matrix("matrix")), **{name: arrays[name] for name in _VECTORS})
        if "cones" in arrays:
            cones = [Cone(*each) for each in json.loads(arrays["cones"].item())]
            program.curvature = Curvature(matrix("hessian"), matrix("cone_matrix"), arrays["cone_rhs"], cones)
    return program
