import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ramplab
from ramplab.plugins.registry import Registry
from ramplab.results.coordinates import ALWAYS, COORDINATES
from ramplab.results.variables import ATTRIBUTES, VARIABLES
from ramplab.running import execute
from ramplab.running.store import cube_layout, sinks
from support.running import UNITS, long_case, rising

pytestmark = pytest.mark.filterwarnings("ignore::ramplab.RamplabWarning")


def whole_market(tables=None, **columns):
    units = pd.DataFrame(
        {
            "unit": ["cheap", "dear", "store", "mill", "import"],
            "kind": ["generator", "generator", "storage", "load", "generator"],
            "bus": ["north", "south", "south", "south", "south"],
            "zone": [None, None, None, None, "east"],
            "price": [20, 50, 400, 300, 10],
            "max_mw": [200, 200, 10, 15, 40],
            "charge_mw": [None, None, 10, None, None],
            "storage_mwh": [None, None, 40, None, None],
            "initial_mwh": [None, None, 20, None, None],
            **columns,
        }
    )
    return ramplab.case_from_tables(
        units=units,
        demand={"time": ["2024-01-01 00:00", "2024-01-01 00:05"], "demand_mw": [150, 160]},
        buses={"bus": ["north", "south"], "area": ["N", "S"], "demand_share": [0, 1]},
        branches=[
            {
                "branch": "tie",
                "from_bus": "north",
                "to_bus": "south",
                "reactance": 0.1,
                "resistance": 0.01,
                "limit_mw": 80,
            }
        ],
        reserves={"reserve": ["spin"], "requirement_mw": [10]},
        reserve_offers={"unit": ["dear"], "reserve": ["spin"], "price": [2], "block_mw": [50]},
        interties={"zone": ["east"], "import_limit_mw": [30]},
        meter={"interval": [1, 2], "unit": ["dear"] * 2, "mw": [1, 2]},
        timezone="America/Toronto",
        **tables or {},
    )


@pytest.fixture(scope="module")
def everything(tmp_path_factory):
    folder = tmp_path_factory.mktemp("everything")
    ramplab.compare(
        whole_market(), ["12x", "ny-lbmp", "flex-ramp"], sweep={"network.losses": [False, True]}, out=folder
    )
    return xr.open_zarr(folder / "cube.zarr", chunks=None).load()


def test_the_whole_market_has_every_listed_name_and_no_other(tmp_path):
    tables = {
        "links": [
            {"link": "cable", "from_bus": "north", "to_bus": "south", "max_mw": 5, "loss_quadratic": 1e-3}
        ],
        "constraints": [{"constraint": "c", "sense": "<=", "rhs_mw": 70}],
        "constraint_terms": [{"constraint": "c", "unit": "cheap", "factor": 1}],
        "published_prices": {"interval": [1, 1, 2, 2], "bus": ["north", "south"] * 2, "price": 30},
        "options": {"ramp.beats_capacity": True},
    }
    case = whole_market(
        tables, start_cost=[None, 100, None, None, None], initial_hours=[None, 5, None, None, None]
    )
    ramplab.compare(case, ["restricted", "flex-ramp"], sweep={"network.losses": [False, True]}, out=tmp_path)
    everything = xr.open_zarr(tmp_path / "cube.zarr", chunks=None).load()
    assert set(everything.data_vars) == set(VARIABLES)
    assert set(everything.coords) == {*COORDINATES, "network.losses"}
    assert set(everything.attrs) == set(ATTRIBUTES) - {"days_in_case"}  # Only a sample has that.
    for name, variable in everything.items():
        assert variable.dims == ("scenario", "methodology", *VARIABLES[name].dims)
        assert variable.attrs["units"] and variable.attrs["long_name"]
        if not name.endswith("called_in"):
            assert np.isfinite(variable[:, 0] if name.startswith("day_ahead") else variable).all(), name


def test_features_land_under_their_labels(everything):
    first = everything.isel(scenario=0, interval=0)
    nodal, uniform = first.sel(methodology="ny-lbmp"), first.sel(methodology="12x")
    assert nodal.bus_price.values.tolist() == nodal.area_price.values.tolist() == pytest.approx([20, 50])
    assert uniform.bus_price.values.tolist() == pytest.approx([20, 20])
    assert nodal.dispatch_mw.values.tolist() == pytest.approx([80, 55, 0, 15, 30])
    assert nodal.meter_mw.values.tolist() == pytest.approx([80, 1, 0, 15, 30])
    assert (nodal.flow_mw.item(), nodal.stored_mwh.item(), nodal.reserve_price.item()) == pytest.approx(
        (80, 20, 2)
    )
    assert nodal.unit_zone.values.tolist() == ["", "", "", "", "east"]
    assert not nodal.credit.sel(settlement="cmsc").any() and uniform.credit.sel(settlement="cmsc").any()
    assert (everything.loss_mw[0] == 0).all() and (everything.loss_mw[1] > 0).all()


