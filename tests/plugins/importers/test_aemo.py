"""The `aemo` importer: synthetic files with values found by hand, and then the market's own."""

import gzip
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import ramplab
from ramplab.cases.fingerprint import case_hash
from ramplab_plugins.importers.aemo import reports
from support.aemo_files import ENDS, SINCE, Files
from support.imports import imported, noted, refusal
from support.linked_cases import solved

pytestmark = pytest.mark.filterwarnings("ignore::ramplab.RamplabWarning")


@pytest.fixture
def case(tmp_path):
    return lambda files, *flags: imported(
        tmp_path / "c", "aemo", files.write(tmp_path / "in"), "--force", *flags
    )


def first(case):
    """The first interval's MW by unit, and the prices of VIC1 and SA1."""
    found = solved(case).isel(interval=0)
    mw = dict(zip(found.unit.values, found.dispatch_mw.values.round(6), strict=True))
    return mw, found.bus_price.sel(bus=["VIC1", "SA1"]).values.round(6).tolist()


def same(one, other):
    return case_hash(replace(one, notes=())) == case_hash(replace(other, notes=()))


def test_offers_are_divided_by_loss_factors_and_times_are_interval_ends(case):
    made = case(Files())
    assert first(made) == ({"COAL": 300, "GAS": 50}, [20, 80])
    assert made.clock.times[0] == pd.Timestamp("2024-09-01 04:00+10:00")
    assert (made.price_cap, made.price_floor, made.clock.count) == (17500, -1000, 3)
    assert made.credit.startswith("Source: AEMO")


def test_rates_are_by_the_hour_and_count_from_the_meter(case):
    files = Files().change("DISPATCHLOAD", {"DUID": "COAL"}, INITIALMW=250, RAMPUPRATE=120)
    assert first(case(files)) == ({"COAL": 260, "GAS": 90}, [80, 80])


def test_ramp_beats_availability(case):
    files = Files().change("DISPATCHLOAD", {"DUID": "GAS"}, INITIALMW=190, RAMPDOWNRATE=120, AVAILABILITY=0)
    assert first(case(files)) == ({"COAL": 170, "GAS": 180}, [20, 20])


def test_wind_is_held_to_its_forecast_and_a_load_buys_below_its_bid(case):
    files = Files()
    files.unit("WIND", "SA1", -30, 300, available_mw=20, SCHEDULE_TYPE="SEMI-SCHEDULED")
    files.unit("PUMP", "VIC1", 25, 40, DISPATCHTYPE="LOAD")
    assert first(case(files)) == ({"COAL": 340, "GAS": 30, "PUMP": 40, "WIND": 20}, [20, 80])


def test_a_battery_is_the_same_in_both_layouts(case):
    old, new = Files(), Files()
    old.unit("BATG", "SA1", 300, 30)
    old.unit("BATL", "SA1", 100, 25, initial_mw=10, DISPATCHTYPE="LOAD")
    new.unit("BAT", "SA1", 300, 30, initial_mw=-10, DISPATCHTYPE="BIDIRECTIONAL")
    new.offer("BAT", 100, 25, "LOAD")
    assert first(case(old)) == ({"BATG": 0, "BATL": 25, "COAL": 300, "GAS": 75}, [20, 80])
    assert first(case(new)) == ({"BAT": 0, "BAT (load)": 25, "COAL": 300, "GAS": 75}, [20, 80])


def test_the_marginal_loss_follows_flow_and_demand(case):
    files = Files().change(
        "INTERCONNECTORCONSTRAINT", LOSSCONSTANT=1.01, LOSSFLOWCOEFFICIENT=2e-4, EXPORTLIMIT=400
    )
    files.add("LOSSFACTORMODEL", INTERCONNECTORID="V-SA", **SINCE, REGIONID="SA1", DEMANDCOEFFICIENT=2e-4)
    # At 150 MW the marginal loss is 0.01 + 0.03 + 0.03, and the loss 150 × (0.04 + 0.015).
    assert first(case(files)) == ({"COAL": 358.25, "GAS": 0}, [20, 21.4])


