import xarray as xr

import ramplab


class Spread(ramplab.Metric):
    """The highest price less the lowest."""

    name = "spread"
    title = "Price spread"
    units = "$/MWh"

    def measure(self, result: xr.Dataset) -> float:
        return float(result.price.max() - result.price.min())


@ramplab.hookimpl
def ramplab_metrics():
    return [Spread]
