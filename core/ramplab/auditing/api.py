"""The verb `audit`: walks a cube a chunk at a time, and lists what each check finds."""

import os
import warnings
from collections import defaultdict
from collections.abc import Iterator
from functools import cache, partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ramplab.auditing import commitment, links, money, system, unit_limits
from ramplab.auditing.evidence import CannotCheckError, Excess, Stretch
from ramplab.cases.fingerprint import case_hash
from ramplab.cases.model import Case
from ramplab.cases.named_options import is_named
from ramplab.cases.read.load import load_case
from ramplab.cases.scaling import scaled
from ramplab.errors import InputError, RamplabWarning
from ramplab.results.opening import open_cube, result_folder
from ramplab.results.sampled import stretches
from ramplab.results.saved_case import saved_case
from ramplab.results.variables import recorded

CHECKS = {
    "balance": system.balance,
    "capacity": unit_limits.capacity,
    "minimums": unit_limits.minimums,
    "ramps": unit_limits.ramps,
    "minimum times": commitment.minimum_times,
    "starts and stops": commitment.run_limits,
    "reserve requirements": system.requirements,
    "reserve limits": unit_limits.reserve,
    "stored energy": unit_limits.stored_energy,
    "daily energy": unit_limits.daily_energy,
    "flows": system.flows,
    "losses": system.losses,
    "links": links.links,
    "constraints": links.constraints,
    "books": money.books,
    "day-ahead": money.day_ahead,
    "reserve curves": money.curve_price,
    "marginal price": money.marginal_price,
}
_TIMELESS = ("balance", "reserve requirements", "flows", "losses", "links", "constraints", "reserve curves")
"""The checks that read nothing of what came before."""
_UNSAMPLED = "the cube lacks the days before a sampled one"
COLUMNS = ["scenario", "method", "schedule", "check", "rule", "interval", "unit", "size", "units"]
MAX_BREACHES = 100_000

Record = dict[str, Any]
Skipped = dict[str, dict[str, None]]
"""The methods, for each sentence."""


def audit(result: str | os.PathLike[str] | xr.Dataset, case: Case | str | Path | None = None) -> pd.DataFrame:
    """Check a result against its case, and return a row for each breach. No plugin code is run.

    Each check that cannot apply raises a `RamplabWarning`, and is listed in the frame's `attrs["skipped"]`.

    Args:
        result: A result's folder, or its cube. Scenarios and methods may be selected, but nothing else.
        case: The case, for a cube that was never saved.
    """
    # A cube that was edited after it was saved is audited as it stands.
    cube = result if isinstance(result, xr.Dataset) else open_cube(result_folder(result), checked=False)
    case = _case_of(cube, case)
    skipped: Skipped = defaultdict(dict)
    with np.errstate(all="ignore"):
        found = (row for label in _labels(cube, "scenario") for row in _scenario(cube, case, label, skipped))
        breaches = pd.DataFrame(islice(found, MAX_BREACHES), columns=COLUMNS)
    breaches = breaches.sort_values("interval", kind="stable", ignore_index=True)
    said = [f"Skipped for {', '.join(methods)}: {what}." for what, methods in skipped.items()]
    said += [f"The audit stopped at {MAX_BREACHES:,} breaches."] * (len(breaches) == MAX_BREACHES)
    for sentence in said:
        warnings.warn(sentence, RamplabWarning, stacklevel=2)
    breaches.attrs["skipped"] = said
    return breaches


def _case_of(cube: xr.Dataset, given: Case | str | Path | None) -> Case:
    if given is not None:
        case = given if isinstance(given, Case) else load_case(given)
        if case_hash(case) != cube.attrs["case_hash"]:
            raise InputError(
                f"This cube was not solved for the case {case.name!r} as it stands. Pass its own."
            )
    elif "source" in cube.encoding:
        case = saved_case(Path(cube.encoding["source"]).parent, cube)
    else:
        raise InputError("This cube is not from a result's folder, so pass its case too: audit(cube, case).")
    days = np.unique(cube["day"]) - 1 if "days_in_case" in cube.attrs else range(len(case.clock.days))
    count = sum(len(case.clock.days[day]) for day in days)
    if cube["unit"].values.tolist() != list(case.units.name) or cube["interval"].size != count:
        raise InputError("The audit needs every unit and interval. Select only scenarios and methods.")
    return case


