"""Times, zones, clock changes, gaps and periods."""

import numpy as np
import pandas as pd
import pytest

from ramplab import RamplabWarning, load_case, write_case
from support.case_files import load, problems

TORONTO = 'timezone = "America/Toronto"\n'


def demand(*stamps, header="time"):
    return f"{header},demand_mw\n" + "".join(f"{stamp},{n}\n" for n, stamp in enumerate(stamps))


def local_day(day, minutes=5):
    start, stop = (pd.Timestamp(day) + pd.Timedelta(days=n) for n in (0, 1))
    return pd.date_range(start, stop, freq=f"{minutes}min", tz="America/Toronto", inclusive="left")


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("time", "2024-03-13 23:55", "2024-03-14 00:00"),
        ("time", "2024-03-13T23:55:00-04:00", "2024-03-14T04:00:00Z"),
        ("time", "2024-03-13 23:55", "2024-03-13 24:00"),
        ("time", "2024-03-13 23:54:59.999", "2024-03-14"),
        ("time", "3/13/2024 11:55 PM", "3/14/2024 12:00 AM"),
        ("time", "13/03/2024 23:55:00", "14/03/2024 00:00:00"),
        ("time", "13.03.24 23:55", "14.03.24 0:00"),
        ("time", "13-Mar-2024 22:55 EST", '"Thursday, March 14, 2024 00:00"'),
        ("time", "13 mars 2024 23h55", "14 März 2024 00:00"),
        ("time", "202403132355", "20240314T000000"),
        ("time", "45364.99652778", "45365"),
        ("Time (UTC)", "2024/03/14 03:55", "2024/03/14 04:00"),
        ("Interval Ending", "2024-03-14 00:00", "2024-03-14 00:05"),
        ("date,time", "2024-03-13,23:55", "2024-03-14,0:00"),
        ("time,Time Zone", "2024-03-13 23:55,EDT", "2024-03-13 23:00,EST"),
        ("Date,Hour,Interval", "2024-03-13,24,12", "2024-03-14,1,1"),
        ("Date,HB,Interval", "2024-03-13,23,12", "2024-03-14,0,1"),
        ("date,interval", "20240313,288", "20240314,1"),
    ],
)
def test_spellings(tmp_path, header, first, second):
    clock = load(tmp_path, TORONTO, demand=demand(first, second, header=header)).clock
    assert (clock.start, clock.interval_minutes) == (pd.Timestamp("2024-03-14 03:55Z"), 5)
    assert clock.days == [range(1), range(1, 2)]


@pytest.mark.parametrize(("order", "month"), [("day-first", 2), ("month-first", 1)])
def test_an_ambiguous_date_names_the_option(tmp_path, order, month):
    table = demand("01/02/2024 00:00", "01/02/2024 00:15")
    (problem,) = problems(tmp_path, demand=table)
    assert "row 2, column 'time'" in problem
    assert "date_order" in problem
    clock = load(tmp_path, f'date_order = "{order}"', demand=table).clock
    assert (clock.start.month, clock.interval_minutes) == (month, 15)


@pytest.mark.parametrize(("day", "count"), [("2006-04-02", 276), ("2006-10-29", 300)])
@pytest.mark.parametrize("form", ["wall", "newest first", "offsets", "counted hours", "clock hours"])
def test_toronto_clock_changes_survive_saving(tmp_path, day, count, form):
    times = local_day(day)
    if form.endswith("hours"):
        hours = np.arange(count) // 12 if form == "counted hours" else times.hour
        rows = [f"{day},{hour + 1},{n % 12 + 1}" for n, hour in enumerate(hours)]
        table = demand(*rows, header="date,hour,interval")
    else:
        header, *rows = demand(*(times if form == "offsets" else times.tz_localize(None))).splitlines()
        table = "\n".join([header, *(rows[::-1] if form == "newest first" else rows)])
    case = load(tmp_path / "case", TORONTO, demand=table)
    for each in (case, *(load_case(write_case(case, tmp_path / name)) for name in ("saved", "saved.xlsx"))):
        assert each.clock.days == [range(count)]
        assert len(each.clock.hours) == count // 12
        assert (each.clock.times == times).all()
        assert each.demand_mw.tolist() == list(range(count))


def test_other_tables_count_hours_as_demand_does(tmp_path):
    table = demand(*(f"2006-10-29,{hour}" for hour in range(1, 26)), header="date,hour")
    case = load(tmp_path, TORONTO, demand=table, availability="date,hour,unit,max_mw\n2006-10-29,10,A,0\n")
    assert case.max_mw.starts.tolist() == [0, 9]


@pytest.mark.parametrize("day", ["2006-04-02", "2006-10-29"])
@pytest.mark.parametrize("offsets", [False, True])
def test_a_clock_change_without_a_zone_asks_for_one(tmp_path, day, offsets):
    times = local_day(day, 60)
    (problem,) = problems(tmp_path, demand=demand(*(times if offsets else times.tz_localize(None))))
    assert "set timezone" in problem.lower()


