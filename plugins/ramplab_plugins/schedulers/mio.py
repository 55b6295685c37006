"""The scheduler that looks ahead, and by default makes the dispatch."""

from typing import Annotated, Literal

from pydantic import Field, PositiveFloat

from ramplab import MAX_HORIZON, Case, Clearing, InputError, Market, MinimumRule, Scheduler, hookimpl


class Mio(Scheduler):
    """Multi-interval optimisation: clears a rolling window, and keeps only its first interval.

    The first interval has actual demand and the later ones the forecast, which is perfect if the case has
    none. The window is shorter at the end of the case. Slow units move early when that saves money later.

    With `steps`, the window has uneven points. Each step is cleared for its last interval, and its cost and
    ramp scale with its length.

    **Source.** *Background Information on Price Calculation Methods* (2006); for the uneven points, *MIO
    Pricing in New York* (2005).

    **Limits.** It sees nothing past the window, and starts or stops no unit: it follows the commitment.
    """

    name = "mio"
    default_dispatch = True

    horizon: int = Field(12, ge=1, le=MAX_HORIZON, title="Look-ahead (intervals)")
    """The intervals in a window, the binding one included."""
    steps: (
        Literal["quarter-hours"]
        | Annotated[tuple[PositiveFloat, ...], Field(min_length=1, max_length=MAX_HORIZON)]
        | None
    ) = None
    """In place of `horizon`: each step's minutes, the first being one interval; or `quarter-hours` for New
    York's five points, the next interval and then the next four quarter-hours."""
    minimum: MinimumRule = Field(default="while-needed", title="Minimums in the look-ahead")
    """How minimum outputs are treated: `ignore`, `enforce` or `while-needed`."""

    def check(self, case: Case) -> None:
        minutes = case.clock.interval_minutes
        if self.steps == "quarter-hours":
            if not _is_whole(15 / minutes) or not _is_whole(case.clock.local_minutes[0] / minutes):
                raise InputError(
                    f"mio.steps: this case's {minutes:g}-minute intervals do not end on the quarter-hours. "
                    "Give the steps as a list of minutes."
                )
        elif self.steps and (
            self.steps[0] != minutes or not all(_is_whole(each / minutes) for each in self.steps)
        ):
            raise InputError(
                f"mio.steps: the first step must be this case's interval, {minutes:g} minutes, and each "
                f"later one a multiple of it, as in [{minutes:g}, {2 * minutes:g}, {3 * minutes:g}]."
            )

    def clear(self, market: Market) -> Clearing:
        if self.steps is None:
            return market.clear(self.horizon, minimum=self.minimum)
        clock = market.case.clock
        if self.steps == "quarter-hours":
            end_minutes = float(clock.local_minutes[market.index]) + clock.interval_minutes
            minutes: tuple[float, ...] = (clock.interval_minutes, 15 - round(end_minutes, 6) % 15, 15, 15, 15)
        else:
            minutes = self.steps
        return market.clear([round(each / clock.interval_minutes) for each in minutes], minimum=self.minimum)


def _is_whole(number: float) -> bool:
    return abs(number - round(number)) < 1e-9


@hookimpl
def ramplab_schedulers() -> list[type[Scheduler]]:
    return [Mio]
