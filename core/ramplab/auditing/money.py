"""Payments are price × quantity, the books balance, and a marginal price is marginal."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ramplab.arrays import Bools, Floats
from ramplab.auditing import commitment, links, system
from ramplab.auditing.evidence import TOLERANCE, CannotCheckError, Excess, Stretch
from ramplab.auditing.unit_limits import capacity, daily_energy, ramps, reserve, spare_mw, stored_energy


def books(at: Stretch) -> Iterator[Excess]:
    """Payments are price × quantity, uplift recovers the credits, and the operator's surplus is both what is
    left and the sum of its causes. Bus prices are the sum of their parts, and none is below the floor.
    Production cost and profit are at true cost, with each start at its tier and no-load. With commitment or
    two settlements, `make-whole` and `bpcg` pay each period's loss.
    """
    if at.role == "market":
        return
    case, read, is_load = at.case, at.read, at.units.is_load
    bounds = -case.price_cap if case.price_floor is None else case.price_floor, case.price_cap
    mw, short_mw = at.mw, read("shortage_mw")
    if case.meter_mw is not None:
        mw = np.where(np.isnan(case.meter_mw[at.rows]), mw, case.meter_mw[at.rows] * at.units.sign)
    price, served_mw = read("price")[:, None], (case.demand_mw[at.rows] - short_mw)[:, None]
    if network := case.network:
        demand_mw = network.demand_mw[at.rows]
        where_short = system.shares(system.unserved_mw(at, network) if system.has_flows(at) else demand_mw)
        energy, price = read("bus_price_energy"), read("bus_price")
        served_mw = demand_mw - short_mw[:, None] * where_short
        parts = (energy[:, None] + read("bus_price_loss") + read("bus_price_congestion")).clip(*bounds)
        yield _price("a bus price is the sum of its parts", np.abs(price - parts), price, network.bus)
        yield _price("the price is the energy part", np.abs(read("price") - energy.clip(*bounds)), energy)
    earned, credit = read("unit_price") * mw * at.hours, read("credit")
    by_settlement, for_reserve = credit.sum(axis=2), np.zeros(mw.shape)
    if case.reserves:
        paid = read("reserve_price")[:, None]
        with suppress(CannotCheckError):  # An older result has one price for all units.
            paid = paid + read("reserve_adder")
        for_reserve = (at.reserve_mw * paid).sum(axis=2) * at.hours
    bought = (price * served_mw).sum(axis=1) * at.hours
    if at.method.get("day_ahead"):
        # What was traded day-ahead is paid that price in place of the real-time one.
        names = ("bus_price", "bus_demand_mw") if network else ("price", "demand_mw")
        ahead_price, ahead_mw = (read(f"day_ahead_{name}").reshape(price.shape) for name in names)
        bought += ((ahead_price - price) * ahead_mw).sum(axis=1) * at.hours
        sold_mwh = read("day_ahead_mw") * at.units.sign * at.hours
        earned += (read("day_ahead_unit_price") - read("unit_price")) * sold_mwh
        if case.reserves:
            premium = read("day_ahead_reserve_price")[:, None] - paid
            for_reserve += (read("day_ahead_reserve_mw") * premium).sum(axis=2) * at.hours
        price = np.hstack([price, ahead_price])
    on_the_side = by_settlement.sum(axis=0) + for_reserve.sum(axis=1)
    billed_mw = served_mw.sum(axis=1) - mw @ is_load
    billed = billed_mw > 1e-6
    for_energy = bought - earned @ is_load
    worked_out = {
        "energy_payment": for_energy,
        "credit_total": by_settlement,
        "demand_payment": for_energy + on_the_side * billed,
        "supplier_revenue": earned @ ~is_load + on_the_side,
        "operator_surplus": read("demand_payment") - read("supplier_revenue"),
        **({"reserve_payment": for_reserve.sum(axis=1)} if case.reserves else {}),
    }
    for_holding = case.reserves.cost_per_h(at.reserve_mw).sum(axis=2) * at.hours if case.reserves else 0.0
    curves = case.offers.at_true_cost(at.rows)
    spent, dispatched = (curves.cost_per_h(each) * at.hours for each in (mw, at.mw))
    fixed = {}
    if at.has_commitment:
        no_load_cost = at.on * at.units.no_load_cost * at.hours
        fixed = {"start_cost": commitment.start_cost(at), "no_load_cost": no_load_cost}
    other_cost = for_holding + sum(fixed.values())
    worked_out["production_cost"] = (dispatched * ~is_load + other_cost).sum(axis=1)
    margin = earned + for_reserve - other_cost
    profit = margin + credit.sum(axis=0) - spent
    gaps = {f"{name} is as defined": read(name) - dollars for name, dollars in worked_out.items()}
    gaps["uplift recovers the credits"] = read("uplift") * billed_mw * at.hours - by_settlement * billed
    causes = read("operator_surplus_part").sum(axis=0)
    gaps["the surplus is the sum of its causes"] = read("operator_surplus") - causes
    if case.links:
        gaps["the surplus of links is their rent"] = read("operator_surplus_part")[-1] - read(
            "link_rent"
        ).sum(1)
    # A solver's error in MW is worth more where prices are high.
    tolerance = TOLERANCE * np.maximum(np.abs(price).max(axis=1, keepdims=True) * at.hours, 1.0)
    for rule, gap in gaps.items():
        yield Excess(rule, np.abs(np.atleast_2d(gap)).sum(axis=0), units="$", tolerance=tolerance)
    if case.price_floor is not None:
        lowest = np.hstack([price, read("unit_price")]).min(axis=1, keepdims=True)
        yield _price("no price is below the floor", case.price_floor - lowest, lowest)
    yield Excess("profit is at true cost", np.abs(read("profit") - profit), at.units.name, "$", 0, tolerance)
    yield Excess("billed_mw is as defined", np.abs(read("billed_mw") - billed_mw))
    for name, dollars in fixed.items():
        yield Excess(f"{name} is the unit's", np.abs(read(name) - dollars), at.units.name, "$")
    if at.has_commitment or at.method.get("day_ahead"):
        yield from _guarantees(at, margin - case.offers.at(at.rows).cost_per_h(mw) * at.hours, tolerance)


def _guarantees(at: Stretch, profit: Floats, tolerance: Floats) -> Iterator[Excess]:
    """A guarantee pays the loss, as offered, that the credits before it leave over its period."""
    clock, credits = at.case.clock, dict(zip(at.read("settlement"), at.read("credit"), strict=True))
    names = [each["name"] for each in at.method["settlements"]]
    if len(set(names)) < len(names):
        raise CannotCheckError("a settlement is used twice, so its guarantees cannot be told apart")
    for name, each in zip(names, at.method["settlements"], strict=True):
        if name in ("make-whole", "bpcg"):
            label = each["options"].get("period", "day")
            period = {"interval": np.arange(clock.count), "hour": clock.hour, "day": clock.day}[label]
            owed = np.maximum(-at.period_sums(f"profit before {name}", profit, period), 0.0)
            gap = np.abs(at.period_sums(f"paid by {name}", credits[name], period) - owed)
            yield Excess(f"{name} pays the loss over the {label}", gap, at.units.name, "$", 0, tolerance)
        profit = profit + credits[name]


def day_ahead(at: Stretch) -> Iterator[Excess]:
    """With two settlements, the price is within its range, each unit is paid its bus's, only units that are
    on sell, and supply meets what demand bought, less the most that links' linear losses could add.
    """
    if at.role == "market" or not at.method.get("day_ahead"):
        return
    read, units = at.read, at.units
    low, price, high = (read(f"day_ahead_price{end}")[:, None] for end in ("_low", "", "_high"))
    yield _price("the day-ahead price is within its range", np.maximum(low - price, price - high), price)
    at_bus = read("day_ahead_bus_price")[:, units.bus] if at.case.network else price
    gap = np.abs(read("day_ahead_unit_price") - at_bus) * (units.zone < 0)
    yield _price("units are paid the day-ahead price", gap, price, units.name)
    mw = read("day_ahead_mw")
    unmet_mw = read("day_ahead_demand_mw") - mw @ units.sign
    if links := at.case.links:
        # The cube has no day-ahead flows. A linear loss is a gain one way, at most at the link's limit.
        most_mw = np.fmax(np.abs(links.min_mw.at(at.rows)), np.abs(links.max_mw.at(at.rows)))
        share = np.abs(links.loss_linear.at(at.rows))
        unmet_mw = unmet_mw - (share * np.where(share > 0, most_mw, 0.0)).sum(axis=1)
    yield Excess("day-ahead supply meets what demand bought", unmet_mw)
    yield Excess("a unit sells day-ahead only when on", np.abs(mw) * (~at.on & (at.max_mw > 0)), units.name)


def curve_price(at: Stretch) -> Iterator[Excess]:
    """On a schedule priced by `marginal`, a class's price is its demand curve's at the MW that are held."""
    reserves, is_priced = at.case.reserves, at.role == "market" or not at.method["market"]
    if not (reserves and (curves := reserves.curves) and is_priced):
        return
    if at.role == "market" and not at.method["reserve"]:
        return
    if at.scheduler not in ("myopic", "mio") or at.method["pricer"]["name"] != "marginal":
        raise CannotCheckError("the price is not the marginal price of a solved schedule")
    price, along_mw = at.read("reserve_price"), system.beyond_firm_mw(at, reserves)
    for each in np.unique(curves.reserve):
        own, below, mw = curves.reserve == each, reserves.counts_toward[each], along_mw[:, each]
        edges_mw, worth = np.cumsum([0, *curves.block_mw[own]]), np.array([np.inf, *curves.price[own], 0])
        most, least = (worth[np.searchsorted(edges_mw, mw + way * TOLERANCE)] for way in (-1, 1))
        added = price[:, each] - (price[:, below] if below >= 0 else 0)
        short = np.where((price[:, each] < at.case.price_cap) & np.isfinite(least), least - added, 0)
        yield _price(
            "reserve is priced on its curve", np.maximum(added - most, short), added, (reserves.name[each],)
        )


def marginal_price(at: Stretch) -> Iterator[Excess]:
    """On a `myopic` schedule priced by `marginal`, no unit that could move alone would gain by it, at either
    end of the price's range. On areas, each has one price.
    """
    if at.role == "dispatch" and at.method["market"]:
        return
    case, units, pricer = at.case, at.units, at.method["pricer"]
    at.require()
    if (at.scheduler, pricer["name"]) != ("myopic", "marginal"):
        raise CannotCheckError("the price is not the marginal price of a myopic schedule")
    low, price, high = (at.read(name)[:, None] for name in ("price_low", "price", "price_high"))
    yield _price("the price is within its range", np.maximum(low - price, price - high), price)
    if case.network and (at.role == "dispatch" or at.method.get("areas")):
        if at.role == "market":
            first = [case.network.area.index(area) for area in case.network.area]
            by_bus = at.read("bus_price")
            yield _price("an area has one price", np.abs(by_bus - by_bus[:, first]), by_bus, case.network.bus)
        if not pricer["options"]["per_bus"]:
            raise CannotCheckError("the result does not have the bus prices behind the mean")
        low = price = high = at.read("bus_price")[:, units.bus]
    elif case.penalty == "demand-scaled":
        # The price stops at the penalty, which can be below an offer that is taken.
        offered_mw = (at.max_mw @ ~units.is_load)[:, None]
        stopped = 1000 * (case.demand_mw[at.rows, None] / offered_mw) ** 2 - TOLERANCE
        low, high = np.where(low >= stopped, np.inf, low), np.where(high <= -stopped, -np.inf, high)
    if case.price_floor is not None:
        # Behind a price at the floor, the schedule's own may be lower.
        high = np.where(high <= case.price_floor, -np.inf, high)
    at_home, paid = units.zone < 0, at.read("unit_price")
    yield _price("units are paid the price", np.abs(paid - price) * at_home, price, units.name)
    offers = case.offers.at(at.rows)
    mw = at.mw[:, offers.unit]
    for way, free in _free(at).items():
        end, edge_mw = (high, offers.to_mw) if way > 0 else (low, offers.from_mw)
        movable = (way * (edge_mw - mw) > TOLERANCE) & (offers.to_mw > offers.from_mw)
        best = np.minimum.reduceat(np.where(movable, way * offers.price, np.inf), offers.first, axis=1)
        gain = np.where(free & at_home & np.isfinite(best), way * end - best, 0.0)
        yield _price(f"no unit would gain by moving {'up' if way > 0 else 'down'}", gain, price, units.name)


def _free(at: Stretch) -> dict[int, Bools]:
    """For each way, where a unit has room under every limit without giving up reserve or an award."""
    products = [each["name"] for each in at.method["products"]]
    if products and (products != ["flex-ramp"] or at.role == "market"):
        raise CannotCheckError(f"the limits that {', '.join(products)} puts on units are not in the result")
    limits = [*capacity(at)]
    if at.options["minimum"] != "ignore":
        short_mw = at.case.min_mw.at(at.rows) - spare_mw(at)
        limits.append(Excess("minimum output", short_mw, blocks=-at.units.sign * ~at.units.is_storage))
    if products:
        award_mw = dict(zip(at.read("product"), np.moveaxis(at.read("product_mw"), 2, 0), strict=True))
        for index, each in enumerate(limits):
            held_mw = np.where(each.blocks == 1, award_mw["ramp-up"], award_mw["ramp-down"])
            limits[index] = each._replace(size=each.size + held_mw)
    limits += [*commitment.holds(at), *ramps(at), *reserve(at), *stored_energy(at), *daily_energy(at)]
    reached = [(each.size > -TOLERANCE) * each.blocks for each in limits if np.any(each.blocks)]
    held = links.constrained(at)
    return {way: ~(np.any([each == way for each in reached], axis=0) | held) for way in (1, -1)}


def _price(rule: str, size: Floats, price: Floats, names: tuple[str, ...] = ("",)) -> Excess:
    scale = np.abs(price).reshape(len(price), -1)
    return Excess(rule, size, names, "$/MWh", tolerance=TOLERANCE + 1e-7 * scale)