def test_one_offset_sets_the_local_day(tmp_path):
    clock = load(tmp_path, demand=demand("2024-01-01T23:55-05:00", "2024-01-02T00:00-05:00")).clock
    assert (clock.timezone, len(clock.days)) == ("UTC-05:00", 2)


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"demand": demand("2006-04-02 01:30", "2006-04-02 02:30")}, "clocks in America/Toronto skip"),
        ({"demand": demand("2006-10-29 00:30", "2006-10-29 01:30")}, "show twice"),
        ({"demand": demand("2024-02-28 00:00", "2024-02-30 00:00")}, "is not a date"),
        (
            {"demand": demand(*(f"2024-01-01 00:{m:02}" for m in (0, 5, 10, 12, 15, 20)))},
            "does not start one",
        ),
        ({"demand": demand("2024-01-01,0", "2024-01-01,1", header="date,hour")}, "hour_beginning"),
        ({"demand": demand("2024-01-01,24", "2024-01-01,25", header="date,hour")}, "no such hour"),
        ({"availability": "time,unit,max_mw\n2024-01-01 00:00,A,5\n"}, "set start in case.toml"),
    ],
)
def test_bad_times(tmp_path, tables, message):
    (problem,) = problems(tmp_path, TORONTO, **tables)
    assert message in problem


def test_start_gives_numbered_intervals_their_times(tmp_path):
    availability = "time,unit,max_mw\n2024-01-01 08:10,A,5\n"
    case = load(tmp_path, TORONTO + "start = 2024-01-01T08:00:00", availability=availability)
    assert (case.clock.start.hour, case.max_mw.starts.tolist()) == (13, [0, 2])


@pytest.mark.parametrize(("rule", "filled"), [("interpolate", 25), ("hold", 20)])
def test_a_gap_is_filled_only_when_asked(tmp_path, rule, filled):
    table = "time,demand_mw\n2024-01-01 00:00,10\n2024-01-01 00:05,20\n2024-01-01 00:15,30\n"
    assert (
        "2024-01-01 00:10 is missing. Add what is missing, or set gaps" in problems(tmp_path, demand=table)[0]
    )
    with pytest.warns(RamplabWarning, match="filled 1 missing"):
        assert load(tmp_path, f'gaps = "{rule}"', demand=table).demand_mw.tolist() == [10, 20, filled, 30]


@pytest.mark.parametrize(("rule", "kept"), [("first", 10), ("last", 30)])
def test_a_duplicate_is_dropped_only_when_asked(tmp_path, rule, kept):
    table = "interval,demand_mw\n1,10\n2,20\n1,30\n"
    assert "set duplicates" in problems(tmp_path, demand=table)[0]
    with pytest.warns(RamplabWarning, match="duplicates"):
        assert load(tmp_path, f'duplicates = "{rule}"', demand=table).demand_mw.tolist() == [kept, 20]


def test_different_periods_are_cut_only_when_asked(tmp_path):
    tables = {
        "demand": demand(*pd.date_range("2024-01-01 00:00", periods=6, freq="30min")),
        "profiles": "time,A\n2024-01-01 01:00,1\n2024-01-01 02:00,2\n2024-01-01 03:00,3\n",
        "availability": "interval,unit,max_mw\n2,B,7\n5,B,8\n9,B,9\n",
    }
    found = problems(tmp_path, **tables)
    assert len(found) == 2
    assert all("but demand covers" in problem and 'period = "overlap"' in problem for problem in found)
    case = load(tmp_path, 'period = "overlap"', **tables)
    assert (case.clock.start.hour, case.demand_mw.tolist()) == (1, [2, 3, 4, 5])
    assert case.max_mw.at(range(4)).T.tolist() == [[1, 1, 2, 2], [7, 7, 8, 8]]


@pytest.mark.parametrize(
    ("day", "count", "minutes"),
    [("2024-01-09", 24, 60), ("2024-01-09", 96, 15), ("2024-03-10", 46, 30), ("2024-01-09", 7, 5)],
)
def test_one_day_of_periods(tmp_path, day, count, minutes):
    table = demand(*(f"{day},{n + 1}" for n in range(count)), header="date,period")
    with pytest.warns(RamplabWarning, match=f"taken to be {minutes} minutes"):
        clock = load(tmp_path, TORONTO, demand=table).clock
    assert (clock.count, clock.interval_minutes) == (count, minutes)


@pytest.mark.parametrize(("first", "second", "count"), [("03-10", "03-11", 46), ("11-03", "11-04", 50)])
def test_periods_that_start_on_a_clock_change(tmp_path, first, second, count):
    rows = [f"2024-{day},{n + 1}" for day, each in ((first, count), (second, 48)) for n in range(each)]
    clock = load(tmp_path, TORONTO, demand=demand(*rows, header="date,period")).clock
    assert (clock.interval_minutes, [len(day) for day in clock.days]) == (30, [count, 48])


