"""Rows of units, totals, footnotes and blocks, as people lay them out."""

import warnings

import pytest

from ramplab import RamplabWarning, load_case, write_case
from ramplab.cases.fingerprint import case_hash
from ramplab.cases.read.load import load_saved_case
from support.case_files import DEMAND, UNITS, load, problems, save

pytestmark = pytest.mark.filterwarnings("error::ramplab.RamplabWarning")

HEADER, FLEET = "unit,price,max,ramp\n", "A,20,300,120\nB,45,150,30\n"
GROUPS = "unit,group,price,max_mw\nA,coal,20,100\nB,gas,45,30\nC,coal,25,70\n"
GRID = {
    "units": "unit,bus,price,max_mw\nA,n,20,200\n",
    "buses": "bus,demand_share\nn,1\ns,2\n",
    "branches": "branch,from,to,x,limit\n1,n,s,0.1,50\n2,n,s,0.1,60\n",
}


@pytest.mark.parametrize(
    ("units", "ramp"),
    [
        (",$/MWh,MW,MW/h\n" + HEADER + FLEET, [2, 0.5]),
        ("My fleet\nUnits,[USD/MWh],(MW),MW per hour\n\n" + HEADER + FLEET, [2, 0.5]),
        (",Offer,Size,Rate (MW/h)\n" + HEADER + FLEET, [2, 0.5]),
        (",,,MW/30min\n" + HEADER + FLEET, [4, 1]),
        (HEADER + "\nname,$/MWh,-,in MW/hr\n" + FLEET, [2, 0.5]),
        (HEADER + ",-,-,[-]\n" + FLEET, [120, 30]),
        (HEADER + ",$/MWh,MW,%/h\n" + FLEET, [6, 0.75]),
        ("unit,price,max,Ramp (%/min)\nA,20,300,0.5\nB,45,150,2%\n", [1.5, 3]),
        ("unit,price,max,Ramp (MW/h)\n,,,MW/hour\n" + FLEET, [2, 0.5]),
        (",Fleet (MW)\n" + HEADER + FLEET, [120, 30]),
        ("Units,MW\nA fleet of 0.45 GW\n" + HEADER + FLEET, [120, 30]),
    ],
)
def test_a_row_of_units(tmp_path, units, ramp):
    case = load(tmp_path, units=units)
    assert case.units.ramp_up_mw_per_min.tolist() == pytest.approx(ramp)
    assert (case.offers.price.base.tolist(), case.max_mw.base.tolist()) == ([20, 45], [300, 150])


def test_rows_of_units_in_tables_over_time(tmp_path):
    case = load(
        tmp_path,
        demand=",GW\ninterval,demand\n1,0.1\n2,0.2\n",
        profiles="interval,A,B\n#,kW,MW\n1,1000,3\n2,2000,4\n",
    )
    assert (case.demand_mw.tolist(), case.max_mw.at(range(2)).tolist()) == ([100, 200], [[1, 3], [2, 4]])


@pytest.mark.parametrize(
    ("units", "message"),
    [
        (",$/MWh,MW,MW/day\n" + HEADER + FLEET, "above the header 'ramp', 'MW/day', is not a unit"),
        (",,,MW per 7 min\n" + HEADER + FLEET, "is not a unit"),
        (",cents\n" + HEADER + FLEET, "is not a unit"),
        (",,,MW/day\n" + HEADER + FLEET, "'MW/day', is not a unit"),
        (HEADER + ",$/MWh,MW,fast\n" + FLEET, "under the header 'ramp', 'fast', is not a unit"),
        ("unit,price,max,ramp (MW/min)\n,,,MW/h\n" + FLEET, "already in MW/min"),
        (",,,MW/h,\nunit,price,max,ramp_up,ramp_down\nA,1,9,60,60\n", "the MW/h beside it may cover it"),
        ("unit,Price (¢),max,ramp\n" + FLEET, "units it can state include"),
        ("unit,price,max,ramp (%/min)\nA,1,9,5\nB,,,5\n", "row 3, column 'ramp (%/min)': a percentage needs"),
    ],
)
def test_a_unit_in_doubt_is_named_and_never_to_be_ignored(tmp_path, units, message):
    found = problems(tmp_path, units=units)
    assert message in found[0]
    assert "ignore_columns" not in "".join(found)


def test_a_unit_in_a_title_is_pointed_out(tmp_path):
    with pytest.warns(RamplabWarning, match="mentions MW/h, but 'ramp' has no unit"):
        load(tmp_path, units="Ramp rates in MW/h\n" + HEADER + FLEET)


