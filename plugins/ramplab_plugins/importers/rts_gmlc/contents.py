"""All that a folder in the RTS-GMLC format can hold, in its own dialect and in Prescient's."""

from collections.abc import Sequence

import numpy as np

from ramplab import Table
from ramplab_plugins.importers.inventory import Account, Inventory, Unsupported, in_use

_NONE = Unsupported(0)
START_TIMES = tuple(f"Start Time {heat} Hr" for heat in ("Hot", "Warm", "Cold"))
START_HEATS = tuple(f"Start Heat {heat} MBTU" for heat in ("Hot", "Warm", "Cold"))
STARTS = (*START_TIMES, *START_HEATS, "Non Fuel Start Cost $")
"""The columns of gen.csv that only a commitment by ramplab uses."""
_EMISSIONS = ("SO2", "NOX", "Part", "CO2", "CH4", "N2O", "CO", "VOCs")

FILES = Inventory(
    used=(
        "gen.csv",
        "bus.csv",
        "branch.csv",
        "reserves.csv",
        "simulation_objects.csv",
        "timeseries_pointers.csv",
    ),
    unsupported={
        "storage.csv": Unsupported(),
        "dc_branch.csv": Unsupported(),
        "initial_status.csv": Unsupported(
            remedy="The commitment and the first clearing decide how units start."
        ),
    },
)
GENERATORS = Inventory(
    used=(
        *("GEN UID", "Bus ID", "Unit Type", "Category", "Fuel", "PMax MW", "PMin MW", "Ramp Rate MW/Min"),
        *("Min Down Time Hr", "Min Up Time Hr", "Fuel Price $/MMBTU", "VOM", "HR_avg_0"),
    ),
    harmless=(
        *("Gen ID", "Unit Group", "MW Inj", "MVAR Inj", "V Setpoint p.u.", "QMax MVAR", "QMin MVAR"),
        *("Damping Ratio", "Inertia MJ/MW", "Base MVA", "Transformer X p.u.", "Unit X p.u."),
        *("Fuel Sulfur Content %", *(f"Emissions {gas} Lbs/MMBTU" for gas in _EMISSIONS)),
        *("MTTF Hr", "MTTR Hr", *START_TIMES),
    ),
    unsupported=dict.fromkeys(
        (
            *START_HEATS,
            *("Non Fuel Start Cost $", "Non Fuel Shutdown Cost $", "FOR", "Scheduled Maint Weeks"),
            *("Pump Load MW", "Storage Roundtrip Efficiency"),
        ),
        _NONE,
    ),
)
"""The points of the fuel curve are used too, for as long as their numbers run on from 0."""
BUSES = Inventory(
    used=("Bus ID", "Area", "MW Load"),
    harmless=(
        *("Bus Name", "BaseKV", "Bus Type", "MVAR Load", "V Mag", "V Angle", "va", "MVAR Shunt B"),
        *("Sub Area", "Zone", "lat", "lng"),
    ),
    unsupported={"MW Shunt G": _NONE},
)
BRANCHES = Inventory(
    used=("UID", "From Bus", "To Bus", "R", "X", "Cont Rating", "STE Rating", "Tr Ratio"),
    harmless=("B", "LTE Rating", "Perm OutRate", "Duration", "Tran OutRate", "Length"),
)
RESERVES = Inventory(
    used=(
        "Reserve Product",
        "Timeframe (sec)",
        "Requirement (MW)",
        "Eligible Device SubCategories",
        "Direction",
    ),
    unsupported={"Eligible Regions": Unsupported(), "Eligible Device Categories": Unsupported("(Generator)")},
)
POINTERS = Inventory(used=("Simulation", "Category", "Object", "Parameter", "Data File", "Scaling Factor"))
SIMULATIONS = Inventory(used=("DAY_AHEAD", "REAL_TIME"))
SERIES = Inventory(
    used=("MW Load", "PMax MW", "PMin MW", "Requirement"), unsupported={"Natural_Inflow": Unsupported()}
)
SETTINGS = Inventory(
    used=("Period_Resolution", "Reserve_Products"),
    harmless=(
        "Periods_per_Step",
        "Date_From",
        "Date_To",
        "Look_Ahead_Periods_per_Step",
        "Look_Ahead_Resolution",
    ),
)


def account_for(
    account: Account, inventory: Inventory, table: Table, file: str, read: Sequence[str] = ()
) -> None:
    """Name a file's unsupported columns in one note, and its unknown ones in another. `read` are used too."""
    unsupported = []
    for column in table.columns:
        rule = None if column.casefold() in map(str.casefold, read) else inventory.rule(column)
        if rule and np.any(in_use(table, column, rule)):
            if rule is inventory.unknown:
                account.add(inventory, column, table.name, (), file)
            else:
                unsupported.append(column)
    if unsupported:
        account.notes.append(f"Left out of {file}, so {account.consequence}: {', '.join(unsupported)}.")
