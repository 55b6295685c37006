"""One interval of energy on one node, which needs no solver. Tests hold it equal to the linear program."""

import numpy as np

from ramplab.arrays import TOLERANCE_MW, Floats
from ramplab.cases.offers import Blocks
from ramplab.clearing.prices import Range
from ramplab.clearing.solve.clearing import Clearer, Clearing
from ramplab.clearing.window import Window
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
        order, rank = order[rank.argsort(kind="stable")], np.sort(rank)
        self.unit, self.from_mw, self.to_mw = (
            blocks.unit[order],
            blocks.from_mw[0, order],
            blocks.to_mw[0, order],
        )
        self.price: list[float] = blocks.price[0, order].tolist()
        self.extreme = max(-self.price[0], self.price[-1])
        self.first_tied: list[int] = rank.searchsorted(rank).tolist()
        self.last_tied: list[int] = (rank.searchsorted(rank, side="right") - 1).tolist()


class MeritClearing(Clearing):
    """Takes blocks from the stack until demand is met. Every offer must be within the penalty."""

    def __init__(self, engine: Clearer, window: Window, stack: Stack) -> None:
        lowest_mw, penalty = window.lowest_mw[0], window.penalty.item(0)
        room_mw = np.minimum(window.highest_mw.take(stack.unit), stack.to_mw)
        room_mw -= np.maximum(lowest_mw.take(stack.unit), stack.from_mw)
        np.maximum(room_mw, 0.0, out=room_mw)
        total_mw = room_mw.cumsum()
        demand_mw = window.demand_mw.item(0) + window.loss_mw.item(0)
        needed_mw = demand_mw - float(np.add.reduce(lowest_mw))
        near_mw = max(TOLERANCE_MW, 1e-14 * max(demand_mw, needed_mw))
        last, marginal, after = total_mw.searchsorted(
            (needed_mw - near_mw, needed_mw, needed_mw + near_mw)
        ).tolist()
        count = len(total_mw)
        self._range = Range(
            -penalty if needed_mw <= near_mw else stack.price[last] if last < count else penalty,
            -penalty if needed_mw < -near_mw else stack.price[after] if after < count else penalty,
        )
        shortage_mw: Floats = _NONE_MW
        surplus_mw: Floats = _NONE_MW
        if needed_mw <= 0:
            room_mw[:] = 0.0
            surplus_mw = np.array([[round(-needed_mw, 9) + 0.0]])
        elif marginal == count:
            shortage_mw = np.array([[round(needed_mw - total_mw[-1], 9)]])
        else:
            first, final = stack.first_tied[marginal], stack.last_tied[marginal]
            below_mw = total_mw.item(first - 1) if first else 0.0
            room_mw[first : final + 1] *= (needed_mw - below_mw) / (total_mw.item(final) - below_mw)
            room_mw[final + 1 :] = 0.0
        output_mw = lowest_mw + np.bincount(stack.unit, room_mw, len(lowest_mw))
        if near_mw > TOLERANCE_MW and needed_mw > 0 and marginal < count:
            # A huge bid has cost the sums their last digits, which the marginal blocks make up.
            tied_mw = np.bincount(stack.unit[first : final + 1], room_mw[first : final + 1], len(lowest_mw))
            output_mw += (demand_mw - output_mw.sum()) * tied_mw / tied_mw.sum()
        super().__init__(engine, window, output_mw[None], shortage_mw, surplus_mw)

    def price_range(self, step: int = 0) -> Range:
        return (self._range,)[step]
