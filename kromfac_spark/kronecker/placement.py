"""σ, the position of each node: initialisation by degree, and Metropolis swaps.

The positions are divided once among observed nodes, missing nodes and padding, and only observed
nodes swap. In a crawl, visited nodes swap with each other, and so do frontier nodes; in a two-mode
graph, nodes of one side. So the missing nodes keep their share of the dense positions, and no swap
changes the pair term.
The rest of the likelihood, Σ log p over a node's edges, is a sum over the node's digits, so a table
of K × (N0 - 1) scores gives the gain of any move. Blocks of rows compute the tables and send them
to regions of nearby positions, which make the swaps.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kromfac_spark.core.arrays import Floats, Ints
from kromfac_spark.core.hashing import mix, uniform
from kromfac_spark.core.jit import kernel
from kromfac_spark.graph import Adjacency
from kromfac_spark.kronecker.model import KroneckerModel, digit_bits, digit_products, pack

MOVING_SHARE = 0.75
"""The share of nodes that may move in a round. Swap scores assume that the neighbours are fixed."""
INVERSE_TEMPERATURE = 1.5
"""Above 1, to offset the noise from scores that use the neighbours' previous positions."""


class SwapCandidates(NamedTuple):
    """Nodes that may swap positions in this round."""

    nodes: Ints
    positions: Ints
    scores: Floats
    """[i, k, d]: the gain in Σ log p of node i if its digit k is d + 1 instead of 0."""


def initial_positions(
    degrees: Ints, missing: int, initiator: Floats, levels: int, random: np.random.Generator
) -> Ints:
    """σ at the start: nodes in order of degree take positions in order of expected degree."""
    nodes = len(degrees) + missing
    occupied = _occupied(nodes, initiator, levels, random)
    observed = np.zeros(nodes, bool)
    observed[_evenly_spaced(len(degrees), nodes)] = True
    positions = np.empty(nodes, np.int64)
    positions[_descending_with_random_ties(degrees.astype(np.int32), random)] = occupied[observed]
    positions[len(degrees) :] = random.permutation(occupied[~observed])
    return positions


def positions_by_rank(
    keys: Floats, initiator: Floats, levels: int, random: np.random.Generator
) -> Ints:
    """σ at the start, where missing nodes too have a key that stands for their degree."""
    positions = np.empty(len(keys), np.int64)
    positions[np.argsort(-keys)] = _occupied(len(keys), initiator, levels, random)
    return positions


def score_moves(
    model: KroneckerModel, seed: int, pivot: int, regions: int, block: Adjacency
) -> list[SwapCandidates]:
    """The block's candidates by region. Regions are ranges of the digits just under `pivot`."""
    size, levels = len(model.initiator), model.levels
    shift = int(model.directed)  # a directed graph has two rows a node
    nodes = np.arange(block.start >> shift, block.stop >> shift, dtype=np.int32)
    nodes = nodes[np.random.default_rng([seed, block.start]).random(len(nodes)) < MOVING_SHARE]
    positions = model.positions[nodes]
    region = _rotate(positions, size, levels, pivot) * regions // model.capacity
    for kinds in (model.visited, model.sides):
        if kinds is not None:  # half of the regions for each kind; their number is a multiple of 4
            region = (region + regions * kinds[nodes]) // 2
    order = np.argsort(region.astype(np.int16), kind="stable")
    nodes, positions = nodes[order], positions[order]
    codes = pack(model.positions[block.indices >> shift], size, levels)

    def score(rows: Ints, initiator: Floats) -> Floats:
        gains = np.ascontiguousarray(INVERSE_TEMPERATURE * np.log(initiator[1:] / initiator[0]))
        return _score(rows - block.start, block.indptr, codes, gains, levels, digit_bits(size))

    scores = score(nodes << shift, model.initiator)
    if model.directed:
        scores += score(2 * nodes + 1, model.initiator.T)
    elif model.sides is not None:
        scores[model.sides[nodes]] = score(nodes[model.sides[nodes]], model.initiator.T)
    cuts = np.searchsorted(region[order], np.arange(1, regions))
    columns = (np.split(column, cuts) for column in (nodes, positions, scores))
    return [SwapCandidates(*part) for part in zip(*columns, strict=True)]


