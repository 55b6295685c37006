"""The case that a result was solved for."""

import warnings
from importlib.metadata import version
from pathlib import Path

import xarray as xr

from ramplab.cases.fingerprint import case_hash
from ramplab.cases.model import Case
from ramplab.cases.read.load import load_case
from ramplab.errors import InputError, RamplabWarning
from ramplab.results.opening import CASE
from ramplab.results.variables import recorded


def saved_case(folder: Path, cube: xr.Dataset) -> Case:
    case = load_case(folder / CASE)
    if case_hash(case) != cube.attrs["case_hash"]:
        made_with = recorded(cube, "versions")["ramplab"]
        if made_with == version("ramplab"):
            raise InputError(
                f"{folder / CASE} has changed since this result was solved, so it does not match the cube. "
                "Undo the change, or run the changed case to a new folder."
            )
        # The hash covers every field of a case, and another release may have other fields.
        warnings.warn(
            f"{folder / CASE} could not be matched to this result, which ramplab {made_with} made. "
            "If the case has been edited, undo that.",
            RamplabWarning,
            stacklevel=3,
        )
    return case
