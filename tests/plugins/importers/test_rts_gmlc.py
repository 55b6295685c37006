import json
from itertools import groupby

import numpy as np
import pandas as pd
import pytest

import ramplab
from ramplab_plugins.importers.rts_gmlc.folder import packaged_folder
from support.imports import imported, limits, nodal, noted, refusal

THERMAL = ("coal", "gas", "oil", "nuclear")
PLEXOS = "rts-gmlc/plexos-noTX/PLEXOS_DA_solution_{}.csv"


@pytest.fixture(scope="module")
def packaged():
    pytest.importorskip("dispatches_data")
    return packaged_folder()


@pytest.fixture(scope="module")
def spring(packaged, tmp_path_factory):
    arguments = ("--start", "2020-04-01", "--days", 10, "--network", "--reserves")
    return imported(tmp_path_factory.mktemp("spring"), "rts-gmlc", *arguments)


@pytest.fixture(scope="module")
def plexos_case(packaged, public_data, tmp_path_factory):
    commitment = public_data(PLEXOS.format("commitment"))
    return imported(tmp_path_factory.mktemp("plexos"), "rts-gmlc", "--commitment", commitment, "--days", 14)


@pytest.mark.slow
def test_the_system_is_whole(spring):
    assert (len(spring.units), len(spring.offers.unit)) == (153, 299)
    assert set(spring.units.group) == {*THERMAL, "hydro", "wind", "solar"}
    assert (len(spring.network.bus), len(spring.network.branch)) == (73, 120)
    assert spring.reserves.name == ("Reg_Down", "Reg_Up", "Spin_Up")
    assert len(set(spring.reserves.offer_price)) > 20
    assert "DOE/NREL/ALLIANCE" in spring.credit
    assert all(noted(spring, name) for name in ("313_STORAGE_1", "212_CSP_1", "DC1", "no reserve offers"))


@pytest.mark.slow
def test_load_and_wind_are_the_real_time_series(packaged, spring):
    def published(file):
        return pd.read_csv(packaged / "timeseries_data_files" / file).query("Month == 4 and Day <= 10")

    load_mw = published("Load/REAL_TIME_regional_Load.csv")
    assert spring.demand_mw == pytest.approx(load_mw[["1", "2", "3"]].sum(axis=1).to_numpy(), abs=0.002)
    assert spring.network.demand_mw[:, 0] == pytest.approx(load_mw["1"].to_numpy() * 108 / 2850, abs=0.001)
    wind_mw = limits(spring)[1][:, spring.units.name.index("317_WIND_1")]
    assert wind_mw.tolist() == published("WIND/REAL_TIME_wind.csv")["317_WIND_1"].tolist()


@pytest.mark.slow
def test_the_priority_list_covers_demand_within_minimum_times(packaged, spring):
    min_mw, max_mw = limits(spring)
    reserve_mw = spring.reserves.requirement_mw.at(range(spring.clock.count))
    assert (max_mw.sum(axis=1) > spring.demand_mw + reserve_mw[:, 1:].sum(axis=1)).all()
    assert (min_mw.sum(axis=1) < spring.demand_mw).all()
    gen = pd.read_csv(packaged / "SourceData" / "gen.csv", index_col="GEN UID")
    checked = 0
    for unit in np.flatnonzero(np.isin(spring.units.group, THERMAL)):
        row = gen.loc[spring.units.name[unit]]
        runs = [(on, len(list(run))) for on, run in groupby(max_mw[:, unit] == row["PMax MW"])]
        for on, length in runs[1:-1]:
            assert length / 12 >= row["Min Up Time Hr" if on else "Min Down Time Hr"]
            checked += 1
    assert checked > 50


@pytest.mark.parametrize("name", ["spring", "plexos_case"])
@pytest.mark.slow
def test_units_start_and_stop_along_their_ramps(request, name):
    case = request.getfixturevalue(name)
    min_mw, max_mw = limits(case)
    assert (np.diff(min_mw, axis=0) <= 5 * case.units.ramp_up_mw_per_min + 1e-8).all()
    assert (-np.diff(max_mw, axis=0) <= 5 * case.units.ramp_down_mw_per_min + 1e-8).all()


