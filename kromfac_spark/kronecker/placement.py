"""Where the nodes sit: a start by degree, and Metropolis swaps between observed nodes.

The positions are dealt once among observed nodes, missing nodes and padding. That keeps the missing
nodes a fair sample of all nodes, and it leaves the pair term out of every swap. What remains,
Σ log p over a node's edges, is a sum over its digits, so one small table of scores prices every
move that the node could make. Blocks of rows compute the tables, and send them to regions of
nearby positions, where the swaps are made.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from kromfac_spark.arrays import Floats, Ints
from kromfac_spark.graph import Adjacency
from kromfac_spark.hashing import mix, uniform
from kromfac_spark.jit import kernel
from kromfac_spark.kronecker.model import KroneckerModel, digit_bits, digit_products, pack

SWEEPS = 1
INERTIA = 0.5
MOVING = 1.0
BETA = 1.0


class Movers(NamedTuple):
    """Nodes that may trade positions."""

    nodes: Ints
    positions: Ints
    scores: Floats
    """[i, k, d]: what the edges of node i gain if its digit k is d + 1 and not 0."""


def initial_positions(
    degrees: Ints, missing: int, initiator: Floats, levels: int, random: np.random.Generator
) -> Ints:
    """Deal the positions, and give the busiest nodes those of the highest expected degree."""
    # The tilt orders the digits of an initiator whose rows have equal sums.
    row_sums = initiator.sum(axis=1) * (1 - 1e-4 * np.arange(len(initiator)))
    expected = digit_products(row_sums, levels).astype(np.float32)
    ranked = _sort_with_random_ties(-expected, random)
    nodes = len(degrees) + missing
    occupied = ranked[_spread(nodes, len(ranked))]
    observed = np.zeros(nodes, bool)
    observed[_spread(len(degrees), nodes)] = True
    positions = np.empty(nodes, np.int64)
    positions[_sort_with_random_ties(-degrees, random)] = occupied[observed]
    positions[len(degrees) :] = random.permutation(occupied[~observed])
    return positions


def score_moves(
    model: KroneckerModel, seed: int, pivot: int, regions: int, block: Adjacency
) -> list[Movers]:
    """The block's movers for each region. Regions are cut by the digits just under `pivot`."""
    size, levels = len(model.initiator), model.levels
    nodes = np.arange(block.start, block.stop, dtype=np.int32)
    nodes = nodes[np.random.default_rng([seed, block.start]).random(len(nodes)) < MOVING]
    positions = model.positions[nodes]
    region = _rotate(positions, size, levels, pivot) * regions // model.capacity
    order = np.argsort(region.astype(np.int16), kind="stable")
    nodes, positions = nodes[order], positions[order]
    gains = BETA * np.log(model.initiator[1:] / model.initiator[0])
    codes = pack(model.positions[block.indices], size, levels)
    own = pack(positions, size, levels)
    scores = _score(
        nodes - block.start, own, INERTIA, block.indptr, codes, gains, levels, digit_bits(size)
    )
    cuts = np.searchsorted(region[order], np.arange(1, regions))
    columns = (np.split(column, cuts) for column in (nodes, positions, scores))
    return [Movers(*part) for part in zip(*columns, strict=True)]


def swap(seed: int, pivot: int, parts: Sequence[Movers]) -> tuple[Ints, Ints]:
    """Run the swaps of one region. Returns its nodes and their new positions."""
    nodes, positions, scores = (np.concatenate(column) for column in zip(*parts, strict=True))
    levels, size = scores.shape[1], scores.shape[2] + 1
    order = np.argsort(_rotate(positions, size, levels, pivot))
    nodes, positions, scores = nodes[order], positions[order], scores[order]
    codes = pack(positions, size, levels)
    return nodes[_sweep(codes, scores, pivot, SWEEPS, digit_bits(size), seed)], positions


def _sort_with_random_ties(keys: Floats | Ints, random: np.random.Generator) -> Ints:
    shuffled = random.permutation(len(keys))
    return shuffled[np.argsort(keys[shuffled], kind="stable")]


def _spread(count: int, among: int) -> Ints:
    """`count` evenly spaced numbers under `among`."""
    return (2 * np.arange(count) + 1) * among // (2 * count)


def _rotate(positions: Ints, size: int, levels: int, pivot: int) -> Ints:
    """The positions with their digits rotated, so that digit `pivot` is the least significant."""
    high, low = np.divmod(positions, size**pivot)
    return low * size ** (levels - pivot) + high


@kernel
def _score(
    rows: Ints,
    own: Ints,
    inertia: float,
    indptr: Ints,
    codes: Ints,
    gains: Floats,
    levels: int,
    bits: int,
) -> Floats:
    mask = (1 << bits) - 1
    scores = np.empty((len(rows), levels, len(gains)), np.float32)
    for i, row in enumerate(rows):
        neighbours = codes[indptr[row] : indptr[row + 1]]
        for level in range(levels):
            for d in range(len(gains)):
                total = (
                    inertia
                    * math.sqrt(len(neighbours))
                    * (gains[d, own[i] >> bits * level & mask] - (gains[d, 0] + gains[d, 1]) / 2)
                )
                for code in neighbours:
                    total += gains[d, code >> bits * level & mask]
                scores[i, level, d] = total
    return scores


@kernel
def _sweep(codes: Ints, scores: Floats, pivot: int, sweeps: int, bits: int, seed: int) -> Ints:
    """Offer each two adjacent seats a swap, with each digit in turn as the least significant.

    Seats come sorted with digit `pivot` last, so adjacent ones differ in little else, however
    many positions lie empty between them. A stable sort by that digit then makes the next one last.
    Returns the row of `scores` that ends in each seat.
    """
    count, levels, size = len(codes), scores.shape[1], scores.shape[2] + 1
    mask = (1 << bits) - 1
    sitter = np.arange(count)
    seats, sorted_seats = np.arange(count), np.arange(count)
    for step in range(sweeps * levels):
        last = (pivot + step) % levels
        stream = mix(seed, step)
        for i in range(count - 1):
            s, t = seats[i], seats[i + 1]
            if codes[s] >> bits * last & mask == codes[t] >> bits * last & mask:
                continue
            u, v = sitter[s], sitter[t]
            gain, level, different = 0.0, last, codes[s] ^ codes[t]
            while different:
                a, b = codes[s] >> bits * level & mask, codes[t] >> bits * level & mask
                if a > 0:
                    gain += scores[v, level, a - 1] - scores[u, level, a - 1]
                if b > 0:
                    gain += scores[u, level, b - 1] - scores[v, level, b - 1]
                different &= ~(mask << bits * level)
                level = level + 1 if level + 1 < levels else 0
            if gain >= 0 or uniform(stream, codes[s]) < math.exp(gain):
                sitter[s], sitter[t] = v, u
        filled = 0
        for digit in range(size):
            for s in seats:
                if codes[s] >> bits * last & mask == digit:
                    sorted_seats[filled] = s
                    filled += 1
        seats, sorted_seats = sorted_seats, seats
    return sitter
