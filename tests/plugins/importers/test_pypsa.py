"""Small synthetic folders, written as PyPSA writes them. Their right values are worked out beside them."""

import numpy as np
import pytest

from support.imports import imported, limits, nodal, noted, refusal

TWO_HOURS = {
    "network": "name,pypsa_version\nsmall,1.4.0",
    "snapshots": ",snapshot\n0,2025-03-01 00:00\n1,2025-03-01 01:00",
    "buses": "name\nx",
    "generators": "name,bus,p_nom,marginal_cost\nbase,x,70,15\npeak,x,200,60",
    "loads": "name,bus\ncity,x",
    "loads-p_set": ",city\n0,40\n1,100",
}
SOLVED = "name,_objective,pypsa_version\nsmall,1,1.4.0"
OLD = "name,pypsa_version\nsmall,0.30.2"
TWO_BUSES = {
    "buses": "name\nx\ny\nz",
    "generators": "name,bus,p_nom,marginal_cost\nbase,y,200,15\npeak,x,200,60",
}


@pytest.fixture
def folder(tmp_path):
    def write(**changes):
        path = tmp_path / "saved"
        path.mkdir(exist_ok=True)
        for name, text in (TWO_HOURS | {k.replace("__", "-"): v for k, v in changes.items()}).items():
            (path / f"{name}.csv").write_text(text + "\n", "utf-8")
        return path

    return write


@pytest.fixture
def case(tmp_path, folder):
    return lambda *flags, **changes: imported(tmp_path / "c", "pypsa", folder(**changes), *flags)


def cost(case):
    return nodal(case, **{"mio.horizon": case.clock.count}).dispatch_cost.sum().item()


def base_with(**columns):
    """The table of generators, with more columns for `base`."""
    values, blanks = ",".join(map(str, columns.values())), "," * len(columns)
    return f"name,bus,p_nom,marginal_cost,{','.join(columns)}\nbase,x,70,15,{values}\npeak,x,200,60{blanks}"


def store(**columns):
    return f"name,bus,p_nom,{','.join(columns)}\ncell,x,10,{','.join(map(str, columns.values()))}"


CURVES = (
    "name,base,base,peak,peak\nattribute,p_pu,marginal_cost,p_pu,marginal_cost\nbreakpoint,,,,\n"
    "0,0,0,0,0\n1,0.5,10,1,80\n2,1,30,,"
)


@pytest.mark.filterwarnings("ignore::ramplab.RamplabWarning")
@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, 110 * 15 + 30 * 60),
        ({"generators__marginal_cost__pw": CURVES}, 70 * 10 + 40 * 30 + 30 * 80),
        ({"generators": base_with(e_sum_max=90)}, 90 * 15 + 50 * 60),
        ({"generators": "name,bus,p_nom,marginal_cost\nbase,x,70,15\nshed,x,inf,3000"}, 110 * 15 + 30 * 3000),
        ({"generators": base_with(p_nom_extendable=True, p_nom_opt=-1e-9, p_min_pu=0.5)}, 140 * 60),
        ({"generators": base_with(p_nom_extendable=True), "network": SOLVED}, 140 * 60),
        ({"generators": base_with(p_set=5), "network": OLD}, 110 * 15 + 30 * 60),
        ({"generators__p_set": ",base\n0,20\n1,", "network": OLD}, 90 * 15 + 50 * 60),
        # Four modules of 10 MW, then five.
        (
            {
                "generators": base_with(committable=True, p_nom_mod=10),
                "generators__status": ",base\n0,4\n1,5",
            },
            90 * 15 + 50 * 60,
        ),
        # It starts at no more than 80% of 70 MW, though it ramps by only 7 MW.
        (
            {
                "generators": base_with(
                    committable=True, ramp_limit_up=0.1, ramp_limit_start_up=0.8, up_time_before=0
                ),
                "generators__status": ",base\n0,0\n1,1",
            },
            56 * 15 + 84 * 60,
        ),
        (
            {
                "generators": base_with(committable=True, ramp_limit_shut_down=0.5),
                "generators__status": ",base\n0,1\n1,0",
            },
            35 * 15 + 105 * 60,
        ),
        ({"storage_units": store(sign=2, marginal_cost=4)}, 130 * 15 + 10 * 60 + 10 * 4),
        ({"storage_units": store(marginal_cost=-2, efficiency_store=0.5)}, 120 * 15 + 25 * 60 - 5 * 2),
        (
            {"storage_units": store(efficiency_store=0, p_min_pu=0, state_of_charge_initial=8)},
            110 * 15 + 22 * 60,
        ),
        (
            {"storage_units": store(marginal_cost=1), "storage_units__p_set": ",cell\n0,-6\n1,4"},
            116 * 15 + 26 * 60 + 4,
        ),
        ({"storage_units": "name,bus,p_nom\nbase,x,10"}, 120 * 15 + 20 * 60),
        ({"generators": "name,bus,p_nom,marginal_cost\nbase,x,70,15\nTotal,x,70,20"}, 110 * 15 + 30 * 20),
        (
            {
                "generators": "name,bus,p_nom,marginal_cost\nHE,x,70,15\ninterval,x,100,60",
                "generators__p_max_pu": ",HE,interval\n0,0.5,0.5\n1,1,1",
            },
            105 * 15 + 35 * 60,
        ),
        # 1% of the flow takes the weak line.
        (TWO_BUSES | {"lines": "name,bus0,bus1,x,s_nom\nA,x,y,1,inf\nB,x,y,99,0.5"}, 90 * 15 + 50 * 60),
        (TWO_BUSES | {"lines": "name,bus0,bus1,s_nom\nA,x,y,30\nB,y,z,0"}, 60 * 15 + 80 * 60),
        (TWO_BUSES | {"lines": "name,bus0,bus1,x,s_nom\nA,x,y,1,30\nB,x,y,1,0"}, 140 * 60),
        (
            TWO_BUSES
            | {"lines": "name,bus0,bus1,x,s_nom,s_nom_extendable\nA,x,y,1,30,False\nB,x,y,1,0,True"},
            60 * 15 + 80 * 60,
        ),
    ],
)
def test_an_attribute_has_its_effect_on_cost(case, changes, expected):
    assert cost(case(**changes)) == pytest.approx(expected, abs=1e-3)


