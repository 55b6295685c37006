"""The hooks. Each fires once, when its plugin is loaded, and returns classes or instances."""

from collections.abc import Iterable
from typing import Protocol

import pluggy

from ramplab.clearing.day_ahead.pricer import DayAheadPricer
from ramplab.clearing.model.products import Product
from ramplab.clearing.pricing.pricer import Pricer
from ramplab.clearing.sequence.committer import Committer
from ramplab.clearing.sequence.scheduler import Scheduler
from ramplab.components import Importer, Method, Metric
from ramplab.settling.settlement import Settlement

hookspec = pluggy.HookspecMarker("ramplab")
hookimpl = pluggy.HookimplMarker("ramplab")
"""Marks a function as a hook implementation."""


class Hooks(Protocol):
    """Implement any of these as a function marked `@ramplab.hookimpl`."""

    @hookspec
    def ramplab_schedulers(self) -> Iterable[type[Scheduler] | Scheduler]:
        """Contribute schedulers."""

    @hookspec
    def ramplab_pricers(self) -> Iterable[type[Pricer] | Pricer]:
        """Contribute pricers."""

    @hookspec
    def ramplab_settlements(self) -> Iterable[type[Settlement] | Settlement]:
        """Contribute settlements."""

    @hookspec
    def ramplab_products(self) -> Iterable[type[Product] | Product]:
        """Contribute market products."""

    @hookspec
    def ramplab_committers(self) -> Iterable[type[Committer] | Committer]:
        """Contribute committers."""

    @hookspec
    def ramplab_day_ahead_pricers(self) -> Iterable[type[DayAheadPricer] | DayAheadPricer]:
        """Contribute day-ahead pricers."""

    @hookspec
    def ramplab_methods(self) -> Iterable[Method]:
        """Contribute methods."""

    @hookspec
    def ramplab_metrics(self) -> Iterable[type[Metric] | Metric]:
        """Contribute metrics."""

    @hookspec
    def ramplab_importers(self) -> Iterable[type[Importer] | Importer]:
        """Contribute importers."""
