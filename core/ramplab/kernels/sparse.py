"""A sparse matrix as lines, which are its rows or its columns: where each starts, and their entries."""

from typing import NamedTuple

import numpy as np

from ramplab.kernels.jit import Indices, Places, Vector, kernel, signed


class Lines(NamedTuple):
    start: Places
    across: Places
    value: Vector


@kernel
def grouped(line: Indices, across: Indices, value: Vector, count: int) -> tuple[Places, Places, Vector]:
    """Entries in any order, as `count` lines."""
    start = np.zeros(count + 2, np.uint32)
    for each in line:
        start[each + 2] += 1
    for each in range(count):
        start[each + 2] += start[each + 1]
    new_across, new_value = np.empty(len(line), np.uint32), np.empty(len(line))
    for at in range(len(line)):
        to = start[line[at] + 1]
        new_across[to], new_value[to] = across[at], value[at]
        start[line[at] + 1] += 1
    return start[:-1], new_across, new_value


@kernel
def gathered(start: Places, across: Places, value: Vector, lines: Indices) -> tuple[Indices, Indices, Vector]:
    """The entries of some lines, each with the position of its line among them."""
    count = 0
    for line in lines:
        count += signed(start[line + 1] - start[line])
    position, new_across, new_value = np.empty(count, np.intp), np.empty(count, np.intp), np.empty(count)
    count = 0
    for each in range(len(lines)):
        for at in range(start[lines[each]], start[lines[each] + 1]):
            position[count], new_across[count], new_value[count] = each, across[at], value[at]
            count += 1
    return position, new_across, new_value


@kernel
def combined(start: Places, across: Places, value: Vector, weight: Vector, length: int) -> Vector:
    """The sum of the lines, each times its weight."""
    total = np.zeros(length)
    for line in range(len(weight)):
        factor = weight[line]
        if factor != 0:
            for at in range(start[line], start[line + 1]):
                total[across[at]] += value[at] * factor
    return total