def test_a_plain_case_has_no_clutter():
    assert set(ramplab.compare(rising())) == {name for name, each in VARIABLES.items() if each.when is ALWAYS}


def test_every_method_that_needs_no_recording_runs_on_the_whole_market():
    methods = [entry.name for entry in Registry().all("method") if entry.name != "recorded"]
    cube = ramplab.compare(whole_market(), methods, {"network.losses": True, "myopic.start_from": "dispatch"})
    two_settlements = cube.sel(methodology=["restricted", "elmp", "convex-hull", "aic"])
    for name in cube:
        assert np.isfinite((two_settlements if name.startswith("day_ahead") else cube)[name]).all(), name
    xr.testing.assert_allclose(cube.demand_payment, cube.supplier_revenue + cube.operator_surplus)


@pytest.mark.parametrize("methods", [["tlmp"], ["ampco", "rcsc", "ny-lbmp"]])
def test_chunks_and_stages_change_nothing(methods, tmp_path, monkeypatch):
    case = long_case(130)
    whole = ramplab.compare(case, methods)
    monkeypatch.setattr(cube_layout, "STAGE_DAYS", 1)
    monkeypatch.setattr(sinks, "CHUNK_BYTES", 1000)
    ramplab.compare(case, methods, out=tmp_path)
    saved = xr.open_zarr(tmp_path / "cube.zarr")
    assert saved.dispatch_mw.encoding["chunks"] == (1, 1, 24, 5)
    xr.testing.assert_identical(saved.drop_attrs(deep=False), whole.drop_attrs(deep=False))
    xr.testing.assert_allclose(whole.total_profit, whole.profit.sum("interval"))


@pytest.mark.parametrize(("day", "count"), [("2006-04-02", 276), ("2006-10-29", 300)])
def test_a_day_when_the_clocks_change_survives_saving(day, count, tmp_path):
    times = pd.date_range(day, periods=count, freq="5min", tz="America/Toronto")
    case = ramplab.case_from_tables(units=UNITS, demand=pd.DataFrame({"time": times, "demand_mw": 150}))
    ramplab.compare(case, ["1x"], {"dispatch": "myopic"}, out=tmp_path)
    cube = xr.open_zarr(tmp_path / "cube.zarr")
    assert (cube.time.values == times.tz_convert(None)).all() and cube.attrs["timezone"] == "America/Toronto"
    assert (cube.day == 1).all() and cube.price.notnull().all()
    assert ramplab.load_case(tmp_path / "case").clock.count == count


def test_violations_are_in_the_cube_and_in_a_warning_even_when_reused(tmp_path):
    for _ in range(2):
        with pytest.warns(ramplab.RamplabWarning) as caught:
            cube = ramplab.compare(rising([155, 170, 400]), ["1x", "ny-lbmp"], out=tmp_path)
        worst_mw = float(cube.shortage_mw.max())
        assert worst_mw > 100
        assert (
            f"short of demand in 1 interval, first in interval 3, by up to {worst_mw:.1f} MW (every method)"
            in str(caught[0].message)
        )


def test_a_cube_too_large_for_memory_asks_for_a_folder(monkeypatch):
    monkeypatch.setattr(execute, "MEMORY_BYTES", 1000)
    with pytest.raises(ramplab.InputError, match="Give `out`"):
        ramplab.compare(rising())


def test_only_a_whole_result_of_a_known_format_opens(tmp_path):
    with pytest.raises(ramplab.InputError, match="not a result"):
        ramplab.open_result(tmp_path)
    ramplab.compare(rising(), ["1x"], out=tmp_path)
    for metadata in (tmp_path / "cube.zarr/.zmetadata", tmp_path / "cube.zarr/.zattrs"):
        metadata.write_text(metadata.read_text().replace('"format_version": 1', '"format_version": 2'))
    with pytest.raises(ramplab.InputError, match="Upgrade ramplab"):
        ramplab.open_result(tmp_path)
    (tmp_path / "cube.zarr/price/0.0.0").unlink()
    with pytest.raises(ramplab.InputError, match=r"incomplete.*price/0\.0\.0"):
        ramplab.open_result(tmp_path)
    assert ramplab.compare(rising(), ["1x"], out=tmp_path).price.values.tolist() == [[[20, 60, 200]]]
