"""The built-in pricers."""

from ramplab import Pricer, hookimpl
from ramplab_plugins.pricers.anticipated import Anticipated
from ramplab_plugins.pricers.high_slice import HighSlice
from ramplab_plugins.pricers.marginal import Marginal
from ramplab_plugins.pricers.price_preserving import PricePreserving
from ramplab_plugins.pricers.single_step import SingleStep
from ramplab_plugins.pricers.temporal import Temporal


@hookimpl
def ramplab_pricers() -> list[type[Pricer]]:
    return [Marginal, SingleStep, Anticipated, HighSlice, Temporal, PricePreserving]
