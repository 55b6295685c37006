import numpy as np
import pytest

import ramplab
from support.imports import contents, imported, limits, noted


def test_the_seed_alone_decides_the_case(tmp_path):
    first, _, other = (
        imported(tmp_path / name, "synthetic-ontario", "--seed", seed)
        for name, seed in zip("abc", "112", strict=True)
    )
    assert contents(tmp_path / "a") == contents(tmp_path / "b")
    assert not np.array_equal(first.demand_mw, other.demand_mw)
    assert not np.array_equal(first.max_mw.base, other.max_mw.base)


def test_a_day_is_the_same_in_any_period(tmp_path):
    day = imported(tmp_path / "a", "synthetic-ontario", "--start", "2006-07-02")
    three = imported(tmp_path / "b", "synthetic-ontario", "--start", "2006-07-01", "--days", 3)
    assert day.demand_mw == pytest.approx(three.demand_mw[288:576])
    assert limits(day)[1] == pytest.approx(limits(three)[1][288:576])


def test_it_is_ontario_sized_and_the_methods_differ_without_shortage(tmp_path):
    case = imported(tmp_path / "c", "synthetic-ontario")
    assert len(case.units) == 100
    assert {"nuclear", "hydro", "coal", "gas", "wind"} < set(case.units.group)
    assert case.units.is_load.sum() == 4
    assert 19_000 < case.demand_mw.max() < 23_000
    assert noted(case, "synthetic")
    cube = ramplab.compare(case, ["12x", "1x"], progress=False).isel(scenario=0)
    assert cube.shortage_mw.max() == cube.surplus_mw.max() == 0
    assert (abs(cube.price.diff("methodology")) > 5).mean() > 0.1


def test_commitment_data_is_added_to_the_same_system(tmp_path):
    plain = imported(tmp_path / "a", "synthetic-ontario")
    case = imported(tmp_path / "b", "synthetic-ontario", "--unit-commitment")
    units = case.units
    assert "commitment" not in plain.features
    assert np.array_equal(limits(plain), limits(case))
    assert np.array_equal(units.is_committed, np.isin(units.group, ["nuclear", "coal", "gas", "oil"]))
    assert np.array_equal(units.must_run, np.array(units.group) == "nuclear")
    coal = units.name.index("coal-01")
    assert units.cost_of_start(coal, np.array([6, 12])) / case.max_mw.base[coal] == pytest.approx(
        [80, 128], 0.01
    )
