"""Spans of days, on workers that are played in this process and finish in a seeded order."""

import random
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pytest

import ramplab
from ramplab.running import cluster, execute, spans
from ramplab.running.guessing import do_job
from ramplab.running.store import cube_layout
from ramplab.running.store.scratch import DiskScratch
from ramplab.running.task_graph import Guess, Task
from ramplab.running.worker import Work
from support.running import UNITS, long_case

pytestmark = pytest.mark.filterwarnings("ignore::ramplab.RamplabWarning")
MYOPIC = {"dispatch": "myopic"}


@dataclass
class Played:
    workers: int = 4
    prompt: bool = False
    """Whether a job is done as it starts, and not as it ends."""
    stop_after: int | None = None
    guessed: Counter = field(default_factory=Counter)
    taken: Counter = field(default_factory=Counter)
    """Both are days, by verb."""
    said: list = field(default_factory=list)

    def __call__(self, work, agenda, *_):
        plan, draw, busy = spans.Spans(work.plan, work.layout.stages, agenda), random.Random(1), []
        idle = [Work(work.plan, work.layout, work.scratch, work.sink) for _ in range(2 * self.workers)]
        while agenda.pending:
            while job := plan.take(len(busy), self.workers):
                busy.append((job, worker := idle.pop(), do_job(worker, job) if self.prompt else None))
            job, worker, taken = busy.pop(draw.randrange(len(busy)))
            plan.finish(job, taken := do_job(worker, job) if taken is None else taken, self.workers)
            idle.append(worker)
            if isinstance(job, Task):
                self.taken[job.verb] += taken
            elif isinstance(job, Guess):
                self.guessed[job.task.verb] += len(job.days)
            if self.stop_after and self.guessed["solve"] >= self.stop_after:
                raise KeyboardInterrupt
        assert not work.scratch.names("guess-") and not work.scratch.names("day-")
        self.said = plan.sentences()


@pytest.fixture
def played(monkeypatch):
    monkeypatch.setattr(cube_layout, "STAGE_DAYS", 2)
    monkeypatch.setattr(spans, "PATIENCE_DAYS", 2)
    monkeypatch.setattr(execute, "SMALL_RUN_INTERVALS", 0)
    monkeypatch.setattr(cluster, "run_on_workers", played := Played())
    return played


def assert_same_bits(spread, serial):
    assert spread.attrs["warnings"] == serial.attrs["warnings"]
    for name, values in serial.data_vars.items():
        assert spread[name].values.tobytes() == values.values.tobytes(), name


def compare_both_ways(case, methods, options=MYOPIC):
    assert_same_bits(*(ramplab.compare(case, methods, options, jobs=jobs) for jobs in (4, 1)))


def whole_days(days, units=UNITS, **tables):
    """Intervals of three hours, from a midnight."""
    times = pd.date_range("2020-01-01", periods=8 * days, freq="3h")
    demand_mw = 190 + 45 * np.sin(np.arange(len(times)) / 1.3)
    units = units.assign(ramp=units["ramp"] / 4, initial_mw=np.nan, min_mw=0)
    demand = pd.DataFrame({"time": times, "demand_mw": demand_mw.round(1)})
    if "buses" in tables:
        demand["bus"] = "town"
    return ramplab.case_from_tables(units=units, demand=demand, **tables)


class Total(ramplab.Pricer):
    name = "total"
    _sum: float = 0.0

    def price(self, clearing):
        self._sum += clearing.prices().price
        return self._sum / (clearing.index + 1)


class Yesterday(ramplab.Settlement):
    name = "yesterday"
    _mean: float = 0.0

    def settle(self, ledger):
        before, self._mean = self._mean, float(ledger.price.mean())
        return np.full(ledger.price.shape, before)


class Seniority(ramplab.Settlement):
    name = "seniority"
    _days: int = 0

    def settle(self, ledger):
        self._days += 1
        return np.full(ledger.price.shape, float(self._days))


@pytest.mark.slow
def test_guessed_days_are_taken_and_give_the_serial_cube(played):
    paid = ramplab.Method(name="paid", pricer="marginal", settlements=[Yesterday])
    compare_both_ways(long_case(), ["modified-mio", "ampco", "rcsc", "hoep", paid], {})
    assert played.taken == played.guessed and min(played.taken["solve"], played.taken["settle"]) >= 2
    assert not played.said


