"""The papers' examples as cases, and a short way to read a result."""

import numpy as np
import pandas as pd

import ramplab


def case(units, demand_mw, forecast_mw=None, **more):
    """`units` maps a name to offer, minimum, maximum, MW per minute and start."""
    columns = ["price", "min_mw", "max_mw", "ramp", "initial_mw"]
    table = pd.DataFrame.from_dict(units, orient="index", columns=columns).rename_axis("unit").reset_index()
    return ramplab.case_from_tables(units=table, demand=demand(demand_mw, forecast_mw), **more)


def demand(demand_mw, forecast_mw=None):
    table = pd.DataFrame({"interval": np.arange(len(demand_mw)) + 1, "demand_mw": demand_mw})
    return table if forecast_mw is None else table.assign(forecast_mw=forecast_mw)


def background(demand_mw=(155, 170, 190), start_mw=(95, 30, 20), forecast_mw=None):
    a, b, c = start_mw
    units = {"A": (20, 0, 125, 4, a), "B": (45, 0, 50, 1, b), "C": (60, 20, 75, 1, c)}
    return case(units | {"D": (200, 0, 100, 2, 0), "E": (500, 0, 50, 3, 0)}, demand_mw, forecast_mw)


def new_york(demand_mw=(138, 147), d_offer=60, forecast_mw=None):
    units = {"A": (20, 0, 50, 4, 35), "B": (28, 0, 30, 2, 26), "C": (45, 20, 60, 0.8, 18)}
    return case(units | {"D": (d_offer, 40, 70, 0.4, 40), "E": (200, 0, 100, 2, 0)}, demand_mw, forecast_mw)


def results(case, methods, solver="highs", **options):
    """The cube of one scenario by method. A double underscore in an option stands for its dot."""
    options = {"solver": solver} | {key.replace("__", "."): value for key, value in options.items()}
    cube = ramplab.compare(case, methods=methods.split(), options=options).isel(scenario=0)
    return {method: cube.sel(methodology=method) for method in methods.split()}


def same(actual, expected, places=6):
    np.testing.assert_allclose(np.asarray(actual, float), expected, rtol=0, atol=0.5 * 10.0**-places)
