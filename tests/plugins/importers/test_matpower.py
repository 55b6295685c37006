import re

import numpy as np
import pytest
from matpowercaseframes.constants import COLUMNS as THEIR_COLUMNS
from scipy.optimize import linprog

import ramplab
from ramplab_plugins.importers.matpower.attributes import COLUMNS
from support.imports import imported, nodal, noted, refusal

SOLVERS = pytest.mark.parametrize("solver", ["highs", "clarabel"])
SMALL = """function mpc = small
mpc.baseMVA = 100;
mpc.bus = [
    1 3 0 0 0 0 1;  % slack
    2 1 90 0 10 0 1;
];
mpc.gen = [
    1 0 0 0 0 1 100 1 200 0;
%   1 0 0 0 0 1 100 1 999 0;
    2 0 0 0 0 1 100 1 0 -40;
];
mpc.branch = [
    1 2 0 0.1 0 0 0 0 0 0 1;
];
mpc.gencost = [
    2 0 0 3 0.1 10 5 0 0 0;
    1 0 0 3 -40 -1300 -20 -1000 0 0;
];
"""


def small(tmp_path, *changes):
    text = SMALL
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    (tmp_path / "small.m").write_text(text, "utf-8")
    return tmp_path / "small.m"


def stated_no_load_per_h(case):
    return float(re.search(r"no-load costs of ([-\d,.]+) \$/h", " ".join(case.notes))[1].replace(",", ""))


@SOLVERS
def test_the_five_bus_case_has_matpowers_cost_and_prices(public_data, tmp_path, solver):
    case = imported(tmp_path / "c", "matpower", public_data("pglib/pglib_opf_case5_pjm.m"))
    result = nodal(case, solver)
    assert result.dispatch_cost.item() == pytest.approx(17_479.90, abs=0.005)
    assert result.bus_price.values[0] == pytest.approx([16.977, 26.384, 30.000, 39.943, 10.000], abs=0.0005)
    assert "Creative Commons" in case.credit


@SOLVERS
def test_the_thirty_bus_case_has_matpowers_cost(public_data, tmp_path, solver):
    case = imported(tmp_path / "c", "matpower", public_data("pglib/pglib_opf_case30_ieee.m"))
    assert nodal(case, solver).dispatch_cost.item() == pytest.approx(7_504.44, abs=0.005)


@SOLVERS
def test_rts_gmlc_has_matpowers_cost_once_no_load_is_added(public_data, tmp_path, solver):
    case = imported(tmp_path / "c", "matpower", public_data("rts-gmlc/RTS_GMLC.m"))
    result = nodal(case, solver)
    # The published cost and the note are each rounded to the cent.
    assert result.dispatch_cost.item() + stated_no_load_per_h(case) == pytest.approx(225_806.07, abs=0.01)
    assert result.bus_price.values[0] == pytest.approx(34.009, abs=0.0005)
    assert case.units.name[0] == "101_CT_1"
    assert noted(case, "dcline")


def test_a_quadratic_cost_becomes_blocks_and_negative_output_a_load(tmp_path):
    case = imported(tmp_path / "c", "matpower", small(tmp_path), "--blocks", 4)
    blocks = case.offers.at([0])
    assert case.units.kind == ("generator", "load")
    assert blocks.price[0].tolist() == [15, 25, 35, 45, 15, 50]
    assert case.demand_mw.tolist() == [100]
    assert noted(case, "became 4 equal blocks")
    assert stated_no_load_per_h(case) == 5
    assert nodal(case).dispatch_mw.values[0] == pytest.approx([120, 20])


