"""What outputs cost on offer curves."""

import numpy as np

from ramplab.kernels.jit import AnyTable, Indices, Table, kernel


@kernel
def cost_per_h(
    unit: Indices, price: AnyTable, from_mw: AnyTable, to_mw: AnyTable, output_mw: AnyTable
) -> Table:
    """[interval, unit], from curves of [interval, block]. Each unit's end blocks run on without limit."""
    cost, last = np.zeros(output_mw.shape), len(unit) - 1
    for row in range(len(cost)):
        for block in range(len(unit)):
            own, mw = unit[block], output_mw[row, unit[block]]
            low_mw = from_mw[row, block] if block and unit[block - 1] == own else -np.inf
            high_mw = to_mw[row, block] if block < last and unit[block + 1] == own else np.inf
            reached_mw = low_mw if mw < low_mw else high_mw if mw > high_mw else mw
            cost[row, own] += (reached_mw - min(max(0.0, low_mw), high_mw)) * price[row, block]
    return cost