def test_a_start_that_outruns_the_ramp_rate_is_noted_and_bounded(case):
    made = case(
        snapshots=",snapshot\n0,0\n1,1\n2,2",
        loads__p_set=",city\n0,9\n1,90\n2,90",
        generators=base_with(committable=True, ramp_limit_up=0.1, ramp_limit_start_up=0.5, up_time_before=0),
        generators__status=",base\n0,0\n1,1\n2,1",
    )
    assert limits(made)[1][:, 0] == pytest.approx([0, 35, 42])
    assert noted(made, "of base is raised")


def test_only_electric_buses_are_imported(case):
    changes = {
        "buses": "name,carrier\nx,\nmine,lignite",
        "generators": TWO_HOURS["generators"] + "\npit,mine,500,4",
        "links": "name,bus0,bus1,bus2\nboiler,mine,x,",
    }
    made = case("--no-network", **changes)
    assert made.units.name == ("base", "peak")
    assert noted(made, "links boiler")
    assert noted(made, "on them: mine")
    assert len(case("--no-network", "--carriers", "AC,Lignite", **changes).units) == 3


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"global_constraints": "name,bus,constant\ncap,,9"}, "global constraints cap"),
        ({"generators": base_with(country="NL")}, "unknown, in generators: country"),
        ({"generators__wear": ",base\n0,1\n1,1"}, "unknown, in generators: wear"),
        ({"pumps": "name\nP"}, "unknown, in the network: pumps"),
        ({"generators": base_with(start_up_cost=5)}, "start_up_cost of base"),
        ({"generators": base_with(e_sum_min=5)}, "e_sum_min of base"),
        ({"generators": base_with(p_set=5), "network": OLD}, "p_set of base"),
        ({"storage_units": store(max_hours=2), "storage_units__inflow": ",cell\n0,0\n1,3"}, "inflow of cell"),
        ({"loads__p_set": ",city,citty\n0,1,1\n1,1,1"}, "citty of loads-p_set.csv"),
        ({"network": "name,pypsa_version\nsmall,7.0"}, "newer"),
    ],
)
def test_what_is_left_out_is_named(case, changes, words):
    assert noted(case(**changes), words)


def test_attributes_at_their_defaults_go_unsaid(case):
    made = case(generators=base_with(maintainable=False, e_sum_min="-inf", start_up_cost=0.0, lifetime=30))
    assert not noted(made, "Left out")


SHIFTER = TWO_BUSES | {"transformers": "name,bus0,bus1,x,s_nom,phase_shift_max\nT,x,y,0.1,50,20"}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"generators": base_with(maintainable=True)}, "generators.csv, row 2: the maintainable of base"),
        ({"generators": base_with(committable=True, p_nom_mod=10)}, "p_nom_mod of base"),
        ({"storage_units": store(sign=-1)}, "storage_units.csv, row 2: the sign of cell"),
        ({"storage_units": store(sign=1), "storage_units__p_set": ",cell\n0,-2\n1,"}, "p_set of cell"),
        ({"storage_units": store(p_set=3)}, "row 2, column 'p_set': its p_set needs more energy"),
        (SHIFTER, "transformers.csv, row 2: the phase_shift_max of T"),
        ({"generators__marginal_cost__pw": CURVES.replace("2,1,30", "2,1,3")}, "convex"),
        ({"generators__marginal_cost__pw": CURVES.replace("2,1,30", "2,1,")}, "pairs"),
        ({"generators": base_with(p_min_pu=2)}, "generators.csv, row 2, column 'p_min_pu'"),
        ({"generators": base_with(ramp_limit_up=-1)}, "generators.csv, row 2"),
        ({"generators": base_with(marginal_cost_quadratic=-1)}, "generators.csv, row 2 (unit base, price)"),
        ({"storage_units": store(efficiency_store=1.5)}, "storage_units.csv, row 2 (unit cell"),
        ({"generators": "name,bus,p_nom\nA,x,9\nA,x,9"}, "generators.csv, row 3"),
        ({"generators": "name,bus,p_nom\nA,x,-9"}, "generators.csv, row 2, column 'p_nom'"),
        ({"loads": "name,bus\ncity,w"}, "loads.csv, row 2, column 'bus'"),
        ({"loads__p_set": ",CITY\n0,40\n1,100"}, "'CITY' is 'city' in loads"),
        ({"loads__p_set": "city\n40\n100"}, "the first column"),
        ({"loads__p_set": ",city\n2025-03-01 01:00,4\n2025-03-01 00:00,1"}, "order"),
        ({"storage_units__inflow": ",cell\n0,0\n1,3"}, "no table of storage_units"),
        (TWO_BUSES | {"links": "name,bus0,bus1\ncable,x,w"}, "links.csv, row 2, column 'bus1'"),
        (TWO_BUSES | {"links": "name,bus0,bus1,efficiency\ncable,x,y,3"}, "between 0 and 2"),
    ],
)
def test_what_cannot_be_imported_is_refused_by_name(tmp_path, folder, changes, words):
    assert words in refusal(tmp_path / "c", "pypsa", folder(**changes))


