"""The log-likelihood of a placed graph, and its gradient in log Θ.

    L = Σ_edges log(p / (1 - p)) + Σ_pairs log(1 - p)

The edge term takes one pass over the blocks. The pair term needs no edges: it is the series
-Σ_m Σ_pairs p^m / m, and p^m is itself a Kronecker probability, with the initiator Θ^m.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from kromfac_spark.core.arrays import Floats, Ints, Pairs
from kromfac_spark.core.jit import kernel
from kromfac_spark.engine.local import in_parallel
from kromfac_spark.graph import Adjacency, Graph
from kromfac_spark.graph.direction import arcs_of, sources_first
from kromfac_spark.kronecker.model import KroneckerModel, digit_bits, pack, possible_ends

SERIES_TOLERANCE = 1e-10


class Term(NamedTuple):
    """A part of the log-likelihood, with its gradient in the logarithm of each entry of Θ."""

    value: float
    gradient: Floats

    @staticmethod
    def total(terms: Iterable[Term]) -> Term:
        """Add in the order given, which for blocks is the same on every engine."""
        values, gradients = zip(*terms, strict=True)
        return Term(sum(values), np.sum(gradients, axis=0))


def log_likelihood(graph: Graph, model: KroneckerModel) -> float:
    """The exact log-likelihood of the pairs of observed nodes, in O(K (E + N0^K)).

    In a crawl, the pairs that no visit showed are left out, even those with a known edge.
    """
    initiator, levels = model.initiator, model.levels
    model = replace(model, visited=graph.visited)
    outer = possible_ends(graph.nodes, None, graph.sides, graph.directed)
    inner = possible_ends(graph.nodes, graph.visited, graph.sides, graph.directed)
    if graph.visited is None:
        inner = inner[0][:0], inner[1][:0]

    def series_term(m: int) -> float:
        return replace(model, initiator=initiator**m).expected_edges(outer, inner) / m

    pairs = -sum(in_parallel(series_term, range(1, _series_length(initiator, levels) + 1)))
    edges = (graph.direction or graph).blocks.map(partial(block_term, model))
    return Term.total(edges.collect("Kronecker likelihood")).value + pairs


def edge_term(model: KroneckerModel, edges: Pairs) -> Term:
    size = len(model.initiator)
    edges = edges if model.sides is None else sources_first(edges, model.sides)
    codes = pack(model.positions[edges], size, model.levels)
    value, gradient = _sum_log_odds(codes, model.initiator, model.levels, digit_bits(size))
    return Term(value, (gradient + gradient.T) / 2 if model.symmetric else gradient)


def pair_term(initiator: Floats, levels: int, pairs: float) -> Term:
    """The pair term of this many pairs in closed form, as a mean over all their placements."""
    capacity = len(initiator) ** levels
    share = 2 * pairs / (capacity * (capacity - 1))
    value, gradient = _sum_series(initiator, levels, _series_length(initiator, levels))
    return Term(share * value, share * gradient)


def block_term(model: KroneckerModel, block: Adjacency, stride: int = 1) -> Term:
    """The edge term of a block's edges, or an estimate of it from every `stride`-th one.

    In a crawl, only the edges that a visit showed count. A directed graph gives two rows a node.
    """
    edges = (arcs_of(block)[0] if model.directed else block.pairs())[::stride]
    if model.visited is not None:
        shown = model.visited[edges[:, 0]] | (model.visited[edges[:, 1]] & (not model.directed))
        edges = edges.compress(shown, axis=0)
    value, gradient = edge_term(model, edges)
    return Term(stride * value, stride * gradient)


def _series_length(initiator: Floats, levels: int) -> int:
    # Two positions differ in a digit, so every pair has a factor from off the diagonal.
    off_diagonal = initiator[~np.eye(len(initiator), dtype=bool)]
    largest = off_diagonal.max() * initiator.max() ** (levels - 1)
    if largest >= 1:
        raise ValueError("The likelihood needs every pair's probability to be under 1.")
    return math.ceil(math.log(SERIES_TOLERANCE) / math.log(max(largest, SERIES_TOLERANCE)))


@kernel
def _sum_log_odds(codes: Ints, initiator: Floats, levels: int, bits: int) -> tuple[float, Floats]:
    mask = (1 << bits) - 1
    value = 0.0
    gradient = np.zeros(initiator.shape)
    for edge in range(len(codes)):
        x, y = codes[edge, 0], codes[edge, 1]
        p = 1.0
        for level in range(levels):
            p *= initiator[x >> bits * level & mask, y >> bits * level & mask]
        slope = 1 / (1 - p)
        value += math.log(p * slope)
        for level in range(levels):
            gradient[x >> bits * level & mask, y >> bits * level & mask] += slope
    return value, gradient


@kernel
def _sum_series(initiator: Floats, levels: int, length: int) -> tuple[float, Floats]:
    """Over all pairs of positions, Σ p^m = (sum(Θ^m)^K - trace(Θ^m)^K) / 2."""
    size = len(initiator)
    value = 0.0
    gradient = np.zeros((size, size))
    power = np.ones((size, size))
    for m in range(1, length + 1):
        total = trace = 0.0
        for a in range(size):
            for b in range(size):
                power[a, b] *= initiator[a, b]
                total += power[a, b]
            trace += power[a, a]
        pairs, loops = total ** (levels - 1), trace ** (levels - 1)
        value -= (pairs * total - loops * trace) / (2 * m)
        for a in range(size):
            for b in range(size):
                gradient[a, b] -= levels * power[a, b] * (pairs - loops * (a == b)) / 2
    return value, gradient
