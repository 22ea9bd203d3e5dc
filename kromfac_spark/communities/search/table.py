"""Summing a row's weights by module, in a hash table that is small enough to stay in cache."""

from typing import NamedTuple

import numpy as np

from kromfac_spark.core.arrays import Floats, Ints
from kromfac_spark.core.jit import inner, kernel


class Table(NamedTuple):
    modules: Ints  # -1 in an empty cell
    weights: Floats  # 0 in an empty cell
    cells: Ints  # those in use


@kernel
def new_table(arcs: int, modules: int) -> Table:
    """For rows of up to this many arcs, to modules numbered below `modules`."""
    size = mask_for(arcs, modules) + 1
    cells = np.empty(min(arcs, modules) + 1, np.int32)
    return Table(np.full(size, -1, np.int32), np.zeros(size), cells)


@inner
def mask_for(arcs: int, modules: int) -> int:
    """The number of cells to use, less one. With a cell for each module, no two collide."""
    mask = 1023
    while mask < min(4 * arcs, modules):
        mask += mask + 1
    return mask


@inner
def cell_of(table: Table, mask: int, module: int) -> int:
    """Where the module is, or would go."""
    cell = module * 0x9E3779B1 & mask
    while (table.modules[cell] ^ module) * (table.modules[cell] + 1) != 0:  # one branch, not two
        cell = (cell + 1) & mask
    return cell


@inner
def add(table: Table, mask: int, used: int, module: int, weight: float) -> int:
    """Returns the new number of cells in use."""
    cell = cell_of(table, mask, module)
    table.cells[used] = cell
    used += table.modules[cell] < 0
    table.modules[cell] = module
    table.weights[cell] += weight
    return used


@inner
def take(table: Table, place: int) -> tuple[int, float]:
    """Empties the cell that was the `place`-th to be used. Returns its module and weight."""
    cell = table.cells[place]
    module, weight = table.modules[cell], table.weights[cell]
    table.modules[cell], table.weights[cell] = -1, 0.0
    return module, weight
