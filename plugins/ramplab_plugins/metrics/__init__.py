"""The built-in metrics."""

from ramplab import Metric, hookimpl
from ramplab_plugins.metrics import demand, operation, prices, supply


@hookimpl
def ramplab_metrics() -> list[type[Metric]]:
    return [*prices.METRICS, *demand.METRICS, *supply.METRICS, *operation.METRICS]
