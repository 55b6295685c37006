"""Each unit's offers by band, referred to its region's reference node."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ramplab import Bools, Floats
from ramplab_plugins.importers.aemo import period
from ramplab_plugins.importers.aemo.intervals import Intervals, Laid, changed, first_given
from ramplab_plugins.importers.aemo.layouts import PRICES, SIZES
from ramplab_plugins.importers.aemo.reading import Download
from ramplab_plugins.importers.sources import counted, listed

_KINDS = ("GENERATOR", "LOAD", "BIDIRECTIONAL")
_CHARGING = " (load)"


@dataclass(frozen=True, eq=False)
class Offered:
    """The units of the case. A battery that AEMO lists as one unit is two here, one for each direction."""

    units: pd.DataFrame
    """`unit`, `is_load` and `is_two_way`, with the unit's first row of DUDETAILSUMMARY."""
    details: Laid
    sizes: Laid
    price: Floats
    """[interval, unit, band], divided by the loss factor. NaN where the unit has no offer."""

    @property
    def names(self) -> list[str]:
        return list(self.units["unit"])

    @property
    def is_load(self) -> Bools:
        return np.asarray(self.units["is_load"], bool)


def offers_in_fives(download: Download, notes: list[str]) -> pd.DataFrame:
    """BIDPEROFFER_D, with a row for every five minutes of a day that was offered by the half hour."""
    rows = download["BIDPEROFFER_D"]
    end_s = rows["INTERVAL_DATETIME"].to_numpy()
    day_s = period.trading_day(end_s)
    finer = np.isin(day_s, np.unique(day_s[end_s % period.HALF_HOUR_S != 0]))
    if (half_hourly := (day_s < period.FIVE_MINUTE_OFFERS_S) & ~finer).any():
        notes.append("Offers are by the half hour, so each serves for its six intervals.")
    return period.in_fives(rows, "INTERVAL_DATETIME", half_hourly)


def read_offers(
    download: Download, rows: pd.DataFrame, intervals: Intervals, regions: Sequence[str], notes: list[str]
) -> Offered:
    rows = rows[rows["INTERVAL_DATETIME"].between(intervals.end_s[0], intervals.end_s[-1])]
    units = _units(download, rows, intervals, regions, notes)
    two_way, names = units["DUID"][units["is_two_way"]], list(units["unit"])
    sizes = intervals.lay(_by_side(download, rows, two_way), "unit", names, "INTERVAL_DATETIME")
    for column in (*SIZES, "MAXAVAIL", "FIXEDLOAD", "ROCUP", "ROCDOWN"):
        download.refuse(rows[rows[column] < 0], column, "this is below zero. Correct it.")
    offering = (sizes["MAXAVAIL"] > 0) | (sizes["FIXEDLOAD"] > 0)
    details = intervals.in_force(download["DUDETAILSUMMARY"], "DUID", list(units["DUID"]), "START_DATE")
    download.refuse(
        sizes.at(offering & ~details.given).drop_duplicates("DUID"),
        "DUID",
        "{DUID} offers before its first row of DUDETAILSUMMARY starts. Add that month's DUDETAILSUMMARY.",
    )
    if len(ended := details.at(offering & (details["END_DATE"] < intervals.end_s[:, None]))):
        notes.append(
            f"The rows of DUDETAILSUMMARY for {listed(ended['DUID'].unique())} had ended, so their loss "
            "factors may be out of date. Add a later month's table."
        )
    days = _by_side(download, download["BIDDAYOFFER_D"], two_way)
    # A day's prices stand from 04:00 to 04:00.
    prices = intervals.in_force(
        days.assign(since=days["SETTLEMENTDATE"] + period.DAY_STARTS_S), "unit", names, "since"
    )
    today = prices["SETTLEMENTDATE"] == period.trading_day(intervals.end_s)[:, None]
    download.refuse(
        sizes.at(offering & ~today).drop_duplicates("DUID"),
        "DUID",
        "BIDDAYOFFER_D has no prices for {DUID} on this trading day, which starts at 04:00. Add that day's.",
    )
    price = np.stack([prices[band] for band in PRICES], axis=-1)
    download.refuse(
        prices.at((np.diff(price) < 0).any(axis=-1)),
        "",
        "the prices of {DUID} fall from band to band. Correct them.",
    )
    factor = _loss_factors(download, units, details, offering)
    return Offered(units, details, sizes, price / factor[..., None])


