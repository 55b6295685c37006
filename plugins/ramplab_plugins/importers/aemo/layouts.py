"""AEMO's tables: which columns are read, and what becomes of the rest.

A column that is not listed here is never parsed. So no unit's energy target (`TOTALCLEARED`), no link's flow
and no constraint's outcome can reach a case.
"""

from dataclasses import dataclass, field
from functools import cached_property

from ramplab_plugins.importers.inventory import Inventory, Unsupported, words

PRICES = [f"PRICEBAND{band}" for band in range(1, 11)]
SIZES = [f"BANDAVAIL{band}" for band in range(1, 11)]
SERVICES = [way + speed for way in ("RAISE", "LOWER") for speed in words("1SEC 6SEC 60SEC 5MIN REG")]
"""Frequency control."""
TEXTS = words("""DUID BIDTYPE DIRECTION REGIONID DISPATCHTYPE DISPATCHSUBTYPE SCHEDULE_TYPE CONNECTIONPOINTID
    INTERCONNECTORID REGIONFROM REGIONTO ICTYPE LINKID CONSTRAINTID GENCONID CONSTRAINTTYPE GENSETID
    CO2E_ENERGY_SOURCE""")
TIMES = words("""SETTLEMENTDATE INTERVAL_DATETIME TRADINGDATE EFFECTIVEDATE START_DATE END_DATE OFFERDATE
    OFFERDATETIME LASTCHANGED GENCONID_EFFECTIVEDATE""")
"""Any other column holds numbers."""


@dataclass(frozen=True)
class Layout:
    name: str
    keys: str
    """The columns that tell its rows apart."""
    needed: str = ""
    """Further columns that every row must fill."""
    optional: str = ""
    """Columns that may be blank, or absent from a version."""
    filed_as: str = ""
    """What its `I` row calls it, if not by its name."""
    harmless: str | None = None
    """The columns that cannot change a price. None for all the rest: they are labels, or AEMO's results."""
    unsupported: dict[str, Unsupported] = field(default_factory=dict)

    @cached_property
    def filled(self) -> list[str]:
        return [each for each in words(f"{self.keys} {self.needed}") if each not in words(self.optional)]

    @cached_property
    def columns(self) -> list[str]:
        return list(dict.fromkeys([*words(f"{self.keys} {self.needed} {self.optional}"), *self.unsupported]))

    @cached_property
    def inventory(self) -> Inventory:
        used = [each for each in self.columns if each not in self.unsupported]
        return Inventory(used, words(self.harmless or ""), self.unsupported)

    @property
    def is_dated(self) -> bool:
        """Whether its rows belong to a day or an interval. The others stand until they are replaced."""
        return any(each in self.columns for each in ("SETTLEMENTDATE", "TRADINGDATE"))


_RUN = "INTERVENTION RUNNO LASTCHANGED"
_VERSION = "EFFECTIVEDATE VERSIONNO"
_BID = "DIRECTION OFFERDATE VERSIONNO LASTCHANGED"
_FAST_START = Unsupported(
    0, remedy="T1 to T4 are a fast-start profile: here its ramp rate alone holds a unit."
)

