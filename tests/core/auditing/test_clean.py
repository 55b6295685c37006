"""The model's own answers pass, and what cannot be checked is said."""

import json
import math

import numpy as np
import pytest

import ramplab
from support.fleets import FEATURES, random_tables
from support.running import UNITS, long_case, rising

pytestmark = pytest.mark.filterwarnings("ignore::ramplab.RamplabWarning")


@pytest.mark.parametrize("seed", [0, *(pytest.param(each, marks=pytest.mark.slow) for each in range(1, 30))])
def test_random_cases_are_clean(seed):
    rng = np.random.default_rng(seed)
    features = [each for each in (*FEATURES, "contingencies", "regulation ranges") if rng.random() < 0.5]
    penalty = str(rng.choice(["flat", "flat", "demand-scaled"]))
    case = ramplab.case_from_tables(
        **random_tables(seed, *features), penalty=penalty, start="2024-01-01 23:45"
    )
    choices = {
        "mio.minimum": ["enforce", "while-needed"],
        "myopic.minimum": ["enforce", "ignore", "while-needed"],
        "myopic.start_from": ["schedule", "dispatch"],
        "at_step": ["last-mw", "next-mw"],
        "solver": ["highs", "highs", "highs", "clarabel"],
        "network.losses": [False, True],
        "reserve.shared_ramp": [False, True, True],
    }
    options = {"mio.horizon": 3} | {key: rng.choice(values).item() for key, values in choices.items()}
    methods = ["12x", "1x", "simple-stack", "tlmp", "flex-ramp", "hourly"]
    variants = {"hourly": {"dispatch": "day-ahead", "pricer": "marginal"}}
    cube = ramplab.compare(case, methods, options, variants=variants, progress=False)
    assert ramplab.audit(cube, case).values.tolist() == []


@pytest.mark.slow
def test_state_carries_from_one_chunk_to_the_next(tmp_path):
    base = long_case()
    units = UNITS.assign(ramp=UNITS.ramp / 10, initial_mw=np.nan, daily_energy_mwh=[2000, *[np.nan] * 4])
    units.loc[5, ["unit", "kind", "price", "max_mw", "charge_mw"]] = ["S", "storage", 58, 10, 10]
    units.loc[5, ["charge_price", "storage_mwh", "initial_mwh"]] = [50, 60, 0]
    case = ramplab.case_from_tables(
        units=units, demand={"time": base.clock.times, "demand_mw": base.demand_mw}
    )
    ramplab.compare(case, ["1x"], {"mio.horizon": 2}, out=tmp_path, progress=False)
    assert ramplab.audit(tmp_path).empty
    cube = ramplab.open_result(tmp_path).load()
    first = cube.price.encoding["preferred_chunks"]["interval"] + 1
    assert cube.day[first - 2] == cube.day[first - 1]
    cube.dispatch_mw.loc[{"interval": first - 1, "unit": ["A", "B"]}] += 2000
    found = ramplab.audit(cube).query(f"interval == {first}")
    assert {("ramps", "B"), ("daily energy", "A")} <= set(zip(found.check, found.unit, strict=True))


@pytest.fixture
def swept():
    sweep = {"myopic.ramp_multiplier": [1, 5], "scale.ramp": [1, 0.5], "scale.demand": [1.1]}
    variants = {"free": {"market": "myopic", "pricer": "marginal"}}
    options = {"scale.offer_price": 2, "mio.horizon": 1}
    return ramplab.compare(
        rising(), ["12x", "1x", "free"], options, variants=variants, sweep=sweep, progress=False
    )


def ramp_skips(breaches):
    return [each.partition(":")[0] for each in breaches.attrs["skipped"] if "ramps of" in each]


def test_each_scenario_is_held_to_its_own_options(swept):
    breaches = ramplab.audit(swept, rising())
    assert (breaches.empty, ramp_skips(breaches)) == (True, [])
    swept.market_mw.loc[{"methodology": "1x"}] = swept.market_mw.sel(methodology="free")
    found = ramplab.audit(swept, rising()).query("check == 'ramps'")
    assert set(found.method) == {"1x"}
    assert set(found.scenario) == set(swept.scenario.values[2:])
    one = ramplab.audit(swept.isel(scenario=3).sel(methodology="1x"), rising()).query("check == 'ramps'")
    assert one.values.tolist() == found[found.scenario == swept.scenario.values[3]].values.tolist()


def test_a_sweep_that_an_older_result_did_not_record_is_skipped_where_in_doubt(swept):
    methods = json.loads(swept.attrs["methods"])
    for method in methods.values():
        del method["later"]
    breaches = ramplab.audit(swept.assign_attrs(methods=json.dumps(methods)), rising())
    assert (breaches.empty, ramp_skips(breaches)) == (True, ["Skipped for 1x, free"])


class Hasty(ramplab.Scheduler):
    """Ignores ramp limits."""

    name = "hasty"

    def clear(self, market):
        return market.clear(ramp_multiplier=math.inf)


def test_a_plugins_market_may_assume_anything_but_its_dispatch_may_not():
    variants = {role: {role: "hasty", "pricer": "marginal"} for role in ("market", "dispatch")}
    cube = ramplab.compare(rising(), list(variants), plugins=[Hasty], variants=variants, progress=False)
    with pytest.warns(ramplab.RamplabWarning, match="for market: ramps of the market, since .* hasty"):
        breaches = ramplab.audit(cube, rising())
    assert set(zip(breaches.method, breaches.check, strict=True)) == {("dispatch", "ramps")}


def test_a_recorded_schedule_is_held_to_its_recording_and_not_to_the_units_limits():
    rows = [
        {"schedule": schedule, "interval": 1, "unit": unit, "mw": 150 * (unit == "A")}
        for schedule in ("market", "dispatch")
        for unit in UNITS.unit
    ]
    case = rising([155], recorded=rows, recorded_prices=[{"schedule": "market", "interval": 1, "price": 30}])
    cube = ramplab.compare(case, ["recorded"], progress=False)
    breaches = ramplab.audit(cube, case)
    assert breaches.empty
    assert any("capacity of the dispatch" in each for each in breaches.attrs["skipped"])
    cube.market_mw.loc[{"unit": ["A", "B"]}] += [-5, 5]
    assert ramplab.audit(cube, case)[["unit", "size"]].values.tolist() == [["A", 5], ["B", 5]]


def test_a_missing_variable_skips_its_check(swept):
    skipped = ramplab.audit(swept.drop_vars("credit"), rising()).attrs["skipped"]
    assert "Skipped for 12x, 1x, free: books of the dispatch, since the cube has no credit." in skipped


def test_a_cube_needs_its_own_case_and_all_its_intervals(swept):
    for cube, case, message in (
        (swept, None, "pass its case"),
        (swept, rising([150, 170, 190]), "not solved for"),
        (swept.isel(interval=[0, 1]), rising(), "every unit and interval"),
    ):
        with pytest.raises(ramplab.InputError, match=message):
            ramplab.audit(cube, case)
