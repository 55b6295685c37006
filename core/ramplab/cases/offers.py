"""Offer curves, and what an output costs on them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ramplab.arrays import TOLERANCE_MW, Floats, Ints
from ramplab.cases.columns import ANY, Record, column
from ramplab.cases.stepped import Stepped
from ramplab.kernels.offers import cost_per_h

UNIT_SPELLINGS = "generator, gen, name, resource, unit name, unit id, plant, id"
_PRICE_SPELLINGS = "offer, offer price, bid, bid price, cost, marginal cost, block price, price band"


@dataclass(frozen=True, eq=False)
class Blocks:
    """Every unit's curve at some intervals, as arrays of [interval, block].

    Curves lie on the output axis, where consumption is negative: a load that bids for 100 MW has a block
    from −100 to 0. So one formula serves generators, loads and storage. A unit has at least one block.
    Its blocks are adjacent, meet end to end, touch zero and never fall in price.
    """

    unit: Ints
    """[block]: the unit that offers it, never falling."""
    first: Ints
    """[unit]: its first block."""
    price: Floats
    from_mw: Floats
    to_mw: Floats

    def __getitem__(self, rows: slice | Ints) -> "Blocks":
        return Blocks(self.unit, self.first, self.price[rows], self.from_mw[rows], self.to_mw[rows])

    def by_unit(self, values: Floats) -> Floats:
        """Sum [..., block] into [..., unit]."""
        return np.add.reduceat(values, self.first, axis=-1)

    def fill(self, output_mw: Floats) -> Floats:
        """The MW taken from each block at an output of [interval, unit]; negative in a bid."""
        reached_mw = np.minimum(np.maximum(output_mw.take(self.unit, axis=-1), self.from_mw), self.to_mw)
        return reached_mw - self._nearest_zero_mw

    @cached_property
    def _nearest_zero_mw(self) -> Floats:
        return np.minimum(np.maximum(0.0, self.from_mw), self.to_mw)

    def cost_per_h(self, output_mw: Floats) -> Floats:
        """Offered cost less bid value, as [interval, unit]. The end blocks price any MW off the curve."""
        if np.ndim(output_mw) > 2:
            return np.array([self.cost_per_h(each) for each in output_mw])
        rows = np.broadcast_shapes(np.shape(output_mw)[:-1], self.price.shape[:1])
        tables = self.price, self.from_mw, self.to_mw, np.asarray(output_mw)
        sizes = *[len(self.unit)] * 3, len(self.first)
        return cost_per_h(self.unit, *map(np.broadcast_to, tables, [(*rows, size) for size in sizes]))

    def last_price(self, output_mw: Floats) -> Floats:
        """The price of each unit's last MW; −inf at the bottom of its curve."""
        used = np.minimum(output_mw.take(self.unit, axis=-1), self.to_mw) > self.from_mw + TOLERANCE_MW
        return np.maximum.reduceat(np.where(used, self.price, -np.inf), self.first, axis=-1)

    def next_price(self, output_mw: Floats) -> Floats:
        """The price of each unit's next MW; inf at the top of its curve."""
        spare = np.maximum(output_mw.take(self.unit, axis=-1), self.from_mw) < self.to_mw - TOLERANCE_MW
        return np.minimum.reduceat(np.where(spare, self.price, np.inf), self.first, axis=-1)


class Offers(Record):
    """The curves of a whole case, laid out as in `Blocks`.

    A unit has as many blocks as its longest curve. A shorter curve is padded with empty blocks that
    repeat the price beside them.
    """

    unit: Ints = column("text", "The unit's name.", UNIT_SPELLINGS, required=True, refers="units")
    price: Stepped = column(
        "$/MWh", "The block's.", _PRICE_SPELLINGS, required=True, low=ANY, scale="offer_price"
    )
    from_mw: Stepped
    to_mw: Stepped
    true_cost: Stepped = column(
        "$/MWh",
        "What the block really costs, or is worth to a load. Blank: `units.true_cost`, or else the offer.",
        low=ANY,
        scale="offer_price",
        since=2,
    )
    """NaN where it is the price."""

    def at(self, indices: Ints | range) -> Blocks:
        first = np.flatnonzero(np.diff(self.unit, prepend=-1))
        return Blocks(
            self.unit, first, self.price.at(indices), self.from_mw.at(indices), self.to_mw.at(indices)
        )

    @cached_property
    def are_true(self) -> bool:
        """Whether every offer is taken as a cost."""
        return bool(np.isnan(self.true_cost.base).all() and not len(self.true_cost.varying))

    def at_true_cost(self, indices: Ints | range) -> Blocks:
        """The same blocks, priced at what they really cost. These prices may fall as output rises."""
        blocks, cost = self.at(indices), self.true_cost.at(indices)
        return replace(blocks, price=np.where(np.isnan(cost), blocks.price, cost))