def swap(seed: int, pivot: int, parts: Sequence[SwapCandidates]) -> tuple[Ints, Ints]:
    """Run the swaps of one region. Returns its nodes and their new positions."""
    nodes, positions, scores = (np.concatenate(column) for column in zip(*parts, strict=True))
    levels, size = scores.shape[1], scores.shape[2] + 1
    order = np.argsort(_rotate(positions, size, levels, pivot))
    nodes, positions = nodes[order], positions[order]
    # Level first, because a pass of the sweep reads only a few levels.
    by_digit = np.zeros((levels, size, len(nodes)), np.float32)
    by_digit[:, 1:] = scores.take(order, axis=0).transpose(1, 2, 0)
    occupants = _sweep(pack(positions, size, levels), by_digit, pivot, digit_bits(size), seed)
    return nodes[occupants], positions


def _occupied(nodes: int, initiator: Floats, levels: int, random: np.random.Generator) -> Ints:
    """Positions for this many nodes, evenly spaced in descending order of expected degree."""
    # The factor breaks ties between equal row sums.
    row_sums = (initiator + initiator.T).sum(axis=1) / 2 * (1 - 1e-4 * np.arange(len(initiator)))
    expected = digit_products(row_sums, levels).astype(np.float32)
    return _descending_with_random_ties(expected, random)[_evenly_spaced(nodes, len(expected))]


def _descending_with_random_ties(keys: Floats | Ints, random: np.random.Generator) -> Ints:
    """For keys of 32 bits that are not negative. Such floats sort as their bits do."""
    shuffled = random.permutation(len(keys))
    # Sorting numbers that end in their index is several times as fast as a stable argsort.
    tagged = -keys.view(np.int32)[shuffled].astype(np.int64) << 32 | np.arange(len(keys))
    tagged.sort()
    return shuffled[tagged & 0xFFFFFFFF]


def _evenly_spaced(count: int, among: int) -> Ints:
    """`count` evenly spaced numbers under `among`."""
    return (2 * np.arange(count) + 1) * among // (2 * count)


def _rotate(positions: Ints, size: int, levels: int, pivot: int) -> Ints:
    """The positions with their digits rotated, so that digit `pivot` is the least significant."""
    high, low = np.divmod(positions, size**pivot)
    return low * size ** (levels - pivot) + high


@kernel
def _score(rows: Ints, indptr: Ints, codes: Ints, gains: Floats, levels: int, bits: int) -> Floats:
    mask = (1 << bits) - 1
    scores = np.empty((len(rows), levels, len(gains)), np.float32)
    for i, row in enumerate(rows):
        neighbours = codes[indptr[row] : indptr[row + 1]]
        for level in range(levels):
            for d in range(len(gains)):
                total = 0.0
                for code in neighbours:
                    total += gains[d, code >> bits * level & mask]
                scores[i, level, d] = total
    return scores


@kernel
def _sweep(codes: Ints, scores: Floats, pivot: int, bits: int, seed: int) -> Ints:
    """Propose a swap between each two adjacent positions, in K different orders.

    The positions come sorted with digit `pivot` least significant, so adjacent ones differ in few
    other digits. A stable sort by that digit makes the next one least significant, and K such sorts
    restore the order. Returns the index of the candidate that ends at each position.
    """
    levels, size, count = scores.shape
    mask = (1 << bits) - 1
    # The extra element lets the counting sort write unconditionally, without a branch.
    codes, next_codes = np.append(codes, 0), np.empty(count + 1, np.int64)
    occupants, next_occupants = np.arange(count + 1), np.empty(count + 1, np.int64)
    for step in range(levels):
        last = (pivot + step) % levels
        stream = mix(seed, step)
        for i in range(count - 1):
            x, y, u, v = codes[i], codes[i + 1], occupants[i], occupants[i + 1]
            if (x ^ y) >> bits * last & mask == 0:
                continue
            gain, level, different = 0.0, last, x ^ y
            while different:
                a, b = x >> bits * level & mask, y >> bits * level & mask
                gain += scores[level, b, u] - scores[level, a, u]
                gain += scores[level, a, v] - scores[level, b, v]
                different &= ~(mask << bits * level)
                level = level + 1 if level + 1 < levels else 0
            shift = (v - u) * (gain > math.log(uniform(stream, x)))
            occupants[i], occupants[i + 1] = u + shift, v - shift
        filled = 0
        for digit in range(size):
            for i in range(count):
                next_codes[filled], next_occupants[filled] = codes[i], occupants[i]
                filled += codes[i] >> bits * last & mask == digit
        codes, next_codes, occupants, next_occupants = next_codes, codes, next_occupants, occupants
    return occupants[:count]
