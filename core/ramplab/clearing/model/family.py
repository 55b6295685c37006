"""A family of constraints, declared with all that the rest of ramplab has to know of it."""

from collections.abc import Callable, Collection, Hashable, Iterable
from dataclasses import dataclass
from enum import Enum
from typing import Any, NamedTuple

from ramplab.arrays import Bools
from ramplab.cases.model import Case
from ramplab.clearing.inputs.system import System
from ramplab.clearing.model.formulation import Formulation
from ramplab.clearing.window import Window


class Shortcut(Enum):
    """A quicker route. It is taken only if every family in play allows it."""

    MERIT_ORDER = "One step is cleared from a sorted stack, within each unit's bounds and with no solver."
    PADDING = "A short window uses the problem of a longer one, less every row that reaches a later step."


@dataclass(frozen=True)
class Family:
    """The defaults are safe: a family applies to every window, and allows no shortcut."""

    state: Callable[[Formulation], None]
    """Adds its variables and constraints, and says what it reports."""
    used_by: Callable[[Case], Any] = lambda case: True
    applies: Callable[[System, Window], Hashable] = lambda system, window: True
    """False if the window does without it. Windows for which it differs are stated apart."""
    allows: Collection[Shortcut] = ()
    shared: bool = False
    """Whether it joins units together. If not, it also limits what a unit could have earned on its own."""
    restricts: Callable[[Case, Bools], Bools | bool] = lambda case, sells: True
    """Where, by [interval, unit], it may hold a unit on its own more than capacity and ramp do, given where
    reserve pays. Everywhere else, lost opportunity takes a shortcut."""


def family(**declared: Any) -> Callable[[Callable[[Formulation], None]], Family]:
    """Makes a `Family` of the function that states it."""
    return lambda state: Family(state, **declared)


class Shape(NamedTuple):
    """What windows have in common when they share one compiled problem."""

    minutes: tuple[float, ...]
    ramp_multiplier: float
    forms: tuple[Hashable, ...]
    """What each family's `applies` gave."""


def shape_of(system: System, window: Window, families: Iterable[Family]) -> Shape:
    return Shape(
        window.minutes, window.ramp_multiplier, tuple([each.applies(system, window) for each in families])
    )


def formulate(model: Formulation, window: Window, families: Iterable[Family]) -> Formulation:
    """The model, with every family that applies to windows like this one."""
    for each in families:
        if form := each.applies(model.system, window):
            model.form = form
            each.state(model)
    return model