@pytest.mark.slow
def test_a_line_that_was_full_on_an_earlier_day_does_not_spoil_a_guess(played):
    network = {
        "buses": pd.DataFrame({"bus": ["field", "town"]}),
        "branches": pd.DataFrame(
            {"branch": ["tie"], "from_bus": "field", "to_bus": "town", "reactance": 0.1, "limit_mw": 160}
        ),
    }
    case = whole_days(6, UNITS.assign(bus=["field", "field", "town", "town", "town"]), **network)
    compare_both_ways(case, ["nodal-average"])
    assert played.taken["solve"] == played.guessed["solve"] > 0


def test_a_wrong_guess_is_solved_again_until_it_meets_the_truth(played, solves):
    class TwoDays(ramplab.Pricer):
        name = "two-days"
        _seen: tuple = ()

        def price(self, clearing):
            self._seen = (*self._seen, clearing.prices().price)[-12:]
            return sum(self._seen) / 12

    compare_both_ways(whole_days(8), [TwoDays])
    assert 0 < 2 * played.taken["solve"] == played.guessed["solve"]
    assert not played.said


@pytest.mark.slow
@pytest.mark.parametrize(("workers", "shared"), [(2, "Other schedules"), (4, "Its pricing")])
def test_a_store_that_never_empties_is_solved_in_order_and_that_is_said(played, workers, shared):
    store = {"unit": "S", "kind": "storage", "price": 50, "max_mw": 10, "ramp": 9, "charge_mw": 10}
    store |= {"charge_price": 10, "storage_mwh": 1e5, "initial_mwh": 9e4}
    played.workers = workers
    compare_both_ways(whole_days(24, pd.concat([UNITS, pd.DataFrame([store])])), ["nodal-average"])
    (sentence,) = played.said
    assert "serves nodal-average was solved one day after another" in sentence and shared in sentence
    assert bool(played.taken["solve"]) == (workers == 4)


def test_a_pricer_that_forgets_nothing_is_never_guessed_right(played):
    compare_both_ways(whole_days(10), [Total])
    assert played.guessed["solve"] and not played.taken["solve"]
    assert "serves total was solved one day after another" in played.said[0]


def test_nor_is_a_settlement(played):
    played.workers, played.prompt = 8, True
    methods = [ramplab.Method(name="old", pricer="marginal", settlements=[Seniority])]
    compare_both_ways(whole_days(12), methods)
    assert played.guessed["settle"] and not played.taken["settle"]
    assert "settled one after another" in played.said[0]


def test_a_plugin_that_needs_the_days_before_does_not_stop_the_run(played):
    class Strict(ramplab.Pricer):
        name = "strict"
        _next: int = 0

        def price(self, clearing):
            assert clearing.index == self._next
            self._next += 1
            return 1.0

    compare_both_ways(whole_days(6), [Strict])
    assert played.guessed["solve"] and not played.taken["solve"]


def test_guessed_days_outlive_a_stop(played, solves, tmp_path):
    case, played.stop_after = whole_days(8), 4
    with pytest.raises(KeyboardInterrupt):
        ramplab.compare(case, ["nodal-average"], MYOPIC, out=tmp_path, jobs=4)
    kept = [path for kind in ("guess-solve", "day") for path in tmp_path.rglob(f"{kind}-*")]
    solves.clear()
    resumed = ramplab.compare(case, ["nodal-average"], MYOPIC, out=tmp_path)
    assert len(solves) <= 8 - len(kept) <= 4
    assert_same_bits(resumed, ramplab.compare(case, ["nodal-average"], MYOPIC))


def test_a_mark_tells_states_apart_by_one_bit_and_ignores_how_they_were_made(tmp_path):
    mark, shared = DiskScratch(tmp_path, [], b"").mark, [1.0]
    unlike = [0.0, -0.0, 0, "0", b"0", {"0"}, {"1"}, np.zeros(2), np.zeros((1, 2)), np.zeros(2, int)]
    unlike += [np.array([0, 5e-324]), ["a", "b"], ["b", "a"], [shared, shared], [[1.0], [1.0]]]
    assert len(set(map(mark, unlike))) == len(unlike)
    assert mark(["ab", "ab", {"x", "y"}]) == mark(["ab", "".join("ab"), {"y", "x"}])
