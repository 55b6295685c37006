"""MIO incremental: the single-step price of a look-ahead schedule."""

from ramplab import Method, hookimpl

MIO_INCREMENTAL = Method(
    name="mio-incremental",
    title="MIO incremental",
    question="How should a look-ahead be priced?",
    market="mio",
    pricer="single-step",
    settlements=["cmsc", "make-whole"],
    default=True,
    description="""\
Plans ahead, then prices the last MW that is still free to move now.

Units that were moved early do not set the price. They are paid back any loss.

**Source.** *Background Information on Price Calculation Methods* (2006).

**Limits.** The price can fall just as demand is about to climb, and slow units live on side payments.
""",
)


@hookimpl
def ramplab_methods() -> list[Method]:
    return [MIO_INCREMENTAL]
