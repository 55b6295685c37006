"""Small synthetic folders in the format as Prescient documents it."""

import numpy as np
import pandas as pd
import pytest

import ramplab
from support.imports import imported, limits, nodal, noted, refusal

pytestmark = pytest.mark.filterwarnings("ignore::ramplab.RamplabWarning")

WIND = {"GEN UID": "wind", "Bus ID": 1, "Unit Type": "WIND", "Fuel": "W"}


def thermal(name, price, max_mw=100, min_mw=10, hours=8, ramp=5, **more):
    return {
        "GEN UID": name,
        "Bus ID": 1,
        "Unit Type": "STEAM",
        "Fuel": "C",
        "PMax MW": max_mw,
        "PMin MW": min_mw,
        "Min Down Time Hr": hours,
        "Min Up Time Hr": hours,
        "Ramp Rate MW/Min": ramp,
        "Fuel Price $/MMBTU": price,
        "Output_pct_0": 0.1,
        "Output_pct_1": 1,
        "HR_avg_0": 1000,
        "HR_incr_1": 1000,
        **more,
    }


@pytest.fixture
def system(tmp_path):
    """Writes a day of hours. `series` are by object and parameter, and further files by their stem."""

    def write(units, load_mw=50, series=(), periods=24, **files):
        folder = tmp_path / "system"
        folder.mkdir(exist_ok=True)
        pointers, hours = [], np.arange(periods)
        for number, ((name, parameter), mw) in enumerate(
            {("east", "MW Load"): load_mw, **dict(series)}.items()
        ):
            days = {"Year": 2020, "Month": 1, "Day": 1 + hours // 24, "Period": 1 + hours % 24}
            files[f"series{number}"] = {**days, name: mw}
            pointer = {
                "Category": "",
                "Object": name,
                "Parameter": parameter,
                "Data File": f"series{number}.csv",
            }
            pointers += [{"Simulation": each, **pointer} for each in ("DAY_AHEAD", "REAL_TIME")]
        usual = {
            "gen": units,
            "bus": [{"Bus ID": 1, "Area": "east", "MW Load": 1}],
            "simulation_objects": [
                {"Simulation_Parameters": "Period_Resolution", "DAY_AHEAD": 3600, "REAL_TIME": 3600}
            ],
            "timeseries_pointers": pointers,
        }
        for stem, table in (usual | files).items():
            pd.DataFrame(table).to_csv(folder / f"{stem}.csv", index=False)
        return tmp_path / "case", "rts-gmlc", folder

    return write


def online(tmp_path, **states):
    pd.DataFrame(states, pd.date_range("2020-01-01", periods=24, freq="h")).to_csv(tmp_path / "on.csv")
    return "--commitment", tmp_path / "on.csv"


def test_a_derated_thermal_unit_keeps_its_ramp_and_its_curve(system, tmp_path):
    curve = {"Output_pct_1": 0.5, "Output_pct_2": 1, "HR_incr_2": 1100}
    units = [thermal("coal", 20, ramp=0.25, **curve), thermal("gas", 50, min_mw=0, hours=1)]
    max_mw = [120] * 21 + [60, 5, 0]
    arguments = system(units, [20] * 4 + [70] * 20, {("coal", "PMax MW"): max_mw})
    case = imported(*arguments, *online(tmp_path, gas=1, ghost=0))
    assert (noted(case, "online throughout: coal"), noted(case, "no such unit: ghost")) == (True, True)
    assert case.offers.at([0]).to_mw[0, :3].tolist() == [50, 100, 120]
    assert [mw[-4:, 0].tolist() for mw in limits(case)] == [[10, 10, 5, 0], [120, 60, 5, 0]]
    price = ramplab.compare(case, ["1x"], progress=False).price.squeeze()
    assert price[3:8].values.tolist() == [20, 50, 50, 50, 22]
    assert not limits(imported(*arguments, *online(tmp_path, gas=1, coal=0)))[1][:, 0].any()


def test_a_thermal_unit_with_a_series_is_committed_like_any_other(system):
    units = [thermal("coal", 20, hours=1), thermal("oil", 200, max_mw=None, hours=1)]
    series = {("coal", "PMax MW"): [100] * 22 + [30, 0], ("oil", "PMax MW"): 80, ("oil", "PMin MW"): 25}
    min_mw, max_mw = limits(imported(*system(units, 50, series)))
    assert max_mw[-3:].tolist() == [[100, 0], [30, 80], [0, 80]]
    assert min_mw[-3:].tolist() == [[10, 0], [10, 25], [0, 25]]


@pytest.mark.parametrize("rated_mw", [None, 0])
def test_a_series_stands_in_for_a_missing_maximum(system, rated_mw):
    units = [thermal("coal", 20), WIND | {"PMax MW": rated_mw}]
    case = imported(*system(units, 50, {("wind", "PMax MW"): range(24), ("wind", "PMin MW"): 0}))
    assert limits(case)[1][:, 1].tolist() == list(range(24))
    assert case.units.intermittent.tolist() == [False, True]


def test_a_unit_with_no_maximum_at_all_is_refused(system):
    assert "gen.csv, row 3, column 'PMax MW'" in refusal(*system([thermal("coal", 20), WIND]))


def test_bare_headers_an_idle_area_and_periods_of_look_ahead_are_no_obstacle(system):
    files = {
        "reserves": {"Reserve Product": [], "Requirement (MW)": []},
        "storage": {"GEN UID": [], "Storage": []},
        "bus": {"Bus ID": [1, 2], "Area": ["east", "west"], "MW Load": [1, 0]},
        "branch": [{"UID": "L", "From Bus": 1, "To Bus": 2, "X": 0.1}],
    }
    case = imported(*system([thermal("coal", 20)], 50, {("west", "MW Load"): 0}, 26, **files), "--network")
    assert (case.network.demand_mw.tolist(), noted(case, "storage")) == ([[50, 0]] * 24, False)


def test_reserve_with_a_name_and_a_requirement_alone(system):
    names = ["Spin_Up_Reast", "Spin_Up_Rwest", "Spin_Up", "Reg_Down_Reast", "Standby"]
    reserves = {"Reserve Product": names, "Requirement (MW)": [4, None, 9, 2, 1]}
    series = {("wind", "PMax MW"): 20, ("Spin_Up_Rwest", "Requirement"): [3] * 23 + [7]}
    case = imported(*system([thermal("coal", 20), WIND], 50, series, reserves=reserves), "--reserves")
    assert (case.reserves.name, case.reserves.direction) == (("Spin_Up", "Reg_Down"), ("up", "down"))
    assert case.reserves.minutes.tolist() == [10, 5]
    assert case.reserves.requirement_mw.at(range(22, 24)).tolist() == [[9, 2], [11, 2]]
    assert (set(case.reserves.offer_unit), noted(case, "Standby")) == ({0}, True)


def test_what_is_unsupported_or_unknown_is_named_unless_at_its_default(system):
    more = {
        "FOR": 0.1,
        "Non Fuel Start Cost $": 0,
        "Must Run": 1,
        "Owner": None,
        "Output_pct_3": 1,
        "MW Inj": 5,
    }
    files = {
        "bus": [{"Bus ID": 1, "Area": "east", "MW Load": 1, "MW Shunt G": 3}],
        "initial_status": {"coal": [8]},
        "interfaces": {"name": ["I"]},
    }
    case = imported(*system([thermal("coal", 20, **more)], 50, {("coal", "Fuel Price"): 3}, **files))
    named = [
        "FOR",
        "Must Run",
        "Output_pct_3",
        "MW Shunt G",
        "initial_status.csv",
        "interfaces.csv",
        "Fuel Price",
    ]
    assert [each for each in named if not noted(case, each)] == []
    assert [each for each in ("Start Cost", "Owner", "MW Inj", "series0") if noted(case, each)] == []


def test_a_series_of_shares_is_not_taken_for_megawatts(system):
    arguments = system([thermal("coal", 20)], 0.5)
    pointers = arguments[2] / "timeseries_pointers.csv"
    pd.read_csv(pointers).assign(**{"Scaling Factor": 100}).to_csv(pointers, index=False)
    assert "timeseries_pointers.csv, row 3, column 'Scaling Factor'" in refusal(*arguments)


def test_errors_cite_the_users_files(system):
    units, series = [thermal("coal", 20), WIND], {("wind", "PMax MW"): 5, ("wind", "PMin MW"): [0, 6] * 12}
    assert "series2.csv: in period 2 of 2020-01-01" in refusal(*system(units, 50, series))
    files = {
        "bus": {"Bus ID": [1, 2], "Area": "east", "MW Load": 1},
        "branch": [{"UID": "L", "From Bus": 1, "To Bus": 2, "X": 0.1}],
    }
    stray = thermal("gas", 30) | {"Bus ID": 7}
    assert "gen.csv, row 3" in refusal(*system([thermal("coal", 20), stray], **files), "--network")


def test_an_offer_above_the_usual_cap_raises_it(system):
    assert nodal(imported(*system([thermal("shed", 9000)]))).price.values[0] == 9000


def test_a_cheap_quick_unit_is_committed_before_a_dear_slow_one(system):
    units = [thermal("coal", 25), thermal("oil", 180, 30, hours=4), thermal("gas", 12, hours=2)]
    result = nodal(imported(*system(units, [60] * 12 + [120] * 12)))
    assert result.dispatch_mw[[0, -1]].values.tolist() == [[0, 0, 60], [20, 0, 100]]
    assert result.production_cost.sum() == pytest.approx(12 * (60 * 12 + 20 * 25 + 100 * 12))


def test_a_slow_unit_stands_in_for_a_quick_one_whose_minimum_does_not_fit(system):
    units = [thermal("coal", 25), thermal("gas", 12, min_mw=70, hours=1)]
    assert nodal(imported(*system(units, 60))).dispatch_mw[0].values.tolist() == [60, 0]


def test_a_unit_is_committed_where_cheaper_ones_cannot_climb_in_time(system):
    units = [thermal("coal", 20, ramp=0.25), thermal("gas", 50, min_mw=0, hours=1)]
    case = imported(*system(units, [20] * 4 + [70] * 20))
    assert np.flatnonzero(limits(case)[1][:, 1]).tolist() == [4, 5, 6]
    assert ramplab.compare(case, ["1x"], progress=False).market_shortage_mw.max() == 0


def test_a_rating_is_kept_and_buses_with_no_reactance_between_them_are_one(system):
    files = {
        "bus": {"Bus ID": [1, 2, 3, 4], "Area": ["east", "east", "west", "west"], "MW Load": [1, 3, 1, 0]},
        "branch": {
            "UID": ["L", "Tie"],
            "From Bus": [1, 2],
            "To Bus": [2, 3],
            "X": [0.1, 0],
            "Cont Rating": [25, 0],
        },
    }
    case = imported(*system([thermal("coal", 20)], 40, {("west", "MW Load"): 7}, **files), "--network")
    assert (case.network.bus, case.network.demand_mw[0].tolist()) == (("1", "2"), [10, 37])
    assert (case.network.limit_mw.tolist(), case.line_penalty) == ([25], None)
    assert noted(case, "line_penalty = inf")


def test_one_bus_is_one_node_and_a_row_of_totals_is_named(system):
    branch = {"UID": [], "From Bus": [], "To Bus": [], "X": []}
    assert imported(*system([thermal("coal", 20)], branch=branch), "--network").demand_mw[0] == 50
    message = refusal(*system([thermal("coal", 20), {"GEN UID": "Total", "PMax MW": 100}]))
    assert ("gen.csv, row 3" in message, "totals" in message) == (True, True)


def starts(times, heats):
    kinds = list(zip(("Hot", "Warm", "Cold"), times, heats, strict=True))
    return {f"Start Time {kind} Hr": time for kind, time, _ in kinds} | {
        f"Start Heat {kind} MBTU": heat for kind, _, heat in kinds
    }


def test_unit_commitment_takes_the_place_of_the_priority_list(system):
    units = [
        thermal("coal", 20, ramp=1, HR_avg_0=3000, **starts((3, 10, 20), (5, 7, 9))),
        thermal("gas", 50, hours=2.5, **starts((0, 1, 6), (1, 3, 2)), **{"Non Fuel Start Cost $": 4}),
        thermal("oil", 90),
    ]
    arguments = system(units, series={("oil", "PMax MW"): [100] * 23 + [0]})
    case = imported(*arguments, "--unit-commitment")
    found = case.units
    assert found.no_load_cost.tolist() == [10 * (60 - 20), 0, 0]
    assert found.cost_of_start(0, np.array([8, 10, 20])).tolist() == [100, 140, 180]
    assert found.cost_of_start(1, np.array([2.5, 6])).tolist() == [154, 154]
    assert noted(case, "hotter one: gas")
    assert not noted(case, "Start Heat")
    assert found.hours_before.tolist() == [8, -6, -8]
    assert found.notice_minutes.tolist() == [np.inf, 10, np.inf]
    assert found.start_limit_mw.tolist() == [40, np.inf, np.inf]
    assert limits(case)[1][[0, -1]].tolist() == [[100, 100, 100], [100, 100, 0]]
    assert "Leave one out" in refusal(*arguments, "--unit-commitment", "--commitment", "on.csv")
