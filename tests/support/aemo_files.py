"""Synthetic files in AEMO's layout: two regions and a link, for three intervals from 04:00."""

import csv
import io

import pandas as pd

DAY = "2024/09/01 00:00:00"
ENDS = [f"2024/09/01 04:{minute:02}:00" for minute in (5, 10, 15)]
SINCE = {"EFFECTIVEDATE": "2024/07/01 00:00:00", "VERSIONNO": 1}
_HEADS = {
    "DISPATCHLOAD": ("DISPATCH", "UNIT_SOLUTION"),
    "DISPATCHREGIONSUM": ("DISPATCH", "REGIONSUM"),
    "DISPATCHPRICE": ("DISPATCH", "PRICE"),
    "DISPATCHCONSTRAINT": ("DISPATCH", "CONSTRAINT"),
    "DISPATCHINTERCONNECTORRES": ("DISPATCH", "INTERCONNECTORRES"),
    "SPDCONNECTIONPOINTCONSTRAINT": ("SPDCPC", ""),
    "SPDINTERCONNECTORCONSTRAINT": ("SPDICC", ""),
    "SPDREGIONCONSTRAINT": ("SPDRC", ""),
}


class Files(dict):
    """Rows by table. COAL in VIC1 offers at $18 with a loss factor of 0.9, and GAS in SA1 at $80."""

    def __init__(self):
        link = {"INTERCONNECTORID": "V-SA"}
        terms = {"FROMREGIONLOSSSHARE": 1, "LOSSCONSTANT": 1, "LOSSFLOWCOEFFICIENT": 0, "ICTYPE": "REGULATED"}
        self["INTERCONNECTOR"] = [link | {"REGIONFROM": "VIC1", "REGIONTO": "SA1"}]
        self["INTERCONNECTORCONSTRAINT"] = [link | SINCE | terms | {"IMPORTLIMIT": 50, "EXPORTLIMIT": 100}]
        self["MARKET_PRICE_THRESHOLDS"] = [SINCE | {"VOLL": 17500, "MARKETPRICEFLOOR": -1000}]
        for region, demand_mw, price in (("VIC1", 200, 20.5), ("SA1", 150, 90)):
            self.each("DISPATCHREGIONSUM", REGIONID=region, TOTALDEMAND=demand_mw)
            self.each("DISPATCHPRICE", REGIONID=region, RRP=price)
        self.unit("COAL", "VIC1", 18, 500, 300, TRANSMISSIONLOSSFACTOR=0.9)
        self.unit("GAS", "SA1", 80, 200, 50)

    def add(self, table, **row):
        self.setdefault(table, []).append(row)

    def each(self, table, **row):
        for end in ENDS:
            self.add(table, **{"SETTLEMENTDATE": end, "INTERVENTION": 0} | row)

    def unit(self, name, region, price, mw, initial_mw=0, available_mw=None, **details):
        own = {"DUID": name, "START_DATE": SINCE["EFFECTIVEDATE"], "END_DATE": "2999/12/31 00:00:00"}
        own |= {"DISPATCHTYPE": "GENERATOR", "REGIONID": region, "CONNECTIONPOINTID": f"AT{name}"}
        own |= {"TRANSMISSIONLOSSFACTOR": 1, "DISTRIBUTIONLOSSFACTOR": 1, "SCHEDULE_TYPE": "SCHEDULED"}
        self.add("DUDETAILSUMMARY", **own | details)
        self.offer(name, price, mw, "LOAD" if details.get("DISPATCHTYPE") == "LOAD" else "GEN")
        rates = {"RAMPUPRATE": 6000, "RAMPDOWNRATE": 6000, "RAISEREG": 4, "TOTALCLEARED": 77}
        self.each("DISPATCHLOAD", DUID=name, INITIALMW=initial_mw, AVAILABILITY=available_mw or mw, **rates)

    def offer(self, name, price, mw, direction):
        """All its MW in the second of ten bands, each a dollar above the last."""
        key = {"SETTLEMENTDATE": DAY, "DUID": name, "BIDTYPE": "ENERGY", "DIRECTION": direction}
        self.add("BIDDAYOFFER_D", **key, **{f"PRICEBAND{band}": price + band - 2 for band in range(1, 11)})
        sizes = {f"BANDAVAIL{band}": mw * (band == 2) for band in range(1, 11)}
        for end in ENDS:
            self.add("BIDPEROFFER_D", **key, INTERVAL_DATETIME=end, MAXAVAIL=mw, **sizes)

    def change(self, table, where=None, **values):
        for row in self[table]:
            if (where or {}).items() <= row.items():
                row |= values
        return self

    def text(self, table):
        rows, head, text = (
            pd.DataFrame(self[table], dtype=object),
            _HEADS.get(table, ("ANY", table)),
            io.StringIO(),
        )
        csv.writer(text).writerows(
            [
                ["C", "SYNTHETIC", table],
                ["I", *head, 1, *rows.columns],
                *(["D", *head, 1, *row] for row in rows.fillna("").to_numpy()),
                ["C", "END OF REPORT", len(rows) + 3],
            ]
        )
        return text.getvalue()

    def write(self, folder):
        folder.mkdir(exist_ok=True)
        for table in self:
            (folder / f"{table}.CSV").write_text(self.text(table), newline="")
        return folder
