"""One Bernoulli trial for each pair that includes a recovered node, in time O(K) an edge.

A pair that is hit by a Poisson process of rate -log(1 - p) is hit with probability exactly p.
Where p <= 1/2, that rate is at most 2 log 2 · p. So hits are drawn digit by digit at the higher
rate (ball dropping) and thinned. Pairs with p > 1/2 are enumerated and get a trial each.
"""

import math
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from kromfac_spark.core.arrays import Flags, Floats, Ints, Pairs
from kromfac_spark.core.hashing import mix, uniform
from kromfac_spark.core.jit import kernel
from kromfac_spark.engine import Blocks, Engine
from kromfac_spark.graph import block_bounds, block_count
from kromfac_spark.kronecker.model import KroneckerModel, digit_products

LIKELY = 0.5
OVERSAMPLING = -math.log1p(-LIKELY) / LIKELY


def complete(model: KroneckerModel, engine: Engine, seed: int) -> Blocks[Pairs]:
    """Draw the recovered edges, each once: larger end first, or as (source, target) if directed."""
    row_sums = digit_products((model.initiator + model.initiator.T).sum(axis=1) / 2, model.levels)
    work = (model.unseen_scale * row_sums[model.positions[model.observed :]]).astype(np.int64)
    bounds = block_bounds(work, block_count(work, engine.cores))
    spans = pairwise((model.observed + bounds).tolist())
    blocks = engine.scatter(list(spans)).map(partial(draw_edges, model, seed))
    return blocks.persist("Completion: draw the recovered edges")


def draw_edges(model: KroneckerModel, seed: int, span: tuple[int, int]) -> Pairs:
    """The edges between a range of nodes and smaller ones. Each has its own random stream."""
    if span[0] == span[1]:
        return np.empty((0, 2), np.int32)
    sources, targets = model.ends(unseen=True)
    edges = _draw_from(model, seed, span, sources, targets)
    if model.symmetric:
        return edges
    transposed = replace(model, initiator=model.initiator.T.copy())
    incoming = _draw_from(transposed, seed ^ 1 << 62, span, targets, sources)
    return np.concatenate((edges, incoming[:, ::-1] if model.directed else incoming))


def _draw_from(
    model: KroneckerModel, seed: int, span: tuple[int, int], sources: Flags, targets: Flags
) -> Pairs:
    """The edges from the sources within `span` to smaller targets."""
    start, stop = span
    # Padding, later nodes and all but targets get the number `stop`, so that no edge leads there.
    occupants = np.full(model.capacity, stop, np.int32)
    occupants[model.positions[:stop]] = np.where(targets[:stop], np.arange(stop), stop)
    nodes, scale = start + np.flatnonzero(sources[start:stop]), float(model.unseen_scale)
    keys = _draw(model.initiator, model.levels, scale, occupants, model.positions, nodes, seed)
    keys.sort()
    keys = keys[np.diff(keys, prepend=-1) > 0]  # a pair may be hit twice
    return np.column_stack((keys >> 32, keys & 0xFFFFFFFF)).astype(np.int32)


@kernel
def _draw(
    initiator: Floats,
    levels: int,
    scale: float,
    occupants: Ints,
    positions: Ints,
    nodes: Ints,
    seed: int,
) -> Ints:
    """Each hit as node << 32 | partner, for the edges that leave `nodes`."""
    size = len(initiator)
    cumulative, peaks = initiator.copy(), initiator[:, 0].copy()
    for a in range(size):
        for b in range(1, size):
            cumulative[a, b] += cumulative[a, b - 1]
            peaks[a] = max(peaks[a], initiator[a, b])
    # For each of the node's digits, from the last: itself, and its row of `cumulative`.
    own, bounds = np.empty(levels, np.int64), np.empty((size, levels))
    places = size ** np.arange(levels)
    # Over the last k digits of a partner: the largest product, and the sum of products.
    peak, mass = np.ones(levels + 1), np.ones(levels + 1)
    hits, branches = [0][:0], [(0, levels, scale)][:0]  # empty lists whose types numba can infer
    for node in nodes:
        rest = np.uint32(positions[node])
        for k in range(levels):
            rest, own[k] = np.uint32(rest // np.uint32(size)), rest % np.uint32(size)
            for b in range(size):
                bounds[b, k] = cumulative[own[k], b]
            peak[k + 1] = peak[k] * peaks[own[k]]
            mass[k + 1] = mass[k] * bounds[size - 1, k]
        stream, draws = mix(seed, node), 0
        # A branch is all the positions with given leading digits, and `free` digits not yet chosen.
        branches.append((0, levels, scale))
        while branches:
            prefix, free, weight = branches.pop()
            largest = weight * peak[free]
            if largest <= LIKELY:
                first = prefix * size**free
                time = OVERSAMPLING * weight * mass[free]
                while True:
                    draws += 2
                    time += math.log(uniform(stream, draws))
                    if time <= 0:
                        break
                    # A ball stays if `mark` is under -log(1 - p) / p, which is from 1 to 1 + p.
                    ball = mix(stream, draws + 1)
                    mark = uniform(ball, levels) * OVERSAMPLING
                    if mark > 1 + largest:
                        continue
                    position = first
                    for k in range(free):
                        target = uniform(ball, k) * bounds[size - 1, k]
                        position += places[k] * (target >= bounds[0, k])
                        for b in range(1, size - 1):
                            position += places[k] * (target >= bounds[b, k])
                    if mark >= 1:
                        p = weight
                        for k in range(free):
                            p *= initiator[own[k], position // places[k] % size]
                        if mark * p >= -math.log1p(-p):
                            continue
                    hits.append(node << 32 | position)
            elif free > 0:
                for b in range(size):
                    factor = initiator[own[free - 1], b]
                    branches.append((prefix * size + b, free - 1, weight * factor))
            else:
                draws += 2
                if uniform(stream, draws) < weight:
                    hits.append(node << 32 | prefix)
    # A loop of its own lets the look-ups' cache misses overlap.
    keys, count = np.empty(len(hits), np.int64), 0
    for hit in hits:
        partner = occupants[hit & 0xFFFFFFFF]
        keys[count] = hit >> 32 << 32 | partner
        count += partner < hit >> 32
    return keys[:count]
