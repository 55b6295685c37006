"""What the tables mean."""

import numpy as np
import pandas as pd
import pytest

from ramplab import InputError, RamplabWarning, case_from_tables
from ramplab.cases.fingerprint import case_hash
from ramplab.cases.scaling import scaled
from support.case_files import every_table, load

EVERY = range(4)


@pytest.fixture(scope="module")
def case():
    return case_from_tables(**every_table())


def test_blocks_lie_on_the_output_axis(case):
    blocks = case.offers.at(EVERY)
    assert blocks.unit.tolist() == [0, 1, 1, 2, 2, 3, 3]
    assert blocks.price[0, 1:].tolist() == [10, 20, 50, 100, 0, 50]
    assert blocks.from_mw[0].tolist() == [0, 0, 5, -7, -3, -10, 0]
    assert blocks.to_mw[0].tolist() == [100, 5, 10, -3, 0, 0, 10]


def test_a_shorter_curve_is_padded_with_an_empty_block(case):
    blocks = case.offers.at(EVERY)
    assert blocks.price[2, 1:3].tolist() == [15, 15]
    assert (blocks.from_mw[2, 1:3].tolist(), blocks.to_mw[2, 1:3].tolist()) == ([0, 7], [7, 7])


def test_limits_hold_until_the_next_row_and_never_pass_the_offer(case):
    assert case.max_mw.at(EVERY).T.tolist() == [[100, 0, 0, 100], [4, 4, 7, 7], [7] * 4, [10] * 4]
    assert case.min_mw.at(EVERY).T.tolist() == [[10, 0, 0, 10], [0] * 4, [0, 1, 2, 3], [0] * 4]


def test_the_other_tables(case):
    assert case.forecast_mw.tolist() == [10, 25, 30, 40]
    assert case.network.demand_mw[1].tolist() == [5, 5, 10]
    assert case.network.emergency_limit_mw.tolist() == [np.inf, np.inf, 60]
    assert case.units.zone.tolist() == [-1, 0, -1, -1]
    assert case.units.intermittent.tolist() == [False, True, False, False]
    assert case.reserves.requirement_mw.at(EVERY).tolist() == [[1, 4], [3, 4], [3, 4], [3, 4]]
    assert case.reserves.offer_price.tolist() == [2, 5, 1]
    assert case.reserves.loading_point_mw[0].tolist() == [0, 30]
    assert case.recordings["recorded"].mw[1].tolist() == [4, 5, 6, 7]
    assert np.isnan(case.meter_mw[0]).tolist() == [True, False, True, True]
    assert case.options == {"mio.horizon": 3}


def test_a_forecast_is_known_from_the_first_interval_to_start_after_its_issue(case):
    forecasts = case.issued_forecasts
    assert (forecasts.unit.tolist(), forecasts.target.tolist()) == ([-1, -1, 1], [1, 1, 2])
    assert (forecasts.issued.tolist(), forecasts.mw.tolist()) == ([-1, 0, 1], [5, 6, 4])


def test_unused_features_are_none(tmp_path):
    case = load(
        tmp_path, reserves="reserve,requirement_mw\n", demand="interval,demand_mw,forecast_mw\n1,5,\n"
    )
    assert case.features == frozenset()
    assert case.forecast_mw is case.issued_forecasts is case.meter_mw is None


def test_demand_by_area_and_by_bus():
    demand = {"interval": [1, 1, 1], "area": ["W", "E", ""], "bus": ["", "", "2"], "demand_mw": [10, 7, 1]}
    tables = {name: table for name, table in every_table().items() if name in ("buses", "branches")}
    case = case_from_tables(
        units=[{"unit": "A", "bus": 1, "price": 1, "max_mw": 50}], demand=demand, **tables
    )
    assert (case.demand_mw.tolist(), case.network.demand_mw.tolist()) == ([18], [[5, 6, 7]])


def test_interleaved_units_and_cumulative_sizes_give_the_same_curves(tmp_path):
    units = "unit\nA\nB\n"
    sized = load(tmp_path, units=units, offers="unit,price,block_mw\nA,1,10\nA,2,5\nB,3,7\nB,4,1\n")
    mixed = load(tmp_path, units=units, offers="unit,price,block_mw\nB,3,7\nA,1,10\nB,4,1\nA,2,5\n")
    ieso = load(tmp_path, units=units, offers="unit,price,up_to_mw\nA,2,15\nA,1,0\nA,1,10\nB,4,8\nB,3,7\n")
    assert case_hash(sized) == case_hash(mixed) == case_hash(ieso)
    assert sized.max_mw.base.tolist() == [15, 8]


def test_a_price_serves_until_the_first_curve(tmp_path):
    case = load(tmp_path, offers="interval,unit,price,block_mw\n3,B,70,20\n")
    assert case.offers.at(range(3)).price[:, 1].tolist() == [45, 45, 70]
    assert case.max_mw.at(range(3))[:, 1].tolist() == [50, 50, 20]


def test_a_derate_below_the_units_own_minimum_is_reported(tmp_path):
    with pytest.warns(RamplabWarning, match="'A' falls below"):
        case = load(
            tmp_path,
            units="unit,price,min_mw,max_mw\nA,1,20,50\n",
            availability="interval,unit,max_mw\n2,A,15\n",
        )
    assert case.min_mw.at(range(3))[:, 0].tolist() == [20, 15, 15]


def test_an_index_counts_as_a_column():
    units = pd.DataFrame({"price": [5], "max_mw": [9]}, pd.Index(["A"], name="unit"))
    times = pd.date_range("2024-07-01", periods=2, freq="h", tz="Europe/Paris")
    case = case_from_tables(units=units, demand=pd.Series([1, 2], times, name="demand_mw"))
    assert (case.units.name, case.clock.interval_minutes, case.clock.timezone) == (("A",), 60, "Europe/Paris")


def test_scaling(case):
    more = scaled(case, demand=2, ramp=0.5, offer_price=30)
    assert (more.demand_mw[1], more.forecast_mw[1], more.network.demand_mw[1].sum()) == (40, 50, 40)
    assert more.issued_forecasts.mw.tolist() == [10, 12, 4]
    assert more.units.ramp_up_mw_per_min.tolist() == [0.5, np.inf, 1, 1.5]
    assert more.offers.at(EVERY).price[0, 1:5].tolist() == [300, 600, 1500, 2000]
    assert len({case_hash(each) for each in (case, more, scaled(case), scaled(case, ramp=2))}) == 3
    with pytest.raises(InputError, match="ramp scale"):
        scaled(case, ramp=0)


def test_arrays_cannot_be_changed(case):
    for array in (
        case.demand_mw,
        case.max_mw.base,
        case.recordings["recorded"].mw,
        scaled(case, 2).demand_mw,
    ):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1