def test_only_the_version_in_force_and_the_pricing_run_count(case):
    files = Files()
    (row,) = files["INTERCONNECTORCONSTRAINT"]
    files.add("INTERCONNECTORCONSTRAINT", **row | {"VERSIONNO": 2, "EXPORTLIMIT": 60})
    files.add("INTERCONNECTORCONSTRAINT", **row | {"EFFECTIVEDATE": "2024/09/02 00:00:00", "EXPORTLIMIT": 5})
    files.each("DISPATCHREGIONSUM", REGIONID="SA1", TOTALDEMAND=999, INTERVENTION=1)
    made = case(files)
    assert first(made)[0] == {"COAL": 260, "GAS": 90}
    assert noted(made, "intervened in 3 intervals")


def constrained():
    """0.5 × COAL + V-SA + 2 × GAS's regulation, recorded at 4 MW, is at most 168."""
    files, name = Files(), {"GENCONID": "LIMIT"} | SINCE
    files.each("DISPATCHCONSTRAINT", CONSTRAINTID="LIMIT", RHS=168)
    files.add("GENCONDATA", **name, CONSTRAINTTYPE="<=", GENERICCONSTRAINTWEIGHT=30)
    files.add(
        "SPDCONNECTIONPOINTCONSTRAINT", **name, CONNECTIONPOINTID="ATCOAL", BIDTYPE="ENERGY", FACTOR=0.5
    )
    files.add("SPDINTERCONNECTORCONSTRAINT", **name, INTERCONNECTORID="V-SA", FACTOR=1)
    files.add("SPDREGIONCONSTRAINT", **name, REGIONID="SA1", BIDTYPE="RAISEREG", FACTOR=2)
    return files


def test_a_generic_constraint_keeps_every_kind_of_term(case):
    made = case(constrained())
    assert first(made) == ({"COAL": 240, "GAS": 110}, [40, 80])
    assert made.constraints.penalty.base.tolist() == [30 * 17500]


def test_aemos_own_limits_serve_only_without_the_constraints(case):
    solved_limits = {"INTERCONNECTORID": "V-SA", "IMPORTLIMIT": -10, "EXPORTLIMIT": 25}
    for files, coal_mw in ((Files(), 225), (constrained(), 240)):
        files.each("DISPATCHINTERCONNECTORRES", **solved_limits)
        made = case(files)
        assert first(made)[0]["COAL"] == coal_mw
        assert noted(made, "AEMO's own solve") == (coal_mw == 225)


def test_no_published_price_and_no_target_steers_the_replay(case):
    plain = case(Files())
    other = case(Files().change("DISPATCHPRICE", RRP=9000).change("DISPATCHLOAD", TOTALCLEARED=1))
    assert not same(plain, other)
    assert same(replace(plain, published_price=None), replace(other, published_price=None))


def test_methods_are_scored_and_so_is_repeating_the_last_price(case, tmp_path):
    files = Files().change("DISPATCHPRICE", {"REGIONID": "SA1", "SETTLEMENTDATE": ENDS[2]}, RRP=81)
    scores = ramplab.scorecard(ramplab.compare(case(files), ["nem"], progress=False)).iloc[0]
    assert (scores.close_share, scores.median_error) == pytest.approx((4 / 6, 0.75))
    assert (scores.last_price_close_share, scores.last_price_median_error) == pytest.approx((3 / 4, 0))
    del files["DISPATCHPRICE"]
    unscored = imported(tmp_path / "d", "aemo", files.write(tmp_path / "bare"))
    assert noted(unscored, "no published prices")
    assert "close_share" not in ramplab.scorecard(ramplab.compare(unscored, ["nem"], progress=False))


def test_a_period_can_be_chosen(case, tmp_path):
    assert case(Files(), "--start", "2024-09-01T04:05", "--end", "2024-09-01T04:10").clock.count == 1
    message = refusal(tmp_path / "d", "aemo", tmp_path / "in", "--start", "2024-10-01", "--days", 1)
    assert "Demand covers 2024-09-01 04:00 to 2024-09-01 04:15" in message
    assert "32 days" in refusal(
        tmp_path / "d", "aemo", tmp_path / "in", "--start", "2024-01-01", "--end", "2024-12-01"
    )


def test_zips_gzips_one_file_and_overlapping_files_give_the_same_case(case, tmp_path, monkeypatch):
    files = constrained()
    plain, packed = case(files), tmp_path / "packed"
    packed.mkdir()
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as outer:
        for table in files:
            with zipfile.ZipFile(packed / f"PUBLIC_DVD_{table}.zip", "w") as inner:
                inner.writestr(f"{table}.CSV", files.text(table))
            outer.write(packed / f"PUBLIC_DVD_{table}.zip", f"month/{table}.zip")
    (tmp_path / "one.csv.gz").write_bytes(gzip.compress("".join(map(files.text, files)).encode()))
    monkeypatch.setattr(reports, "BLOCK_CHARACTERS", 300)
    for sources in (["packed"], ["all.zip"], ["one.csv.gz"], ["packed", "in"]):
        assert same(
            plain, imported(tmp_path / "d", "aemo", *(tmp_path / each for each in sources), "--force")
        )


