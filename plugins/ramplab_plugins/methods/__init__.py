"""The built-in methods."""

from ramplab import Method, hookimpl
from ramplab_plugins.methods import look_ahead, myopic, ramp_payments, replay, rivals


@hookimpl
def ramplab_methods() -> list[Method]:
    return [
        myopic.TWELVE_TIMES,
        myopic.ONE_TIMES,
        look_ahead.MIO_INCREMENTAL,
        look_ahead.MODIFIED_MIO,
        look_ahead.HIGH_SLICE,
        look_ahead.NY_LBMP,
        ramp_payments.RCSC,
        myopic.THREE_TIMES,
        ramp_payments.AMPCO,
        myopic.SIMPLE_STACK,
        look_ahead.NODAL_AVERAGE,
        rivals.TLMP,
        rivals.PRICE_PRESERVING,
        rivals.FLEX_RAMP,
        replay.RECORDED,
    ]
