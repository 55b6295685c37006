"""The figures and tables that a page can hold, by the names that prose uses."""

from collections.abc import Callable

from ramplab.pages.exhibits import (
    commitment_figure,
    day_exhibits,
    interval_tables,
    metric_tables,
    money_figures,
    replay_figures,
    sweep_figures,
    time_figures,
)
from ramplab.pages.kit.chart_data import Figure
from ramplab.pages.kit.table_data import Table

FIGURES: dict[str, Callable[..., Figure]] = {
    "prices": time_figures.prices,
    "day-ahead": time_figures.day_ahead,
    "duration": time_figures.duration,
    "commitment": commitment_figure.commitment,
    "dispatch": time_figures.dispatch,
    "schedules": time_figures.schedules,
    "reserve": time_figures.reserve,
    "buses": time_figures.buses,
    "published": replay_figures.published,
    "links": replay_figures.links,
    "bill": money_figures.bill,
    "parts": money_figures.parts,
    "profit": money_figures.profit,
    "tradeoff": money_figures.tradeoff,
    "metric": money_figures.metric,
    "sensitivity": sweep_figures.sensitivity,
    "sweep": sweep_figures.sweep,
}
TABLES: dict[str, Callable[..., Table]] = {
    "scorecard": metric_tables.scorecard,
    "metrics": metric_tables.metrics,
    "differences": metric_tables.differences,
    "parts": metric_tables.parts,
    "units": interval_tables.units,
    "prices": interval_tables.prices,
    "schedules": interval_tables.schedules,
    "credits": interval_tables.credits,
    "values": interval_tables.values,
    "by-day": day_exhibits.of_scope(day_exhibits.differences),
    "like-for-like": day_exhibits.of_scope(day_exhibits.like_for_like),
}
OVER_SEEDS = (TABLES["differences"], TABLES["by-day"], TABLES["like-for-like"])

STANDARD: dict[str, list[tuple[str, str]]] = {
    "Prices": [
        ("figure", "published"),
        ("figure", "day-ahead"),
        ("figure", "prices"),
        ("figure", "duration"),
        ("figure", "reserve"),
        ("figure", "buses"),
    ],
    "Who pays and who gains": [
        ("table", "scorecard"),
        ("table", "like-for-like"),
        ("figure", "bill"),
        ("figure", "parts"),
        ("table", "parts"),
        ("figure", "profit"),
        ("figure", "tradeoff"),
    ],
    "Dispatch": [
        ("figure", "commitment"),
        ("figure", "dispatch"),
        ("figure", "links"),
        ("figure", "schedules"),
    ],
    "Sensitivity": [("table", "differences")],
}
"""What every study shows, by page. One that raises `NothingToShow` is left out."""
