"""The dual simplex method, for a program whose optimal basis is nearly known.

A general solver spends longer setting up such a program than pivoting. This one has no scaling and no cure
for a hard case: it gives up, and its answers are checked like any other's.

Columns come first, then a slack for each row. The basis is a product of elementary matrices, called etas.
A variable with no bound on the side that its cost points to rests far out, and has to come back.
"""

import math
from typing import TypeAlias

import numpy as np

from ramplab.arrays import Bools, Floats, Ints
from ramplab.kernels.jit import Codes, Flags, Indices, Places, Vector, kernel, signed

LOW, HIGH, BASIC, RESTING = 0, 1, 2, 3
"""A resting variable is as near to zero as its bounds allow."""
SOLVED, STUCK = 0, 1
_GOING = 2

_TOLERANCE = 1e-8
_LEAST_PIVOT = 1e-7
_NOISE = 1e-13
_FAR = 2.0**23
_PIVOTS = 100
"""In the first round, and as many more in each one after. A round factors the basis afresh."""
_ROUNDS = 40

_Lines: TypeAlias = tuple[Places, Places, Vector]
_Sparse: TypeAlias = tuple[Floats, Places, Bools]
"""A dense vector, a list of the places that may not be zero, and whether each place is listed."""


@kernel
def dual_simplex(
    cost: Vector,
    lower: Vector,
    upper: Vector,
    rhs: Vector,
    is_equality: Flags,
    column_start: Places,
    column_row: Places,
    column_value: Vector,
    row_start: Places,
    row_column: Places,
    row_value: Vector,
    last: Codes,
    source: Indices,
) -> tuple[int, Vector, Vector, Codes]:
    """A verdict, x, the shadow prices and each variable's status, which begins as that of its `source`."""
    columns, rows = (column_start, column_row, column_value), (row_start, row_column, row_value)
    width, height = len(cost), len(rhs)
    low, high, status = np.zeros(width + height), np.zeros(width + height), np.empty(width + height, np.int8)
    for each in range(width + height):
        status[each] = last[source[each]]
        if each < width:
            low[each], high[each] = lower[each], upper[each]
        elif not is_equality[each - width]:
            high[each] = np.inf
        if each >= width and rhs[each - width] == np.inf:
            status[each] = BASIC
    room = 20 * (height + len(row_value)) + 1000
    etas = np.zeros(height + _PIVOTS * _ROUNDS, np.uint32), np.empty(room, np.uint32), np.empty(room)
    head, x, reduced = np.empty(height, np.intp), np.zeros(width + height), np.empty(width + height)
    dual, work, priced = _sparse(height), _sparse(height), _sparse(width + height)
    count, verdict = signed(0), _GOING
    for rounds in range(_ROUNDS):
        if verdict == _GOING:
            count = _factor(columns, rows, status, low, high, head, etas, work)
        if count < 0:
            break
        _price(rows, cost, head, etas, count, dual[0], reduced)
        is_far = _place(status, low, high, reduced, x)
        _fill(columns, rhs, status, head, etas, count, x, work)
        if _worst(head, low, high, x) <= _TOLERANCE:
            return STUCK if is_far else SOLVED, x[:width], dual[0], status
        for row in range(height):
            dual[0][row] = 0.0
        verdict, count = _pivot(
            columns, rows, status, low, high, head, etas, count, x, reduced, dual, work, priced, rounds
        )
        if verdict == STUCK:
            break
    return STUCK, x[:width], dual[0], status


def _sparse(size: int) -> _Sparse:
    return np.zeros(size), np.empty(size, np.uint32), np.zeros(size, np.bool_)


def _add(vector: _Sparse, size: int, lines: _Lines, first: int, stop: int, factor: float) -> int:
    """Add a multiple of some entries to a vector that lists `size` places, and say how many it then lists."""
    (dense, listed, is_listed), (_, across, value) = vector, lines
    for at in range(first, stop):
        place = across[at]
        dense[place] += factor * value[at]
        if not is_listed[place]:
            is_listed[place], listed[size] = True, place
            size += 1
    return size


def _add_column(vector: _Sparse, size: int, columns: _Lines, variable: int, factor: float) -> int:
    start, (dense, listed, is_listed) = columns[0], vector
    row = variable - (len(start) - 1)
    if row < 0:
        return _add(vector, size, columns, signed(start[variable]), signed(start[variable + 1]), factor)
    dense[row] += factor
    if is_listed[row]:
        return size
    is_listed[row], listed[size] = True, row
    return size + 1