@pytest.mark.parametrize("solver", ["highs", "clarabel"])
@pytest.mark.slow
def test_prices_match_plexos_in_335_of_336_hours(public_data, plexos_case, solver):
    """PLEXOS's thermal units and commitment, hourly and without ramps, serve its thermal output."""
    thermal = np.isin(plexos_case.units.group, THERMAL)
    names = np.array(plexos_case.units.name)
    online, output_mw, price = (
        pd.read_csv(public_data(PLEXOS.format(table)), index_col="time")
        for table in ("commitment", "generation", "price")
    )
    online = online[names[thermal]].to_numpy()
    min_mw, max_mw = (mw[::12, thermal] for mw in limits(plexos_case))
    assert (max_mw == max_mw.max(axis=0))[online == 1].all()
    blocks = plexos_case.offers.at([0])
    offers = pd.DataFrame({"unit": names[blocks.unit], "price": blocks.price[0], "up_to_mw": blocks.to_mw[0]})
    hours = np.arange(1, 337)
    case = ramplab.case_from_tables(
        units={"unit": names[thermal]},
        offers=offers[thermal[blocks.unit]],
        availability={
            "interval": hours.repeat(thermal.sum()),
            "unit": np.tile(names[thermal], 336),
            "min_mw": (min_mw * online).ravel(),
            "max_mw": (max_mw * online).ravel(),
        },
        demand={"interval": hours, "demand_mw": output_mw[names[thermal]].sum(axis=1).to_numpy()},
        interval_minutes=60,
    )
    result = nodal(case, solver, **{"mio.horizon": 1, "mio.minimum": "enforce"})
    assert (abs(result.price.values - price["101"].to_numpy()) < 0.005).sum() == 335


@pytest.fixture
def folder(tmp_path):
    """A synthetic system laid out as Prescient's users have it: hourly, with its series beside gen.csv."""
    days = [(2021, 3, day) for day in (1, 2)]
    rows = [(*day, hour) for day in days for hour in range(1, 25)]
    files = {
        "gen.csv": [
            "GEN UID,Bus ID,Unit Type,Fuel,PMax MW,PMin MW,Min Down Time Hr,Min Up Time Hr,Ramp Rate MW/Min,"
            "Fuel Price $/MMBTU,Output_pct_0,Output_pct_1,Output_pct_2,HR_avg_0,HR_incr_1,HR_incr_2,VOM",
            "Steam,1,STEAM,Coal,100,20,6,6,1,2,0.2,0.6,1,12000,9000,10000,1",
            "Turbine,2,CT,NG,50,10,1,1,5,4,0.2,1,,14000,11000,,0",
            "Farm,2,WIND,Wind,30,,,,,,,,,,,,",
        ],
        "bus.csv": ["Bus ID,Area,MW Load", "1,East,1", "2,East,3"],
        "branch.csv": ["UID,From Bus,To Bus,R,X,Cont Rating", "L,1,2,0.01,0.1,500"],
        "reserves.csv": [
            "Reserve Product,Timeframe (sec),Requirement (MW),Eligible Device SubCategories",
            'Spin_Up_REast,600,4,"(Coal,NG)"',
            "Flex_Up,1200,9,(Coal)",
        ],
        "simulation_objects.csv": [
            "Simulation_Parameters,Description,DAY_AHEAD,REAL_TIME",
            "Period_Resolution,seconds,3600,3600",
            'Reserve_Products,,"(Spin_Up, Flex_Up)",(Spin_Up)',
        ],
        "timeseries_pointers.csv": [
            "Simulation,Category,Object,Parameter,Data File",
            *(f"{run},Area,East,MW Load,.\\LOAD.csv" for run in ("DAY_AHEAD", "REAL_TIME")),
            *(f"{run},Generator,Farm,PMax MW,wind.csv" for run in ("DAY_AHEAD", "REAL_TIME")),
        ],
        "load.csv": [
            "Year,Month,Day,Period,East",
            *(",".join(map(str, [*row, 140 if row[3] == 19 else 60 + row[2]])) for row in rows),
        ],
        "wind.csv": [
            ",".join(["Year,Month,Day", *map(str, range(1, 25))]),
            *(",".join(map(str, [*day, *range(24)])) for day in days),
        ],
    }
    (tmp_path / "system").mkdir()
    for name, lines in files.items():
        (tmp_path / "system" / name).write_text("\n".join(lines) + "\n")
    return tmp_path / "system"


def test_another_system_in_the_format(tmp_path, folder):
    case = imported(tmp_path / "c", "rts-gmlc", folder, "--start", "2021-03-02", "--network", "--reserves")
    assert (case.clock.count, case.clock.interval_minutes, case.credit) == (24, 60, "")
    assert case.units.group == ("coal", "gas", "wind")
    assert case.offers.at([0]).price[0].tolist() == [19, 21, 44, 0]
    assert case.network.demand_mw[0].tolist() == [15.5, 46.5]
    assert case.reserves.name == ("Spin_Up",)
    assert case.reserves.offer_price.tolist() == [1.55, 2.7]
    assert np.flatnonzero(limits(case)[1][:, 1]).tolist() == [18]
    result = nodal(case)
    assert result.shortage_mw.max() == 0
    assert result.price.values[18] == pytest.approx(44)


