"""Trade with each zone stays within its limits."""

import numpy as np

from ramplab.arrays import Floats
from ramplab.clearing.model.family import family
from ramplab.clearing.model.formulation import Formulation, Role, Solved, membership
from ramplab.clearing.ramping import span_mw


@family(
    used_by=lambda case: case.interties, applies=lambda system, window: window.intertie_limits, shared=True
)
def intertie_limits(model: Formulation) -> None:
    """−export limit ≤ imports − exports ≤ import limit."""
    interties, zone = model.case.interties, model.case.units.zone
    assert interties is not None
    net_mw = model.output_mw @ membership(np.maximum(zone, 0), len(interties.zone), zone >= 0)
    unlimited_mw = span_mw(model.case).sum()
    for name, sign, limit_mw in (
        ("import", 1, interties.import_limit_mw),
        ("export", -1, interties.export_limit_mw),
    ):
        most_mw = np.broadcast_to(np.minimum(limit_mw, unlimited_mw), net_mw.shape)
        model.mark(Role.LIMIT, name, sign * net_mw <= most_mw)
    model.reports["icp"] = _congestion_price


def _congestion_price(solved: Solved) -> Floats:
    """Each zone's price less the home one."""
    imports, exports = solved.shadow_prices("import", "export")
    return (imports - exports).round(9)[None]
