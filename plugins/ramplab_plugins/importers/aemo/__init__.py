"""The `aemo` importer."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from pydantic import Field

from ramplab import Imported, Importer, InputError
from ramplab_plugins.importers.aemo import limits, links, period, prices
from ramplab_plugins.importers.aemo.constraints import read_constraints
from ramplab_plugins.importers.aemo.intervals import Intervals, Laid
from ramplab_plugins.importers.aemo.offers import offer_table, offers_in_fives, read_offers
from ramplab_plugins.importers.aemo.reading import Download
from ramplab_plugins.importers.inventory import Account
from ramplab_plugins.importers.sources import listed

_CREDIT = "Source: AEMO, the Australian Energy Market Operator."


class Aemo(Importer):
    """Reads the offers, demand and limits of Australia's National Electricity Market, to replay it.

    It takes AEMO's monthly zips and CSV files, gzipped or not, and folders of them. It needs the tables
    BIDDAYOFFER_D, BIDPEROFFER_D, DUDETAILSUMMARY, DISPATCHREGIONSUM, INTERCONNECTOR and
    INTERCONNECTORCONSTRAINT, and names whatever else it misses. Each region is a bus. Published prices
    are kept only to score a result, and no unit's energy target is read. Use the method `nem`.

    **Source.** The Australian Energy Market Operator's "MMS Data Model".

    **Limits.** Energy alone: no frequency-control services, no fast-start profiles, and no limit on what a
    battery holds. A case is 32 days at most.
    """

    name = "aemo"

    start: str | None = None
    """When the case starts, in UTC+10: 2025-01-02T16:30, or 2025-01-02 for that trading day's 04:00. By
    default, as early as the files allow."""
    end: str | None = None
    """When it ends, in the same form. By default, as late as the files allow."""
    days: int | None = Field(None, ge=1, le=period.LONGEST_DAYS)
    """How many days to keep from --start, in place of --end."""

    def read(self, sources: Sequence[Path]) -> Imported:
        notes: list[str] = []
        account = Account([], "prices may differ from AEMO's")
        download = Download(sources, period.Span.chosen(self.start, self.end, self.days), account)
        rows = offers_in_fives(download, notes)
        intervals = Intervals.covered(download, rows, notes)
        regions, demand = _demand(download, intervals)
        offered = read_offers(download, rows, intervals, regions, notes)
        offered.units["group"] = limits.groups(download, offered.units)
        cap, floor = prices.cap_and_floor(download, offered, intervals, notes)
        reach = limits.read_limits(download, offered, intervals, demand, regions, notes)
        joining = links.find_links(download, regions, intervals, notes)
        generic = read_constraints(
            download, offered, list(joining["INTERCONNECTORID"]), intervals, cap, notes
        )
        tables = limits.unit_tables(offered, reach, intervals, len(regions) > 1) | generic.tables
        tables["offers"] = offer_table(offered, reach.least_mw, cap, floor, notes)
        tables["demand"] = intervals.series(regions, "demand_mw", demand["TOTALDEMAND"])
        if len(regions) > 1:
            tables["buses"] = pd.DataFrame({"bus": regions, "area": regions})
            tables["links"] = links.link_table(
                download, joining, intervals, demand, regions, generic.absent, notes
            )
        tables |= prices.published_prices(download, regions, intervals, cap, floor, notes)
        notes.append(
            "Left out frequency-control services, and with them the capacity that units hold for them."
        )
        account.close()
        estimated = listed(sorted(download.estimated))
        settings = {
            "timezone": period.ZONE,
            "interval_minutes": 5,
            "price_cap": cap,
            "price_floor": floor,
            "totals": "keep",
            "credit": _CREDIT + f" Some of {estimated} is estimated, and not AEMO's." * bool(estimated),
        }
        origins = {"unit": {row["unit"]: download.where(row) for _, row in offered.units.iterrows()}}
        return Imported(tables, settings, notes + account.notes, origins)


def _demand(download: Download, intervals: Intervals) -> tuple[list[str], Laid]:
    """The regions, and their rows of DISPATCHREGIONSUM."""
    rows = download["DISPATCHREGIONSUM"]
    regions = sorted(rows["REGIONID"][rows["SETTLEMENTDATE"].isin(intervals.end_s)].unique())
    demand = intervals.lay(rows, "REGIONID", regions)
    if not demand.given.all():
        raise InputError(
            *(
                f"DISPATCHREGIONSUM lacks the demand of {region} in {intervals.named(~given)}. Add the rows, "
                "or choose another period with --start and --end."
                for region, given in zip(regions, demand.given.T, strict=True)
                if not given.all()
            )
        )
    return regions, demand
