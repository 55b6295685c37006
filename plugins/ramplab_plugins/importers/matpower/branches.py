"""MATPOWER's branches and DC lines."""

import numpy as np
import pandas as pd

from ramplab_plugins.importers.inventory import Account, Unsupported
from ramplab_plugins.importers.matpower.parsing import CaseFile
from ramplab_plugins.importers.sizes import LARGEST
from ramplab_plugins.importers.sources import bus_names, counted, listed

_ONE_WAY = Unsupported(
    refused=True, remedy="A branch has one limit for both ways, so make ANGMIN minus ANGMAX."
)


def read_branches(file: CaseFile, isolated: pd.Series, base_mva: float, account: Account) -> pd.DataFrame:
    every = file.frame("branch")
    branch = _in_service(every, isolated)
    if off := len(every) - len(branch):
        account.notes.append(f"Left out {counted(off, 'branch', 'branches')} out of service.")
    names, tap = _names(branch), branch["TAP"].replace(0, 1)
    file.account_for("branch", branch, names, account)
    account.notes.append("Branch limits are rateA, and rateC after a contingency. A rating of 0 is no limit.")
    rating_mw, emergency_mw = (
        branch[column].where((branch[column] != 0) & (branch[column] <= LARGEST), np.inf)
        for column in ("RATE_A", "RATE_C")
    )
    limit_mw = _within_angles(
        file, branch, names, rating_mw, base_mva / (branch["BR_X"] * tap).abs(), account
    )
    return pd.DataFrame(
        {
            "branch": names,
            "from_bus": bus_names(branch["F_BUS"]),
            "to_bus": bus_names(branch["T_BUS"]),
            "reactance": branch["BR_X"],
            "resistance": branch["BR_R"],
            "tap": tap,
            "limit_mw": limit_mw.replace(np.inf, np.nan),
            "emergency_limit_mw": emergency_mw.mask(np.isinf(emergency_mw) & np.isinf(limit_mw)),
            "origin": [file.where("branch", row) for row in branch.index],
        }
    )


def _within_angles(
    file: CaseFile,
    branch: pd.DataFrame,
    names: pd.Series,
    rating_mw: pd.Series,
    mw_per_radian: pd.Series,
    account: Account,
) -> pd.Series:
    """Each rating, or the flow at the branch's angle limit if that is less."""
    degrees = pd.concat([-branch["ANGMIN"], branch["ANGMAX"]], axis="columns")
    # MATPOWER takes 360 degrees, or 0 both ways, for no limit.
    degrees = degrees.mask(degrees >= 360, np.inf)
    degrees[(degrees == 0).all(axis="columns")] = np.inf
    each_way_mw = (
        np.radians(degrees)
        .mul(mw_per_radian, axis="index")
        .fillna(np.inf)
        .clip(upper=rating_mw, axis="index")
    )
    each_way_mw = each_way_mw.mask(each_way_mw > LARGEST, np.inf)
    limit_mw = each_way_mw.max(axis="columns")
    if (one_way := each_way_mw.min(axis="columns") < limit_mw).any():
        what = f"the one-way angle limit (ANGMIN, ANGMAX) of {listed(names[one_way])}"
        account.report(_ONE_WAY, "angles", file.where("branch", one_way.idxmax()), what)
    if (tighter := limit_mw < rating_mw).any():
        account.notes.append(f"The angle limits of {listed(names[tighter])} became limits on flow.")
    return limit_mw


def read_dc_lines(file: CaseFile, isolated: pd.Series, account: Account) -> pd.DataFrame | None:
    """Links, with a further column `fixed_loss_mw`. MATPOWER takes all of a loss from the second bus."""
    if "dcline" not in file.fields or not len(lines := _in_service(file.frame("dcline"), isolated)):
        return None
    names = "DC " + _names(lines)
    file.account_for("dcline", lines, names, account)
    account.notes.append(f"The DC lines in mpc.dcline became links: {listed(names)}.")
    if (lines["LOSS0"] != 0).any():
        account.notes.append("A DC line's constant loss, LOSS0, is demand at its second bus.")
    return pd.DataFrame(
        {
            "link": names,
            "from_bus": bus_names(lines["F_BUS"]),
            "to_bus": bus_names(lines["T_BUS"]),
            "min_mw": lines["PMIN"].clip(lower=-LARGEST),
            "max_mw": lines["PMAX"].clip(upper=LARGEST),
            "loss_linear": lines["LOSS1"],
            "from_share": 0.0,
            "fixed_loss_mw": lines["LOSS0"],
            "origin": [file.where("dcline", row) for row in lines.index],
        }
    )


def _in_service(branch: pd.DataFrame, isolated: pd.Series) -> pd.DataFrame:
    return branch[
        (branch["BR_STATUS"] > 0) & ~branch["F_BUS"].isin(isolated) & ~branch["T_BUS"].isin(isolated)
    ]


def _names(branch: pd.DataFrame) -> pd.Series:
    names = bus_names(branch["F_BUS"]) + "-" + bus_names(branch["T_BUS"])
    circuit = names.groupby(names).cumcount() + 1
    return names.where(circuit == 1, names + " (" + circuit.astype(str) + ")")