@pytest.mark.parametrize(
    "hours",
    ["23:00 24:00 01:00", "23:00:00 00:00:00 1:00:00", "HE23 HE24 HE01", "2300 2400 0100", "11PM 12AM 1AM"],
)
def test_labels_of_hours_ending(tmp_path, hours):
    rows = [f"2024-01-{day},{hour}" for day, hour in zip((13, 13, 14), hours.split(), strict=True)]
    case = load(tmp_path, demand=demand(*rows, header="date,Hour Ending"))
    assert (case.clock.start, case.demand_mw.tolist()) == (pd.Timestamp("2024-01-13 22:00Z"), [0, 1, 2])


@pytest.mark.parametrize("midnight", ["own date", "next date"])
@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("joint", [",", " "])
def test_a_whole_day_that_ends_at_midnight(tmp_path, midnight, order, joint):
    ends = pd.date_range("2024-01-13 00:30", periods=48, freq="30min")
    days = ends - pd.Timedelta(minutes=int(midnight == "own date"))
    stamps = [f"{day:%Y-%m-%d}{joint}{end:%H:%M}" for day, end in zip(days, ends, strict=True)]
    when = "date,interval ending" if joint == "," else "interval ending"
    header, *rows = demand(*stamps, header=when).splitlines()
    availability = f"{when},unit,max_mw\n{stamps[-1]},A,5\n"
    case = load(tmp_path, demand="\n".join([header, *rows[::order]]), availability=availability)
    assert (case.clock.start, case.demand_mw.tolist()) == (pd.Timestamp("2024-01-13 00:00Z"), list(range(48)))
    assert case.max_mw.starts.tolist() == [0, 47]


@pytest.mark.parametrize(
    ("day", "first"),
    [
        ("2024-11-03", "1 2 25"),
        ("2024-11-03", "1 25 2"),
        ("2024-11-03", "1 2 2*"),
        ("2024-11-03", "01:00 02:00 02:00"),
        ("2024-03-10", "1 2"),
        ("2024-03-10", "1 3"),
    ],
)
def test_hours_on_a_clock_change_are_in_the_order_of_their_rows(tmp_path, day, first):
    hours = [*first.split(), *range(3 if day == "2024-11-03" else 4, 25)]
    availability = f"date,hour,unit,max_mw\n{day},10,A,0\n"
    table = demand(*(f"{day},{hour}" for hour in hours), header="date,hour")
    case = load(tmp_path, TORONTO, demand=table, availability=availability)
    assert case.demand_mw.tolist() == list(range(len(hours)))
    assert case.max_mw.starts.tolist() == [0, hours.index(10)]


def test_an_hour_25_at_noon_is_in_doubt(tmp_path):
    table = demand(
        *(f"2024-11-03,{hour}" for hour in [*range(1, 13), 25, *range(13, 25)]), header="date,hour"
    )
    (problem,) = problems(tmp_path, TORONTO, demand=table)
    assert "row 14, column 'hour': the day's extra hour is out of order" in problem


@pytest.mark.parametrize("day", ["2024-03-10", "2024-11-03"])
@pytest.mark.parametrize("clock", ["old", "new"])
def test_the_interval_that_ends_as_the_clocks_change(tmp_path, day, clock):
    starts, step = local_day(day, 30), pd.Timedelta(minutes=30)
    ends = starts.tz_localize(None) + step if clock == "old" else (starts + step).tz_localize(None)
    case = load(tmp_path, TORONTO, demand=demand(*ends, header="time_ending"))
    assert (case.clock.start, case.demand_mw.tolist()) == (starts[0], list(range(len(starts))))


@pytest.mark.parametrize(("header", "empty"), [("time", 2), ("date,hour", 2), ("date,hour", 23)])
def test_an_empty_row_for_the_skipped_hour(tmp_path, header, empty):
    when = [f"2024-03-10 {n}:00" if header == "time" else f"2024-03-10,{n + 1}" for n in range(24)]
    values = [*range(empty), "", *range(empty, 23)]
    rows = "".join(f"{stamp},{value}\n" for stamp, value in zip(when, values, strict=True))
    tables = {"demand": f"{header},demand\n{rows}", "profiles": f"{header},A\n{rows}"}
    case = load(tmp_path, TORONTO, **tables)
    assert case.demand_mw.tolist() == case.max_mw.at(range(23))[:, 0].tolist() == list(range(23))
    assert "set timezone" in problems(tmp_path, "", **tables)[0]


def test_a_repeated_hour_is_never_to_be_dropped(tmp_path):
    (problem,) = problems(tmp_path, demand=demand(*local_day("2024-11-03", 60).tz_localize(None)))
    assert "duplicates =" not in problem


def test_rows_in_no_order_keep_their_midnights(tmp_path):
    hours = [5, 23, 0, 30, *np.random.default_rng(0).permutation(np.setdiff1d(range(31), [5, 23, 0, 30]))]
    case = load(tmp_path, demand=demand(*(pd.Timestamp("2024-01-13") + pd.to_timedelta(hours, "h"))))
    assert case.demand_mw.tolist() == np.argsort(hours).tolist()


def test_hours_past_a_thousand_may_have_separators(tmp_path):
    assert load(tmp_path, demand=demand("999", '"1,000"', '"1,001"', header="hour")).clock.count == 3
