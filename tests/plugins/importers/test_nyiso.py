import zipfile

import numpy as np
import pandas as pd
import pytest

from support.imports import imported, noted, refusal

ZONES = {"CAPITL": 1000.5, "N.Y.C.": 5000.0}


def report(path, day, extra=(), without=()):
    """A synthetic day in the NYISO's format. Each zone's load rises by 1 MW per interval."""
    start = pd.Timestamp(day, tz="America/New_York")
    stamps = pd.date_range(start, start + pd.DateOffset(days=1), freq="5min", inclusive="left")
    lines = [
        f'"{stamp:%m/%d/%Y %H:%M:%S}","{stamp:%Z}","{zone}",61757,{mw + index}'
        for index, stamp in enumerate(stamps)
        for zone, mw in ZONES.items()
        if (index, zone) not in without
    ]
    path.write_text("\r\n".join(['"Time Stamp","Time Zone","Name","PTID","Load"', *lines, *extra]) + "\r\n")
    return path


@pytest.fixture
def case(tmp_path):
    (tmp_path / "c").mkdir()
    (tmp_path / "c" / "units.csv").write_text("unit,price,max_mw\nA,20,9000\n")
    return tmp_path / "c"


@pytest.mark.parametrize(
    ("day", "count", "utc_hour"), [("2017-11-22", 288, 5), ("2017-11-05", 300, 4), ("2017-03-12", 276, 5)]
)
def test_zones_are_added_through_both_clock_changes(tmp_path, case, day, count, utc_hour):
    loaded = imported(case, "nyiso", report(tmp_path / "a.csv", day), "--days", 1)
    assert loaded.demand_mw.tolist() == [6000.5 + 2 * index for index in range(count)]
    assert loaded.clock.start == pd.Timestamp(f"{day} {utc_hour}:00", tz="UTC")
    assert len(loaded.clock.days) == 1


def test_a_stamp_off_the_grid_is_left_out_and_reported(tmp_path, case):
    extra = [f'"11/22/2017 00:07:31","EST","{zone}",1,9999' for zone in ZONES]
    loaded = imported(case, "nyiso", report(tmp_path / "a.csv", "2017-11-22", extra))
    assert loaded.demand_mw[:3].tolist() == [6000.5, 6002.5, 6004.5]
    assert noted(loaded, "00:07:31")


def test_a_missing_zone_is_a_gap(tmp_path, case):
    source = report(tmp_path / "a.csv", "2017-11-22", without=[(2, "N.Y.C.")])
    message = refusal(case, "nyiso", source)
    assert "N.Y.C." in message
    assert "2017-11-22 00:10 EST" in message
    assert imported(case, "nyiso", source, "--fill-gaps").demand_mw[2] == 6004.5


def test_files_join_and_zones_can_be_chosen(tmp_path, case):
    files = [report(tmp_path / f"{day}.csv", f"2017-01-0{day}") for day in (3, 2)]
    loaded = imported(case, "nyiso", *files, "--zones", "n.y.c.")
    assert (loaded.clock.count, loaded.demand_mw[0]) == (576, 5000)
    assert loaded.clock.start == pd.Timestamp("2017-01-02 05:00", tz="UTC")
    assert "Did you mean 'CAPITL'?" in refusal(case, "nyiso", *files, "--zones", "capital")


def edited(path, old, new):
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new))
    return path


def stamped(path, rows):
    lines = [f"{stamp},EST,{zone},1,{mw}" for stamp, zone, mw in rows]
    path.write_text("\n".join(["Time Stamp,Time Zone,Name,PTID,Load", *lines]))
    return path


@pytest.mark.parametrize("lost", ["0", "-342"])
def test_a_lost_reading_in_one_zone_is_a_gap(tmp_path, case, lost):
    source = edited(report(tmp_path / "a.csv", "2017-11-22"), ",1002.5", f",{lost}")
    message = refusal(case, "nyiso", source)
    assert ("CAPITL" in message, "00:10 EST" in message) == (True, True)
    filled = imported(case, "nyiso", source, "--fill-gaps")
    assert (filled.demand_mw[2], noted(filled, "in a.csv, row 6")) == (6004.5, True)
    assert imported(case, "nyiso", source, "--zones", "N.Y.C.").demand_mw[2] == 5002


