"""Puts into words the moves behind a marginal price."""

import math
from collections.abc import Sequence

import numpy as np

from ramplab.arrays import TOLERANCE_MW, TOLERANCE_PRICE
from ramplab.clearing.model.families.areas import REROUTED
from ramplab.clearing.model.families.constraints import BREACH
from ramplab.clearing.model.families.links import FLOW, LOSS
from ramplab.clearing.pricing.explanation import Explanation, Part
from ramplab.clearing.pricing.network_lines import limit_name
from ramplab.clearing.solve.clearing import Clearing, Move
from ramplab.wording import addition, amount, dollars, megawatts, series

_MOST_LISTED = 4
"""More moves than this in later intervals are netted, interval by interval."""
_MOST_ADDED = 6


def marginal_account(clearing: Clearing, step: int) -> Explanation:
    """The parts of a step's marginal price: its own moves one by one, then those of the other steps."""
    step = range(len(clearing.window))[step]
    moves = sorted(clearing.margin(step), key=lambda move: (move.step, move.variable != "block", -move.mw))
    # A past step of a pricing run has nothing to balance, so a move there that costs nothing means nothing.
    moves = [move for move in moves if clearing.window.penalty[move.step] or abs(move.dollars_per_mwh) > 1e-9]
    moves = [move for move in moves if move.variable not in (REROUTED, FLOW, LOSS)] + [
        move for move in moves if move.variable == LOSS and move.step == step
    ]
    teller = _Teller(clearing, step)
    own = [move for move in moves if move.step == step]
    earlier = teller.netted([move for move in moves if move.step < step])
    after = [move for move in moves if move.step > step]
    later = teller.listed(after) if len(after) <= _MOST_LISTED else teller.netted(after)
    if not any(abs(part.price) > TOLERANCE_PRICE for part in later):
        later = []
    parts = [*teller.listed(own), *earlier, *later]
    lines = [teller.who(own)]
    if earlier:
        lines.append(teller.elsewhere("To get there in time, units have to move earlier", moves, earlier, -1))
    if later:
        lines.append(teller.elsewhere("That MW also changes what units can do later", moves, later, 1))
    if 1 < len(parts) <= _MOST_ADDED:
        total = dollars(math.fsum(part.price for part in parts))
        lines.append(f"Together: {addition(part.price for part in parts)} = {total}.")
    return Explanation(tuple(parts), tuple(lines))


