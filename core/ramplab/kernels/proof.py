"""Checks that a point is an optimum. It shares nothing with the methods that find one."""

from ramplab.kernels.jit import Flags, Vector, kernel

IS_OPTIMAL, BREAKS_A_LIMIT, IS_NOT_CHEAPEST = 0, 1, 2


@kernel
def verdict(
    lower: Vector,
    upper: Vector,
    is_equality: Flags,
    x: Vector,
    slack: Vector,
    dual: Vector,
    reduced_cost: Vector,
    tie: float,
    off: float,
) -> int:
    """Prices within `tie` of zero are zero, and a limit may be broken by `off`."""
    breaks, gains = False, False
    for column in range(len(x)):
        above, below = x[column] - lower[column], upper[column] - x[column]
        breaks |= (above < -off) | (below < -off)
        gains |= (reduced_cost[column] > tie) & (above > off) | (reduced_cost[column] < -tie) & (below > off)
    for row in range(len(slack)):
        breaks |= (slack[row] < -off) | (slack[row] > off) & is_equality[row]
        gains |= (dual[row] > tie) & (not is_equality[row]) | (dual[row] < -tie) & (slack[row] > off)
    return BREAKS_A_LIMIT if breaks else IS_NOT_CHEAPEST if gains else IS_OPTIMAL
