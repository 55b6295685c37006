import re

import numpy as np
import pytest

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
        (("1 2 0 0.1", "1 2 0 0"), "reactance"),
        (("1 2 0 0.1", "1 7 0 0.1"), "7"),
        (("1 200 0", "1 200 300"), "Pmax"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, change, words):
    assert words in refusal(tmp_path / "c", "matpower", small(tmp_path, change))
