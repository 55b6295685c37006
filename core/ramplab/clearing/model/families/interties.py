"""Trade with each zone stays within its limits."""

import numpy as np

from ramplab.clearing.model.formulation import Formulation, membership
from ramplab.clearing.ramping import span_mw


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
        model.constrain(
            name, sign * net_mw <= np.broadcast_to(np.minimum(limit_mw, unlimited_mw), net_mw.shape)
        )
