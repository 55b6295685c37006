"""The importer against PyPSA itself."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from ramplab_plugins.importers.pypsa.attributes import ATTRIBUTES, PARTS
from support.imports import imported, limits, nodal, noted, refusal

pypsa = pytest.importorskip("pypsa")
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::FutureWarning")]


def solved(network):
    options = {"include_objective_constant": False, "solver_options": {"mip_rel_gap": 0}}
    assert network.optimize(log_to_console=False, **options) == ("ok", "optimal")
    return network


def save(network, tmp_path, form="folder"):
    path = tmp_path / ("saved" if form == "folder" else "saved.nc")
    (network.export_to_csv_folder if form == "folder" else network.export_to_netcdf)(path)
    return path


def one_bus(demand_mw, freq="h"):
    network = pypsa.Network()
    network.set_snapshots(pd.date_range("2025-01-01", periods=len(demand_mw), freq=freq))
    network.add("Bus", "b")
    network.add("Load", "town", bus="b", p_set=pd.Series(demand_mw, network.snapshots))
    return network


@pytest.fixture(scope="module")
def meshed():
    """Congested in some hours, with two voltages, a tap, and names that look like other things."""
    network = pypsa.Network()
    network.set_snapshots(pd.date_range("2025-01-01", periods=6, freq="h"))

    def series(*values):
        return pd.Series(values, network.snapshots, float)

    network.add("Bus", ["north", "Rivière"], v_nom=380)
    network.add("Bus", ["007", "south"], v_nom=220)
    network.add("Line", "high", bus0="north", bus1="Rivière", x=30, r=3, s_nom=200, s_max_pu=0.7)
    network.add(
        "Line", "low", bus0="007", bus1="south", type="Al/St 240/40 2-bundle 220.0", length=60, s_nom=900
    )
    network.add("Transformer", "west", bus0="north", bus1="007", x=0.12, s_nom=500, tap_ratio=1.05)
    network.add("Transformer", "east", bus0="Rivière", bus1="south", x=0.1, s_nom=400)
    network.add("Generator", "coal", bus="north", p_nom=400, p_min_pu=0.1, marginal_cost=21, carrier="coal")
    network.add("Generator", "gas", bus="Rivière", p_nom=250, marginal_cost=series(50, 52, 54, 56, 58, 60))
    network.add("Generator", "1", bus="007", p_nom=90, p_max_pu=series(0.9, 0.7, 0.5, 0.3, 0.2, 0.1))
    network.add("Generator", "old", bus="south", p_nom=500, marginal_cost=1, active=False)
    network.add("Generator", "fixed", bus="south", p_nom=50, marginal_cost=99, p_set=series(5, 5, 7, 7, 9, 9))
    network.add("Generator", "mill", bus="south", p_nom=40, p_min_pu=-1, p_max_pu=0, marginal_cost=43)
    network.add("Generator", "pump", bus="north", p_nom=15, sign=-1, marginal_cost=-30)
    network.add("Generator", "shed", bus="Rivière", p_nom=1e6, sign=1e-3, marginal_cost=5)
    network.add("Load", "city", bus="Rivière", p_set=series(81, 163, 247, 331, 413, 557))
    network.add("Load", ["farm", "shop"], bus="south", p_set=[31, 12])
    return solved(network)


@pytest.mark.parametrize("form", ["folder", "netcdf"])
def test_bus_prices_flows_and_cost_match_pypsas(meshed, tmp_path, form):
    case = imported(tmp_path / "c", "pypsa", save(meshed, tmp_path, form))
    result = nodal(case)
    prices = meshed.buses_t.marginal_price
    assert (prices.nunique(axis="columns") > 2).sum() >= 3
    assert prices.max().max() == pytest.approx(5000)
    assert result.bus_price.sel(bus=list(prices)).values == pytest.approx(prices.to_numpy(), abs=1e-4)
    assert result.flow_mw.sel(branch="high").values == pytest.approx(
        meshed.lines_t.p0["high"].to_numpy(), abs=1e-4
    )
    assert result.dispatch_cost.sum().item() == pytest.approx(meshed.objective)
    assert case.clock.start == pd.Timestamp("2025-01-01", tz="UTC")


def test_ramps_and_storage_give_pypsas_cost_over_the_whole_horizon(tmp_path):
    network = one_bus([40, 45, 120, 150, 60], "15min")
    network.snapshot_weightings = network.snapshot_weightings * 0.25
    network.add(
        "Generator", "slow", bus="b", p_nom=200, marginal_cost=20, ramp_limit_up=0.1, ramp_limit_down=0.3
    )
    network.add("Generator", "fast", bus="b", p_nom=200, marginal_cost=90)
    store = {"efficiency_store": 0.9, "efficiency_dispatch": 0.8, "state_of_charge_initial": 2}
    network.add("StorageUnit", "battery", bus="b", p_nom=20, max_hours=0.4, marginal_cost=1, **store)
    case = imported(tmp_path / "c", "pypsa", save(solved(network), tmp_path))
    assert case.units.ramp_up_mw_per_min[0] == pytest.approx(20 / 15)
    assert nodal(case).dispatch_cost.sum().item() == pytest.approx(network.objective)


def test_commitment_and_expansion_follow_the_saved_solution(tmp_path):
    network = one_bus([20, 150])
    network.add("Generator", "big", bus="b", p_nom=100, p_min_pu=0.5, marginal_cost=10, committable=True)
    network.add("Generator", "new", bus="b", p_nom_extendable=True, capital_cost=5, marginal_cost=40)
    case = imported(tmp_path / "c", "pypsa", save(solved(network), tmp_path))
    assert np.stack(limits(case)).tolist() == [[[0, 0], [50, 0]], [[0, 50], [100, 50]]]
    assert noted(case, "p_nom_opt")


def test_what_is_left_out_is_named(tmp_path):
    network = one_bus([20, 30])
    network.add("Bus", "far")
    network.add("Generator", "gas", bus="far", p_nom=100, marginal_cost=10, marginal_cost_quadratic=0.5)
    network.add("Link", "cable", bus0="far", bus1="b", p_nom=10, marginal_cost=2)
    network.add("StorageUnit", "dam", bus="b", p_nom=5, inflow=2)
    path = save(network, tmp_path)
    assert noted(imported(tmp_path / "linked", "pypsa", path), "marginal_cost of cable")
    case = imported(tmp_path / "c", "pypsa", path, "--no-network", "--blocks", 2)
    assert case.offers.at([0]).price[0, :2].tolist() == [35, 85]
    assert all(noted(case, words) for words in ("links cable", "inflow of dam", "Quadratic"))


@pytest.mark.parametrize("form", ["folder", "netcdf"])
def test_links_give_pypsas_prices_flows_and_cost(tmp_path, form):
    network = one_bus([20, 70, 130, 40])

    def series(*values):
        return pd.Series(values, network.snapshots, float)

    network.add("Bus", ["far", "near", "isle"])
    network.add("Line", "wire", bus0="near", bus1="b", x=1, s_nom=45)
    network.add("Load", "hut", bus="isle", p_set=8)
    network.add(
        "Generator", ["hydro", "gas", "oil"], bus=["far", "b", "isle"], p_nom=200, marginal_cost=[9, 50, 90]
    )
    network.add("Link", "long", bus0="far", bus1="near", p_nom=60, efficiency=series(0.9, 0.9, 0.8, 0.95))
    network.add(
        "Link", "short", bus0="far", bus1="b", p_nom=30, p_max_pu=series(0.1, 1, 0.5, 0), efficiency=0.97
    )
    network.add("Link", "both", bus0="isle", bus1="b", p_nom=5, p_min_pu=-1)
    network.add("Link", "fixed", bus0="far", bus1="isle", p_nom=9, p_set=series(1, 2, 1, 0))
    case = imported(tmp_path / "c", "pypsa", save(solved(network), tmp_path, form))
    result, prices, flows = nodal(case), network.buses_t.marginal_price, network.links_t.p0
    assert not noted(case, "differ")
    assert result.bus_price.sel(bus=list(prices)).values == pytest.approx(prices.to_numpy(), abs=1e-4)
    assert result.link_mw.sel(link=list(flows)).values == pytest.approx(flows.to_numpy(), abs=1e-4)
    assert result.dispatch_cost.sum().item() == pytest.approx(network.objective)


def test_uneven_snapshots_and_other_files_are_refused(tmp_path):
    network = one_bus([1, 2, 3, 4, 5])
    network.add("Generator", "gas", bus="b", p_nom=100)
    network.set_snapshots(network.snapshots.delete(3))
    assert "evenly spaced" in refusal(tmp_path / "c", "pypsa", save(network, tmp_path))
    (tmp_path / "words.nc").write_text("words")
    assert "not a netCDF" in refusal(tmp_path / "c", "pypsa", tmp_path / "words.nc")


def test_pypsa_itself_is_not_needed(meshed, tmp_path):
    code = "import sys; sys.modules['pypsa'] = None; from ramplab.cli import main; main(sys.argv[1:])"
    arguments = ["import", "pypsa", save(meshed, tmp_path, "netcdf"), "--out", tmp_path / "c"]
    subprocess.run([sys.executable, "-c", code, *arguments], check=True, capture_output=True)
    assert (tmp_path / "c" / "branches.csv").exists()


def test_the_inventory_covers_the_installed_pypsas_own_tables():
    components = {each.list_name: each for each in pypsa.Network().components.values()}
    assert set(components) <= PARTS.names
    for name, inventory in ATTRIBUTES.items():
        defaults = components[name].defaults["default"]
        assert set(defaults.index) <= inventory.names, name
        assert len(inventory.names) == sum(
            map(len, (inventory.used, inventory.harmless, inventory.unsupported))
        )
        for attribute, rule in inventory.unsupported.items():
            assert np.array_equal(float(defaults[attribute]), rule.default, equal_nan=True), attribute


@pytest.mark.filterwarnings("ignore::ramplab.RamplabWarning")
@pytest.mark.parametrize(("seed", "form"), [(10, "folder"), (11, "netcdf")])
def test_a_random_network_with_every_attribute_has_pypsas_cost(tmp_path, seed, form):
    from support.pypsa_networks import SNAPSHOTS, random_network, running_cost

    network = solved(random_network(seed, share=1))
    case = imported(tmp_path / "c", "pypsa", save(network, tmp_path, form))
    assert not noted(case, "differ")
    assert not noted(case, "unknown")
    cost = nodal(case, **{"mio.horizon": SNAPSHOTS}).dispatch_cost.sum().item()
    assert cost == pytest.approx(running_cost(network), abs=0.01)


def test_starts_and_stops_have_pypsas_cost_or_a_note(tmp_path):
    """Each bus is a system of its own, so that PyPSA solves them all at once."""
    random, count = np.random.default_rng(3), 24
    network, buses = one_bus([0] * 4), [f"bus{index}" for index in range(count)]
    network.add("Bus", buses, carrier=buses)
    network.add("Load", buses, bus=buses, p_set=150)
    network.add("Generator", buses, suffix=" free", bus=buses, p_nom=300)
    price = pd.DataFrame(random.choice([-50, 60], (4, count)), network.snapshots, buses)
    ramps = {
        f"ramp_limit_{way}": random.choice(shares, count)
        for way, shares in {
            "up": [np.nan, 0.2, 0.6],
            "down": [np.nan, 0.3, 0.7],
            "start_up": [np.nan, 0.4, 0.7],
            "shut_down": [np.nan, 0.5, 0.8],
        }.items()
    }
    before = {"up_time_before": random.choice([0, 1], count), "p_init": random.choice([np.nan, 50], count)}
    network.add(
        "Generator",
        buses,
        bus=buses,
        p_nom=100,
        p_min_pu=0.3,
        marginal_cost=price,
        committable=True,
        **ramps,
        **before,
    )
    path, exact = save(solved(network), tmp_path), 0
    for bus in buses:
        case = imported(tmp_path / bus, "pypsa", path, "--carriers", bus)
        cost = nodal(case, **{"mio.horizon": 4}).dispatch_cost.sum().item()
        theirs = (network.generators_t.p[bus] * price[bus]).sum()
        if noted(case, f"ramp_limit_down of {bus} is raised"):
            assert cost <= theirs + 1e-6
        else:
            exact += 1
            assert cost == pytest.approx(theirs, abs=1e-6), bus
    assert exact > count / 2


def test_scenarios_are_refused(tmp_path):
    network = one_bus([1, 2])
    network.add("Generator", "gas", bus="b", p_nom=100)
    network.set_scenarios({"dry": 0.5, "wet": 0.5})
    assert "scenarios" in refusal(tmp_path / "c", "pypsa", save(network, tmp_path, "netcdf"))


@pytest.mark.parametrize("seed", range(3))
def test_ramplab_commits_at_pypsas_least_cost(tmp_path, seed):
    random = np.random.default_rng(seed)
    network = one_bus(random.uniform(40, 210, 8).round())
    network.add("Generator", "dear", bus="b", p_nom=300, marginal_cost=90)
    network.add("Generator", "sink", bus="b", p_nom=300, sign=-1, marginal_cost=5)
    for index in range(3):
        hours = random.integers(1, 4, 3)
        network.add(
            "Generator",
            f"unit {index}",
            bus="b",
            committable=True,
            p_nom=random.integers(60, 110),
            p_min_pu=0.5,
            marginal_cost=random.integers(10, 50),
            start_up_cost=random.integers(100, 900),
            stand_by_cost=random.integers(50, 400),
            min_up_time=hours[0] + 1,
            min_down_time=hours[1],
            up_time_before=hours[2] * (index == 0),
            down_time_before=hours[2] * (index == 1),
            ramp_limit_up=0.3,
            ramp_limit_down=0.3,
            ramp_limit_start_up=0.6,
            ramp_limit_shut_down=0.7,
        )
    case = imported(tmp_path / "c", "pypsa", save(network, tmp_path))
    result = nodal(case, **{"mio.horizon": 8, "mip_gap": 0})
    status = solved(network).generators_t.status[list(case.units.name[2:])]
    assert status.diff().abs().sum().sum() > 0
    assert result.committed.values[:, 2:].tolist() == status.round().values.tolist()
    dumped = 5 * result.dispatch_mw.sel(unit="sink").sum()
    assert (result.production_cost.sum() + dumped).item() == pytest.approx(network.objective)