def _units(
    download: Download, rows: pd.DataFrame, intervals: Intervals, regions: Sequence[str], notes: list[str]
) -> pd.DataFrame:
    duids = np.array(sorted(rows["DUID"].unique()), object)
    known = intervals.in_force(download["DUDETAILSUMMARY"], "DUID", list(duids), "START_DATE").given.any(
        axis=0
    )
    download.refuse(
        rows[rows["DUID"].isin(duids[~known]) & (rows["MAXAVAIL"] > 0)].drop_duplicates("DUID"),
        "DUID",
        "{DUID} has no row of DUDETAILSUMMARY in force, so its region is not known. Add that month's table.",
    )
    if not known.all():
        notes.append(f"Left out units that are not registered, and offer nothing: {listed(duids[~known])}.")
    units = intervals.in_force(download["DUDETAILSUMMARY"], "DUID", list(duids[known]), "START_DATE").firsts()
    download.refuse(
        units[~units["DISPATCHTYPE"].isin(_KINDS)],
        "DISPATCHTYPE",
        f"this is none of {listed(_KINDS)}. Correct it.",
    )
    download.refuse(units[units["REGIONID"] == ""], "REGIONID", "{DUID} has no region. Fill it in.")
    if len(elsewhere := units[~units["REGIONID"].isin(regions)]):
        notes.append(
            f"Left out {counted(len(elsewhere), 'unit')} in {listed(elsewhere['REGIONID'].unique())}, "
            f"for which DISPATCHREGIONSUM has no demand: {listed(elsewhere['DUID'])}."
        )
    units = units[units["REGIONID"].isin(regions)]
    # Demand response is registered as a load, but what it offers is a cut, which the market counts as supply.
    responds = (units["DISPATCHSUBTYPE"] == "WDR") | units["DUID"].str.startswith("DRX")
    units = units.assign(
        unit=units["DUID"],
        is_load=(units["DISPATCHTYPE"] == "LOAD") & ~responds,
        is_two_way=units["DISPATCHTYPE"] == "BIDIRECTIONAL",
    )
    charging = units[units["is_two_way"]]
    charging = charging.assign(unit=charging["DUID"] + _CHARGING, is_load=True)
    if len(charging):
        notes.append(
            f"Each of {counted(len(charging), 'battery', 'batteries')} that offer both ways is a generator "
            f"and a load, such as {charging['unit'].iloc[0]}."
        )
    return pd.concat([units, charging]).sort_values("unit", ignore_index=True)


def _by_side(download: Download, rows: pd.DataFrame, two_way: pd.Series) -> pd.DataFrame:
    """With each row's unit in the case."""
    is_two_way = rows["DUID"].isin(two_way)
    download.refuse(
        rows[is_two_way & ~rows["DIRECTION"].isin(["GEN", "LOAD"])].drop_duplicates("DUID"),
        "DIRECTION",
        "{DUID} is registered as BIDIRECTIONAL, so its offer must say GEN or LOAD. Correct it.",
    )
    sides = rows.loc[~is_two_way & (rows["DIRECTION"] != "")].drop_duplicates(["DUID", "DIRECTION"])
    download.refuse(
        sides[sides.duplicated("DUID")],
        "DIRECTION",
        "{DUID} offers both ways, but is not registered as BIDIRECTIONAL. Add a later DUDETAILSUMMARY.",
    )
    charging = is_two_way & (rows["DIRECTION"] == "LOAD")
    return rows.assign(unit=rows["DUID"].mask(charging, rows["DUID"][charging] + _CHARGING))


def _loss_factors(download: Download, units: pd.DataFrame, details: Laid, offering: Bools) -> Floats:
    """A two-way unit's first factor is for what it draws, and its second for what it sends out."""
    sends = np.asarray(units["is_two_way"] & ~units["is_load"])
    factor = first_given(np.where(sends, details["SECONDARY_TLF"], np.nan), details["TRANSMISSIONLOSSFACTOR"])
    factor = factor * details["DISTRIBUTIONLOSSFACTOR"]
    download.refuse(
        details.at(offering & ~(factor > 0)),
        "",
        "{DUID} needs a TRANSMISSIONLOSSFACTOR and a DISTRIBUTIONLOSSFACTOR above zero. Correct them.",
    )
    return np.where(factor > 0, factor, 1.0)


def offer_table(
    offered: Offered, least_mw: Floats, cap: float, floor: float, notes: list[str]
) -> pd.DataFrame:
    """The case's `offers`. A curve is stretched to `least_mw`, where ramp holds a unit above its bands."""
    is_load = offered.is_load[:, None]
    size_mw = np.nan_to_num(np.stack([offered.sizes[band] for band in SIZES], axis=-1))
    price = np.nan_to_num(offered.price).round(5)
    if (beyond := ((np.abs(price) > cap + 1) & (size_mw > 0)).any(axis=(0, 2))).any():
        notes.append(
            f"Offers that pass the cap once they are divided by loss factors are held at it: "
            f"{listed(offered.units['unit'][beyond])}."
        )
    # A load takes its dearest band first.
    size_mw, price = (np.where(is_load, each[..., ::-1], each) for each in (size_mw, price.clip(-cap, cap)))
    if (fixed := (fixed_mw := offered.sizes["FIXEDLOAD"]) > 0).any():
        first, last = (
            np.broadcast_to(np.where(is_load.T, *each), fixed.shape) for each in ((cap, floor), (floor, cap))
        )
        size_mw[fixed], price[fixed] = 0.0, last[fixed][:, None]
        size_mw[fixed, 0], price[fixed, 0] = fixed_mw[fixed], first[fixed]
        notes.append(
            "A unit that asks for a fixed output offers it at the floor, or as a load at the cap: "
            f"{listed(offered.units['unit'][fixed.any(axis=0)])}."
        )
    size_mw[..., -1] += np.fmax(least_mw - size_mw.sum(axis=-1), 0.0).round(5)
    shown = size_mw > 0
    shown[..., 0] |= ~shown.any(axis=-1)
    price[~shown] = 0.0
    step, unit, band = np.nonzero(shown & changed(size_mw, price)[..., None])
    return pd.DataFrame(
        {
            "interval": step + 1,
            "unit": np.array(offered.names, object)[unit],
            "price": price[step, unit, band],
            "block_mw": size_mw[step, unit, band],
        }
    )