def _clear(vector: _Sparse, size: int) -> None:
    dense, listed, is_listed = vector
    for at in range(size):
        dense[listed[at]], is_listed[listed[at]] = 0.0, False


def _forward(etas: _Lines, count: int, vector: _Sparse, size: int) -> int:
    """Multiply a column by the inverse of the basis. An eta's first entry is its pivot."""
    (start, across, value), dense = etas, vector[0]
    for eta in range(count):
        first = start[eta]
        if abs(dense[across[first]]) > _NOISE:
            dense[across[first]] /= value[first]
            size = _add(vector, size, etas, signed(first) + 1, signed(start[eta + 1]), -dense[across[first]])
    return size


def _backward(etas: _Lines, count: int, dense: Floats) -> None:
    """Multiply a row by the inverse of the basis."""
    start, across, value = etas
    for eta in range(count - 1, -1, -1):
        first = start[eta]
        total = dense[across[first]]
        for at in range(signed(first) + 1, start[eta + 1]):
            total -= value[at] * dense[across[at]]
        dense[across[first]] = total / value[first] if abs(total) > _NOISE else 0.0


def _append(etas: _Lines, count: int, vector: _Sparse, size: int, pivot: int) -> None:
    (start, across, value), (dense, listed, _) = etas, vector
    end = start[count]
    across[end], value[end] = pivot, dense[pivot]
    for at in range(size):
        if listed[at] != pivot and abs(dense[listed[at]]) > _NOISE:
            end += np.uint32(1)
            across[end], value[end] = listed[at], dense[listed[at]]
    start[count + 1] = end + 1


def _factor(
    columns: _Lines,
    rows: _Lines,
    status: Codes,
    low: Floats,
    high: Floats,
    head: Ints,
    etas: _Lines,
    work: _Sparse,
) -> int:
    """Make a basis of as many of the basic columns as will go, and count its etas; −1 if they do not fit.

    The row with the fewest columns left goes first, which keeps the etas sparse.
    """
    (column_start, column_row, _), (row_start, row_column, _), (dense, listed, _) = columns, rows, work
    width, height = len(column_start) - 1, len(head)
    left, tight, tights = np.zeros(height, np.intp), np.empty(height, np.intp), 0
    for row in range(height):
        head[row] = width + row
        if status[width + row] != BASIC:
            head[row], tight[tights] = -1, row
            tights += 1
    waits = np.zeros(width, np.bool_)
    for column in range(width):
        if status[column] == BASIC:
            status[column], waits[column] = LOW, low[column] < high[column]
            for at in range(column_start[column], column_start[column + 1]):
                left[column_row[at]] += waits[column]
    count, look = 0, 0
    while True:
        row = -1
        for _ in range(tights):
            look = look + 1 if look + 1 < tights else 0
            if left[tight[look]] > 0 and head[tight[look]] < 0 and (row < 0 or left[tight[look]] < left[row]):
                row = tight[look]
                if left[row] == 1:
                    break
        if row < 0:
            break
        if etas[0][count] + 2 * height > len(etas[1]):
            return -1
        at = signed(row_start[row])
        while not waits[row_column[at]]:
            at += 1
        column = signed(row_column[at])
        waits[column] = False
        for at in range(column_start[column], column_start[column + 1]):
            left[column_row[at]] -= 1
        size = _forward(etas, count, work, _add_column(work, signed(0), columns, column, 1.0))
        best, most = row, 10 * abs(dense[row])
        for at in range(size):
            if head[listed[at]] < 0 and abs(dense[listed[at]]) > most:
                best, most = signed(listed[at]), abs(dense[listed[at]])
        if abs(dense[best]) > _LEAST_PIVOT:
            _append(etas, count, work, size, best)
            head[best], status[column] = column, BASIC
            count += 1
        _clear(work, size)
    for row in range(height):
        if head[row] < 0:
            head[row], status[width + row] = width + row, BASIC
    return count


def _price(
    rows: _Lines, cost: Floats, head: Ints, etas: _Lines, count: int, dual: Floats, reduced: Floats
) -> None:
    (start, across, value), width = rows, len(cost)
    for row in range(len(head)):
        dual[row] = cost[head[row]] if head[row] < width else 0.0
    _backward(etas, count, dual)
    for column in range(width):
        reduced[column] = cost[column]
    for row in range(len(head)):
        reduced[width + row] = -dual[row]
        if dual[row] != 0:
            for at in range(start[row], start[row + 1]):
                reduced[across[at]] -= dual[row] * value[at]


