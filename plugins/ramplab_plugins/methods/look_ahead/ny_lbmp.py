"""New York's LBMP, with its cost guarantee and its day-ahead margin assurance."""

from collections.abc import Sequence

import numpy as np

from ramplab import TOLERANCE_MW, Case, Floats, Ledger, Method, Need, Settlement, Use, hookimpl

NY_LBMP = Method(
    name="ny-lbmp",
    title="New York LBMP",
    question="How should a look-ahead be priced?",
    pricer=Use("marginal", per_bus=True),
    settlements=["bpcg", "damap"],
    default=True,
    description="""\
Prices the real dispatch at each bus, counting what one more MW now does to costs later.

Units that lose money over the day, starts and no-load included, get a guarantee. In a case with commitment
data, or with `damap.schedule=day-ahead`, units dispatched below their day-ahead schedule keep that margin.
Set `mio.steps=quarter-hours` for New York's own five points.

**Source.** *MIO Pricing in New York* (2005).

**Limits.** Prices can be negative or above every offer. The guarantees are simplified, and all energy is
settled at the real-time price.
""",
)


class Bpcg(Settlement):
    r"""New York's bid production cost guarantee: no unit ends the day with a loss.

    $$\text{credit} = \max\Bigl(0,\ -\sum_{\text{day}} \text{profit}\Bigr)$$

    **Definition.** `make-whole` over the day, on energy, reserve, starts and no-load together. Energy on a
    start or stop path is covered.

    **Source.** *MIO Pricing in New York* (Andrew Hartshorn, LECG, 2005).

    **Limits.** Simplified: there is no separate day-ahead guarantee, and every unit is eligible.
    """

    name = "bpcg"
    is_guarantee = True

    def settle(self, ledger: Ledger) -> Floats:
        return ledger.net(-ledger.profit, "day")


class Damap(Settlement):
    r"""Day-ahead margin assurance: a unit dispatched below its day-ahead schedule keeps its margin.

    $$\text{credit} = \max\Bigl(0,\ \sum_{\text{hour},\ D < S} \bigl(OP(p, S) - OP(p, D)\bigr)\Bigr)$$

    **Definition.** `OP` is operating profit at the real-time price `p`. The sum is over the hour's intervals
    in which the dispatch `D` is below the day-ahead schedule `S`. A load is below its schedule when it
    consumes less. In a case with commitment data, `S` is the day-ahead commitment's own schedule. In any
    other, nothing is paid unless `schedule` is set, as in `damap.schedule=day-ahead`.

    **Source.** *MIO Pricing in New York* (Andrew Hartshorn, LECG, 2005).

    **Limits.** Simplified: it covers energy only, every unit is eligible whatever held it down, and it
    does not by itself settle any energy at day-ahead prices.
    """

    name = "damap"

    schedule: str | None = None
    """The scheduler that makes the day-ahead schedule, such as `day-ahead`, which stands for the commitment's
    schedule in a case that has one."""

    def needs(self, case: Case) -> Sequence[Need]:
        return (
            (Need("schedule", self.schedule),) if self.schedule and not self._follows_commitment(case) else ()
        )

    def _follows_commitment(self, case: Case) -> bool:
        return "commitment" in case.features and self.schedule in (None, "day-ahead")

    def settle(self, ledger: Ledger) -> Floats:
        if ledger.day_ahead and self._follows_commitment(ledger.case):
            ahead_mw = ledger.day_ahead.output_mw
        elif self.schedule:
            ahead_mw = ledger.schedule_of(Need("schedule", self.schedule)).output_mw
        else:
            return np.zeros(ledger.price.shape)
        below = (ahead_mw - ledger.dispatch_mw) * ledger.case.units.sign > TOLERANCE_MW
        ahead = ledger.operating_profit(ledger.price, ahead_mw)
        dispatched = ledger.operating_profit(ledger.price, ledger.dispatch_mw)
        return ledger.net(np.where(below, ahead - dispatched, 0.0), "hour")


@hookimpl
def ramplab_settlements() -> list[type[Settlement]]:
    return [Bpcg, Damap]


@hookimpl
def ramplab_methods() -> list[Method]:
    return [NY_LBMP]