@pytest.mark.parametrize(
    "change",
    [
        ("\n", "\r\n"),
        ("\n", "\r"),
        ("= 100;", "= 100\nmpc.version = '2';"),
        ("mpc.baseMVA", "mpc = struct();\nmpc.baseMVA"),
        ("% slack", "# slack"),
        ("function", "\ufeff% Rivière\nfunction"),
        ("1;  % slack\n    2 1 90", "1; 2, 1, 90,"),
        ("100 1 200 0", "100 ... rating\n 1 200 0"),
        ("mpc.branch", "%{\nmpc.branch = [1 2 3];\n%}\nmpc.branch"),
    ],
)
def test_other_ways_of_writing_the_file_read_alike(tmp_path, change):
    case = imported(tmp_path / "c", "matpower", small(tmp_path, change))
    assert case.demand_mw.tolist() == [100]
    assert np.array_equal(case.max_mw.base, [200, 40])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (("mpc.gencost", "mpc.bus(:, 3) = mpc.bus(:, 3) / 1e3;\nmpc.gencost"), "savecase"),
        (("mpc.gencost", "mpc.cost"), "mpc.gencost"),
        (("2 1 90", "2 1 ninety"), "mpc.bus row 2"),
        (("2 1 90 0", "2 1 90"), "mpc.bus row 2"),
        (("3 0.1 10", "3 -0.1 90"), "convex"),
        (("1 2 0 0.1", "1 7 0 0.1"), "small.m, mpc.branch row 1: there is no bus '7'"),
        (("    2 0 0 0 0 1", "    8 0 0 0 0 1"), "small.m, mpc.gen row 2: mpc.bus has no bus 8"),
        (("2 1 90", "1 1 90"), "small.m, mpc.bus row 2: bus 1 is listed twice"),
        (("2 1 90", "2 1 Inf"), "small.m, mpc.bus row 2 (bus 2, interval 1, demand_mw)"),
        (("0.1 0 0 0 0", "0.1 0 -5 0 0"), "small.m, mpc.branch row 1 (branch 1-2, limit_mw)"),
        (("mpc.gencost", "k = 2; mpc.gen(1, 9) = k;\nmpc.gencost"), "savecase"),
        (("mpc.gencost", "mpc = scale_load(2, mpc);\nmpc.gencost"), "savecase"),
        (("];\nmpc.gen ", "] * 2;\nmpc.gen "), "savecase"),
        (("mpc.gencost", "mpc.if.map = [1 1];\nmpc.gencost"), "--leave-out if"),
        (("mpc.gencost", "mpc.A = sparse(1, 3, 1);\nmpc.gencost"), "mpc.A cannot be imported"),
        (("0 0 0 0 1;\n]", "0 0 0 0 1 -1 30;\n]"), "one-way angle limit (ANGMIN, ANGMAX) of 1-2"),
        (("1 200 0", "1 200 300"), "Pmax"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, change, words):
    assert words in refusal(tmp_path / "c", "matpower", small(tmp_path, change))


def grid(tmp_path, demand_mw, generators, branches, more=""):
    """Generators are (bus, Pmin, Pmax, price), and branches (from, to, x, rateA) and maybe later columns."""
    matrices = {
        "bus": [(bus, 1, mw, 0, 0, 0, 1) for bus, mw in enumerate(demand_mw, 1)],
        "gen": [(bus, 0, 0, 0, 0, 1, 100, 1, high, low) for bus, low, high, _ in generators],
        "gencost": [(2, 0, 0, 2, price, 0) for *_, price in generators],
        "branch": [
            (one, other, 0, x, 0, limit, 0, *rest, *(0, 0, 0, 1, 0, 0)[len(rest) :])
            for one, other, x, limit, *rest in branches
        ],
    }
    rows = {name: ";\n".join(" ".join(map(str, row)) for row in each) for name, each in matrices.items()}
    text = "".join(f"mpc.{name} = [\n{body}\n];\n" for name, body in rows.items())
    (tmp_path / "grid.m").write_text(f"mpc.baseMVA = 100;\n{text}{more}")
    return tmp_path / "grid.m"


PAIR = [(1, 0, 900, 20), (2, 0, 900, 70)]


def test_the_inventory_covers_every_column():
    assert {name: each.names for name, each in COLUMNS.items()} == {
        name: set(THEIR_COLUMNS[name]) for name in COLUMNS
    }