def _place(status: Codes, low: Floats, high: Floats, reduced: Floats, x: Floats) -> bool:
    """Rest each variable that is not basic where its reduced cost points. Says if any is then far out."""
    is_far = False
    for each in range(len(status)):
        if status[each] != BASIC:
            is_sure = abs(reduced[each]) > _TOLERANCE
            if is_sure:
                status[each] = HIGH if reduced[each] < 0 else LOW
            x[each] = high[each] if status[each] == HIGH else low[each]
            if abs(x[each]) > _FAR or status[each] == RESTING:
                nearest = min(max(0.0, low[each]), high[each])
                if not is_sure:
                    x[each] = nearest
                elif math.isinf(x[each]):
                    x[each], is_far = nearest + math.copysign(_FAR, x[each]), True
    return is_far


def _fill(
    columns: _Lines,
    rhs: Floats,
    status: Codes,
    head: Ints,
    etas: _Lines,
    count: int,
    x: Floats,
    work: _Sparse,
) -> None:
    """The basic variables, from the others."""
    (start, across, value), (dense, _, is_listed) = columns, work
    width = len(start) - 1
    for row in range(len(head)):
        dense[row] = rhs[row] if status[width + row] == BASIC else rhs[row] - x[width + row]
        is_listed[row] = True
    for column in range(width):
        if x[column] != 0 and status[column] != BASIC:
            for at in range(start[column], start[column + 1]):
                dense[across[at]] -= x[column] * value[at]
    _forward(etas, count, work, len(head))
    for row in range(len(head)):
        x[head[row]], dense[row], is_listed[row] = dense[row], 0.0, False


def _worst(head: Ints, low: Floats, high: Floats, x: Floats) -> float:
    worst = 0.0
    for each in head:
        if x[each] < low[each] or x[each] > high[each]:
            worst = max(worst, low[each] - x[each], x[each] - high[each])
    return worst


def _pivot(
    columns: _Lines,
    rows: _Lines,
    status: Codes,
    low: Floats,
    high: Floats,
    head: Ints,
    etas: _Lines,
    count: int,
    x: Floats,
    reduced: Floats,
    inverse: _Sparse,
    work: _Sparse,
    priced: _Sparse,
    rounds: int,
) -> tuple[int, int]:
    """Pivot until every basic variable is within its bounds, or it is time to factor again."""
    height = len(head)
    broken, is_broken, brokens = np.empty(height, np.intp), np.zeros(height, np.bool_), 0
    weight, candidates = np.ones(height), np.empty(len(status), np.uint32)
    for row in range(height):
        if x[head[row]] < low[head[row]] - _TOLERANCE or x[head[row]] > high[head[row]] + _TOLERANCE:
            broken[brokens], is_broken[row] = row, True
            brokens += 1
    if rounds >= 3:
        # Unequal costs stop it going round in circles. The next round prices at the true ones.
        for each in range(len(status)):
            nudge = 10 * _TOLERANCE * (1 + (each * 0.6180339887 + rounds * 0.31) % 1)
            reduced[each] += nudge if x[each] == low[each] else -nudge if x[each] == high[each] else 0.0
    for _ in range(_PIVOTS * (1 + rounds)):
        row, score, kept = -1, 0.0, 0
        for at in range(brokens):
            each = head[broken[at]]
            beyond = max(low[each] - x[each], x[each] - high[each])
            if beyond > _TOLERANCE:
                broken[kept] = broken[at]
                kept += 1
                if beyond * beyond > score * weight[broken[at]]:
                    row, score = broken[at], beyond * beyond / weight[broken[at]]
            else:
                is_broken[broken[at]] = False
        brokens = kept
        if row < 0:
            return SOLVED, count
        if count + 2 > len(etas[0]) or etas[0][count] + height > len(etas[1]):
            break
        leaving = head[row]
        bound = low[leaving] if x[leaving] < low[leaving] else high[leaving]
        way = math.copysign(1.0, x[leaving] - bound)
        listed = _pivot_row(rows, etas, count, row, way, inverse[0], priced)
        entering, flips = _entering(
            status, low, high, x, reduced, priced, listed, abs(x[leaving] - bound), candidates
        )
        if entering < 0:
            return STUCK, count
        step = reduced[entering] / priced[0][entering]
        if step > 0:
            for at in range(listed):
                reduced[priced[1][at]] -= step * priced[0][priced[1][at]]
        reduced[entering], reduced[leaving] = 0.0, -way * max(step, 0.0)

        size = signed(0)
        for at in range(flips):
            each = signed(candidates[at])
            status[each] = HIGH if priced[0][each] > 0 else LOW
            to = high[each] if status[each] == HIGH else low[each]
            size = _add_column(work, size, columns, each, to - x[each])
            x[each] = to
        _clear(priced, listed)
        if flips:
            size = _forward(etas, count, work, size)
            brokens = _move(work, size, 1.0, head, x, broken, is_broken, brokens)
            _clear(work, size)
        size = _forward(etas, count, work, _add_column(work, signed(0), columns, entering, 1.0))
        pivot = work[0][row]
        if abs(pivot) <= _LEAST_PIVOT / 10:
            _clear(work, size)
            break
        step = (x[leaving] - bound) / pivot
        brokens = _move(work, size, step, head, x, broken, is_broken, brokens)
        x[entering], x[leaving] = x[entering] + step, bound
        status[entering], status[leaving], head[row] = BASIC, HIGH if way > 0 else LOW, entering
        own = weight[row] / (pivot * pivot)
        for at in range(size):
            place = work[1][at]
            weight[place] = max(weight[place], own * work[0][place] * work[0][place])
        weight[row] = max(own, 1.0)
        _append(etas, count, work, size, row)
        count += 1
        _clear(work, size)
    return _GOING, count


