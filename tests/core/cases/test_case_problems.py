"""A bad case names each of its problems, and nothing else."""

import contextlib
import warnings

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ramplab import InputError, case_from_tables
from ramplab.cases.schema import SCHEMAS
from support.case_files import UNITS, every_table, later_tables, load, problems

LINES = "branch,from_bus,to_bus,reactance\n"
GRID = {
    "units": "unit,bus,price,max_mw\nA,n,20,200\n",
    "buses": "bus,demand_share\nn,1\ns,1\ne,0\n",
    "branches": LINES + "1,n,s,0.1\n2,s,e,0.1\n3,s,e,0.1\n",
}
CLASSES = "reserve,requirement_mw,direction,counts_toward\n"
STORE = "unit,kind,price,max_mw,storage_mwh,charge_price,efficiency\n"


def test_all_problems_come_together(tmp_path):
    found = problems(
        tmp_path,
        "price_kap = 5",
        units="unit,price,min_mw,max_mw,rmap\nA,cheap,0,125,4\nB,45,60,50,1\nC,,0,10,1\n",
        demand="interval,demand_mw\n1,100\n2,lots\n4,120\n",
        offers="unit,price,block_mw\nC,30,5\nC,20,5\nZ,1,1\n",
    )
    expected = [
        "case.toml: there is no setting 'price_kap'. Did you mean 'price_cap'?",
        "units.csv: 'rmap' is not a column of units. Did you mean 'ramp'?",
        "units.csv, row 2, column 'price': 'cheap' is not a number",
        "units.csv, row 3, column 'min_mw': the minimum of 'B', 60 MW, is above its maximum",
        "demand.csv, row 3, column 'demand_mw': 'lots' is not a number",
        "demand.csv: there is a gap: interval 3 is missing",
        "offers.csv, row 3, column 'price': the price of 'C' falls to 20",
        "offers.csv, row 4, column 'unit': 'Z' is not in units",
    ]
    assert [text for text in expected if text not in "\n".join(found)] == []
    assert len(found) == len(expected)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"units": "price,max_mw\n1,2\n"}, "there is no column 'unit'"),
        ({"units": UNITS + "A,1,0,1,1\n"}, "row 4, column 'unit': 'A' is also on row 2"),
        ({"units": UNITS + "Total,65,0,175,5\n"}, "row of totals"),
        ({"units": "unit,max_mw\nA,5\n"}, "'A' has no offer"),
        ({"units": "unit,price\nA,5\n"}, "'A' has a price but no maximum"),
        ({"units": "unit,price,max_mw\nA,2001,5\n"}, "beyond the price cap"),
        ({"units": "unit,price,max_mw\nA,1,-5\n"}, "'-5' is below 0"),
        ({"units": "unit,price,max_mw\nA,1,NaN\n"}, "'NaN' is not a number"),
        ({"units": "unit,price,max_mw,Pmax\nA,1,5,6\n"}, "both mean max_mw"),
        ({"units": "unit,price,max_mw,ramp (MW/day)\nA,1,5,6\n"}, "units it can state include: MW/min"),
        ({"units": "unit,price,max_mw\nA,1,200.50,5\n"}, "Its cells have no header"),
        ({"units": "unit,price,max_mw\nA,1,2,3,4,5,6,7\n"}, "row 2: it has more cells than the header"),
        ({"units": 'unit,price,max_mw\nA,1,2\n"B,1,2\nC,1,2\n'}, "row 3: a quote"),
        ({"units": "A,20,125\nB,45,50\n"}, "no header was found"),
        ({"units": ""}, "the file is empty"),
        ({"units": "unit,price,max_mw,zone\nA,1,5,NY\n"}, "'NY' is not in interties"),
        ({"units": STORE + "S,storage,10,5,,,\n"}, "storage needs storage_mwh"),
        ({"units": STORE + "S,storage,10,5,9,11,\n"}, "above the unit's first offer"),
        ({"units": STORE + "S,storage,10,5,9,,85\n"}, "Write 85% as 0.85"),
        ({"units": STORE + "S,,10,5,9,,\n"}, "only storage has this"),
        ({"demand": "interval,demand_mw\n"}, "no rows"),
        ({"demand": "demand_mw\n5\n"}, "there is no column 'interval'"),
        ({"demand": "interval,demand_mw\n0,5\n1,5\n"}, "'0' is below 1"),
        ({"demand": "interval,demand_mw\n1,5\n2.5,5\n"}, "not a whole number"),
        ({"demand": "interval,demand_mw\n1,5\n2,\n"}, "row 3, column 'demand_mw': the cell is blank"),
        ({"ofers": "unit,price,block_mw\n"}, "Did you mean 'offers'?"),
        ({"offers": "unit,price\nA,5\n"}, "either 'block_mw'"),
        ({"offers": "unit,price,up_to_mw\nA,5,20\nA,6,10\n"}, "row 2, column 'price'"),
        ({"offers": "unit,price,up_to_mw\nA,5,20\nA,6,20\n"}, "ends at the same MW"),
        (
            {"units": "unit,kind\nL,load\n", "offers": "unit,bid,block_mw\nL,5,1\nL,6,1\n"},
            "bids must not rise",
        ),
        (
            {"units": "unit,min_mw\nA,9\n", "offers": "unit,price,block_mw\nA,5,8\n"},
            "above its maximum, 8 MW",
        ),
        ({"availability": "interval,unit,min_mw\n2,B,51\n"}, "above its maximum, 50 MW, at interval 2"),
        (
            {"availability": "interval,unit,max_mw\n2,B,5\n2,B,6\n"},
            "row 3: this duplicates the interval of row 2",
        ),
        (
            {"availability": "interval,unit,max_mw\n2,B,5\n", "profiles": "interval,B\n1,1\n2,1\n3,1\n"},
            "Keep one",
        ),
        ({"profiles": "interval,Q\n1,1\n2,1\n3,1\n"}, "the column 'Q' is not in units"),
        ({"profiles": "interval,A\n1,1\n2,\n3,1\n"}, "a gap for 'A': interval 2"),
        ({"meter": "interval,unit,mw\n1,A,1\n3,A,1\n"}, "a gap for 'A': interval 2"),
        ({"recorded": "interval,unit,mw\n1,A,1\n2,A,1\n3,A,1\n"}, "has no rows for 'B'"),
        ({"forecasts": "issued,interval,demand_mw\n3,2,9\n"}, "issued after its interval"),
        ({"reserves": CLASSES + "a,1,,b\nb,1,,c\nc,1,,b\n"}, "cycle: 'b' → 'c' → 'b'"),
        ({"reserves": CLASSES + "a,1,down,b\nb,1,up,\n"}, "cannot count toward"),
        ({"reserves": "interval,reserve,requirement_mw\n2,a,5\n"}, "Add a row at interval 1"),
        ({"reserve_offers": "unit,reserve,price,block_mw\nA,a,1,1\n"}, "needs a reserves table"),
        (GRID | {"branches": LINES + "1,n,s,0.1\n"}, "island: no branch joins the bus 'e'"),
        (
            GRID | {"branches": LINES + "1,n,s,0.1\n2,s,w,0.1\n"},
            "row 3, column 'to_bus': 'w' is not in buses",
        ),
        (
            GRID | {"branches": LINES + "1,n,s,0\n2,s,e,0.1\n"},
            "row 2, column 'reactance': a reactance cannot",
        ),
        (
            GRID | {"contingencies": "branch\n2\n1\n"},
            "row 3, column 'branch': losing '1' would make an island",
        ),
        (GRID | {"units": "unit,bus,price,max_mw\nA,,20,200\n"}, "the unit has no bus"),
        (GRID | {"buses": "bus\nn\ns\ne\n"}, "nowhere to go"),
        ({"buses": GRID["buses"]}, "each bus is an island"),
        ({"settings": "format_version = 99\nnew_key = 1"}, "Upgrade ramplab"),
        ({"settings": "timezone = 'Toronto'"}, "Did you mean 'America/Toronto'?"),
        ({"settings": "penalty = 'steep'"}, "'flat' or 'demand-scaled'"),
        ({"settings": "credit = “Me”"}, "curly quotes"),
    ],
)
@pytest.mark.filterwarnings("ignore::ramplab.RamplabWarning")
def test_one_fault_gives_one_problem(tmp_path, tables, message):
    (problem,) = problems(tmp_path, **tables)
    assert message in problem