def _scenario(cube: xr.Dataset, case: Case, label: str, skipped: Skipped) -> Iterator[tuple[Any, ...]]:
    cube, study = cube.sel(scenario=label) if "scenario" in cube.dims else cube, recorded(cube, "study")
    swept = {key: cube[key].item() for key in study["sweep"]}
    options = {**case.options, **study["options"], **swept}
    demand, ramp, price = (float(options.get(f"scale.{key}", 1)) for key in ("demand", "ramp", "offer_price"))
    cleared = cache(partial(scaled, case, demand, ramp, price))
    records = recorded(cube, "methods")
    methods = {
        name: _in_scenario(records[name], label, study, swept) for name in _labels(cube, "methodology")
    }
    length = cube["price"].encoding.get("preferred_chunks", {}).get("interval", 2016)
    has_history = bool({"commitment", "storage"} & case.features)
    for stretch in stretches(cube):
        part = cube.sel(interval=slice(stretch.start + 1, stretch.stop))
        unknown = {"mw": np.full(len(case.units), np.nan)} if stretch.start else {}
        carried: dict[tuple[str, str], Any] = defaultdict(unknown.copy)
        for first in range(0, len(stretch), length):
            rows = stretch[first : first + length]
            load = cache(partial(_load, part, range(first, first + len(rows))))
            for position, (name, method) in enumerate(methods.items()):
                read, dispatch = partial(_read, load, position), None
                named = tuple((key, value) for key, value in method["options"].items() if is_named(key))
                for role in ("dispatch", "market")[: 1 + bool(method["market"])]:
                    at = Stretch(cleared(named), rows, read, method, role, carried[name, role], dispatch)
                    found = _checked(at, name, skipped, lacks_history=has_history and bool(unknown))
                    opening = stretch.start + 1 if unknown else 0
                    yield from ((label, name, role, *row) for row in found if row[2] != opening)
                    carried[name, role], dispatch = at.carry(), at
                if unknown:
                    skipped[f"the first interval of a sampled day, since {_UNSAMPLED}"][name] = None


def _checked(at: Stretch, name: str, skipped: Skipped, *, lacks_history: bool) -> Iterator[tuple[Any, ...]]:
    for check, run in CHECKS.items():
        try:
            if lacks_history and check not in _TIMELESS:
                raise CannotCheckError(_UNSAMPLED)
            for excess in run(at):
                yield from ((check, *row) for row in _breaches(excess, at.rows.start))
        except CannotCheckError as why:
            skipped[f"{check} of the {at.role}, since {why}"][name] = None


def _in_scenario(method: Record, label: str, study: Record, swept: Record) -> Record:
    """A method's record in one scenario, with None for what cannot be told."""
    if "later" in method:
        return {**method, **method["later"].get(label, {})}
    # An older result records only the first scenario. An option that differed from the sweep there is fixed.
    firsts = {key: values[0] for key, values in study["sweep"].items() if swept[key] != values[0]}
    for key in (key for key, value in firsts.items() if method["options"].get(key) == value):
        method["options"][key] = None if key in str(study["variants"]) else swept[key]
    for role in filter(method.get, ("dispatch", "market", "pricer")):
        name, options = method[role]["name"], method[role]["options"]
        doubted = {each for each in options if firsts.get(f"{name}.{each}", ...) == options[each]}
        options |= dict.fromkeys(doubted)
        if role in firsts or doubted & {"ramp_multiplier", "ramp_limits", "start_from", "schedule"}:
            method[role]["name"] = None
    return method


def _labels(cube: xr.Dataset, dim: str) -> list[str]:
    return [str(label) for label in cube[dim].values.flat]


def _load(cube: xr.Dataset, rows: range, name: str, more: int) -> Any:
    """A variable for every method at once, since a chunk on disk often holds them all."""
    if name not in cube.variables:
        raise CannotCheckError(f"the cube has no {name}")
    variable = cube.variables[name].isel(interval=slice(rows.start, rows.stop + more), missing_dims="ignore")
    return variable.values if "methodology" in variable.dims else variable.values[None]


def _read(load: Any, position: int, name: str, more: int = 0) -> Any:
    return load(name, more)[0 if name in ("product", "settlement") else position]


def _breaches(excess: Excess, first: int) -> Iterator[tuple[Any, ...]]:
    """A value that is not a number is a breach too."""
    size = excess.size.reshape(len(excess.size), -1)
    if not (within := size <= excess.tolerance).all():
        for row, column in np.argwhere(~within).tolist():
            yield excess.rule, first + row + 1, excess.names[column], size[row, column], excess.units
