import numpy as np
import pandas as pd
import pytest

from support.imports import contents, imported, limits, nodal, noted, refusal, run_import


def hourly(path, rows, created="2024-02-01 07:30:00"):
    lines = ["\\\\Hourly Demand Report,,,", f"\\\\Created at {created},,,", "\\\\For 2024,,,"]
    lines += [
        "Date,Hour,Market Demand,Ontario Demand",
        *(f"{day},{hour},{mw + 2000},{mw}" for day, hour, mw in rows),
    ]
    path.write_text("\n".join(lines) + "\n")
    return path


def hours(day, count=24):
    return [(day, hour, 14_000 + 100 * hour) for hour in range(1, count + 1)]


def demand(out, *arguments):
    ran = run_import("ieso", *arguments, "--out", out)
    assert ran.status == 0, ran.err
    table = pd.read_csv(out / "demand.csv")
    return pd.Series(table["demand_mw"].to_numpy(), table["time"].str[:16]), ran.out


@pytest.mark.slow
def test_hourly_demand_is_interpolated_and_keeps_each_hours_mean(public_data, tmp_path):
    source = public_data("ieso/PUB_Demand_2017.csv")
    mw, said = demand(tmp_path / "c", source)
    published = pd.read_csv(source, skiprows=3)["Ontario Demand"].to_numpy()
    assert mw.to_numpy().reshape(-1, 12).mean(axis=1) == pytest.approx(published, abs=0.001)
    assert abs(np.diff(mw)).max() < abs(np.diff(published)).max() / 8
    assert mw.index[[0, -1]].tolist() == ["2017-01-01T00:00", "2017-12-31T23:55"]
    assert "interpolated" in said


@pytest.mark.slow
def test_the_missing_hour_of_2025_is_filled_only_when_asked(public_data, tmp_path):
    source = public_data("ieso/PUB_Demand_2025.csv")
    message = refusal(tmp_path / "c", "ieso", source)
    assert "2025-05-01 00:00 EST" in message
    assert "--fill-gaps" in message
    assert len(demand(tmp_path / "c", source, "--start", "2025-04-30", "--days", 1)[0]) == 288
    mw, said = demand(tmp_path / "c", source, "--fill-gaps", "--hourly")
    assert len(mw) == 8760
    assert mw["2025-05-01T00:00"] == (mw["2025-04-30T23:00"] + mw["2025-05-01T01:00"]) / 2
    assert "Filled" in said


@pytest.mark.parametrize(
    ("file", "flags", "start", "first_mw", "words"),
    [
        ("PUB_RealtimeConstTotals_2017070101.xml", [], "2017-07-01T00:00", 13531.9, "Ontario Demand"),
        ("PUB_RealtimeTotals_2026092808_v12.xml", [], "2026-09-28T07:00", 16087.9, "Ontario Demand"),
        (
            "PUB_RealtimeTotals_2026092808_v12.xml",
            ["--series", "market"],
            "2026-09-28T07:00",
            17853.3,
            "exports",
        ),
        ("PUB_RealtimeTotals_2026102314.csv", [], "2026-10-23T13:00", 16214.9, "no Ontario Demand"),
    ],
)
def test_five_minute_totals(public_data, tmp_path, file, flags, start, first_mw, words):
    mw, said = demand(tmp_path / "c", public_data(f"ieso/{file}"), *flags)
    assert (len(mw), mw.index[0], mw.iloc[0]) == (12, start, first_mw)
    assert words in said
    assert "interpolated" not in said


def test_reports_of_different_kinds_are_not_mixed(public_data, tmp_path):
    xml, csv = (
        public_data(f"ieso/PUB_RealtimeTotals_{name}") for name in ("2026092808_v12.xml", "2026102314.csv")
    )
    assert "--series market" in refusal(tmp_path / "c", "ieso", xml, csv)
    assert "six hours" in refusal(tmp_path / "c", "ieso", xml, csv, "--series", "market", "--fill-gaps")
    assert "one kind" in refusal(tmp_path / "c", "ieso", xml, public_data("ieso/PUB_Demand_2017.csv"))


def test_a_folder_is_read_in_any_order_and_the_later_version_stands(tmp_path):
    (tmp_path / "in").mkdir()
    hourly(
        tmp_path / "in" / "a.csv", [*hours("2024-01-02"), ("2024-01-01", 1, 12_345)], "2024-03-01 07:30:00"
    )
    hourly(tmp_path / "in" / "b.csv", hours("2024-01-01"))
    mw, said = demand(tmp_path / "c", tmp_path / "in", "--hourly")
    assert (len(mw), mw.iloc[0], mw.iloc[1]) == (48, 12_345, 14_200)
    assert "b.csv" in said


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (("2024-01-01", 1, 9_999), "Keep one"),
        (("2024-01-01", 25, 9_999), "row 29"),
        (("soon", 1, 9_999), "row 29"),
    ],
)
def test_a_bad_row_is_refused(tmp_path, row, words):
    assert words in refusal(tmp_path / "c", "ieso", hourly(tmp_path / "a.csv", [*hours("2024-01-01"), row]))


