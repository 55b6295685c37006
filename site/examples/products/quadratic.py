import cvxpy as cp

import ramplab


class Standby(ramplab.Product):
    """Holds back capacity, at a cost to each unit that grows with the square of its award."""

    name = "standby"

    def build(self, model: ramplab.Formulation) -> None:
        held_mw = model.variable("held")
        model.constrain("room to hold it", held_mw <= model.headroom_mw)
        model.require("standby", held_mw, 30.0)
        model.add_cost(cp.square(held_mw))


METHOD = ramplab.Method(name="standby", products=["standby"], pricer="marginal")
