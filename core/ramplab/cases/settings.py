"""The contents of `case.toml`."""

import codecs
import datetime as dt
from collections.abc import Mapping
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError, ValidationInfo, field_validator

from ramplab.cases.model import Case
from ramplab.cases.named_options import flattened
from ramplab.cases.schema import FORMAT_VERSION, SCHEMAS
from ramplab.errors import InputError, suggestion
from ramplab.problems import Problems, quoted
from ramplab.size_caps import MAX_EXTRA_NAME_BYTES, MAX_MAGNITUDE
from ramplab.tabular.cells import tidy
from ramplab.tabular.headers import header_key
from ramplab.tabular.parse_dates import find_zone


class Settings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True, allow_inf_nan=False)

    format_version: int = Field(1, ge=1)
    """The version of the case format. A newer one than this release knows is refused."""
    name: str | None = None
    """The case's name. By default, its folder's or its workbook's."""
    interval_minutes: float | None = Field(None, ge=1 / 60, le=1440)
    """The length of an interval. By default it is read from the times, or else 5."""
    timezone: str | None = None
    """The zone of times without an offset, and of hours and days: `America/Toronto`, or `UTC-05:00` for
    standard time all year. By default, the one offset that the times give, or else UTC."""
    start: str | None = None
    """When interval 1 starts, for a `demand` table without times."""
    price_cap: float = Field(2000.0, gt=0, le=MAX_MAGNITUDE)
    """Prices and offers lie within plus and minus this, in $/MWh."""
    price_floor: float | None = None
    """The lowest price for energy, in $/MWh. By default, minus the cap. Offers may lie below it."""
    penalty: Literal["flat", "demand-scaled"] = "flat"
    """How a shortage or a surplus is priced."""
    line_penalty: float | None = Field(None, gt=0, allow_inf_nan=True)
    """The cost of overloading a branch, in $/MWh. By default, the energy penalty. `inf` forbids it."""
    base_mva: float = Field(100.0, gt=0, le=MAX_MAGNITUDE)
    """The base of per-unit reactance and resistance."""
    credit: str = ""
    """Where the data comes from, for pages that publish it."""
    notes: tuple[str, ...] = ()
    """What was assumed and left out, a sentence each."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. By default, the one that each table's numbers show."""
    date_order: Literal["day-first", "month-first"] | None = None
    """How to read 01/02/2024. By default, as each column's other dates show."""
    encoding: str | None = None
    """The code page of files that are not Unicode, such as `cp1250`."""
    gaps: Literal["refuse", "interpolate", "hold"] = "refuse"
    """What to do about missing values in `demand` and the profiles. Filling them gives a warning."""
    duplicates: Literal["refuse", "first", "last"] = "refuse"
    """Which to keep of two rows for the same interval. Dropping one gives a warning."""
    totals: Literal["refuse", "keep"] = "refuse"
    """`keep` reads a row as data though its name, such as `Sum` or `Coal Total`, suggests a total."""
    period: Literal["same", "overlap"] = "same"
    """`overlap` cuts the case to the intervals that `demand` and the profiles share, and leaves out the
    other tables' later rows."""
    ignore_columns: tuple[str, ...] = ()
    """Headers of your own, in any table, that are not to be read."""
    extra_columns: tuple[str, ...] = ()
    """Headers of your own in `units`, whose numbers or text go to plugins and the result."""
    options: dict[str, Any] = {}
    """The case's own values for options, such as `mio.horizon = 3`."""

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str | None) -> str | None:
        if name is not None:
            find_zone(name)
        return name

    @field_validator("line_penalty")
    @classmethod
    def _within_limit(cls, penalty: float | None) -> float | None:
        if MAX_MAGNITUDE < (penalty or 0) < float("inf"):
            raise ValueError(f"{penalty:g} is past the limit of {MAX_MAGNITUDE:,.0f}. Give less, or inf.")
        return penalty

    @field_validator("price_floor")
    @classmethod
    def _within_cap(cls, floor: float | None, info: ValidationInfo) -> float | None:
        cap = info.data.get("price_cap", MAX_MAGNITUDE)
        if floor is not None and not -cap <= floor < cap:
            raise ValueError(f"{floor:g} will not do. Give {-cap:g} or more, and less than the price_cap.")
        return floor

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, name: str | None) -> str | None:
        try:
            "".encode(name or "ascii")
        except LookupError:
            raise ValueError(f"{name!r} is not an encoding. Use a name such as 'cp1252'.") from None
        return name and codecs.lookup(name).name

    @field_validator("extra_columns")
    @classmethod
    def _free_names(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        ours = {header_key(each.name) for each in SCHEMAS["units"].own if each.since == 1}
        keys = [header_key(name) for name in names]
        for name, key in zip(names, keys, strict=True):
            if key in ours:
                raise ValueError(f"{quoted(name)} is one of ramplab's columns. Give yours another name.")
            if keys.count(key) > 1:
                raise ValueError(f"{quoted(name)} is listed twice. Keep one.")
            if not key or len(name.encode()) > MAX_EXTRA_NAME_BYTES:
                raise ValueError(f"{quoted(name)} will not do. Give it 1 to {MAX_EXTRA_NAME_BYTES} letters.")
        return tuple(map(tidy, names))

    @field_validator("start", mode="before")
    @classmethod
    def _as_text(cls, value: object) -> object:
        return value.isoformat() if isinstance(value, dt.date) else value

    @field_validator("notes", "ignore_columns", "extra_columns", mode="before")
    @classmethod
    def _as_list(cls, value: object) -> object:
        return (value,) if isinstance(value, str) else value

    @field_validator(
        "interval_minutes", "price_cap", "price_floor", "line_penalty", "base_mva", mode="before"
    )
    @classmethod
    def _no_flag(cls, value: object) -> object:
        if isinstance(value, bool) or (isinstance(value, str) and "," in value):
            raise ValueError(f"{value!r} will not do. Give a plain number.")
        return value

    @field_validator("options")
    @classmethod
    def _dotted(cls, options: dict[str, Any]) -> dict[str, Any]:
        return dict(flattened(options))


KEPT = tuple(key for key in Settings.model_fields if key in Case.__dataclass_fields__ and key != "name")
"""The settings that a case keeps, as fields of the same names."""


def read_settings(given: Mapping[str, Any], where: str, problems: Problems) -> Settings:
    """The settings that are valid. Each of the others adds a problem."""
    version = given.get("format_version")
    if isinstance(version, int | float) and version > FORMAT_VERSION:
        raise InputError(
            f"{where}: the case has format_version {version}, and this ramplab reads up to {FORMAT_VERSION}. "
            "Upgrade ramplab."
        )
    given = {key: value for key, value in given.items() if key != "import"}
    try:
        return Settings(**given)
    except ValidationError as error:
        for fault in error.errors():
            key = str(fault["loc"][0])
            if fault["type"] == "extra_forbidden":
                problems.append(
                    f"{where}: there is no setting {quoted(key)}. {suggestion(key, Settings.model_fields)}"
                )
            elif fault["type"] == "value_error":
                problems.append(f"{where}, {key}: {fault['ctx']['error']}")
            else:
                problems.append(f"{where}, {key}: {quoted(fault['input'])} will not do. {fault['msg']}.")
            given.pop(key, None)
        return Settings(**given)