@pytest.mark.parametrize(("unit", "price"), [("¢/kWh", 25), ("ct/kWh", 25), ("p/kWh", 25), ("EUR/kWh", 2500)])
def test_prices_by_the_kwh(tmp_path, unit, price):
    case = load(tmp_path, "price_cap = 3000", units=f"unit,Price ({unit}),max_mw\nA,2.5,200\n")
    assert case.offers.price.base.tolist() == [price]


def test_a_column_of_per_cent_may_mix_its_spellings(tmp_path):
    units = "unit,kind,price,max_mw,storage_mwh,Efficiency (%)\nA,storage,1,2,3,85%\nB,storage,1,2,3,90\n"
    assert load(tmp_path, units=units).units.efficiency.tolist() == [0.85, 0.9]


@pytest.mark.parametrize(
    "tables",
    [
        {"units": UNITS + "Sum,65,0,175,5\n"},
        {"units": UNITS + "Sub-total,1,0,2,3\nC,1,0,1,1\n"},
        {"units": UNITS + "Average,32.5,0,87.5,2.5\n"},
        {"units": UNITS + "Fleet total,,0,175,\n"},
        {"units": GROUPS + "Coal Total,,22,170\n"},
        {"units": GROUPS + "CoalTotal,,22,170\n"},
        {"units": GROUPS + "All units,,22,200\n"},
        {"units": GROUPS + "TOTAL (gas),,45,30\n"},
        {"units": "unit,price,max_mw\nTotal of all,9,30\nA,1,10\nB,2,20\n"},
        {"offers": "unit,price,block_mw\nTotal,1,5\n"},
        {"demand": DEMAND + "Total,330\n"},
        {"demand": "interval,area,demand\n1,N,4\n1,S,5\n1,Ontario Total,9\n"},
        {"demand": "interval,bus,demand\n1,N,4\n1,Total,9\n1,S,5\n"},
        {"reserves": "reserve,requirement\nspin,4\nslow,5\nSum,9\n"},
        {"interties": "zone,import_limit\nNY,4\nPQ,5\nTotal imports,9\n"},
        GRID | {"buses": GRID["buses"] + "Subtotal,3\n"},
        GRID | {"branches": GRID["branches"] + "Total,,,,110\n"},
    ],
)
def test_a_total_is_named(tmp_path, tables):
    assert any("looks like a row of totals" in problem for problem in problems(tmp_path, **tables))


@pytest.mark.parametrize(
    "name", ["Total Energies 1", "Summit", "TotalEnergies", "Sumas 2", "Totalán", "Allen"]
)
def test_a_real_name_is_no_total(tmp_path, name):
    assert load(tmp_path, units=UNITS + f"{name},30,0,50,1\n").units.name[2] == name


def test_a_class_that_others_count_toward_is_no_total(tmp_path):
    reserves = "reserve,requirement,counts_toward\nspin,5,Total\nTotal,10,\n"
    assert load(tmp_path, reserves=reserves).reserves.name == ("spin", "Total")


def test_a_total_that_does_not_add_up_is_pointed_out(tmp_path):
    with pytest.warns(RamplabWarning, match="'Wind Total' is read as data"):
        load(tmp_path, units=UNITS + "Wind Total,0,0,33,\n")


def test_a_name_like_a_total_can_be_kept_and_saved(tmp_path):
    case = load(tmp_path / "a", 'totals = "keep"', units=UNITS + "Sum,65,0,175,5\n")
    assert case_hash(load_case(write_case(case, tmp_path / "b"))) == case_hash(case)
    (tmp_path / "a" / "case.toml").unlink()
    assert case_hash(load_saved_case(tmp_path / "a")) == case_hash(case)


@pytest.mark.parametrize(
    "notes",
    [
        "Source: a report, 2021\n",
        "\n* on outage in May\n† estimated\n",
        "Notes:\n1. Rounded to the nearest MW\nSee the appendix\n",
        "\nAll figures are provisional,,,,\n",
        "(a) from 13 March, mostly\n",
    ],
)
def test_footnotes_are_skipped_aloud(tmp_path, notes):
    offers = "unit,price,block_mw\nB,45,50\n"
    tables = {"units": UNITS.replace("45", ""), "demand": DEMAND, "offers": offers, "interties": "zone\nNY\n"}
    with pytest.warns(RamplabWarning, match="skipped as footnotes") as caught:
        case = load(tmp_path, **{name: text + notes for name, text in tables.items()})
    assert len(caught) == len(tables)
    assert case_hash(case) == case_hash(load(tmp_path, **tables))


