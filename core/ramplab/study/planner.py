"""Resolves each method of each scenario into components, and shares what they have in common."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pydantic import ValidationError

from ramplab.blame import blame
from ramplab.cases.model import Case
from ramplab.cases.named_options import is_named
from ramplab.clearing.inputs.options import MarketOptions
from ramplab.clearing.model.products import Product
from ramplab.clearing.sequence.commit_day import DayAheadSpec
from ramplab.clearing.sequence.schedule_run import ScheduleSpec
from ramplab.components import Metric, Need, Use
from ramplab.errors import InputError, suggestion
from ramplab.plugins.registry import Entry, Registry
from ramplab.problems import Problems
from ramplab.results.scorecard import unusable
from ramplab.study.identity import identity, spec_identity
from ramplab.study.options import RunOptions, ScaleOptions, complaints, run_keys, run_options, spelt
from ramplab.study.plan import MethodPlan, Plan, Reading, ScaledCases, Scenario, SchedulePlan, UsedComponents
from ramplab.study.study_file import Study
from ramplab.study.variants import Recipe, as_use, find_recipe

Values = Mapping[str, Any]


def has_areas(case: Case) -> bool:
    return case.network is not None and len(set(case.network.area)) > 1


class Planner:
    """Builds a plan a method at a time. Without a case it can still check names and options."""

    def __init__(self, study: Study, registry: Registry, case: Case | None, problems: Problems) -> None:
        self._study = study
        self._registry = registry
        self._cases = None if case is None else ScaledCases(case)
        self._problems = problems
        self.run_keys = run_keys(registry)
        self._schedules: list[SchedulePlan] = []
        self._positions: dict[str, int] = {}
        self._checked: set[str] = set()
        self.entries: dict[tuple[str, str], Entry] = {}
        """Every component that the plan uses, by kind and name."""
        self.read: set[str] = set()
        """The keys of the options that reach a component."""
        self.read_by: dict[str, set[str]] = {}
        """The same, for each method's own components."""
        self._reading: set[str] = set()

    def plan(self, scenarios: list[Scenario]) -> Plan:
        assert self._cases is not None
        used = {key: entry for key, entry in self.entries.items() if entry.kind != "metric"}
        return Plan(self._cases, tuple(self._schedules), tuple(scenarios), UsedComponents(used))

    def method(self, recipe: Recipe, values: Values) -> MethodPlan | None:
        """Plan a method under a scenario's options; None if a problem stands in the way."""
        method, own = recipe.method, {**values, **recipe.options}
        self._reading = self.read_by.setdefault(method.name, set())
        settlements = [self.component("settlement", each, own) for each in method.settlements]
        names = [as_use(each).name for each in method.settlements]
        if twice := sorted({name for name in names if names.count(name) > 1}):
            raise InputError(f"it lists the settlement {twice[0]!r} twice. Keep one.")
        priced = self._priced(recipe, values)
        if priced is None or self._cases is None or any(each is None for each in settlements):
            return None
        options, dispatch, prices, ahead = priced
        needs = {}
        for settlement in settlements:
            with blame(settlement):
                wanted = list(settlement.needs(self._cases[options.scale]))
            for need in wanted:
                self._reading = self.read_by[method.name]
                with self._problems.at(f"The settlement {settlement.name!r} reads a {need.what}"):
                    needs[need] = self._need(need, dispatch, values, own)
        assert prices.pricer is not None
        found = {need: reading for need, reading in needs.items() if reading is not None}
        market = self._market_options(options)
        return MethodPlan(
            method.name, market, dispatch, prices.schedule, prices.pricer, tuple(settlements), found, ahead
        )

    def component(self, kind: str, role: str | Use, values: Values) -> Any:
        """Build a component with its options, and check it against the case; None if it cannot be built."""
        use = as_use(role)
        with self._problems.at():
            entry = self.entries[kind, use.name] = self._registry.get(kind, use.name)
            fields = entry.component_class.model_fields
            for option in sorted(use.options.keys() - fields.keys()):
                raise InputError(
                    f"The {kind} {use.name!r} has no option {option!r}. {suggestion(option, fields)}"
                )
            keys = {field: f"{use.name}.{field}" for field in fields if field not in use.options}
            self.read.update(keys.values())
            if kind != "metric":
                self._reading.update(keys.values())
            options = {field: values[key] for field, key in keys.items() if key in values} | use.options
            try:
                component = entry.build(options)
            except ValidationError as error:
                given = ", ".join(f"{key}={spelt(value)}" for key, value in options.items()) or "no options"
                faults = "; ".join(complaints(error))
                raise InputError(f"The {kind} {use.name!r} cannot run with {given}: {faults}.") from None
            self._check(component, values)
            for name in getattr(component, "uses", ()):
                if ("pricer", name) not in self.entries:
                    self._helper(name, values)
            return component
        return None

    def metric(self, entry: Entry, values: Values) -> Metric:
        """A metric that cannot be set up stops nothing, unless the study gave it options."""
        shared, self._problems = self._problems, Problems()
        try:
            metric: Metric = self.component("metric", entry.name, values)
            self._problems.raise_any()
        except (Exception, SystemExit) as error:
            metric = unusable(entry, error)
            shared += self._problems if values.keys() & entry.option_keys else ()
        self._problems = shared
        return metric

    def _helper(self, name: str, values: Values) -> None:
        """Check a pricer that another builds on. It runs at its default options, so it reads none."""
        read, self.read, reading, self._reading = self.read, set(), self._reading, set()
        self.component("pricer", name, {key: values[key] for key in values.keys() & self.run_keys})
        self.read, self._reading = read, reading

    def _check(self, component: Any, values: Values) -> None:
        scale = run_options(values, self.run_keys).scale
        key = identity(component, scale)
        if self._cases is None or key in self._checked:
            return
        self._checked.add(key)
        who = f"The {component.kind} {component.name!r}"
        if lacking := sorted(self._cases.original.features.intersection(component.unsupported)):
            raise InputError(
                f"{who} cannot handle a case with {' or '.join(lacking)}. "
                "Leave out the methods that use it, or use a case without."
            )
        with self._problems.at(), blame(component):
            component.check(self._cases[scale])

    def _priced(
        self, recipe: Recipe, values: Values
    ) -> tuple[RunOptions, int, Reading, Reading | None] | None:
        """A method's options, its dispatch, its prices and its day-ahead market."""
        method, own = recipe.method, {**values, **recipe.options}
        options = run_options(own, self.run_keys)
        if not method.dispatch:
            self.read.add("dispatch")
        chosen = recipe.options.get("dispatch") or method.dispatch or self._named("dispatch", own)
        dispatcher = self.component("scheduler", chosen, own)
        scheduler = self.component("scheduler", method.market, own) if method.market else dispatcher
        pricer = self.component("pricer", method.pricer, own)
        products: tuple[Product, ...] = tuple(
            self.component("product", each, own) for each in method.products
        )
        ahead_pricers = [self.component("day-ahead pricer", each, own) for each in [method.day_ahead] if each]
        parts = (dispatcher, scheduler, pricer, *products, *ahead_pricers)
        if self._cases is None or any(each is None for each in parts):
            return None
        case = self._cases.original
        spec = ScheduleSpec(dispatcher, self._market_options(options), products, case.network is not None)
        leader = ahead = None
        if ahead_pricers or "commitment" in case.features:
            if (leader := self._leader(spec, options, values, own)) is None:
                return None
            ahead = Reading(leader, *(_place(each, self._led(leader).pricers) for each in ahead_pricers))
        market = dispatch = self._schedule(spec, options.scale, None, leader)
        if method.market:
            reserve = method.reserve or case.reserves is None
            areas = method.areas and has_areas(case)
            market = self._beside(dispatch, scheduler=scheduler, network=False, reserve=reserve, areas=areas)
        elif method.areas:
            raise InputError("it has `areas` but prices the dispatch. Give it a `market`, such as myopic.")
        return options, dispatch, Reading(market, _place(pricer, self._schedules[market].pricers)), ahead

    def _leader(self, spec: ScheduleSpec, options: RunOptions, values: Values, own: Values) -> int | None:
        """The scenario's own dispatch, which commits units whatever methods are run."""
        self.read.update(("dispatch", "committer", "mip_gap"))
        self._reading.update(("committer", "mip_gap"))
        reading, self._reading = self._reading, set()
        scheduler = self.component("scheduler", self._named("dispatch", values), values)
        self._reading = reading
        committer = self.component("committer", self._named("committer", own), own)
        if scheduler is None or committer is None:
            return None
        spec = replace(spec, scheduler=scheduler, products=())
        key = f"{spec_identity(spec)}{options.scale}{identity(committer)}{options.mip_gap}"
        if key not in self._positions:
            self._positions[key] = len(self._schedules)
            day_ahead = DayAheadSpec(committer, options.mip_gap, [])
            self._schedules.append(SchedulePlan(spec, options.scale, None, [], day_ahead=day_ahead))
        return self._schedule(spec, options.scale, None, self._positions[key])

    def _led(self, leader: int) -> DayAheadSpec:
        day_ahead = self._schedules[leader].day_ahead
        assert day_ahead is not None
        return day_ahead

    def _need(self, need: Need, dispatch: int, values: Values, own: Values) -> Reading | None:
        if need.what == "price":
            self._reading = set()
            declared = {key: value for key, value in own.items() if is_named(key)}
            priced = self._priced(find_recipe(need.name, self._study, self._registry), {**values, **declared})
            return None if priced is None else priced[2]
        if need == Need("one-node dispatch"):
            return Reading(self._beside(dispatch, network=False))
        if need.what != "schedule":
            raise InputError(f"{need} is not a named price or schedule, or the unnamed one-node dispatch.")
        scheduler = self.component("scheduler", need.name, own)
        return (
            None if scheduler is None else Reading(self._beside(dispatch, scheduler=scheduler, products=()))
        )

    def _beside(self, dispatch: int, **changes: Any) -> int:
        """The schedule that differs from a dispatch in these ways, which may be the dispatch itself."""
        assert self._cases is not None
        plan = self._schedules[dispatch]
        spec = replace(plan.spec, **changes)
        if spec_identity(spec) == spec_identity(plan.spec):
            return dispatch
        followed = dispatch if spec.needs_dispatch(self._cases.original) else None
        return self._schedule(spec, plan.scale, followed, dispatch if plan.day_ahead else plan.leader)

    def _schedule(
        self, spec: ScheduleSpec, scale: ScaleOptions, dispatch: int | None, leader: int | None
    ) -> int:
        assert self._cases is not None
        if leader is not None:
            is_committed = "commitment" in self._cases.original.features
            self._led(leader).marginal |= is_committed and spec.scheduler.follows_day_ahead
            if dispatch is None and spec_identity(spec) == spec_identity(self._schedules[leader].spec):
                return leader
            leader = leader if is_committed else None
        key = f"{spec_identity(spec)}{scale}{dispatch, leader}"
        if (position := self._positions.setdefault(key, len(self._schedules))) == len(self._schedules):
            self._schedules.append(SchedulePlan(spec, scale, dispatch, [], leader))
        return position

    def _market_options(self, options: RunOptions) -> MarketOptions:
        """The options of a clearing, less those that cannot matter, so that equal problems look equal."""
        assert self._cases is not None
        fields = {name: getattr(options, name) for name in MarketOptions.model_fields}
        for feature in {"reserve", "network"} - self._cases.original.features:
            del fields[feature]
        if not self._cases.original.has_readings:
            fields["ramp"] = options.ramp.model_copy(update={"from_meter": False})
        return MarketOptions(**{**fields, "forecast": options.forecast.normalised()})

    def _named(self, option: str, values: Values) -> str:
        """The `dispatch` or the `committer` that the options name, or else the one that is the default."""
        if name := values.get(option):
            return str(name)
        kind, job = ("scheduler", "make the dispatch") if option == "dispatch" else (option, "commit units")
        for entry in self._registry.all(kind):
            if getattr(entry.component_class, f"default_{option}", False):
                return entry.name
        raise InputError(f"No {kind} offers to {job}. Name one with the option `{option}`.")


def _place(component: Any, among: list[Any]) -> int:
    """Where it is in a list, to which it is added if it is new."""
    known = [identity(each) for each in among]
    if identity(component) not in known:
        among.append(component)
    return [*known, identity(component)].index(identity(component))
