"""The built-in settlements."""

from ramplab import Settlement, hookimpl
from ramplab_plugins.settlements.ampco import Ampco
from ramplab_plugins.settlements.cmsc import Cmsc
from ramplab_plugins.settlements.damap import Damap
from ramplab_plugins.settlements.make_whole import Bpcg, MakeWhole
from ramplab_plugins.settlements.ramp_award import RampAward
from ramplab_plugins.settlements.rcsc import Rcsc


@hookimpl
def ramplab_settlements() -> list[type[Settlement]]:
    return [Cmsc, MakeWhole, Bpcg, Damap, Rcsc, Ampco, RampAward]
