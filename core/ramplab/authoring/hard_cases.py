"""Small synthetic cases on which pricing rules tend to go wrong."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from io import StringIO

import pandas as pd

from ramplab.cases.model import Case
from ramplab.cases.read.load import case_from_tables

_CURVES = ("offers", "reserve_offers")


@dataclass(frozen=True, eq=False)
class HardCase:
    """A case as its tables, so that it can be reordered, varied, cut down and shown."""

    name: str
    tables: Mapping[str, pd.DataFrame]
    interval_minutes: int = 5

    @property
    def intervals(self) -> int:
        return len(self.tables["demand"])

    @property
    def surprises(self) -> Sequence[int]:
        """The intervals after which to try other demand."""
        return range(1, self.intervals)

    def build(self) -> Case:
        """A fresh case, which shares nothing with any that a plugin has seen."""
        tables = {name: table.copy() for name, table in self.tables.items()}
        return case_from_tables(name=self.name, interval_minutes=self.interval_minutes, **tables)

    def having(self, **tables: pd.DataFrame | None) -> "HardCase":
        """With these tables in place of its own. One that is None or empty is dropped."""
        merged = {**self.tables, **tables}
        return replace(
            self, tables={name: each for name, each in merged.items() if each is not None and len(each)}
        )

    def reordered(self) -> "HardCase":
        """With the rows of every table reversed, except that the blocks of a curve keep their order."""
        tables = {name: table.iloc[::-1] for name, table in self.tables.items()}
        for name in self.tables.keys() & _CURVES:
            curves = [curve for _, curve in self.tables[name].groupby("unit", sort=False)]
            tables[name] = pd.concat(curves[::-1])
        return self.having(**tables)

    def surprised(self, after: int, factor: float) -> "HardCase":
        """With the same forecast, and other actual demand after an interval."""
        demand = self.tables["demand"]
        demand_mw = demand["demand_mw"].where(demand["interval"] <= after, factor * demand["demand_mw"] + 1)
        return self.having(demand=demand.assign(demand_mw=demand_mw))

    def __str__(self) -> str:
        shown = (
            f"{name}.csv\n{table.to_csv(index=False, float_format='%g', lineterminator=chr(10))}"
            for name, table in self.tables.items()
        )
        return "\n".join([*shown, f"case.toml\ninterval_minutes = {self.interval_minutes}"])


def _case(
    name: str, demand_mw: Sequence[float], forecast_mw: Sequence[float] | None = None, **texts: str
) -> HardCase:
    # Every case has a forecast column: without one the forecast is perfect, and would move with demand.
    demand = {"demand_mw": demand_mw, "forecast_mw": forecast_mw or demand_mw}
    tables = {name: pd.read_csv(StringIO(text.replace(" ", ""))) for name, text in texts.items()}
    return HardCase(
        name, {**tables, "demand": pd.DataFrame({"interval": range(1, len(demand_mw) + 1), **demand})}
    )


def _fleet(base_mw: int, slow_mw: int, quick_mw: int) -> str:
    return f"""
        unit,  price, min_mw, max_mw, ramp, initial_mw
        base,  20,    0,      100,    4,    {base_mw}
        slow,  45,    10,     80,     2,    {slow_mw}
        quick, 150,   0,      60,     12,   {quick_mw}"""


@cache
def hard_cases() -> tuple[HardCase, ...]:
    """The simplest come first."""
    return (
        _case("rising demand", [88, 103, 147, 176], [88, 103, 140, 180], units=_fleet(70, 10, 0)),
        _case("falling demand", [183, 162, 121, 94], [183, 162, 128, 90], units=_fleet(100, 60, 30)),
        _case(
            "a price on a step",
            [100, 140, 100, 0],
            units="unit,initial_mw \n base,100 \n twin-a,0 \n twin-b,0 \n peaker,0",
            offers="""
                unit,   price, block_mw
                base,   10,    60
                base,   25,    40
                twin-a, 60,    20
                twin-b, 60,    20
                peaker, 200,   30""",
        ),
        _case(
            "shortage",
            [205, 270, 236, 200],
            units=_fleet(100, 70, 30),
            availability="interval,unit,max_mw \n 3,base,55 \n 4,base,100",
        ),
        _case(
            "negative offers and surplus",
            [104, 71, 20, 0],
            units="""
                unit,    price, min_mw, max_mw, ramp, initial_mw
                nuclear, -40,   30,     80,     2,    70
                wind,    -5,    0,      40,     ,
                gas,     35,    0,      50,     6,    10""",
        ),
        _case(
            "loads",
            [62, 104, 151, 118],
            units="""
                unit,    kind,      ramp, initial_mw
                base,    generator, 6,    90
                peaker,  generator, 10,   0
                smelter, load,      3,    40""",
            offers="""
                unit,    price, block_mw
                base,    20,    120
                peaker,  130,   60
                smelter, 400,   15
                smelter, 70,    25""",
        ),
        _case(
            "reserve",
            [121, 153, 187, 214],
            units=_fleet(90, 40, 0),
            reserves="""
                reserve, requirement_mw, minutes, counts_toward
                spin,    20,             10,      thirty
                thirty,  45,             30,""",
            reserve_offers="""
                unit,  reserve, price, block_mw
                base,  spin,    1,     30
                slow,  spin,    4,     20
                slow,  thirty,  2,     20
                quick, thirty,  6,     15""",
        ),
        _case(
            "a congested network",
            [72, 108, 133, 96],
            units="""
                unit,   bus,   price, max_mw, ramp, initial_mw
                remote, north, 15,    150,    8,    70
                middle, east,  40,    40,     2,    0
                local,  city,  90,    80,     10,   0""",
            buses="bus,demand_share \n north,0 \n east,0.1 \n city,0.9",
            branches="""
                branch,     from_bus, to_bus, reactance, limit_mw
                north-city, north,    city,   0.1,       55
                north-east, north,    east,   0.1,
                east-city,  east,     city,   0.1,""",
        ),
        _case(
            "storage",
            [64, 83, 131, 139],
            units="""
                unit,    kind,      price, max_mw, ramp, charge_price, storage_mwh, initial_mwh, efficiency
                base,    generator, 20,    100,    6,    ,             ,            ,
                battery, storage,   60,    20,     ,     30,           3,           1,           0.8
                peaker,  generator, 140,   60,     ,     ,             ,            ,""",
        ),
        replace(
            _case(
                "two days of long intervals",
                [90, 150, 170],
                units="unit,price,max_mw,ramp,initial_mw \n base,20,160,0.0625,80 \n quick,150,60,,0",
            ),
            interval_minutes=720,
        ),
        replace(
            _case(
                "commitment",
                [95, 105, 170, 215],
                [95, 105, 170, 180],
                units="""
                    unit,  price, min_mw, max_mw, ramp, initial_mw, start_cost, min_up_hours, notice_minutes
                    base,  20,    30,     120,    2,    90,         900,        4,
                    slow,  45,    50,     80,     1,    0,          400,        2,
                    quick, 150,   10,     60,     12,   0,          50,         1,            0""",
            ),
            interval_minutes=30,
        ),
        _case(
            "meters and recorded schedules",
            [95, 120],
            units="unit,price,max_mw,ramp,initial_mw \n base,20,100,4,80 \n quick,150,60,12,10",
            meter="interval,unit,mw \n 1,base,87 \n 2,base,100",
            recorded="""
                schedule, interval, unit,  mw
                market,   1,        base,  95
                market,   1,        quick, 0
                market,   2,        base,  100
                market,   2,        quick, 20
                dispatch, 1,        base,  90
                dispatch, 1,        quick, 5
                dispatch, 2,        base,  100
                dispatch, 2,        quick, 20""",
            recorded_prices="""
                schedule, interval, price
                market,   1,        20
                market,   2,        150
                dispatch, 1,        150
                dispatch, 2,        150""",
        ),
    )