def test_a_refusal_can_become_a_note(case):
    assert noted(case("--leave-out", "phase_shift_max", **SHIFTER), "phase_shift_max of T")


@pytest.mark.parametrize(
    "resave",
    [
        lambda text: (
            text.replace(",", ";")
            .replace("0.5", "0,5")
            .replace(";40", ";40,0")
            .replace(";100", ";100,0")
            .encode()
        ),
        lambda text: text.replace(",", "\t").encode("utf-16"),
        lambda text: text.replace("\n", ",,\r\n").encode("utf-8-sig"),
        lambda text: f"From the planners\n\n{text}\n\n".encode(),
    ],
)
def test_a_folder_saved_again_by_a_spreadsheet_reads_alike(tmp_path, folder, resave):
    source = folder(generators__marginal_cost__pw=CURVES)
    for path in list(source.iterdir()):
        path.write_bytes(resave(path.read_text()))
        path.rename(path.with_name(path.name.upper()))
    (source / "._loads.csv").write_bytes(b"\0")
    made = imported(tmp_path / "c", "pypsa", source)
    assert made.demand_mw.tolist() == [40, 100]
    assert np.array_equal(made.offers.at([0]).to_mw[0], [35, 70, 200])
    assert not noted(made, "Left out")


class TestCommittable:
    BASE = base_with(
        committable=True,
        p_min_pu=0.5,
        start_up_cost=300,
        stand_by_cost=20,
        min_up_time=3,
        min_down_time=2,
        up_time_before=0,
        ramp_limit_start_up=0.6,
    )
    STATUS = ",base\n0,0\n1,1"

    def test_without_a_status_ramplab_commits_it(self, case):
        units = (made := case(generators=self.BASE)).units
        assert units.is_committed.tolist() == [True, False]
        found = [units.start_cost, units.no_load_cost, units.min_up_hours, units.min_down_hours]
        found += [units.hours_before, units.start_limit_mw, units.initial_mw]
        assert [each[0] for each in found] == [300, 20, 3, 2, -2, 42, 0]
        assert not noted(made, "may differ")

    def test_a_saved_status_is_followed_unless_asked(self, case):
        replayed = case(generators=self.BASE, generators__status=self.STATUS)
        assert limits(replayed)[1][:, 0].tolist() == [0, 42]
        assert "commitment" not in replayed.features
        assert noted(replayed, "Left out the start_up_cost of base")
        again = case("--unit-commitment", generators=self.BASE, generators__status=self.STATUS)
        assert (limits(again)[1][:, 0].tolist(), again.units.is_committed[0]) == ([70, 70], True)

    def test_it_can_be_kept_always_on(self, case):
        assert "commitment" not in case("--no-unit-commitment", generators=self.BASE).features

    def test_it_is_out_where_it_cannot_reach_its_minimum(self, case):
        made = case(generators=self.BASE, generators__p_max_pu=",base\n0,0.4\n1,1")
        assert limits(made)[1][:, 0].tolist() == [0, 70]

    @pytest.mark.parametrize(
        ("columns", "words"),
        [
            ({"sign": -1}, "cannot commit base"),
            ({"p_min_pu": 0.5, "p_init": 5}, "p_init of base is raised"),
            ({"ramp_limit_up": 0.2}, "As it stops, PyPSA holds base"),
            ({"shut_down_cost": 5}, "shut_down_cost of base"),
        ],
    )
    def test_what_a_case_cannot_hold_is_noted(self, case, columns, words):
        assert noted(case(generators=base_with(committable=True, **columns)), words)

    def test_one_that_could_never_start_is_refused(self, folder, tmp_path):
        source = folder(generators=base_with(committable=True, p_min_pu=0.5, ramp_limit_start_up=0.4))
        assert "could never start up" in refusal(tmp_path / "c", "pypsa", source)