@pytest.mark.parametrize("tables", [{"units": UNITS + "Big Creek\n"}, {"demand": DEMAND + "End of report\n"}])
def test_a_line_that_may_be_data_is_not_skipped(tmp_path, tables):
    (problem,) = problems(tmp_path, **tables)
    assert "alone in its row. If it is a footnote" in problem


def test_a_note_beside_data_is_no_footnote(tmp_path):
    demand = "notes,interval,demand\n,1,2000\nNote: a holiday,2,2010\n"
    assert load(tmp_path, demand=demand).demand_mw.tolist() == [2000, 2010]


def test_a_name_that_looks_like_a_footnote(tmp_path):
    units = "unit,price,max_mw\n*A,1,5\n\nThe Old Mill\n#2 oil\n"
    case = load(tmp_path, units=units, offers="unit,price,block_mw\nThe Old Mill,1,1\n#2 oil,2,2\n")
    assert case.units.name == ("*A", "The Old Mill", "#2 oil")


@pytest.mark.parametrize(
    "offers",
    [
        "unit,price1,qty1,price2,qty2\nA,20,30,25,10\nB,45,50,,\n",
        "unit,Block 2 MW,Block 1 MW,Block 1 Price,Block 2 Price\nA,10,30,20,25\nB,0,50,45,0\n",
        "unit,price_1,up_to_mw_1,price_2,up_to_mw_2\nA,20,30,25,40\nB,45,50\n",
        "unit,price1,mw1,price2,mw2\n,c/kWh,MW,c/kWh,MW\nA,2,30,2.5,40\nB,4.5,50\n",
        "unit,block,price,block_mw\nA,1,20,30\nA,2,25,10\nB,1,45,50\n",
        "unit,block,price,quantity\nA,0,20,30\nA,1,25,10\nB,0,45,50\n",
        "unit,block,price\nA,30,20\nA,10,25\nB,50,45\n",
    ],
)
def test_layouts_of_blocks(tmp_path, offers):
    blocks = load(tmp_path, units="unit,max_mw\nA,40\nB,50\n", offers=offers).offers.at([0])
    assert (blocks.price.tolist(), blocks.to_mw.tolist()) == ([[20, 25, 45]], [[30, 40, 50]])


def test_reserve_blocks_side_by_side(tmp_path):
    offers = "unit,reserve,price1,size1,price2,size2\nA,spin,1,5,2,6\n"
    reserves = load(tmp_path, reserves="reserve,requirement\nspin,5\n", reserve_offers=offers).reserves
    assert (reserves.offer_price.tolist(), reserves.offer_mw.tolist()) == ([1, 2], [5, 6])


@pytest.mark.parametrize(
    ("offers", "message"),
    [
        ("unit,block,price\nA,1,20\nA,2,25\n", "looks like block numbers"),
        ("interval,unit,block,price\n1,A,1,20\n1,A,2,25\n2,A,1,20\n", "looks like block numbers"),
        ("unit,price1,qty1,price2,qty2\nA,20,30,25,40\n", "a block's size or the cumulative MW"),
        ("unit,price1,qty1,price2\nA,20,30,25\n", "needs a price and a size"),
        ("unit,price1,qty1,price2,qty2\nA,20,30,25,\n", "row 2, column 'qty1 to qty2': the cell is blank"),
    ],
)
def test_blocks_in_doubt(tmp_path, offers, message):
    (problem,) = problems(tmp_path, units="unit\nA\n", offers=offers)
    assert message in problem


def test_blocks_in_units_are_sent_to_offers(tmp_path):
    found = problems(tmp_path, units="unit,price1,qty1\nA,20,30\n")
    assert all("a table named offers" in problem for problem in found)


def test_a_bus_that_pandas_wrote_with_a_point(tmp_path):
    grid = {name: text.replace(",n,", ",7,").replace("\nn,", "\n7,") for name, text in GRID.items()}
    assert load(tmp_path, **grid | {"units": "unit,bus,price,max_mw\nA,7.0,20,200\n"}).units.bus.tolist() == [
        0
    ]


def test_what_other_programs_leave_in_a_folder_is_ignored(tmp_path):
    clean = case_hash(load_case(save(tmp_path)))
    for name in ("._units.csv", "~$units.xlsx", ".~lock.units.csv#", "._case.toml", "Thumbs.db"):
        (tmp_path / name).write_bytes(b"\0\5\x16\7")
    save(tmp_path / ".ipynb_checkpoints")
    with warnings.catch_warnings(action="error"):
        assert case_hash(load_case(tmp_path)) == clean