@pytest.mark.parametrize(
    ("damage", "words"),
    [
        (lambda files: files.pop("BIDDAYOFFER_D"), "No source has BIDDAYOFFER_D"),
        (
            lambda files: [row.pop("INTERVAL_DATETIME") for row in files["BIDPEROFFER_D"]],
            "no column INTERVAL_DATETIME",
        ),
        (lambda files: files.pop("INTERCONNECTOR"), "No source has INTERCONNECTOR,"),
        (lambda files: files["DISPATCHREGIONSUM"].pop(1), "lacks the demand of VIC1 in the interval ending"),
        (lambda files: files["DUDETAILSUMMARY"].pop(), "GAS has no row of DUDETAILSUMMARY"),
        (
            lambda files: files["BIDPEROFFER_D"][1].update(MAXAVAIL="lots"),
            "BIDPEROFFER_D.CSV, row 4, column 'MAXAVAIL'",
        ),
        (lambda files: files["BIDDAYOFFER_D"][0].update(PRICEBAND5=0), "row 3: the prices of COAL fall"),
        (lambda files: files.each("DISPATCHREGIONSUM", REGIONID="SA1", TOTALDEMAND=1), "another value"),
    ],
)
def test_what_is_missing_or_wrong_is_named(tmp_path, damage, words):
    damage(files := Files())
    assert words in refusal(tmp_path / "c", "aemo", files.write(tmp_path / "in"))


def test_a_download_that_was_cut_short_is_named(tmp_path):
    folder = Files().write(tmp_path / "in")
    (folder / "more.csv.gz").write_bytes(gzip.compress(Files().text("DISPATCHPRICE").encode())[:-20])
    assert "more.csv.gz: it cannot be read" in refusal(tmp_path / "c", "aemo", folder)


def replayed(public_data, tmp_path, *folders):
    made = imported(tmp_path / "c", "aemo", *(public_data(f"aemo/{each}") for each in folders))
    cube = ramplab.compare(made, ["nem"], progress=False)
    assert ramplab.audit(cube, made).empty
    return made, ramplab.scorecard(cube).iloc[0]


@pytest.mark.slow
def test_two_hours_of_2022(public_data, tmp_path):
    made, scores = replayed(public_data, tmp_path, "2022-01-01", "2022-01-01-estimates")
    assert (made.clock.count, len(made.units), len(made.links.name)) == (24, 369, 6)
    assert scores.close_share >= 0.8 > scores.last_price_close_share
    assert "estimated, and not AEMO's" in made.credit


@pytest.mark.slow
def test_the_complete_interval_of_2019(public_data, tmp_path):
    made, scores = replayed(public_data, tmp_path, "2019-01-10")
    assert scores.close_share == 1
    assert len(made.constraints.name) > 500


@pytest.mark.slow
def test_a_day_of_2025_runs_under_the_seven_methods(public_data, tmp_path):
    made = imported(tmp_path / "c", "aemo", public_data("aemo/2025-01-02"))
    cube = ramplab.compare(made, options={"mio.horizon": 3}, progress=False)
    assert cube.price.shape == (1, 7, 288)
    assert np.isfinite(cube.bus_price).all()
    assert ramplab.audit(cube, made).empty


def test_the_monthly_zips_are_read_as_they_are(public_data, tmp_path):
    native = public_data("aemo/native")
    assert "No source has DISPATCHREGIONSUM" in refusal(tmp_path / "c", "aemo", native)
    files = Files()
    files.clear()
    files.each("DISPATCHREGIONSUM", REGIONID="SA1", TOTALDEMAND=10)
    period = "--start", "2024-09-01", "--end", "2024-09-01T04:15"
    made = imported(tmp_path / "c", "aemo", native, files.write(tmp_path / "in"), *period)
    assert (made.units.name, made.clock.count) == (("AGLHAL", "HDWF2"), 3)
    assert made.max_mw.at([0])[0, 0] == 192
    assert made.units.at("ramp_up_mw_per_min", [0])[0, 0] == 12
    solved(made)
