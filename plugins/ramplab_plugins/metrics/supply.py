"""What units spend, earn and give up."""

import numpy as np
import xarray as xr

from ramplab import Metric
from ramplab_plugins.metrics.reading import Total, TotalIfAny, values


class ProductionCost(Total):
    """The true cost of dispatched energy, reserve, starts and no-load, without penalties or loads' bids."""

    name = "production-cost"
    title = "Production cost"
    scorecard_rank = 8
    roles = ("key", "if-differs", "relative")
    variable = "production_cost"


class StartCost(TotalIfAny):
    """The part of production cost that is for starts. Only in a case with commitment data."""

    name = "start-cost"
    title = "Cost of starts"
    headline = False
    variable = "start_cost"


class NoLoadCost(TotalIfAny):
    """The part of production cost that is for being on. Only in a case with commitment data."""

    name = "no-load-cost"
    title = "No-load cost"
    headline = False
    variable = "no_load_cost"


class Profit(Total):
    """All units' profit at true cost, after credits. A load's is its bid's value less what it pays."""

    name = "profit"
    title = "Profit"
    scorecard_rank = 6
    roles = ("key",)
    variable = "total_profit"


class GroupProfit(Metric):
    """Operating profit after credits, for each group of units."""

    name = "group-profit"
    title = "Profit"
    units = "$"

    def measure(self, result: xr.Dataset) -> dict[str, float]:
        groups, group = np.unique(values(result, "unit_group").astype(str), return_inverse=True)
        profit = np.bincount(group, values(result, "total_profit"))
        return {str(name) or "ungrouped": float(each) for name, each in zip(groups, profit, strict=True)}


class UnitProfit(Metric):
    """Operating profit after credits, for each unit."""

    name = "unit-profit"
    title = "Profit"
    units = "$"
    headline = False

    def measure(self, result: xr.Dataset) -> dict[str, float]:
        names = map(str, values(result, "unit"))
        return dict(zip(names, values(result, "total_profit").tolist(), strict=True))


class UnrecoveredLoss(Total):
    """The losses of units that end a day at a loss after every credit, summed over days."""

    name = "unrecovered-loss"
    title = "Losses unrecovered, by day"
    variable = "unrecovered_loss"


class UnrecoveredIntervalLoss(Total):
    """The losses of units that end an interval at a loss after every credit. No gain offsets them."""

    name = "unrecovered-interval-loss"
    title = "Losses unrecovered, by interval"
    headline = False
    variable = "unrecovered_interval_loss"


class LostOpportunity(Total):
    """The incentive to disobey the dispatch, summed over units and days.

    It is the most that a unit could have earned in a day at the prices it was paid, choosing its own output
    and reserve within its limits, less what it earned by following the dispatch, before credits.
    Offers and ramp rates are as declared. Its commitment and its day-ahead sales are held fixed.
    """

    name = "lost-opportunity"
    title = "Lost opportunity"
    scorecard_rank = 7
    roles = ("key", "incentive")
    variable = "lost_opportunity"


class DayAheadLostOpportunity(TotalIfAny):
    """The incentive to disobey the day-ahead schedule, for a method with two settlements.

    It is the most that each unit could have earned at day-ahead prices, free to start and stop, less what its
    schedule earns. It contains the make-whole of a unit that could have stayed off, so never add the two.
    """

    name = "day-ahead-lost-opportunity"
    title = "Day-ahead lost opportunity"
    scorecard_rank = 7
    roles = ("key",)
    variable = "day_ahead_lost_opportunity"


METRICS = (
    ProductionCost,
    StartCost,
    NoLoadCost,
    Profit,
    GroupProfit,
    UnitProfit,
    UnrecoveredLoss,
    UnrecoveredIntervalLoss,
    LostOpportunity,
    DayAheadLostOpportunity,
)
