"""The limits on a solution's shadow prices. `solver/duals.py` searches within them."""

import numpy as np

from ramplab.kernels.jit import Codes, Flags, Indices, Places, Vector, kernel, signed

INSIDE, AT_LOWER, AT_UPPER, AT_BOTH = 0, 1, 2, 3


@kernel
def sides(
    lower: Vector, upper: Vector, is_equality: Flags, x: Vector, slack: Vector, near: float
) -> tuple[Codes, Flags]:
    """The bounds that each column is at, and whether each row binds."""
    side, binding = np.empty(len(x), np.int8), np.empty(len(slack), np.bool_)
    for each in range(len(x)):
        side[each] = AT_LOWER * (x[each] <= lower[each] + near) + AT_UPPER * (x[each] >= upper[each] - near)
    for each in range(len(slack)):
        binding[each] = is_equality[each] | (slack[each] <= near)
    return side, binding


@kernel
def still_open(start: Places, row: Places, side: Codes, was_open: Flags) -> Flags:
    """A column inside its bounds fixes the price of its last open row, which closes that row."""
    is_open, columns, count, before = was_open.copy(), np.empty(len(side), np.intp), 0, -1
    for each in range(len(side)):
        if side[each] == INSIDE:
            columns[count] = each
            count += 1
    while count != before:
        before, count = count, 0
        for each in columns[:before]:
            opens, last = 0, 0
            for at in range(start[each], start[each + 1]):
                if is_open[row[at]]:
                    opens, last = opens + 1, signed(row[at])
            if opens == 1:
                is_open[last] = False
            elif opens:
                columns[count] = each
                count += 1
    return is_open


@kernel
def price_limits(
    start: Places,
    column: Places,
    value: Vector,
    is_equality: Flags,
    dual: Vector,
    reduced_cost: Vector,
    side: Codes,
    rows: Indices,
    unit: float,
) -> tuple[Vector, Vector, Indices, Indices, Vector, Vector, Flags]:
    """How these rows' prices may change, in some unit, with no column's reduced cost changing its sign.

    That is: bounds on each change; then the line, place and value of each entry of the limits that join
    several; then each of those limits, and whether it is an equality.
    """
    shared, number, size = np.zeros(len(side), np.intp), np.zeros(len(side), np.intp), 0
    for each in rows:
        for at in range(start[each], start[each + 1]):
            shared[column[at]] += 1
            size += 1
    lower, upper = np.empty(len(rows)), np.empty(len(rows))
    line, across, entry = np.empty(size, np.intp), np.empty(size, np.intp), np.empty(size)
    limits, is_exact, lines, size = np.empty(size), np.empty(size, np.bool_), 0, 0
    for place in range(len(rows)):
        each = rows[place]
        lower[place], upper[place] = -np.inf, np.inf if is_equality[each] else max(-dual[each] / unit, 0.0)
        for at in range(start[each], start[each + 1]):
            own = column[at]
            if side[own] == AT_BOTH:
                continue
            sign, is_inside = -1.0 if side[own] == AT_UPPER else 1.0, side[own] == INSIDE
            # A reduced cost of the wrong sign is rounding.
            slope, limit = sign * value[at], 0.0 if is_inside else max(sign * reduced_cost[own], 0.0) / unit
            if shared[own] > 1:
                if not number[own]:
                    limits[lines], is_exact[lines] = limit, is_inside
                    lines += 1
                    number[own] = lines
                line[size], across[size], entry[size] = number[own] - 1, place, slope
                size += 1
                continue
            if slope < 0 or is_inside:
                lower[place] = max(lower[place], limit / slope)
            if slope > 0 or is_inside:
                upper[place] = min(upper[place], limit / slope)
    return lower, upper, line[:size], across[:size], entry[:size], limits[:lines], is_exact[:lines]
