"""What a plugin contributes. Schedulers, pricers, products and settlements live beside what they work on."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Literal

from pydantic import BaseModel, ConfigDict

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from ramplab.cases.model import Case


class Options(BaseModel):
    """A frozen set of options. The docstring under each field is its help."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        use_attribute_docstrings=True,
        allow_inf_nan=False,
        validate_default=True,
        defer_build=True,
    )


class Component(Options):
    """A named part of a methodology. Its fields are its options, set as `name.field`.

    Its docstring is its page on the site. State goes in attributes whose names start with an underscore:
    each run gets a fresh copy, which is pickled between days.
    """

    name: ClassVar[str]
    kind: ClassVar[str]
    unsupported: ClassVar[tuple[str, ...]] = ()
    """The `Case.features` that it cannot handle. A study that needs them is refused."""

    def check(self, case: Case) -> None:
        """Raise `InputError` if these options do not suit the case. Called before anything is solved."""


def keeps_state(component: Component) -> bool:
    return bool(component.__private_attributes__) or any(name.startswith("_") for name in vars(component))


class Use:
    """A component by name, with any options that the method fixes: `Use("myopic", ramp_multiplier=12)`."""

    def __init__(self, name: str, /, **options: Any) -> None:
        self.name = name
        self.options = options

    def __repr__(self) -> str:
        return f"Use({', '.join([repr(self.name), *(f'{k}={v!r}' for k, v in self.options.items())])})"


@dataclass(frozen=True)
class Need:
    """Something else that a settlement reads. It is solved once, and shared with any method that uses it."""

    what: Literal["price", "schedule", "one-node dispatch"]
    """Another method's price, a scheduler's own schedule, or this method's dispatch without the network."""
    name: str = ""
    """The method or the scheduler."""


@dataclass(frozen=True, kw_only=True)
class Method:
    """A methodology: a market scheduler, a pricer and settlements, each by name or as a `Use`."""

    name: str
    pricer: str | Use
    market: str | Use | None = None
    """The scheduler of the market schedule, on one node. None prices the dispatch itself."""
    settlements: Sequence[str | Use] = ()
    dispatch: str | Use | None = None
    """The scheduler of the method's own dispatch. None shares the study's."""
    products: Sequence[str | Use] = ()
    """Further products, cleared in both schedules."""
    day_ahead: str | Use | None = None
    """The day-ahead pricer. With one, there are two settlements."""
    reserve: bool = True
    """Whether the market schedule clears reserve. Without it, reserve is priced at zero."""
    title: str = ""
    description: str = ""
    """Markdown for its page: definition, source and limits."""
    default: bool = False
    """Whether `compare` runs it when no methods are named."""
    areas: bool = False
    """Whether the market schedule is on the network's areas, with limits between them, not on one node."""
    options: Mapping[str, Any] = field(default_factory=dict)
    """Options that it fixes for all its parts, by dotted key, such as run-wide ones."""
    question: str = ""
    """What it is an answer to. The site's index lists together the methods that share one."""

    kind: ClassVar[str] = "method"


class Metric(Component):
    """A column of the scorecard: one number per scenario and method."""

    kind = "metric"
    title: ClassVar[str] = ""
    units: ClassVar[str] = ""
    headline: ClassVar[bool] = True
    """Whether `compare` prints it. Every metric is in the summary."""
    scorecard_rank: ClassVar[int] = 0
    """Its place in a page's scorecard, from 1. If a plugin ranks none, its headline ones come last."""
    roles: ClassVar[
        tuple[Literal["key", "bill", "energy", "uplift", "incentive", "if-differs", "relative"], ...]
    ] = ()
    """`key`: `compare` prints its differences. `bill`: all that demand pays per MWh, whose parts are `energy`
    and `uplift`. `incentive`: charted against the bill. `if-differs`: ranked only if methods differ.
    `relative`: its level can mislead, so only its difference from the baseline is shown."""

    @abstractmethod
    def measure(self, result: xr.Dataset) -> float | Mapping[str, float]:
        """Measure one scenario and method of the cube. A mapping gives a column per key."""


@dataclass(frozen=True)
class Imported:
    """What an importer made."""

    tables: Mapping[str, pd.DataFrame]
    """By table name, with the columns of a case's files."""
    settings: Mapping[str, Any] = field(default_factory=dict)
    """The contents of `case.toml`."""
    notes: Sequence[str] = ()
    """What it assumed and what it left out, a sentence each."""
    origins: Mapping[str, Mapping[str, str]] = field(default_factory=dict)
    """Where each name came from, by column, for errors to cite: `{"unit": {"G1": "grid.m, row 1"}}`."""


class Importer(Component):
    """Reads another format into a case. Its options are the flags of `ramplab import NAME`."""

    kind = "importer"

    @abstractmethod
    def read(self, sources: Sequence[Path]) -> Imported:
        """Read the sources, raising `InputError` for what is wrong with them."""

    def refit(self, starts: pd.DatetimeIndex) -> Imported | None:
        """Tables to replace in a case made with these options, when new demand moves it to these times."""
        return None
