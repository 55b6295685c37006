import ramplab


class Headroom(ramplab.Product):
    """Holds back capacity that can be reached within one interval."""

    name = "headroom"

    requirement_mw: float = 30.0
    """How much to hold in every interval."""

    def build(self, model: ramplab.Formulation) -> None:
        held_mw = model.variable("held", upper=model.interval_ramp_mw[0])
        model.constrain("room to hold it", held_mw <= model.headroom_mw)
        model.require("headroom", held_mw, self.requirement_mw)


@ramplab.hookimpl
def ramplab_products():
    return [Headroom]


METHOD = ramplab.Method(
    name="headroom",
    products=["headroom"],
    pricer="marginal",
    settlements=[ramplab.Use("ramp-award", requirements=["headroom"]), "make-whole"],
)
