"""The component that decides, a day ahead, which units are on in each hour."""

from abc import abstractmethod
from typing import ClassVar

from pydantic import Field

from ramplab.clearing.day_ahead.problem import DayAheadProblem
from ramplab.clearing.day_ahead.schedule import DayAhead
from ramplab.components import Component


class Committer(Component):
    """Commits units for each day. Every method of a scenario follows the one commitment."""

    kind = "committer"
    default_committer: ClassVar[bool] = False
    """Whether it is used when the option `committer` names none."""

    look_ahead_hours: int = Field(24, ge=0, le=168)
    """How far past midnight each day's commitment looks. The next day decides those hours again."""
    starts_within_day: bool = True
    """Whether a unit with `notice_minutes` is started, or kept on, when real time sees a shortage ahead."""

    @abstractmethod
    def commit(self, problem: DayAheadProblem, mip_gap: float) -> DayAhead:
        """Return `problem.solve(...)`, or `problem.fix(on)` for a pattern of your own."""
