"""Takes blocks from a sorted stack until demand is met."""

import numpy as np

from ramplab.kernels.jit import Indices, Table, kernel


@kernel
def merit_order(
    unit: Indices,
    rank: Indices,
    curve: Table,
    lowest_mw: Table,
    highest_mw: Table,
    demand_mw: float,
    penalty: float,
    tolerance_mw: float,
) -> tuple[Table, float, float, float]:
    """Output as [1, unit], the two ends of the price, and the MW that are short, or negative in surplus.

    `curve` has each block's price, from and to. Blocks of one `rank` are tied, and share by their room.
    """
    output_mw, room_mw, held_mw = lowest_mw.copy(), np.empty(len(unit)), 0.0
    for each in range(output_mw.shape[1]):
        held_mw += output_mw[0, each]
    needed_mw = demand_mw - held_mw
    near_mw = max(tolerance_mw, 1e-14 * max(demand_mw, needed_mw))
    low, high, total_mw, below_mw, first = penalty, penalty, 0.0, 0.0, 0
    short_mw, is_met = needed_mw, needed_mw <= 0
    for block in range(len(unit)):
        room = min(highest_mw[0, unit[block]], curve[2, block]) - max(
            lowest_mw[0, unit[block]], curve[1, block]
        )
        room_mw[block] = max(room, 0.0)
        total_mw += room_mw[block]
        if low == penalty and total_mw >= needed_mw - near_mw:
            low = curve[0, block]
        if high == penalty and total_mw >= needed_mw + near_mw:
            high = curve[0, block]
        if not is_met and (block + 1 == len(unit) or rank[block + 1] != rank[block]):
            is_met, tied_mw = total_mw >= needed_mw, total_mw - below_mw
            share = (needed_mw - below_mw) / tied_mw if is_met else 1.0
            for each in range(first, block + 1):
                output_mw[0, unit[each]] += share * room_mw[each]
            if is_met and near_mw > tolerance_mw:
                # A huge bid has cost the sums their last digits, which the marginal blocks make up.
                gap_mw = demand_mw
                for each in range(output_mw.shape[1]):
                    gap_mw -= output_mw[0, each]
                for each in range(first, block + 1):
                    output_mw[0, unit[each]] += gap_mw * room_mw[each] / tied_mw
            short_mw, below_mw, first = 0.0 if is_met else needed_mw - total_mw, total_mw, block + 1
        if is_met and high < penalty:
            break
    low, high = -penalty if needed_mw <= near_mw else low, -penalty if needed_mw < -near_mw else high
    return output_mw, low, high, short_mw
