"""Weights without a unit, which allow for how busy each node is.

A node's typical weight is the geometric mean of its edges' weights. An edge of weight w, whose
ends have the typical weights a and b, gets

    y = log(1 + (w / √(ab))^contrast) / ceiling,

where the ceiling makes the largest y of each component 1. So equal weights are no weights, a quiet
node counts as much as a busy one, and a few huge weights cannot take over.
"""

from __future__ import annotations

from functools import partial
from typing import NamedTuple

import numpy as np

from kromfac_spark.core.arrays import Floats, Ints
from kromfac_spark.engine import Blocks
from kromfac_spark.graph import Adjacency

STEPS = 2.0**16
"""Weights are rounded to 1 / STEPS, so that their sums are exact in any order."""


class Scale(NamedTuple):
    """By node. The last two are the same throughout a component."""

    typical: Floats  # the log of the typical weight
    contrast: Floats
    ceiling: Floats

    @staticmethod
    def of(edges: Blocks[Adjacency], degrees: Ints, components: Ints, pairs: Floats) -> Scale:
        """The contrast is 1 unless most pairs are edges, as with similarities.

        The edges then say little, so the log ratios are stretched: in a complete graph, to a
        standard deviation of 1. `pairs` is the most arcs that each component could have.
        """
        typical = np.concatenate(edges.map(log_sums).collect("Scale the weights"))
        typical /= np.maximum(degrees, 1)
        parts = edges.map(partial(_spread, typical)).collect("Scale the weights")
        squares, largest = np.concatenate(parts, axis=1)
        arcs = np.bincount(components, degrees)
        deviation = np.sqrt(np.bincount(components, squares) / np.maximum(arcs, 1))
        surplus = 2 * arcs / np.maximum(pairs, 1) - 1
        contrast = np.maximum(surplus / np.maximum(deviation, 1e-3), 1)
        top = np.zeros(len(arcs))
        np.maximum.at(top, components, largest)
        return Scale(typical, contrast[components], np.logaddexp(0, contrast * top)[components])

    def rescaled(self, block: Adjacency) -> Adjacency:
        sources = block.sources()
        ratios = self.contrast[sources] * _log_ratios(self.typical, block)
        return block._replace(weights=rounded(np.logaddexp(0, ratios) / self.ceiling[sources]))


def rounded(weights: Floats) -> Floats:
    return np.clip(np.rint(weights * STEPS), 1, STEPS) / STEPS


def row_sums(block: Adjacency, values: Floats) -> Floats:
    """Of a value for each arc."""
    rows = block.sources() - block.start
    return np.bincount(rows, values, block.stop - block.start).astype(float)


def log_sums(block: Adjacency) -> Floats:
    """By row, Σ log w. It is 0 without weights."""
    return row_sums(block, np.log(block.weights) if len(block.weights) else 0.0 * block.indices)


def _log_ratios(typical: Floats, block: Adjacency) -> Floats:
    return np.log(block.weights) - (typical[block.sources()] + typical[block.indices]) / 2


def _spread(typical: Floats, block: Adjacency) -> Floats:
    """By row, the sum of the squares of the log ratios, and the largest."""
    ratios, largest = _log_ratios(typical, block), np.zeros(block.stop - block.start)
    np.maximum.at(largest, block.sources() - block.start, ratios)
    return np.array([row_sums(block, np.square(ratios)), largest])