def test_a_column_of_ones_own_can_be_ignored(tmp_path):
    case = load(tmp_path, 'ignore_columns = ["Owner"]', units="unit,price,max_mw,OWNER,notes\nA,1,5,x,y\n")
    assert case.units.name == ("A",)


def test_many_problems_of_a_kind_are_counted(tmp_path):
    found = problems(tmp_path, demand="interval,demand_mw\n" + "".join(f"{n},x\n" for n in range(1, 501)))
    assert len(found) == 11
    assert "490 more rows" in found[-1]


@pytest.mark.slow
@settings(max_examples=60)
@given(st.data())
def test_no_damage_gives_a_traceback(data):
    tables = every_table() | later_tables()
    for name in data.draw(st.lists(st.sampled_from(list(SCHEMAS)), min_size=1, max_size=3, unique=True)):
        table = pd.DataFrame(tables[name]).astype(object)
        row, column = (data.draw(st.integers(0, size - 1)) for size in table.shape)
        table.iloc[row, column] = data.draw(st.sampled_from(["", "x", -1, 0, 2.5, 1e3, "inf", "01/02/2020"]))
        damage = [table, table, table.drop(columns=table.columns[column]), table.drop(index=row), None]
        tables[name] = damage[data.draw(st.integers(0, 4))]
    with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore", category=UserWarning):
        case = case_from_tables(**tables)
        low, high = (limit.at(range(case.clock.count)) for limit in (case.min_mw, case.max_mw))
        assert ((low >= 0) & (low <= high) & (high < 1e9)).all()
        assert pd.notna(case.demand_mw).all()
        assert pd.notna(case.offers.at(range(case.clock.count)).to_mw).all()
