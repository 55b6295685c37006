"""Lets a plugin's product add to the formulation, and names it if what it adds is unsound."""

from abc import abstractmethod
from collections.abc import Sequence
from functools import partial
from typing import Any, ClassVar

import cvxpy as cp

from ramplab.blame import blame, fault
from ramplab.clearing.model.family import Family
from ramplab.clearing.model.formulation import Formulation
from ramplab.components import Component


class Product(Component):
    """Something more for the market to clear: variables, constraints and cost, in cvxpy."""

    kind = "product"
    requirements: ClassVar[Any] = property(lambda self: (self.name,))
    """The names that `build` gives to `model.require`, by default its own. Each gets a price in the cube."""

    @abstractmethod
    def build(self, model: Formulation) -> None:
        """Add to the clearing problem. Called once per shape of window, not per interval."""


def as_families(products: Sequence[Product]) -> list[Family]:
    """Each product as a family that allows no shortcut."""
    return [
        Family(partial(_add, product), applies=lambda system, window: window.products, shared=True)
        for product in products
    ]


def _add(product: Product, model: Formulation) -> None:
    awards = set(model.awards)
    constraints, costs = len(model.constraints), len(model.costs)
    model.builder = product
    with blame(product):
        product.build(model)
    model.builder = None

    if set(model.awards) - awards != set(product.requirements):
        built = sorted(set(model.awards) - awards)
        raise fault(
            product, None, f"it requires {built}, but its `requirements` are {list(product.requirements)}."
        )
    cost = sum(cp.sum(each) for each in model.costs[costs:])
    added = cp.Problem(cp.Minimize(cost), list(model.constraints.values())[constraints:])
    if not added.is_dcp(dpp=True):
        raise fault(
            product, None, "what it adds must be convex, and must not multiply a parameter by a parameter."
        )
    if added.is_mixed_integer():
        raise fault(product, None, "integer variables have no shadow prices. Use continuous ones.")
    known = {leaf.id for leaf, _ in model.parameters} | {each.leaf.id for each in model.variables.values()}
    if any(leaf.id not in known for leaf in (*added.variables(), *added.parameters())):
        raise fault(
            product, None, "make variables with `model.variable` and parameters with `model.parameter`."
        )
