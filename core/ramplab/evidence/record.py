"""A daily summary as a small file, which can be kept in a repository."""

import json
import math
import re
import uuid
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import BaseModel, Field, FiniteFloat, ValidationError, model_validator

from ramplab.arrays import Floats
from ramplab.errors import InputError
from ramplab.evidence.estimate import spike_share
from ramplab.evidence.measures import MEASURES, SUMS, by_interval
from ramplab.results.variables import LEADING, recorded, swept
from ramplab.tabular.encodings import read_text

STUDY_KEYS = ("case", "methods", "options", "variants", "sweep")
_MOST_BYTES = 50_000_000


class MethodDays(BaseModel):
    sums: dict[str, list[FiniteFloat]]
    spike_shares: dict[str, Annotated[float, Field(ge=0, le=1)]]
    """By measure, against the baseline. One that does not differ from it is left out."""


class ScenarioDays(BaseModel):
    setting: dict[str, Any]
    methods: dict[str, MethodDays]


class Record(BaseModel):
    daily_summary_format: Literal[1]
    title: str
    command: str
    study: dict[str, Any]
    """What decided its numbers, besides the case and the code."""
    versions: dict[str, str]
    case_name: str
    case_hash: str
    credit: str
    notes: list[str]
    warnings: list[str]
    baseline: str
    days_in_case: int
    days: list[str] = Field(min_length=1)
    """Local dates, or numbers from 1 in a case without times."""
    intervals: list[Annotated[int, Field(gt=0)]]
    scenarios: list[ScenarioDays] = Field(min_length=1)

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if (
            self.study.keys() != set(STUDY_KEYS)
            or not isinstance(self.study["methods"], list)
            or not self.study["methods"]
        ):
            raise ValueError("it does not say which study made it")
        first, lengths = self.scenarios[0], {len(self.days), len(self.intervals)}
        for scenario in self.scenarios:
            if (scenario.setting.keys(), list(scenario.methods)) != (
                first.setting.keys(),
                list(first.methods),
            ):
                raise ValueError("its scenarios differ in their options or methods")
            lengths |= {len(each.sums.get(name, ())) for each in scenario.methods.values() for name in SUMS}
        if len(lengths) > 1 or self.baseline not in first.methods:
            raise ValueError("its baseline, or a day of one of its series, is missing")
        return self


def summarise(cube: xr.Dataset) -> Record:
    if not {*LEADING, "interval"} <= {*cube.dims} or cube.attrs.get("baseline") not in cube["methodology"]:
        raise InputError("A daily summary needs a cube with its scenarios, intervals and baseline method.")
    if "guarantee_needed" not in cube:
        raise InputError(
            "This result has no `guarantee_needed`, as an earlier release made it. Run it again."
        )
    numbers, firsts, counts = np.unique(cube["day"].values, return_index=True, return_counts=True)
    days = [str(number) for number in numbers]
    if "time" in cube.coords:
        starts = pd.DatetimeIndex(cube["time"].values[firsts], tz="UTC")
        days = list(starts.tz_convert(cube.attrs["timezone"]).strftime("%Y-%m-%d"))
    return Record(
        daily_summary_format=1,
        **{
            key: cube.attrs[key]
            for key in ("title", "command", "case_name", "case_hash", "credit", "baseline")
        },
        **{key: recorded(cube, key) for key in ("versions", "notes", "warnings")},
        study={key: recorded(cube, "study")[key] for key in STUDY_KEYS},
        days_in_case=cube.attrs.get("days_in_case", len(days)),
        days=days,
        intervals=counts.tolist(),
        scenarios=[_scenario(cube.isel(scenario=at), firsts) for at in range(cube.sizes["scenario"])],
    )


def _scenario(cube: xr.Dataset, firsts: Any) -> ScenarioDays:
    def method(series: dict[str, Floats]) -> MethodDays:
        shares = {name: spike_share(each.total(series) - each.total(base)) for name, each in MEASURES.items()}
        return MethodDays(
            sums={name: np.add.reduceat(values, firsts).tolist() for name, values in series.items()},
            spike_shares={name: min(share, 1.0) for name, share in shares.items() if not math.isnan(share)},
        )

    base = by_interval(cube.sel(methodology=cube.attrs["baseline"]))
    return ScenarioDays(
        setting={key: cube[key].item() for key in swept(cube)},
        methods={
            str(name): method(by_interval(cube.sel(methodology=name))) for name in cube["methodology"].values
        },
    )


def read_record(path: Path) -> Record:
    try:
        return Record.model_validate_json(read_text(path, _MOST_BYTES))
    except ValidationError as error:
        first = error.errors()[0]
        at = f", {'.'.join(map(str, first['loc']))}" if first["loc"] else ""
        raise InputError(
            f"{path}{at}: this is not a whole daily summary ({first['msg']}). "
            "Make it again with `ramplab run STUDY --summary FILE.json`."
        ) from None


def check_target(path: Path, force: bool) -> None:
    if path.suffix.lower() != ".json" or path.is_dir():
        raise InputError(f"{path}: a daily summary is a file whose name ends in .json.")
    if path.exists() and not force:
        with path.open("rb") as file:
            if b'"daily_summary_format"' not in file.read(100):
                raise InputError(
                    f"{path} exists and is no daily summary. Choose another name, or use --force."
                )


def write_record(record: Record, path: Path) -> None:
    """Sums are kept to the cent, with each series on one line."""
    content = record.model_dump()
    for method in (each for scenario in content["scenarios"] for each in scenario["methods"].values()):
        method["sums"] = {name: [round(x, 2) + 0.0 for x in each] for name, each in method["sums"].items()}
        method["spike_shares"] = {name: round(share, 4) for name, share in method["spike_shares"].items()}
    text = re.sub(r'(?m)\n +(-?[\d.e+]+,?|"[\d-]+",?)$', r"\1", json.dumps(content, indent=1))
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid.uuid4().hex}.json")
    try:
        draft.write_text(f"{text}\n", encoding="ascii", newline="\n")
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
