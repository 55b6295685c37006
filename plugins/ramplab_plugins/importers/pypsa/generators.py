"""PyPSA's generators, as generators and dispatchable loads."""

import numpy as np

from ramplab import TOLERANCE_MW, Bools, Floats
from ramplab_plugins.importers.inventory import Unsupported
from ramplab_plugins.importers.pypsa.ramps import one_rate
from ramplab_plugins.importers.pypsa.saved import MAY_DIFFER, Component
from ramplab_plugins.importers.pypsa.starting import commitment_columns
from ramplab_plugins.importers.pypsa.units import Member, Units, read_members, times
from ramplab_plugins.importers.sizes import LARGEST

_UNSOLVED = Unsupported(
    refused=True, remedy="Optimise the network, so that it is saved with its modules chosen."
)
_POWER_FLOW_ONLY = Unsupported(remedy="Before PyPSA 1.0, only a series of p_set fixes a generator's output.")


class Generators:
    """Arrays are [member] or [snapshot, member], in the generators' own MW, before `sign`."""

    def __init__(self, component: Component, unit_commitment: bool | None) -> None:
        self.component = component
        self.p_nom, self.sign = component.capacity("p_nom"), component.static("sign", 1)
        self.committable, self.extendable = (
            component.flags("committable"),
            component.flags("p_nom_extendable"),
        )
        self.has_status = component.network.is_solved or component.has("status") or component.has("p")
        wanted = not self.has_status if unit_commitment is None else unit_commitment
        self.committed = self._plain() if wanted else np.zeros(len(component), bool)
        """Those that ramplab starts and stops."""
        self.status, self.module = self._commitment()
        self.low, self.high = self._limits()
        self.initial = component.static("p_init", np.nan)
        self.step = self._ramps()
        """[up or down, member]: the largest move in one snapshot."""
        self.members: list[Member] = read_members(
            component, "p_pu", self.p_nom, self.sign, self.low, self.high
        )

    def _plain(self) -> Bools:
        """The committable generators that are one unit of a finite size, and only generate."""
        component = self.component
        plain = (self.sign > 0) & (self.p_nom > 0) & (self.p_nom <= LARGEST)
        plain &= (component.static("p_nom_mod", 0) <= 0) & (component.series("p_min_pu", 0) >= 0).all(axis=0)
        fixed = component.series("p_set", np.nan, static=component.network.version >= (1,))
        plain &= np.isnan(fixed).all(axis=0)
        component.note(self.committable & plain, "ramplab commits the committable generators {}.")
        component.note(
            self.committable & ~plain & (self.p_nom > 0),
            "ramplab cannot commit {}: each has modules, a p_set, output below zero or no limit on its size.",
        )
        return np.asarray(self.committable & plain)

    def _commitment(self) -> tuple[Floats, Floats]:
        """How many modules are on, and the size of one. Most generators are one module."""
        component, p_nom_mod = self.component, self.component.static("p_nom_mod", 0)
        has_status, given = self.has_status, self.committable & ~self.committed
        unsolved = (self.committable & (not has_status)) | (
            self.extendable & (not component.is_sized("p_nom"))
        )
        component.leave_out((p_nom_mod > 0) & unsolved, "p_nom_mod", _UNSOLVED)
        how = (
            "follow the status saved with the network" if has_status else "have no status, and are always on"
        )
        component.note(given, f"Committable generators {how}: {{}}.")
        status = np.ones((component.network.count, len(component)))
        status[:, given] = component.select(given).series("status", 1).round(6)
        return status, np.where(self.committable & (p_nom_mod > 0) & ~unsolved, p_nom_mod, self.p_nom)

    def _limits(self) -> tuple[Floats, Floats]:
        component, is_old = self.component, self.component.network.version < (1,)
        low, high = (
            times(component.series(attribute, default) * self.status, self.module)
            for attribute, default in (("p_min_pu", 0), ("p_max_pu", 1))
        )
        # A generator that cannot reach its minimum is off.
        high = np.where(self.committed & (low > high + TOLERANCE_MW), 0.0, high)
        low = np.where(self.committed & (high == 0), 0.0, low)
        component.problem(
            (low > high + TOLERANCE_MW).any(axis=0),
            "p_min_pu",
            "its p_min_pu is above its p_max_pu. Correct one.",
        )
        fixed = component.series("p_set", np.nan, static=not is_old)
        if is_old:
            unread = (component.static("p_set", 0) != 0) & np.isnan(fixed).all(axis=0)
            component.leave_out(unread, "p_set", _POWER_FLOW_ONLY)
        return np.where(np.isnan(fixed), np.minimum(low, high), fixed), np.where(np.isnan(fixed), high, fixed)

    def _ramps(self) -> Floats:
        """The rates. Limits on starting and stopping also narrow `low` and `high`."""
        component = self.component
        size = np.where(self.extendable, self.module, self.p_nom)
        running = np.stack([self._lowest(f"ramp_limit_{way}") for way in ("up", "down")])
        switching = np.stack(
            [component.static(f"ramp_limit_{way}", np.nan) for way in ("start_up", "shut_down")]
        )
        limited = ~np.isnan(running) | ~np.isnan(switching)
        was_on = (component.static("up_time_before", 1) > 0) & (component.static("down_time_before", 0) <= 0)
        step = np.where(np.isnan(running), np.inf, times(running, size))
        # Where only one of the two is given, PyPSA takes 1 for the other.
        running, switching = np.nan_to_num(running, nan=1.0), np.nan_to_num(switching, nan=1.0)
        loosened = np.zeros(len(component), bool)
        for index in np.flatnonzero(limited.any(axis=0) & (size > 0) & np.isfinite(size) & ~self.committed):
            status = np.append(was_on[index] or not self.committable[index], self.status[:, index])
            before, after = np.stack([status[:-1], status[1:]]), np.stack([status[1:], status[:-1]])
            moves = size[index] * (running[:, [index]] * before + switching[:, [index]] * (after - before))
            if self.extendable[index] and self.module[index] == self.p_nom[index]:
                moves[after < before] = np.inf
            moves[~limited[:, index]] = np.inf
            start = self.initial[index] if status[0] else 0.0
            low = np.append(np.nan_to_num(start, nan=-np.inf), self.low[:, index])
            high = np.append(np.nan_to_num(start, nan=np.inf), self.high[:, index])
            ranged = np.ptp([low[1:], high[1:]]) > size[index]
            up, down = np.where(limited[:, index] & ranged, running[:, index] * size[index], step[:, index])
            ramped = one_rate(low, high, 1.0 * (status == 0), moves[0], moves[1], (up, down))
            self.low[:, index], self.high[:, index] = ramped.low_mw, ramped.high_mw
            step[:, index], loosened[index] = (ramped.up_mw, ramped.down_mw), not ramped.is_exact
            self.initial[index] = start if status[:2].all() else np.nan
        component.note(
            loosened,
            "A unit has one ramp rate each way, so the ramp_limit_up or ramp_limit_down of {} is raised to "
            f"let it start and stop, and {MAY_DIFFER}.",
        )
        return step

    def _lowest(self, attribute: str) -> Floats:
        """NaN for no limit."""
        shares = np.nan_to_num(self.component.series(attribute, np.nan), nan=np.inf, posinf=np.inf)
        least = shares.min(axis=0)
        self.component.problem(least < 0, attribute, f"its {attribute} is below zero. Correct it.")
        self.component.note(
            (shares != least).any(axis=0), f"The {attribute} of {{}} is its lowest, so {MAY_DIFFER}."
        )
        return np.where(np.isfinite(least), least, np.nan)

    def _starts(self, hours: float) -> tuple[Floats, dict[str, Floats]]:
        """The output before the first snapshot, and the columns of commitment."""
        initial_mw, low_mw = self.initial * self.sign, times(self.low, self.sign)
        least_mw = np.where(self.high > 0, low_mw, np.inf).min(axis=0)
        committed = self.committed & np.isfinite(least_mw)
        columns = commitment_columns(self.component, committed, times(self.p_nom, self.sign), least_mw, hours)
        before = columns.get("initial_hours", np.zeros_like(initial_mw))
        under = (before > 0) & (initial_mw < low_mw[0])
        self.component.note(under, f"The p_init of {{}} is raised to its minimum, so {MAY_DIFFER}.")
        return np.select([before < 0, under], [0.0, low_mw[0]], initial_mw), columns

    def add_to(self, units: Units, interval_minutes: float, *, is_one_day: bool) -> None:
        """Output below zero becomes a dispatchable load."""
        component = self.component
        rates = times(self.step, abs(self.sign)) / interval_minutes
        up, down = np.where(rates <= LARGEST, rates, np.nan)
        up, down = np.where(self.sign < 0, [down, up], [up, down])
        initial_mw, commitment = self._starts(interval_minutes / 60)
        generates = np.array([(member.high_mw > 0).any() for member in self.members], bool)
        consumes = np.array([(member.low_mw < 0).any() for member in self.members], bool)
        e_sum_max = component.static("e_sum_max", np.inf)
        daily = is_one_day & (self.low >= 0).all(axis=0)
        component.leave_out(
            (e_sum_max <= LARGEST) & ~daily,
            "e_sum_max",
            Unsupported(remedy="A case limits energy by the day."),
        )
        daily_mwh = np.where(daily & (e_sum_max <= LARGEST), times(e_sum_max, abs(self.sign)), np.nan)
        for index, member in enumerate(self.members):
            for kind, present, rise, fall, way in (
                ("generator", generates, up, down, 1),
                ("load", consumes, down, up, -1),
            ):
                if present[index]:
                    start_mw = (way * initial_mw[index]).clip(0)
                    units.add(
                        member,
                        kind,
                        ramp_up=rise[index],
                        ramp_down=fall[index],
                        initial_mw=start_mw,
                        daily_energy_mwh=daily_mwh[index],
                        **{column: values[index] for column, values in commitment.items()},
                    )
        component.note(~generates & ~consumes, "Left out generators with no capacity: {}.")
        component.note(
            generates & consumes, "Each of these runs both ways, and became a generator and a load: {}."
        )
        component.note(
            generates & consumes & ~np.isnan(np.fmin(up, down)),
            f"The generator and the load of {{}} ramp apart, each at its ramp limit, so {MAY_DIFFER}.",
        )