@pytest.mark.parametrize(
    ("file", "old", "new", "words"),
    [
        ("load.csv", "2021,3,1,7,61\n", "", "period 7 of 2021-03-01"),
        ("load.csv", "2021,3,1,7,", "2021,3,1,6,", "repeats"),
        ("load.csv", "2021,3,1,7,", "2021,13,1,7,", "not a date"),
        ("gen.csv", "9000,10000", "9000,8000", "convex"),
        ("gen.csv", "9000,10000", "9000,", "heat rate"),
        ("gen.csv", "Coal,100", "Coal,many", "'PMax MW'"),
        ("bus.csv", "2,East", "2,West", "West"),
        ("timeseries_pointers.csv", "wind.csv", "gale.csv", "gale.csv"),
        ("simulation_objects.csv", "3600,3600", "3600,300", "Period_Resolution"),
    ],
)
def test_a_bad_folder_is_refused(tmp_path, folder, file, old, new, words):
    (folder / file).write_text((folder / file).read_text().replace(old, new))
    assert words in refusal(tmp_path / "c", "rts-gmlc", folder)


def test_days_outside_the_data_or_the_commitment_are_refused(tmp_path, folder):
    assert "2021-03-01 to 2021-03-02" in refusal(tmp_path / "c", "rts-gmlc", folder, "--days", 3)
    online = pd.DataFrame({"Steam": 1, "Turbine": 0}, pd.date_range("2021-03-02", periods=24, freq="h"))
    online.to_csv(tmp_path / "on.csv")
    arguments = ("rts-gmlc", folder, "--commitment", tmp_path / "on.csv")
    assert "commitment covers" in refusal(tmp_path / "c", *arguments, "--start", "2021-03-01")
    assert limits(imported(tmp_path / "c", *arguments))[1][:, :2].tolist() == [[100, 0]] * 24
    online.drop(columns="Turbine").to_csv(tmp_path / "on.csv")
    assert "Turbine" in refusal(tmp_path / "c", *arguments)


def test_a_series_under_the_wrong_name_is_reported(tmp_path, folder):
    (folder / "gen.csv").write_text((folder / "gen.csv").read_text().replace("Farm", "Farm 1"))
    case = imported(tmp_path / "c", "rts-gmlc", folder)
    assert noted(case, "series of Farm, since")
    assert noted(case, "in full: Farm 1")


@pytest.fixture(scope="module")
def committed(packaged, tmp_path_factory):
    return imported(tmp_path_factory.mktemp("uc"), "rts-gmlc", "--start", "2020-07-06", "--unit-commitment")


@pytest.mark.slow
def test_start_and_running_costs_are_those_that_pglib_derived(committed, public_data):
    published = json.loads(public_data("pglib/uc_rts_gmlc_2020-07-06.json").read_text())["thermal_generators"]
    units, price = committed.units, committed.offers.price.base
    assert {units.name[unit] for unit in np.flatnonzero(units.is_committed)} == set(published)
    for name, each in published.items():
        unit, first = units.name.index(name), each["piecewise_production"][0]
        lags, costs = np.array([(tier["lag"], tier["cost"]) for tier in each["startup"]]).T
        assert units.cost_of_start(unit, lags) == pytest.approx(costs, abs=0.011)
        running = units.no_load_cost[unit] + first["mw"] * price[committed.offers.unit == unit][0]
        assert running == pytest.approx(first["cost"], abs=0.011)


@pytest.mark.slow
def test_the_day_ahead_series_are_the_forecast_until_two_hours_ahead(committed, packaged):
    load = pd.read_csv(packaged / "timeseries_data_files/Load/DAY_AHEAD_regional_Load.csv")
    noon_mw = load.query("Month == 7 and Day == 6 and Period == 13")[["1", "2", "3"]].sum().sum()
    issued = committed.issued_forecasts
    rows = (issued.unit < 0) & (issued.target == 150)
    assert issued.issued[rows].tolist() == [-25, 126]
    assert issued.mw[rows] == pytest.approx([noon_mw, committed.demand_mw[150]], abs=1e-3)
    assert set(issued.unit) == {-1, *np.flatnonzero(committed.units.intermittent)}
