"""Links between buses, and linear constraints on units and links."""

from typing import Literal

import numpy as np

from ramplab.arrays import Floats, Ints
from ramplab.cases.columns import ANY, Record, column
from ramplab.cases.stepped import Stepped


class Links(Record):
    """Controllable flows, as arrays of [link] or [interval, link].

    A flow f takes f + `from_share` × loss from its first bus, and gives the other f less the rest of it.
    """

    name: tuple[str, ...] = column(
        "name", "The link's name.", "interconnector, name, id", name="link", required=True
    )
    from_bus: Ints = column(
        "text", "A positive flow leaves it.", "from, fbus, bus0", required=True, refers="buses"
    )
    to_bus: Ints = column("text", "The bus that it reaches.", "to, tbus, bus1", required=True, refers="buses")
    min_mw: Stepped = column(
        "MW", "The least flow. Blank: minus `max_mw`.", "min, minimum", low=ANY, varies=True
    )
    """NaN for a blank. See `limits_mw`."""
    max_mw: Stepped = column("MW", "The most flow.", "max, maximum", low=ANY, blank=np.inf, varies=True)
    loss_linear: Stepped = column("share", "It loses this × the flow.", low=-1, high=1, blank=0, varies=True)
    loss_quadratic: Stepped = column(
        "number", "It also loses this × the flow².", high=1, blank=0, varies=True
    )
    from_share: Floats = column("share", "The part of the loss that `from_bus` bears.", high=1, blank=0.5)

    def limits_mw(self, indices: Ints | range) -> tuple[Floats, Floats]:
        """The least and the most flow, as [interval, link]."""
        min_mw, max_mw = self.min_mw.at(indices), self.max_mw.at(indices)
        return np.where(np.isnan(min_mw), -max_mw, min_mw), max_mw

    def loss_mw(self, indices: Ints | range, flow_mw: Floats) -> Floats:
        """[interval, link]"""
        return (self.loss_linear.at(indices) + self.loss_quadratic.at(indices) * flow_mw) * flow_mw

    def ends_mw(self, flow_mw: Floats, loss_mw: Floats) -> tuple[Floats, Floats]:
        """[interval, link]: what each brings to its first bus, and to its second."""
        return -flow_mw - self.from_share * loss_mw, flow_mw - (1 - self.from_share) * loss_mw

    def brought_mw(self, flow_mw: Floats, loss_mw: Floats, buses: int) -> Floats:
        """[interval, bus]"""
        brought_mw = np.zeros((len(flow_mw), buses))
        for bus, mw in zip((self.from_bus, self.to_bus), self.ends_mw(flow_mw, loss_mw), strict=True):
            np.add.at(brought_mw.T, bus, mw.T)
        return brought_mw

    @property
    def are_lossy(self) -> bool:
        return any(each.base.any() or each.values.any() for each in (self.loss_linear, self.loss_quadratic))


class Constraints(Record):
    """Limits on sums of `ConstraintTerms`, as arrays of [constraint] or [interval, constraint]."""

    name: tuple[str, ...] = column(
        "name", "The constraint's name.", "name, id", name="constraint", required=True
    )
    sense: tuple[Literal["<=", ">=", "="], ...] = column(
        "text", "How the sum of its terms stands to `rhs_mw`:", choices=("<=", ">=", "="), required=True
    )
    rhs_mw: Stepped = column("MW", "The limit. Blank, or no row yet: not in force.", low=ANY, varies=True)
    penalty: Stepped = column("$/MWh", "The cost of breaking it. Blank: the energy penalty.", varies=True)


class ConstraintTerms(Record):
    """Arrays of [term]. Each has a unit or a link, and −1 for the other."""

    constraint: Ints = column("text", "The constraint's name.", required=True, refers="constraints")
    unit: Ints = column("text", "The unit whose MW count. A load's are positive.", refers="units")
    link: Ints = column("text", "Or the link whose flow counts.", "interconnector", refers="links")
    factor: Floats = column(
        "number", "What those MW are multiplied by.", "coefficient", required=True, low=ANY
    )
