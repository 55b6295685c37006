"""The cap and the floor, and the published prices, which are kept for scoring alone."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ramplab_plugins.importers.aemo.intervals import Intervals, first_given
from ramplab_plugins.importers.aemo.offers import Offered
from ramplab_plugins.importers.aemo.reading import Download

_USUAL_FLOOR = -1000.0
_LOWEST_CAP = 5000.0
"""The market's first."""


def cap_and_floor(
    download: Download, offered: Offered, intervals: Intervals, notes: list[str]
) -> tuple[float, float]:
    rows = download["MARKET_PRICE_THRESHOLDS"]
    limits = intervals.in_force(rows.assign(market=""), "market", [""])
    if limits.given.all():
        cap, floor = float(limits["VOLL"].max()), float(limits["MARKETPRICEFLOOR"].min())
        if limits["VOLL"].min() < cap:
            notes.append(
                f"The price cap changes during the case. The higher, {cap:,.0f} $/MWh, serves throughout."
            )
        return cap, floor
    # Units may offer up to the cap times their loss factor, and many do.
    details = offered.details
    allowed = (
        details["MAXIMUM_ENERGY_PRICE"]
        / details["TRANSMISSIONLOSSFACTOR"]
        / details["DISTRIBUTIONLOSSFACTOR"]
    )
    allowed, dearest = allowed[-1][np.isfinite(allowed[-1])], np.nan_to_num(offered.price).max()
    cap = float(
        np.round(np.median(allowed), -1)
        if len(allowed)
        else max(np.ceil(dearest / 10 - 0.1) * 10, _LOWEST_CAP)
    )
    notes.append(
        f"No MARKET_PRICE_THRESHOLDS is in force, so the cap is taken as {cap:,.0f} $/MWh, from "
        f"{'the most that units may offer' if len(allowed) else 'the dearest offer'}, and the floor as "
        f"{_USUAL_FLOOR:,.0f}."
    )
    return cap, _USUAL_FLOOR


def published_prices(
    download: Download,
    regions: Sequence[str],
    intervals: Intervals,
    cap: float,
    floor: float,
    notes: list[str],
) -> dict[str, pd.DataFrame]:
    """The case's `published_prices`, if there are any."""
    rows = intervals.lay(download["DISPATCHPRICE"], "REGIONID", regions)
    price = first_given(rows["RRP"], rows["ROP"].clip(floor, cap))
    if (lacking := np.isnan(price)).all():
        notes.append(
            "There are no published prices to score against, since no DISPATCHPRICE covers the period."
        )
        return {}
    if lacking.any():
        notes.append(
            f"DISPATCHPRICE lacks {lacking.sum():,} of the {price.size:,} prices. Only the rest are scored."
        )
    return {"published_prices": intervals.series(regions, "price", price).dropna()}
