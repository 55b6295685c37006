"""Runs a scheduler without the study runner, keeping every clearing."""

from types import SimpleNamespace

from ramplab.clearing.inputs.options import MarketOptions
from ramplab.clearing.sequence.schedule_run import ScheduleRun, ScheduleSpec
from ramplab.plugins.registry import Registry

REGISTRY = Registry()


def component(kind, name, **options):
    return REGISTRY.get(kind, name).build(options)


def clear(
    case,
    scheduler="mio",
    pricers=(),
    *,
    market=None,
    products=(),
    network=True,
    pricer_options=None,
    **options,
):
    """The first day of a schedule: `.clearings`, `.schedule`, and `.prices` by pricer."""
    spec = ScheduleSpec(
        component("scheduler", scheduler, **options),
        MarketOptions(**(market or {})),
        tuple(component("product", name) for name in products),
        network=network and case.network is not None,
    )
    run = ScheduleRun(
        case,
        spec,
        [component("pricer", name, **(pricer_options or {})) for name in pricers],
        used=REGISTRY.pricer,
    )
    clearings = []
    day = run.advance(case.clock.days[0], watch=lambda clearing, *_: clearings.append(clearing))
    return SimpleNamespace(
        clearings=clearings, schedule=day.schedule, prices=dict(zip(pricers, day.prices, strict=True))
    )
