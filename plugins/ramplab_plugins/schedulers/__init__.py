"""The built-in schedulers, and the ramp product that one method clears with them."""

from ramplab import Product, Scheduler, hookimpl
from ramplab_plugins.schedulers.day_ahead import DayAhead
from ramplab_plugins.schedulers.flex_ramp import FlexRamp
from ramplab_plugins.schedulers.mio import Mio
from ramplab_plugins.schedulers.myopic import Myopic
from ramplab_plugins.schedulers.recorded import Recorded


@hookimpl
def ramplab_schedulers() -> list[type[Scheduler]]:
    return [Myopic, Mio, DayAhead, Recorded]


@hookimpl
def ramplab_products() -> list[type[Product]]:
    return [FlexRamp]