@SOLVERS
def test_a_limit_holds_however_little_of_the_flow_it_carries(tmp_path, solver):
    source = grid(tmp_path, [0, 400], PAIR, [(1, 2, 0.0001, 0), (1, 2, 0.9999, 0.03)])
    result = nodal(imported(tmp_path / "c", "matpower", source), solver)
    assert result.bus_price.values[0] == pytest.approx([20, 70])
    assert result.dispatch_cost.item() == pytest.approx(300 * 20 + 100 * 70)


def test_a_limit_holds_even_if_demand_is_shed(tmp_path):
    case = imported(tmp_path / "c", "matpower", grid(tmp_path, [0, 80], PAIR[:1], [(1, 2, 0.1, 50)]))
    with pytest.warns(ramplab.RamplabWarning):
        result = nodal(case)
    assert (result.flow_mw.item(), result.shortage_mw.item()) == pytest.approx((50, 30))


def test_congestion_may_price_a_bus_far_above_the_usual_cap(tmp_path):
    # 1-3 carries 51% of what bus 1 sends and 50% of what bus 2 does: a MW more takes 51 up and 50 down.
    branches = [(1, 2, 0.01, 0), (2, 3, 0.5, 0), (1, 3, 0.49, 50.6)]
    result = nodal(imported(tmp_path / "c", "matpower", grid(tmp_path, [0, 0, 100], PAIR, branches)))
    assert result.bus_price.values[0] == pytest.approx([20, 70, 51 * 70 - 50 * 20])
    assert result.dispatch_mw.values[0] == pytest.approx([60, 40])


@pytest.mark.parametrize("seed", range(6))
def test_random_grids_cost_what_a_power_flow_in_angles_does(tmp_path, seed):
    random, count = np.random.default_rng(seed), 6
    ends = [(int(random.integers(1, bus)), bus) for bus in range(2, count + 1)] + [(1, 6), (2, 5), (3, 6)]
    x = np.append([0, 0], random.uniform(0.01, 0.9, len(ends) - 2).round(2))
    limit_mw, demand_mw = random.choice([0, 5, 20, 40], len(ends)), random.integers(0, 60, count)
    price = random.permutation(count) * 15 + 5
    generators = [(bus, 0, 200, each) for bus, each in enumerate(price, 1)]
    branches = [(*pair, *rest) for pair, *rest in zip(ends, x, limit_mw, strict=True)]
    case = imported(tmp_path / "c", "matpower", grid(tmp_path, demand_mw, generators, branches))
    leaves = np.array([np.eye(count)[one - 1] - np.eye(count)[other - 1] for one, other in ends])
    balance = np.hstack([np.eye(count), -leaves.T, np.zeros((count, count))])
    angles = np.hstack([np.zeros((len(ends), count)), np.diag(x), -leaves])
    best = linprog(
        np.append(price, np.zeros(len(ends) + count)),
        A_eq=np.vstack([balance, angles]),
        b_eq=np.append(demand_mw, np.zeros(len(ends))),
        bounds=[(0, 200)] * count
        + [(-mw, mw) if mw else (None, None) for mw in limit_mw]
        + [(None, None)] * count,
    )
    assert nodal(case).dispatch_cost.item() == pytest.approx(best.fun, abs=0.01)


def test_an_angle_limit_is_a_limit_on_flow(tmp_path):
    source = grid(tmp_path, [0, 400], PAIR, [(1, 2, 0.2, 300, 0, 0.5, 0, 1, -9, 9)])
    flow_mw = nodal(imported(tmp_path / "c", "matpower", source)).flow_mw.item()
    assert flow_mw == pytest.approx(100 * np.radians(9) / (0.2 * 0.5))


