"""New York's day-ahead margin assurance payment."""

from collections.abc import Sequence

import numpy as np

from ramplab import TOLERANCE_MW, Case, Floats, Ledger, Need, Settlement


class Damap(Settlement):
    r"""Day-ahead margin assurance: a unit dispatched below its day-ahead schedule keeps its margin.

    $$\text{credit} = \max\Bigl(0,\ \sum_{\text{hour},\ D < S} \bigl(OP(p, S) - OP(p, D)\bigr)\Bigr)$$

    **Definition.** `OP` is operating profit at the real-time price `p`. The sum is over the hour's intervals
    in which the dispatch `D` is below the day-ahead schedule `S`. A load is below its schedule when it
    consumes less. Nothing is paid unless `schedule` is set, as in `damap.schedule=day-ahead`.

    **Source.** *MIO Pricing in New York* (Andrew Hartshorn, LECG, 2005).

    **Limits.** Simplified: it covers energy only, every unit is eligible whatever held it down, and all
    energy is still settled at real-time prices.
    """

    name = "damap"

    schedule: str | None = None
    """The scheduler that makes the day-ahead schedule, such as `day-ahead`."""

    def needs(self, case: Case) -> Sequence[Need]:
        return (Need("schedule", self.schedule),) if self.schedule else ()

    def settle(self, ledger: Ledger) -> Floats:
        if not self.schedule:
            return np.zeros(ledger.price.shape)
        ahead_mw = ledger.schedule_of(Need("schedule", self.schedule)).output_mw
        below = (ahead_mw - ledger.dispatch_mw) * ledger.case.units.sign > TOLERANCE_MW
        ahead = ledger.operating_profit(ledger.price, ahead_mw)
        dispatched = ledger.operating_profit(ledger.price, ledger.dispatch_mw)
        return ledger.net(np.where(below, ahead - dispatched, 0.0), "hour")