LAYOUTS = {
    each.name: each
    for each in (
        Layout(
            "BIDDAYOFFER_D",
            "SETTLEMENTDATE DUID DIRECTION",
            " ".join(["BIDTYPE", *PRICES]),
            _BID,
            # Dispatch does not enforce DAILYENERGYCONSTRAINT: only pre-dispatch does.
            harmless="""BIDSETTLEMENTDATE PARTICIPANTID DAILYENERGYCONSTRAINT REBIDEXPLANATION MINIMUMLOAD
                T2 T3 T4 NORMALSTATUS MR_FACTOR ENTRYTYPE""",
            unsupported={"T1": _FAST_START},
        ),
        Layout(
            "BIDPEROFFER_D",
            "INTERVAL_DATETIME DUID DIRECTION",
            " ".join(["BIDTYPE MAXAVAIL", *SIZES]),
            f"INTERVAL_DATETIME SETTLEMENTDATE PERIODID FIXEDLOAD ROCUP ROCDOWN {_BID}",
            harmless="""BIDSETTLEMENTDATE ENABLEMENTMIN ENABLEMENTMAX LOWBREAKPOINT HIGHBREAKPOINT
                PASAAVAILABILITY RECALL_PERIOD""",
            unsupported={"ENERGYLIMIT": Unsupported(0), "MR_CAPACITY": Unsupported(0)},
        ),
        Layout(
            "DUDETAILSUMMARY",
            "DUID START_DATE",
            optional="""END_DATE DISPATCHTYPE DISPATCHSUBTYPE REGIONID CONNECTIONPOINTID SCHEDULE_TYPE
                TRANSMISSIONLOSSFACTOR DISTRIBUTIONLOSSFACTOR SECONDARY_TLF MAXIMUM_ENERGY_PRICE
                LASTCHANGED""",
            harmless="""STATIONID PARTICIPANTID STARTTYPE MINIMUM_ENERGY_PRICE MIN_RAMP_RATE_UP
                MIN_RAMP_RATE_DOWN MAX_RAMP_RATE_UP MAX_RAMP_RATE_DOWN IS_AGGREGATED ADG_ID
                LOAD_MINIMUM_ENERGY_PRICE LOAD_MAXIMUM_ENERGY_PRICE LOAD_MIN_RAMP_RATE_UP
                LOAD_MIN_RAMP_RATE_DOWN LOAD_MAX_RAMP_RATE_UP LOAD_MAX_RAMP_RATE_DOWN""",
        ),
        Layout("DUALLOC", "DUID GENSETID"),
        Layout("GENUNITS", "GENSETID", optional="CO2E_ENERGY_SOURCE LASTCHANGED"),
        Layout(
            "DISPATCHLOAD",
            "SETTLEMENTDATE DUID",
            optional=" ".join(["INITIALMW AVAILABILITY RAMPUPRATE RAMPDOWNRATE", _RUN, *SERVICES]),
            filed_as="DISPATCH,UNIT_SOLUTION",
        ),
        Layout(
            "DISPATCHREGIONSUM",
            "SETTLEMENTDATE REGIONID",
            "TOTALDEMAND",
            f"INITIALSUPPLY DEMANDFORECAST UIGF SS_SOLAR_AVAILABILITY SS_WIND_AVAILABILITY {_RUN}",
            "DISPATCH,REGIONSUM",
        ),
        Layout("DISPATCHPRICE", "SETTLEMENTDATE REGIONID", "", f"RRP ROP {_RUN}", "DISPATCH,PRICE"),
        Layout("MARKET_PRICE_THRESHOLDS", _VERSION, "VOLL MARKETPRICEFLOOR"),
        Layout("INTERCONNECTOR", "INTERCONNECTORID", "REGIONFROM REGIONTO", "LASTCHANGED"),
        Layout(
            "INTERCONNECTORCONSTRAINT",
            f"INTERCONNECTORID {_VERSION}",
            optional="FROMREGIONLOSSSHARE LOSSCONSTANT LOSSFLOWCOEFFICIENT IMPORTLIMIT EXPORTLIMIT ICTYPE",
        ),
        Layout("LOSSFACTORMODEL", f"INTERCONNECTORID {_VERSION} REGIONID", "DEMANDCOEFFICIENT"),
        Layout(
            "DISPATCHINTERCONNECTORRES",
            "SETTLEMENTDATE INTERCONNECTORID",
            optional=f"IMPORTLIMIT EXPORTLIMIT {_RUN}",
            filed_as="DISPATCH,INTERCONNECTORRES",
        ),
        Layout(
            "MNSP_INTERCONNECTOR",
            f"LINKID {_VERSION}",
            "INTERCONNECTORID LHSFACTOR",
            "FROM_REGION_TLF TO_REGION_TLF MAXCAPACITY",
        ),
        Layout(
            "MNSP_PEROFFER",
            "SETTLEMENTDATE LINKID PERIODID OFFERDATE VERSIONNO",
            "MAXAVAIL",
            "OFFERDATE VERSIONNO",
            "MNSP,PEROFFER",
        ),
        Layout("MNSP_BIDOFFERPERIOD", "TRADINGDATE LINKID PERIODID OFFERDATETIME", "MAXAVAIL"),
        Layout(
            "DISPATCHCONSTRAINT",
            "SETTLEMENTDATE CONSTRAINTID",
            "RHS",
            f"GENCONID_EFFECTIVEDATE GENCONID_VERSIONNO {_RUN}",
            "DISPATCH,CONSTRAINT",
        ),
        Layout("GENCONDATA", f"GENCONID {_VERSION}", "CONSTRAINTTYPE GENERICCONSTRAINTWEIGHT"),
        Layout(
            "SPDCONNECTIONPOINTCONSTRAINT",
            f"GENCONID {_VERSION} CONNECTIONPOINTID BIDTYPE",
            "FACTOR",
            filed_as="SPDCPC",
        ),
        Layout(
            "SPDINTERCONNECTORCONSTRAINT", f"GENCONID {_VERSION} INTERCONNECTORID", "FACTOR", "", "SPDICC"
        ),
        Layout("SPDREGIONCONSTRAINT", f"GENCONID {_VERSION} REGIONID BIDTYPE", "FACTOR", "", "SPDRC"),
    )
}
EQUATIONS = [name for name, layout in LAYOUTS.items() if "GENCONID" in layout.columns]
"""The tables that define generic constraints."""

TABLES = Inventory(
    used=list(LAYOUTS),
    # LOSSMODEL holds the corners at which AEMO straightens the loss curves that are imported.
    harmless=words("LOSSMODEL DUDETAIL STATION CASE_SOLUTION LOCAL_PRICE INTERCONNECTION OFFERTRK"),
    unsupported={
        **dict.fromkeys(
            words("MNSP_DAYOFFER DAYOFFER"), Unsupported(remedy="A market link's capacity is offered at $0.")
        ),
    },
)

_FILED_AS = {each.filed_as: name for name, each in LAYOUTS.items() if each.filed_as}


def table_name(report: str, subtype: str) -> str:
    """The name by which users know the table that an `I` row heads."""
    name = report if subtype in ("", "NULL") else subtype
    return _FILED_AS.get(f"{report},{subtype}") or _FILED_AS.get(name, name)
