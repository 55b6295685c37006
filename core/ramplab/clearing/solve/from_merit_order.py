"""One interval of energy on one node, which needs no solver. Tests hold it equal to the linear program."""

import numpy as np

from ramplab.arrays import TOLERANCE_MW
from ramplab.cases.offers import Blocks
from ramplab.clearing.prices import Range
from ramplab.clearing.solve.clearing import Clearer, Clearing
from ramplab.clearing.window import Window
from ramplab.kernels.merit_order import merit_order
from ramplab.solver.program import ROUNDING_PRICE, tie_tolerance

_NONE_MW = np.broadcast_to(0.0, (1, 1))


class Stack:
    """One interval's blocks, cheapest first. At one price bids give way before offers are taken."""

    def __init__(self, blocks: Blocks, price_cap: float) -> None:
        order = blocks.price[0].argsort(kind="stable")
        price = blocks.price[0, order]
        tie = np.maximum(tie_tolerance(price_cap, 0.0), ROUNDING_PRICE * np.abs(price))
        level = (np.diff(price, prepend=-np.inf) > tie).cumsum()
        rank = 2 * level + (blocks.to_mw[0, order] > 0)
        order, self.rank = order[rank.argsort(kind="stable")], np.sort(rank)
        self.unit = blocks.unit[order]
        self.curve = np.array(
            [each[0, order] for each in (blocks.price, blocks.from_mw, blocks.to_mw)], float
        )
        self.extreme = float(np.abs(price).max())


class MeritClearing(Clearing):
    """Takes blocks from the stack until demand is met. Every offer must be within the penalty."""

    def __init__(self, engine: Clearer, window: Window, stack: Stack) -> None:
        plan_mw, self._low, self._high, self.short_mw = merit_order(
            stack.unit,
            stack.rank,
            stack.curve,
            window.lowest_mw,
            window.highest_mw,
            window.demand_mw.item(0) + window.loss_mw.item(0),
            window.penalty.item(0),
            TOLERANCE_MW,
        )
        shortage_mw = np.array([[round(float(self.short_mw), 9)]]) if self.short_mw > 0 else _NONE_MW
        surplus_mw = np.array([[round(-float(self.short_mw), 9)]]) if self.short_mw < 0 else _NONE_MW
        super().__init__(engine, window, plan_mw, shortage_mw, surplus_mw)

    def price_range(self, step: int = 0) -> Range:
        return (Range(float(self._low), float(self._high)),)[step]
