"""ramplab's side of the benchmarks: its cases, its schedules, and windows to hand to a rival."""

from typing import NamedTuple

import numpy as np

from ramplab import Window, case_from_tables
from ramplab.clearing.sequence.schedule_run import ScheduleRun, ScheduleSpec
from support.clearings import REGISTRY, component

START = "2020-07-05"
HORIZON = 12
SEVEN_METHODS = ("12x", "1x", "mio-incremental", "modified-mio", "high-slice", "ny-lbmp", "rcsc")
RESERVE_PENALTY_SHARE = 0.9
SCHEDULERS = {"mio": {"horizon": HORIZON, "minimum": "enforce"}, "myopic": {"minimum": "enforce"}}


class Sample(NamedTuple):
    """A window that ramplab cleared, and what its plan costs, in $/h summed over the steps."""

    window: Window
    cost: float


def imported(importer, *sources, **options):
    read = component("importer", importer, **options).read(sources)
    return case_from_tables(name=importer, **read.tables, **read.settings)


def rts_gmlc(days, start=START, **options):
    return imported("rts-gmlc", start=start, days=days, **options)


def schedule(case, scheduler, pricers=(), watch=None, days=None):
    """Clear a case from nothing, as a study does, and return the cost of each binding interval."""
    spec = ScheduleSpec(
        component("scheduler", scheduler, **SCHEDULERS[scheduler]), network=case.network is not None
    )
    run = ScheduleRun(case, spec, [component("pricer", name) for name in pricers], used=REGISTRY.pricer)
    return np.concatenate([run.advance(day, watch=watch).schedule.cost for day in days or case.clock.days])


def samples(case, scheduler, count):
    """Whole windows, spread evenly over the case.

    A window that was cleared again, to keep a violation out of its binding interval, gives way to the next.
    """
    due = list(np.linspace(1, case.clock.count - 2 * HORIZON, count).astype(int))
    found = []

    def watch(clearing, *_):
        if due and clearing.index >= due[0] and clearing.window.shortage_limit_mw is None:
            found.append(Sample(clearing.window, plan_cost(clearing)))
            del due[0]

    schedule(case, scheduler, watch=watch)
    assert len(found) == count
    return found


def plan_cost(clearing):
    """Worked out from the MW that a user sees, and not taken from ramplab's solver."""
    case, window = clearing.case, clearing.window
    cost = window.blocks.cost_per_h(clearing.plan_mw).sum()
    violation_mw = clearing.shortage_mw.sum() + clearing.surplus_mw.sum()
    if case.network is not None:
        violation_mw += np.maximum(np.abs(clearing.flow_mw) - case.network.limit_mw, 0).sum()
    if case.reserves is not None:
        held_mw = clearing.reserve_plan_mw
        cost += case.reserves.cost_per_h(held_mw).sum()
        violation_mw += RESERVE_PENALTY_SHARE * np.maximum(window.requirement_mw - held_mw.sum(1), 0).sum()
    return float(cost + case.price_cap * violation_mw)


def assert_agree(costs, cleared):
    np.testing.assert_allclose(costs, [sample.cost for sample in cleared], rtol=1e-6)
