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