@pytest.mark.parametrize("out", ["c", "c.xlsx"])
def test_rate_c_is_the_limit_after_a_contingency_and_zero_is_none(tmp_path, out):
    branches = [(1, 2, 0.1, 50, 0), (1, 2, 0.1, 50, 40), (1, 2, 0.1, 0, 70), (1, 2, 0.1, 0, 0)]
    case = imported(tmp_path / out, "matpower", grid(tmp_path, [0, 9], PAIR, branches))
    assert case.network.emergency_limit_mw.tolist() == [np.inf, 40, 70, np.inf]


def test_buses_with_no_reactance_between_them_merge_and_empty_islands_go(tmp_path):
    branches = [(1, 2, 0.1, 30), (3, 2, 0, 0), (2, 3, 0.3, 1), (4, 5, 0.1, 0)]
    case = imported(tmp_path / "c", "matpower", grid(tmp_path, [0, 15, 25, 0, 0], PAIR, branches))
    assert (case.network.bus, case.network.branch) == (("1", "2"), ("1-2",))
    assert noted(case, "3 into 2")
    assert noted(case, "nothing on them: 4, 5")
    assert nodal(case).dispatch_mw.values[0] == pytest.approx([30, 10])
    alone = imported(tmp_path / "d", "matpower", grid(tmp_path, [5, 15], PAIR, [(1, 2, 0, 0)]))
    assert (alone.network, alone.demand_mw.tolist()) == (None, [20])


def test_a_loop_with_no_reactance_is_refused(tmp_path):
    source = grid(tmp_path, [0, 9], PAIR, [(1, 2, 0, 5), (1, 2, 0, 6)])
    assert "grid.m, mpc.branch row 1: the branches 1-2, 1-2 (2)" in refusal(
        tmp_path / "c", "matpower", source
    )


@SOLVERS
def test_a_dc_line_is_a_link_whose_second_bus_bears_its_losses(tmp_path, solver):
    lines = "mpc.dcline = [1 3 1 0 0 0 0 1 1 0 50 0 0 0 0 1 0.2; 1 2 0 0 0 0 0 1 1 0 50 0 0 0 0 9 0];\n"
    case = imported(tmp_path / "c", "matpower", grid(tmp_path, [0, 9, 7], PAIR, [(1, 2, 0.1, 0)], lines))
    result, price = nodal(case, solver), PAIR[0][-1]
    assert result.link_mw.sel(link="DC 1-3").item() == pytest.approx((7 + 1) / 0.8)
    assert result.bus_price.values[0] == pytest.approx([price, price, price / 0.8])
    assert result.dispatch_cost.item() == pytest.approx(19 * price)


def test_other_fields_are_named(tmp_path):
    more = "mpc.dclinecost = [2 0 0 2 3 0];\nmpc.storage = [1 2];\n"
    source = grid(tmp_path, [0, 9, 0], PAIR, [(1, 2, 0.1, 0, 0, 0, 5)], more + "mpc.if.lims = [1 -5 5];")
    case = imported(tmp_path / "c", "matpower", source, "--leave-out", "if")
    assert all(noted(case, words) for words in ("mpc.dclinecost", "mpc.storage", "mpc.if", "SHIFT of 1-2"))


@pytest.mark.parametrize("size", ["300", "1e9", "Inf"])
def test_a_unit_that_runs_both_ways_does_not_trade_with_itself(tmp_path, size):
    source = grid(tmp_path, [0, 90], [(1, f"-{size}", size, 20), PAIR[1]], [(1, 2, 0.1, 50)])
    result = nodal(imported(tmp_path / "c", "matpower", source))
    assert result.dispatch_mw.values[0] == pytest.approx([50, 0, 40], abs=1e-5)
    assert result.bus_price.values[0] == pytest.approx([20, 70])


def test_an_unlimited_quadratic_cost_has_its_blocks_where_the_unit_runs(tmp_path):
    case = imported(tmp_path / "c", "matpower", small(tmp_path, ("1 200 0", "1 1e9 0")))
    assert nodal(case).price.item() == pytest.approx(10 + 0.2 * 120, abs=1.5)