def test_xml_entities_are_not_expanded(tmp_path):
    (tmp_path / "a.xml").write_text('<!DOCTYPE d [<!ENTITY a "1">]><Document>&a;</Document>')
    assert "entities" in refusal(tmp_path / "c", "ieso", tmp_path / "a.xml")


@pytest.mark.slow
def test_real_demand_drives_the_synthetic_fleet(public_data, tmp_path):
    imported(tmp_path / "c", "synthetic-ontario", "--seed", 3)
    fleet = contents(tmp_path / "c")["offers.csv"]
    source = public_data("ieso/PUB_Demand_2025.csv")
    year = imported(tmp_path / "c", "ieso", source, "--fill-gaps")
    min_mw, max_mw = (mw[:, year.units.is_generator] for mw in limits(year))
    assert (max_mw.sum(axis=1) > year.demand_mw).all()
    assert (min_mw.sum(axis=1) < year.demand_mw).all()
    peak_day = imported(tmp_path / "c", "ieso", source, "--start", "2025-06-24", "--days", 1)
    assert contents(tmp_path / "c")["offers.csv"] == fleet
    assert peak_day.clock.start == pd.Timestamp("2025-06-24 05:00", tz="UTC")
    assert not noted(peak_day, "Filled")
    assert peak_day.credit.count("IESO") == peak_day.credit.count("Synthetic") == 1
    assert nodal(peak_day, **{"mio.horizon": 3}).shortage_mw.max() == 0


def test_a_users_own_case_keeps_its_files_settings_and_clocks(tmp_path):
    case = tmp_path / "c"
    case.mkdir()
    (case / "Units.csv").write_text("unit;price;max_mw\nA;20,5;20000\n")
    (case / "Demand.tsv").write_text("interval\tdemand_mw\n1\t5\n")
    (case / "case.toml").write_text(
        '# Mine\ndecimal = ","\ntimezone = "America/Toronto"\nstart = "2020-01-01"\n'
    )
    updated = imported(case, "ieso", hourly(tmp_path / "a.csv", hours("2024-07-01", 3)))
    assert updated.clock.start == pd.Timestamp("2024-07-01 05:00", tz="UTC")
    assert updated.clock.timezone == "America/Toronto"
    assert updated.demand_mw.mean() == pytest.approx(14_200)
    assert set(contents(case)) == {"Units.csv", "demand.csv", "case.toml"}
    assert contents(case)["case.toml"].startswith(b"# Mine")


def test_a_case_whose_series_cover_other_days_is_left_alone(tmp_path):
    case = tmp_path / "c"
    case.mkdir()
    (case / "units.csv").write_text("unit,price,max_mw\nA,20,20000\n")
    (case / "profiles.csv").write_text("time,A\n2020-01-01 00:00,5\n2020-01-01 00:05,6\n")
    message = refusal(case, "ieso", hourly(tmp_path / "a.csv", hours("2024-07-01")))
    assert str(case / "profiles.csv") in message


def test_a_fleet_does_not_quietly_replace_imported_demand(tmp_path):
    demand(tmp_path / "c", hourly(tmp_path / "a.csv", hours("2024-07-01")))
    assert "then the demand" in refusal(tmp_path / "c", "synthetic-ontario")


def test_a_fault_on_another_day_does_not_stop_the_import(tmp_path):
    rows = [*hours("2024-01-01"), ("2024-01-01", 3, 9_999), *hours("2024-01-02"), ("2024-01-03", 1, 0)]
    source = hourly(tmp_path / "a.csv", rows)
    mw, _ = demand(tmp_path / "c", source, "--start", "2024-01-02", "--days", 1)
    assert mw.mean() == pytest.approx(15_250)
    assert "row 54, column 'Ontario Demand'" in refusal(
        tmp_path / "c", "ieso", source, "--start", "2024-01-02"
    )


def test_an_unknown_column_is_named(tmp_path):
    source = hourly(tmp_path / "a.csv", hours("2024-01-01"))
    assert "Left out" not in demand(tmp_path / "c", source)[1]
    source.write_text(source.read_text().replace("Market Demand", "Embedded Solar"))
    assert "unknown, in the reports: Embedded Solar" in demand(tmp_path / "c", source)[1]


def test_a_blackout_does_not_ring(tmp_path):
    means = [21_000, 22_400, 23_300, 23_800, 23_900, 6_000, 2_300, 2_900, 4_100, 5_600, 7_000]
    source = hourly(tmp_path / "a.csv", [("2024-08-14", hour, mw) for hour, mw in enumerate(means, 1)])
    mw = demand(tmp_path / "c", source)[0].to_numpy()
    assert (mw.min(), mw.max()) == (2_300, 23_900)
    assert mw.reshape(-1, 12).mean(axis=1) == pytest.approx(means, abs=0.001)
