import cvxpy as cp

import ramplab


class Diverse(ramplab.Product):
    """Holds back capacity, and spreads it over units by limiting the root of the sum of squared awards."""

    name = "diverse"

    def build(self, model: ramplab.Formulation) -> None:
        held_mw = model.variable("held")
        model.constrain("room to hold it", held_mw <= model.headroom_mw)
        model.constrain("spread", cp.norm(held_mw, 2, axis=1) <= 25)
        model.require("diverse", held_mw, 35.0)


METHOD = ramplab.Method(name="diverse", products=["diverse"], pricer="marginal")
