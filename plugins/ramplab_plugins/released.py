"""The names that the first release took, in the order in which it listed them. This list never changes.

A built-in that is not here gives way to a user's plugin of the same name, and is listed after these.
"""

# ruff: noqa: SIM905
NAMES = {
    "ramplab-schedulers": {"scheduler": "myopic mio day-ahead recorded".split(), "product": ["flex-ramp"]},
    "ramplab-pricers": {
        "pricer": "marginal single-step anticipated high-slice temporal price-preserving".split()
    },
    "ramplab-settlements": {"settlement": "cmsc make-whole bpcg damap rcsc ampco ramp-award".split()},
    "ramplab-methods": {
        "method": """
            12x 1x mio-incremental modified-mio high-slice ny-lbmp rcsc 3x ampco simple-stack nodal-average
            tlmp price-preserving flex-ramp recorded
        """.split()
    },
    "ramplab-metrics": {
        "metric": """
            mean-price weighted-price hourly-price peak-hourly-price volatility mean-change negative-share
            capped-share step-share energy-price uplift reserve-uplift total-uplift all-in-price
            demand-payment credit credit-part production-cost profit group-profit unit-profit unrecovered-loss
            unrecovered-interval-loss lost-opportunity operator-surplus operator-surplus-part shortage
            excess-energy
        """.split()
    },
    "ramplab-importers": {
        "importer": "rts-gmlc synthetic-ontario matpower pglib-uc ieso nyiso pypsa template".split()
    },
}
"""By the plugin that held them then, whose name still stands for them, and by kind."""
