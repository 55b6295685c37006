"""The optima around a solution, and the steps of picking one. `solver/ties.py` has the rule."""

import math

import numpy as np

from ramplab.arrays import Bools, Floats, Ints
from ramplab.kernels.jit import Flags, Indices, Places, Table, Vector, kernel, signed

RIDGE = 1e-11
_LEAST_ROOM = 1e-9
_MOST_ENTRIES = 100_000
_ENDLESS = 1e30


@kernel
def movable(
    lower: Vector,
    upper: Vector,
    is_equality: Flags,
    start: Places,
    row: Places,
    dual: Vector,
    reduced_cost: Vector,
    tie: float,
    is_basic: Flags,
) -> tuple[Indices, Flags]:
    """The columns that may move at no cost, and the rows that must stay tight. `is_basic` may be empty."""
    width, count, is_only = len(lower), 0, len(is_basic) > 0
    tight, columns = is_equality.copy(), np.empty(width, np.intp)
    for each in range(len(dual)):
        tight[each] |= dual[each] < -tie
    for each in range(len(is_basic) - width):
        is_only &= is_basic[width + each] | tight[each]
    for each in range(width):
        if abs(reduced_cost[each]) <= tie and upper[each] - lower[each] > _LEAST_ROOM:
            is_only = is_only and is_basic[each]
            columns[count] = each
            count += 1
    if is_only:
        return columns[:0], tight
    in_row, before = np.zeros(len(tight), np.intp), -1
    for each in columns[:count]:
        for at in range(start[each], start[each + 1]):
            in_row[row[at]] += 1
    # The last column that is free in a tight row is held by it.
    while count != before:
        before, count = count, 0
        for each in columns[:before]:
            is_held = False
            for at in range(start[each], start[each + 1]):
                is_held |= tight[row[at]] and in_row[row[at]] == 1
            if is_held:
                for at in range(start[each], start[each + 1]):
                    in_row[row[at]] -= 1
            else:
                columns[count] = each
                count += 1
    return columns[:count], tight


@kernel
def face(
    start: Places,
    row: Places,
    value: Vector,
    columns: Indices,
    lower: Vector,
    upper: Vector,
    x: Vector,
    origin: Vector,
    tight: Flags,
    slack: Vector,
) -> tuple[Places, Places, Vector, Table, Flags, Vector]:
    """Some columns and the rows that they are in, as a problem in their moves.

    That is: their lines; each one's scale, distance from `origin`, and least and most move; and for each row
    whether it is tight, and its slack. An empty `origin` stands for the lower bounds.
    """
    own_start, limits = np.zeros(len(columns) + 1, np.uint32), np.empty((4, len(columns)))
    for at in range(len(columns)):
        each = columns[at]
        own_start[at + 1] = own_start[at] + (start[each + 1] - start[each])
        room, base = upper[each] - lower[each], lower[each] if lower[each] > -np.inf else 0.0
        limits[0, at] = math.sqrt(room) if room < np.inf else 1.0
        limits[1, at] = x[each] - (origin[each] if len(origin) else base)
        limits[2, at], limits[3, at] = min(lower[each] - x[each], 0.0), max(upper[each] - x[each], 0.0)
    own_row, own_value = np.empty(own_start[-1], np.uint32), np.empty(own_start[-1])
    own_tight, own_slack = np.empty(own_start[-1], np.bool_), np.empty(own_start[-1])
    number, height, count = np.zeros(len(tight), np.intp), 0, 0
    for each in columns:
        for at in range(start[each], start[each + 1]):
            if not number[row[at]]:
                own_tight[height] = tight[row[at]]
                own_slack[height] = 0.0 if tight[row[at]] else max(slack[row[at]], 0.0)
                height += 1
                number[row[at]] = height
            own_row[count], own_value[count] = number[row[at]] - 1, value[at]
            count += 1
    return own_start, own_row, own_value, limits, own_tight[:height], own_slack[:height]


@kernel
def groups(start: Places, row: Places, heeded: Flags) -> Indices:
    """A group for each column and then each row, the same for those that the heeded rows link."""
    return _groups(start, row, heeded)


def _groups(start: Places, row: Places, heeded: Bools) -> Ints:
    width = len(start) - 1
    group = np.empty(width + len(heeded), np.intp)
    for each in range(len(group)):
        group[each] = each
    for column in range(width):
        for at in range(start[column], start[column + 1]):
            if heeded[row[at]]:
                one, other = column, width + signed(row[at])
                while group[one] != one:
                    one = group[one]
                while group[other] != other:
                    other = group[other]
                group[max(one, other)] = group[column] = group[width + row[at]] = min(one, other)
    for each in range(len(group)):
        group[each] = group[group[each]]
    return group


