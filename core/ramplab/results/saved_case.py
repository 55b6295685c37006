"""The case that a result was solved for."""

from pathlib import Path

import xarray as xr

from ramplab.cases.fingerprint import case_hash, is_comparable
from ramplab.cases.model import Case
from ramplab.cases.read.load import load_saved_case
from ramplab.errors import InputError
from ramplab.problems import warn
from ramplab.results.opening import CASE


def saved_case(folder: Path, cube: xr.Dataset) -> Case:
    case, saved_hash = load_saved_case(folder / CASE), cube.attrs["case_hash"]
    if not is_comparable(saved_hash):
        warn(
            f"{folder / CASE} could not be matched to this result, which a later ramplab made. "
            "If the case has been edited, undo that."
        )
    elif case_hash(case) != saved_hash:
        raise InputError(
            f"{folder / CASE} has changed since this result was solved, so it does not match the cube. "
            "Undo the change, or run the changed case to a new folder."
        )
    return case
