"""The built-in metrics."""

from ramplab import Metric, hookimpl
from ramplab_plugins.metrics import accuracy, demand, operation, prices, supply


@hookimpl
def ramplab_metrics() -> list[type[Metric]]:
    return [*accuracy.METRICS, *prices.METRICS, *demand.METRICS, *supply.METRICS, *operation.METRICS]