def _pivot_row(
    rows: _Lines, etas: _Lines, count: int, row: int, way: float, inverse: Floats, priced: _Sparse
) -> int:
    """How a unit of each variable eases the row's basic one."""
    start, size, (dense, listed, is_listed) = rows[0], signed(0), priced
    inverse[row] = way
    _backward(etas, count, inverse)
    for eta in range(count + 1):
        each = signed(etas[1][etas[0][eta]]) if eta < count else row
        if inverse[each] != 0:
            size = _add(priced, size, rows, signed(start[each]), signed(start[each + 1]), inverse[each])
            slack = len(dense) - len(inverse) + each
            dense[slack], listed[size], is_listed[slack], inverse[each] = inverse[each], slack, True, 0.0
            size += 1
    return size


def _entering(
    status: Codes,
    low: Floats,
    high: Floats,
    x: Floats,
    reduced: Floats,
    priced: _Sparse,
    size: int,
    needed: float,
    candidates: Places,
) -> tuple[int, int]:
    """Takes the cheapest variables in turn, as in a merit order, until one has room for all that is needed.

    Returns that one, or −1, and how many are used up before it. They come first in `candidates`.
    """
    ease, count, flips = priced[0], 0, 0
    for at in range(size):
        each = priced[1][at]
        has_room = x[each] < high[each] if ease[each] > 0 else x[each] > low[each]
        is_far_out = abs(x[each]) > _FAR / 2 and x[each] * ease[each] > 0
        if has_room and status[each] != BASIC and abs(ease[each]) > _LEAST_PIVOT and not is_far_out:
            candidates[count] = each
            count += 1
    while flips < count:
        limit = np.inf
        for at in range(flips, count):
            each = candidates[at]
            limit = min(limit, max(reduced[each] / ease[each], 0.0) + _TOLERANCE / 10 / abs(ease[each]))
        tied, firmest = flips, signed(-1)
        for at in range(flips, count):
            each = candidates[at]
            if reduced[each] / ease[each] <= limit:
                candidates[at], candidates[tied] = candidates[tied], each
                tied += 1
                if firmest < 0 or abs(ease[each]) > abs(ease[firmest]):
                    firmest = signed(each)
        if firmest < 0:
            break
        left = needed
        for at in range(flips, tied):
            each = candidates[at]
            room = high[each] - x[each] if ease[each] > 0 else x[each] - low[each]
            if room * abs(ease[each]) >= left - _TOLERANCE and 10 * abs(ease[each]) >= abs(ease[firmest]):
                return signed(each), flips
            needed -= room * abs(ease[each])
        if needed <= _TOLERANCE:
            return firmest, flips
        flips = tied
    return signed(-1), flips


def _move(
    change: _Sparse,
    size: int,
    step: float,
    head: Ints,
    x: Floats,
    suspects: Ints,
    is_suspect: Bools,
    count: int,
) -> int:
    """Move the basic variables, and list their rows among the `count` that may be out of bounds."""
    dense, listed, _ = change
    for at in range(size):
        row = listed[at]
        x[head[row]] -= step * dense[row]
        if not is_suspect[row]:
            is_suspect[row], suspects[count] = True, row
            count += 1
    return count