class _Teller:
    def __init__(self, clearing: Clearing, step: int) -> None:
        self._clearing, self._step = clearing, step
        self._case, self._window = clearing.case, clearing.window
        self._offers = self._case.offers.at(self._window.indices)

    def listed(self, moves: Sequence[Move]) -> list[Part]:
        return [
            Part(f"{self._when(move.step)}: {self._phrase(move)}", move.dollars_per_mwh) for move in moves
        ]

    def netted(self, moves: Sequence[Move]) -> list[Part]:
        """A part for each step whose moves cost or save anything."""
        parts = []
        for step in sorted({move.step for move in moves}):
            here = [move for move in moves if move.step == step]
            if abs(total := math.fsum(move.dollars_per_mwh for move in here)) > 1e-9:
                parts.append(Part(f"{self._when(step)}: {self._exchange(here)}", total))
        return parts

    def who(self, own: Sequence[Move]) -> str:
        """Who meets a MW of demand in the step that is priced."""
        blocks = [move for move in own if move.variable == "block"]
        kinds = {move.variable for move in own}
        if "given" in kinds:
            return "The price came with the schedule, and was not solved for."
        if not blocks and kinds & {"shortage", "surplus"}:
            return self._penalty("shortage" if "shortage" in kinds else "surplus")
        if len(blocks) == 1:
            (move,) = blocks
            said = f"{self._name(move)} is marginal, at its {self._offer(move)}{self._ties(move)}."
        else:
            named = [f"{self._name(move)} ({dollars(self._price(move))})" for move in blocks]
            said = f"{series(named)} are marginal together." if blocks else "No unit's energy is marginal."
        further = [self._phrase(move) for move in own if move.variable != "block"]
        return f"{said} With each MW of demand, {series(further)}." if further else said

    def elsewhere(self, opening: str, moves: Sequence[Move], parts: Sequence[Part], side: int) -> str:
        steps = sorted({m.step for m in moves if (m.step - self._step) * side > 0 and m.dollars_per_mwh})
        first, last = (int(self._window.indices[step]) + 1 for step in (steps[0], steps[-1]))
        joint = "and" if last == first + 1 else "to"
        span = f"interval {first}" if first == last else f"intervals {first} {joint} {last}"
        total = math.fsum(part.price for part in parts)
        exchanges = {self._exchange([move for move in moves if move.step == step]) for step in steps}
        how = f": {exchanges.pop()}" if len(exchanges) == 1 else ""
        return f"{opening}, in {span}{how}. That {'costs' if total >= 0 else 'saves'} {dollars(abs(total))}."

    def _penalty(self, violation: str) -> str:
        more, mw = (
            ("more", self._clearing.shortage_mw)
            if violation == "shortage"
            else ("less", self._clearing.surplus_mw)
        )
        if mw[self._step].sum() > TOLERANCE_MW:
            return f"Units cannot meet demand exactly, so the penalty for {violation} is marginal."
        return (
            f"There is no {violation}, but one MW {more} would cost at least the penalty for it, "
            "so that penalty sets the price."
        )

    def _when(self, step: int) -> str:
        times = self._window.minutes[step] / self._window.minutes[self._step]
        length = "" if times == 1 else f" (its step counts {amount(times)} times)"
        return f"Interval {self._window.indices[step] + 1}{length}"

    def _exchange(self, moves: Sequence[Move]) -> str:
        if [move.variable for move in moves] == ["block", "block"] and self._window.penalty[moves[0].step]:
            up, down = moves
            generators = self._case.units.is_generator[[self._unit(up), self._unit(down)]].all()
            if generators and abs(up.mw + down.mw) < TOLERANCE_MW:
                return (
                    f"{self._name(up)} at {dollars(self._price(up))} displaces "
                    f"{megawatts(up.mw)} of {self._name(down)} at {dollars(self._price(down))}"
                )
        largest = sorted(moves, key=lambda move: -abs(move.dollars_per_mwh))
        return series([self._phrase(move) for move in largest], 2)

    def _phrase(self, move: Move) -> str:
        case, size = self._case, megawatts(abs(move.mw))
        more, changes = ("more", "rises") if move.mw > 0 else ("less", "falls")
        if move.variable == "block":
            return self._block_phrase(move)
        if move.variable == "reserve" and case.reserves is not None:
            reserves, offer = case.reserves, move.column
            unit, name = (
                case.units.name[reserves.offer_unit[offer]],
                reserves.name[reserves.offer_reserve[offer]],
            )
            return f"{unit} holds {size} {more} {name} reserve at {dollars(reserves.offer_price[offer])}"
        if move.variable == "deficit" and case.reserves is not None:
            return f"the penalised shortfall of {case.reserves.name[move.column]} reserve {changes} by {size}"
        if move.variable == "unbought" and case.reserves and (curves := case.reserves.curves):
            name, worth = case.reserves.name[curves.reserve[move.column]], dollars(curves.price[move.column])
            less = "less" if move.mw > 0 else "more"
            return f"{size} {less} {name} reserve is bought, worth {worth} on its curve"
        if move.variable == "overload" and case.network is not None:
            limit = getattr(self._clearing, "limits")[move.column]  # noqa: B009
            return f"the overload on {limit_name(case.network, limit)} {changes} by {size}"
        if move.variable == LOSS and case.links:
            return f"the loss on link {case.links.name[move.column]} {changes} by {size}"
        if move.variable == BREACH:
            name = getattr(self._clearing, "labels")[BREACH][move.column]  # noqa: B009
            return f"the penalised breach of {name} {changes} by {size}"
        if move.variable in ("shortage", "surplus"):
            penalty = dollars(self._window.penalty[move.step])
            return f"{move.variable} {changes} by {size}, at a penalty of {penalty}"
        if move.variable == "given":
            return "the price that came with the schedule"
        if move.variable == "product cost":
            return "the cost of further products changes"
        by_unit = move.variable in self._clearing.product_mw
        whose = f"the {move.variable} award of {case.units.name[move.column]}" if by_unit else move.variable
        return f"{whose} {changes} by {size}"

    def _block_phrase(self, move: Move) -> str:
        size, price = megawatts(abs(move.mw)), self._price(move)
        if self._is_bid(move):
            less = "less" if move.mw > 0 else "more"
            said = f"{self._name(move)} draws {size} {less}, bid at {dollars(price)}"
        else:
            said = f"{self._name(move)} runs {size} {'more' if move.mw > 0 else 'less'} at {dollars(price)}"
        paid = price - self._window.blocks.price[move.step, move.column]
        return said if self._window.penalty[move.step] else f"{said}, against a price of {dollars(paid)}"

    def _ties(self, move: Move) -> str:
        """The other units that are free to move at the same price."""
        window, step = self._window, move.step
        blocks, output_mw = window.blocks, self._clearing.plan_mw[step][window.blocks.unit]
        low_mw = np.maximum(blocks.from_mw[step], window.lowest_mw[step][blocks.unit]) + TOLERANCE_MW
        high_mw = np.minimum(blocks.to_mw[step], window.highest_mw[step][blocks.unit]) - TOLERANCE_MW
        tied = np.abs(blocks.price[step] - blocks.price[step, move.column]) <= TOLERANCE_PRICE
        others = set(blocks.unit[tied & (low_mw < output_mw) & (output_mw < high_mw)].tolist()) - {
            self._unit(move)
        }
        return (
            f", tied with {series([self._case.units.name[unit] for unit in sorted(others)], 2)}"
            if others
            else ""
        )

    def _unit(self, move: Move) -> int:
        return int(self._offers.unit[move.column])

    def _name(self, move: Move) -> str:
        return self._case.units.name[self._unit(move)]

    def _price(self, move: Move) -> float:
        return float(self._offers.price[move.step, move.column])

    def _is_bid(self, move: Move) -> bool:
        return bool(self._offers.from_mw[move.step, move.column] < 0)

    def _offer(self, move: Move) -> str:
        return f"{'bid' if self._is_bid(move) else 'offer'} of {dollars(self._price(move))}"
