from itertools import groupby

import numpy as np
import pytest

from ramplab_plugins.importers.commitment import PriorityList, Thermal, limits


def unit(name="A", price=10, up=1, down=1, min_mw=40, max_mw=100, ramp=6, **more):
    return Thermal(name, min_mw, max_mw, ramp, ramp * 2, up, down, price, **more)


def commit(units, need_mw, room_mw=None):
    commitment = PriorityList(np.array(room_mw or [np.inf] * len(need_mw), float))
    commitment.cover(units, np.array(need_mw))
    return {name: "".join(str(int(state)) for state in hours) for name, hours in commitment.online.items()}


def test_the_cheapest_units_are_committed_first():
    assert commit([unit("B", 20), unit("A", 10)], [0, 50, 150]) == {"A": "011", "B": "001"}


def test_a_short_run_is_lengthened_and_a_short_gap_bridged():
    assert commit([unit(up=2, down=3)], [1, 0, 0, 0, 1, 0, 0, 0, 1, 0, 0]) == {"A": "11111000110"}


def test_a_unit_whose_minimum_would_not_fit_gives_way():
    units = [unit(up=3), unit("B", 20, min_mw=5)]
    assert commit(units, [50, 0, 0], room_mw=[50, 30, 50]) == {"A": "000", "B": "100"}


def test_the_hours_before_the_case_count():
    units = [unit(held_off_hours=2), unit("B", 90, held_on_hours=1), unit("C", 30)]
    assert commit(units, [50] * 3) == {"A": "001", "B": "100", "C": "010"}


@pytest.mark.parametrize("seed", range(20))
def test_minimum_times_and_room_hold_on_random_fleets(seed):
    random = np.random.default_rng(seed)
    units = [
        unit(str(i), random.random(), *random.integers(1, 9, 2), random.uniform(0, 90)) for i in range(8)
    ]
    room_mw = random.uniform(150, 600, 100)
    online = commit(units, random.uniform(0, 700, 100), room_mw.tolist())
    for each in units:
        runs = [(state, len(list(hours))) for state, hours in groupby(online[each.name])]
        for state, length in runs[runs[0][0] == "0" : -1]:
            assert length >= (each.min_up_hours if state == "1" else each.min_down_hours)
    assert (sum(np.array(list(online[u.name]), int) * u.min_mw for u in units) <= room_mw + 1e-6).all()


def test_limits_climb_before_a_start_and_fall_after_a_stop():
    min_mw, max_mw = limits(unit(), np.array([0, 0, 0, 0, 1, 1, 0, 0], bool), 5)
    assert max_mw.tolist() == [0, 10, 40, 70, 100, 100, 40, 0]
    assert min_mw.tolist() == [0, 0, 0, 10, 40, 40, 0, 0]


def test_a_unit_with_no_ramp_limit_jumps():
    min_mw, max_mw = limits(unit(ramp=np.inf), np.array([0, 1, 0], bool), 5)
    assert (min_mw.tolist(), max_mw.tolist()) == ([0, 40, 0], [0, 100, 0])