@kernel
def along(start: Places, row: Places, value: Vector, scale: Vector, tight: Flags, moves: Table) -> Table:
    """Each scaled move, of [move, column], less its part that would change a tight row.

    Empty if the rows are too many to factor within their envelope. The ridge allows for rows that repeat, and
    a second pass undoes it.
    """
    width, height, group = len(scale), len(tight), _groups(start, row, tight)
    # Rows of one group are numbered together, which keeps the envelope narrow.
    firsts, number = np.zeros(width + 1, np.intp), np.empty(height, np.intp)
    for each in range(height):
        if tight[each]:
            firsts[group[width + each] + 1] += 1
    for each in range(width):
        firsts[each + 1] += firsts[each]
    count = firsts[width]
    first, offset, norm = np.empty(count, np.intp), np.empty(count, np.intp), np.zeros(count)
    for each in range(height):
        if tight[each]:
            number[each] = firsts[group[width + each]]
            first[number[each]] = number[each]
            firsts[group[width + each]] += 1
    ends, equation, entry = np.zeros(width + 1, np.intp), np.empty(len(row), np.intp), np.empty(len(row))
    for column in range(width):
        end, least = ends[column], count
        for at in range(start[column], start[column + 1]):
            if tight[row[at]]:
                equation[end], entry[end] = number[row[at]], value[at] * scale[column]
                norm[equation[end]] += entry[end] * entry[end]
                least = min(least, equation[end])
                end += 1
        ends[column + 1] = end
        for at in range(ends[column], end):
            first[equation[at]] = min(first[equation[at]], least)
    size = 0
    for each in range(count):
        offset[each] = size - first[each]
        size += each + 1 - first[each]
    if size > _MOST_ENTRIES:
        return np.empty((0, width))
    gram, result, change = np.zeros(size), moves.copy(), np.zeros(count)
    for column in range(width):
        for at in range(ends[column], ends[column + 1]):
            entry[at] /= math.sqrt(max(norm[equation[at]], 1e-300))
            for other in range(ends[column], at + 1):
                one, two = max(equation[at], equation[other]), min(equation[at], equation[other])
                gram[offset[one] + two] += entry[at] * entry[other]
    _factor(gram, first, offset)
    for turn in range(2 * len(moves)):
        move = result[turn // 2]
        for each in range(count):
            change[each] = 0.0
        for column in range(width):
            for at in range(ends[column], ends[column + 1]):
                change[equation[at]] += entry[at] * move[column]
        _solve(gram, first, offset, change)
        for column in range(width):
            for at in range(ends[column], ends[column + 1]):
                move[column] -= entry[at] * change[equation[at]]
    return result


def _factor(gram: Floats, first: Ints, offset: Ints) -> None:
    """Cholesky's method in place. A row runs from its `first` column to the diagonal."""
    for row in range(len(first)):
        for column in range(first[row], row + 1):
            total = gram[offset[row] + column]
            for at in range(max(first[row], first[column]), column):
                total -= gram[offset[row] + at] * gram[offset[column] + at]
            if column < row:
                gram[offset[row] + column] = total / gram[offset[column] + column]
            else:
                gram[offset[row] + row] = math.sqrt(max(total, 0.0) + RIDGE)


def _solve(factor: Floats, first: Ints, offset: Ints, rhs: Floats) -> None:
    for row in range(len(first)):
        for at in range(first[row], row):
            rhs[row] -= factor[offset[row] + at] * rhs[at]
        rhs[row] /= factor[offset[row] + row]
    for row in range(len(first) - 1, -1, -1):
        rhs[row] /= factor[offset[row] + row]
        for at in range(first[row], row):
            rhs[at] -= factor[offset[row] + at] * rhs[row]


@kernel
def broken(
    start: Places,
    row: Places,
    value: Vector,
    limits: Table,
    tight: Flags,
    slack: Vector,
    heeded: Flags,
    move: Vector,
    tolerance: float,
) -> tuple[Flags, Indices, Indices]:
    """The rows to heed after a scaled move, the groups that they make, and the groups with a broken limit."""
    width, change, heeds = len(move), np.zeros(len(tight)), heeded.copy()
    is_broken = np.zeros(width + len(tight), np.bool_)
    for column in range(width):
        step = move[column] * limits[0, column]
        is_broken[column] = not limits[2, column] - tolerance <= step <= limits[3, column] + tolerance
        for at in range(start[column], start[column + 1]):
            change[row[at]] += value[at] * step
    for each in range(len(tight)):
        is_broken[width + each] = (
            abs(change[each]) if tight[each] else change[each] - slack[each]
        ) > tolerance
        heeds[each] |= is_broken[width + each]
    group, found, count = _groups(start, row, heeds), np.empty(width, np.intp), 0
    for each in range(len(group) - 1, -1, -1):
        is_broken[group[each]] |= is_broken[each]
        if is_broken[each] and group[each] == each:
            found[count] = each
            count += 1
    return heeds, group, found[:count]


@kernel
def nearest_problem(
    start: Places,
    row: Places,
    value: Vector,
    limits: Table,
    tight: Flags,
    slack: Vector,
    group: Indices,
    chosen: int,
    most_entries: int,
) -> tuple[Indices, Vector, Table, Vector, Vector]:
    """One group's columns, and its least distance as DAQP takes it. No columns, if that is too large."""
    width, columns, number = len(start) - 1, np.empty(len(start), np.intp), np.empty(len(tight), np.intp)
    count, height = 0, 0
    for each in range(chosen, len(group)):
        if group[each] == chosen and each < width:
            columns[count] = each
            count += 1
        elif group[each] == chosen:
            number[each - width] = height
            height += 1
    if (count + height) * count > most_entries:
        count = 0
    pull, matrix = np.empty(count), np.zeros((height, count))
    upper, lower = np.empty(count + height), np.empty(count + height)
    for place in range(count):
        each = columns[place]
        scale = limits[0, each]
        pull[place] = limits[1, each] / scale
        lower[place], upper[place] = (
            max(limits[2, each] / scale, -_ENDLESS),
            min(limits[3, each] / scale, _ENDLESS),
        )
        for at in range(start[each], start[each + 1]):
            if group[width + row[at]] == chosen:
                own = number[row[at]]
                matrix[own, place] = value[at] * scale
                lower[count + own] = 0.0 if tight[row[at]] else -_ENDLESS
                upper[count + own] = min(slack[row[at]], _ENDLESS)
    return columns[:count], pull, matrix, upper, lower
