"""Seeded synthetic PyPSA networks, whose members between them use every attribute that is imported."""

import numpy as np
import pandas as pd
import pypsa

SNAPSHOTS = 5


def _generators(number, series):
    """What sets each generator apart."""
    slow = {"ramp_limit_up": number(0.1, 0.4), "ramp_limit_down": number(0.1, 0.4)}
    committed = {"committable": True, "p_min_pu": number(0.3, 0.6)}
    switching = {"ramp_limit_start_up": number(0.6, 0.7), "ramp_limit_shut_down": number(0.6, 0.7)}
    built = {"p_nom_extendable": True, "capital_cost": number(5, 60)}
    return [
        {"p_max_pu": series(0.4, 1), "p_min_pu": series(0, 0.3), "marginal_cost": series(-5, 60)},
        slow | {"p_init": number(5, 30), "carrier": "coal"},
        slow | {"sign": -2, "marginal_cost": number(-120, -20)},
        {"sign": 0.5},
        {"p_min_pu": -number(0.2, 1)},
        {"p_set": series(0, 30).mask(series(0, 1) < 0.5)},
        {"active": False, "marginal_cost": 0},
        {"e_sum_max": number(20, 90), "marginal_cost": 2},
        {"marginal_cost": {0.0: 0.0, number(0.2, 0.7): number(5, 25), 1.0: number(30, 90)}},
        committed | {"min_up_time": 2},
        committed | switching | {"up_time_before": 0, "down_time_before": 2},
        committed | switching | {"ramp_limit_up": 0.7, "ramp_limit_down": 0.7, "p_init": 25},
        committed | {"p_nom": 60, "p_nom_mod": 20},
        committed | built | {"p_nom_mod": 15, "p_nom_max": 60},
        built | slow | {"p_nom_min": 10, "p_nom_max": 70},
        built | {"p_nom_set": 35},
        built | {"capital_cost": 1e5, "p_min_pu": 0.2},
        {"p_nom": np.inf, "marginal_cost": number(80, 120)},
    ]


def _storage(number, series):
    lossy = {"efficiency_store": number(0.7, 1), "efficiency_dispatch": number(0.7, 1)}
    full = {"state_of_charge_initial": 18}
    return [
        lossy | {"p_min_pu": -0.6, "p_max_pu": series(0.3, 1), "marginal_cost": series(0, 5)},
        lossy | full | {"sign": 1.5, "marginal_cost": 3},
        lossy | {"marginal_cost": -number(1, 6)},
        full | {"efficiency_store": 0, "p_min_pu": 0},
        full | {"efficiency_store": 0},
        lossy | full | {"p_set": series(-1, 2), "max_hours": 4, "marginal_cost": 4},
        full | {"marginal_cost": {0.0: 0.0, 0.5: 2.0, 1.0: 30.0}},
        {"p_nom_extendable": True, "capital_cost": number(1, 30), "p_nom_max": 30},
    ]


def random_network(seed, share=0.35):
    """A ring of four buses and a spur. Each kind of member is there with the probability `share`."""
    random = np.random.default_rng(seed)
    network, minutes = pypsa.Network(), random.choice([30, 60])
    network.set_snapshots(pd.date_range("2025-01-01", periods=SNAPSHOTS, freq=f"{minutes}min"))
    network.snapshot_weightings = network.snapshot_weightings * minutes / 60

    def number(low, high):
        return round(random.uniform(low, high), 2)

    def series(low, high):
        return pd.Series(random.uniform(low, high, SNAPSHOTS).round(2), network.snapshots)

    buses = ["a", "b", "c", "d", "e"]
    network.add("Bus", buses, v_nom=[220, 220, 220, 110, 110])
    network.add("Line", "ab", bus0="a", bus1="b", x=number(5, 50), r=1, s_nom=number(30, 90), s_max_pu=0.8)
    network.add("Line", "bc", bus0="b", bus1="c", x=number(5, 50), s_nom=80, v_ang_max=number(0.5, 3))
    network.add("Line", "de", bus0="d", bus1="e", x=0, s_nom=number(10, 60))
    network.add("Line", "ac", bus0="a", bus1="c", x=30, s_nom_extendable=True, capital_cost=number(0, 40))
    network.add("Line", "off", bus0="a", bus1="b", x=1, s_nom=500, active=False)
    network.add("Transformer", "cd", bus0="c", bus1="d", x=0.1, s_nom=70, tap_ratio=number(0.9, 1.1))
    network.add("Transformer", "ab", bus0="d", bus1="a", x=0.1, s_nom=60, v_ang_max=number(1, 9))
    for bus in buses:
        network.add("Load", bus, bus=bus, p_set=series(10, 90))
        network.add("Generator", f"dear {bus}", bus=bus, p_nom=400, marginal_cost=number(130, 160))
        network.add("Generator", f"sink {bus}", bus=bus, p_nom=400, sign=-1, marginal_cost=number(10, 20))
    network.add("Load", "roof", bus="a", p_set=8, sign=1)
    network.add("Load", "shut", bus="b", p_set=500, active=False)
    for kind, kinds, usual in (("Generator", _generators, (40, 90)), ("StorageUnit", _storage, (20, 30))):
        for index, own in enumerate(kinds(number, series)):
            plain = {"bus": random.choice(buses), "p_nom": number(*usual)}
            plain |= {"marginal_cost": number(5, 90)} if kind == "Generator" else {}
            if random.random() < share:
                network.add(kind, f"unit {index}", **plain | own)
    return network


def running_cost(network):
    """The objective, less what was built."""
    sized = ((network.generators, "p_nom"), (network.storage_units, "p_nom"), (network.lines, "s_nom"))
    built = sum((table["capital_cost"] * table[f"{size}_opt"]).sum() for table, size in sized)
    return network.objective - built