def test_readings_that_disagree_matter_only_on_the_days_kept(tmp_path, case):
    again = ['"01/02/2017 00:05:00","EST","CAPITL",1,1400']
    files = report(tmp_path / "2.csv", "2017-01-02", again), report(tmp_path / "3.csv", "2017-01-03")
    assert imported(case, "nyiso", *files, "--start", "2017-01-03").demand_mw[1] == 6002.5
    message = refusal(case, "nyiso", *files)
    assert ("2.csv, row 4" in message, "2.csv, row 578" in message) == (True, True)
    assert imported(case, "nyiso", *files, "--fill-gaps").demand_mw[1] == 6002.5
    other = edited(report(tmp_path / "other.csv", "2017-01-03"), ",1002.5", ",1003")
    assert "other.csv, row 6" in refusal(case, "nyiso", *files, other, "--fill-gaps")


@pytest.mark.parametrize(("first", "last"), [("00:00:00", "23:56:00"), ("00:01:00", "23:53:00")])
def test_a_day_of_stamps_off_the_grid_is_whole(tmp_path, case, first, last):
    stamps = pd.date_range(f"2004-01-20 {first}", f"2004-01-20 {last}", freq="4min")
    rows = [(stamp, "WEST", 1000 + 60 * stamp.hour + stamp.minute) for stamp in stamps]
    loaded = imported(case, "nyiso", stamped(tmp_path / "a.csv", rows), "--start", "2004-01-20", "--days", 1)
    assert loaded.demand_mw.tolist() == np.clip(range(1000, 2440, 5), rows[0][2], rows[-1][2]).tolist()
    assert "--fill-gaps" in refusal(case, "nyiso", stamped(tmp_path / "a.csv", rows[:50] + rows[53:]))


def test_the_city_and_the_island_add_up_across_their_split(tmp_path, case):
    rows = [("2005-01-30 23:55", "N.Y.C._LONGIL", 70), ("2005-01-30 23:55", "WEST", 5)]
    rows += [("2005-01-31 00:00", zone, mw) for zone, mw in (("N.Y.C.", 50), ("LONGIL", 21), ("WEST", 5))]
    assert imported(case, "nyiso", stamped(tmp_path / "a.csv", rows)).demand_mw.tolist() == [75, 76]


def test_a_total_is_not_added_to_its_zones_and_an_unknown_column_is_named(tmp_path, case):
    rows = [("2020-01-01 00:00", zone, mw) for zone, mw in (("WEST", 5), ("NORTH", 2), ("NYCA", 7))]
    source = edited(stamped(tmp_path / "a.csv", rows), "PTID", "Solar")
    assert "a.csv, row 4" in refusal(case, "nyiso", source)
    loaded = imported(case, "nyiso", source, "--zones", "NYCA")
    assert (loaded.demand_mw.tolist(), noted(loaded, "Solar")) == ([7], True)


def test_a_zip_is_read_as_a_folder_and_errors_name_its_member(tmp_path, case):
    def zipped(**members):
        with zipfile.ZipFile(tmp_path / "month.zip", "w", zipfile.ZIP_DEFLATED) as archive:
            for name, text in members.items():
                archive.writestr(name, text)
        return tmp_path / "month.zip"

    days = {f"../{day}.csv": report(tmp_path / "a.txt", f"2017-01-0{day}").read_text() for day in (3, 2)}
    zipped(**days, **{"__MACOSX/._2.csv": "\0", "read me.pdf": "x"})
    loaded = imported(case, "nyiso", tmp_path)
    assert (loaded.clock.count, loaded.demand_mw[288], noted(loaded, "read me.pdf")) == (576, 6000.5, True)
    text = days["../2.csv"]
    assert "month.zip/2.csv, row 6" in refusal(
        case, "nyiso", zipped(**{"2.csv": text.replace("1002.5", "x")})
    )
    assert "month.zip/2.csv: " in refusal(case, "nyiso", zipped(**{"2.csv": text.replace("Load", "LBMP")}))
    assert "no CSV" in refusal(case, "nyiso", zipped(**{"a.zip": "x"}))
    whole = zipped(**days).read_bytes()
    for damaged in (whole[:-100], whole[:200] + bytes(50) + whole[250:]):
        (tmp_path / "month.zip").write_bytes(damaged)
        assert "Download it again" in refusal(case, "nyiso", tmp_path / "month.zip")


@pytest.mark.slow
@pytest.mark.parametrize(("month", "days"), [("200407", 31), ("201306", 30)])
def test_published_months_are_whole(public_data, case, month, days):
    loaded = imported(case, "nyiso", public_data(f"nyiso/{month}01pal_csv.zip"), "--fill-gaps")
    assert (loaded.clock.count, loaded.demand_mw.min() > 10_000) == (288 * days, True)
