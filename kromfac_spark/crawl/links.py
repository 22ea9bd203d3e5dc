"""The likeliest edges among the frontier, by a logistic regression trained on the crawl itself."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from kromfac_spark.core.arrays import Flags, Floats, Ints, Pairs
from kromfac_spark.core.regression import fit_logistic, logistic
from kromfac_spark.crawl.candidates import (
    SECOND_LIST,
    Candidates,
    Neighbourhood,
    candidates,
    neighbourhoods,
    order_by_sightings,
    second_neighbourhoods,
    shortlist_lengths,
)
from kromfac_spark.crawl.features import ALLOCATION, NodeFeatures, pair_features
from kromfac_spark.engine import Blocks
from kromfac_spark.graph import Graph

TRAINING_PATHS = 2**20
"""Visited nodes are sampled for training so that about this many two-step paths start from them."""
EXAMPLES = 2**15
"""The most training pairs with an edge, and the most without."""
HELD_OUT = 0.2
"""The largest share of a two-mode graph's visited nodes that is sampled for training."""


class Scored(NamedTuple):
    """Pairs of ranks with their log odds."""

    sources: Ints
    targets: Ints
    scores: Floats

    @staticmethod
    def best(parts: Sequence[Scored], count: int) -> Scored:
        """The `count` highest scores, in the order given. Of equal ones, the first are kept."""
        whole = Scored(*map(np.concatenate, zip(*parts, strict=True)))
        if len(whole.scores) <= count:
            return whole
        least = np.partition(whole.scores, -count)[-count]
        kept = whole.scores > least
        kept[np.flatnonzero(whole.scores == least)[: count - np.count_nonzero(kept)]] = True
        return whole.take(np.flatnonzero(kept))

    def take(self, which: Ints) -> Scored:
        return Scored._make(column.take(which) for column in self)


def predict_links(
    graph: Graph,
    visited: Flags,
    sightings: Ints,
    memberships: sparse.csr_array,
    count: int,
    seed: int,
) -> tuple[Pairs, Floats]:
    """At most `count` unknown pairs, likeliest first, and their probabilities.

    `sightings` is each node's number of visited neighbours.
    """
    if count == 0 or visited.all():
        return np.empty((0, 2), np.int32), np.empty(0, np.float32)
    order = order_by_sightings(visited, sightings)
    ranks = np.empty_like(order)
    ranks[order] = np.arange(len(order))
    nodes = NodeFeatures.of(graph, visited, sightings, memberships, order)
    graph = graph.in_blocks()  # each block draws a sample
    blocks = neighbourhoods(graph, ranks, nodes.frontier)

    degrees, inward = graph.seen_from_sources().degrees[visited], sightings[visited]
    if graph.directed:
        paths = np.sum(degrees * shortlist_lengths(degrees)) * visited.mean()
    else:
        lengths = shortlist_lengths(degrees - inward) if graph.sides is None else SECOND_LIST
        paths = np.sum(inward * lengths)
    share = min(TRAINING_PATHS / max(paths, 1), 1 if graph.sides is None else HELD_OUT)
    training = visited & (np.random.default_rng(seed).random(graph.nodes) < share)
    if graph.sides is not None:
        first = blocks
        blocks = second_neighbourhoods(graph, first, ranks, nodes.frontier, training)
        first.unpersist()
    coefficients = _train(blocks, nodes, ranks, training, seed)
    best = _best_overall(blocks, nodes, ranks, coefficients, count)
    blocks.unpersist()

    best = best.take(_descending(best.scores))
    return np.column_stack((order[best.sources], order[best.targets])), logistic(best.scores)


def _train(
    blocks: Blocks[Neighbourhood], nodes: NodeFeatures, ranks: Ints, training: Flags, seed: int
) -> Floats:
    """Without examples the result is the prior, under which the odds are resource allocation."""
    sample = partial(_examples, nodes, ranks, training, EXAMPLES // len(blocks), seed)
    parts = blocks.map(sample).collect("Crawl: sample known pairs")
    features, labels, weights = (np.concatenate(part, axis=-1) for part in zip(*parts, strict=True))
    weights *= len(weights) / max(weights.sum(), 1e-9)
    prior = np.eye(len(features))[ALLOCATION]
    return fit_logistic(features.astype(float), labels, weights, prior).astype(np.float32)


def _examples(
    nodes: NodeFeatures, ranks: Ints, training: Flags, most: int, seed: int, around: Neighbourhood
) -> tuple[Floats, Flags, Floats]:
    """Features, labels and weights of at most `most` pairs of each label, from `training` nodes.

    A pair weighs as much as the chance that two random steps through a visited node lead from its
    source to its target. Otherwise the many unlikely pairs of the hubs, which a crawl along edges
    visits first, would decide the fit.
    """
    block = around.block
    random = np.random.default_rng([seed, block.start])
    batches = list(candidates(around, ranks, training[block.start : block.stop]))
    pairs = Candidates._make(map(np.concatenate, zip(*batches, strict=True)))
    rates = np.minimum(most / np.maximum(np.bincount(pairs.linked, minlength=2), 1), 1)
    rates = np.where(pairs.linked, rates[1], rates[0])
    kept = np.flatnonzero(random.random(len(rates)) < rates)
    pairs = Candidates._make(column[kept] for column in pairs)
    weights = pairs.allocation / nodes.counts[pairs.sources] / rates[kept]
    return np.array(pair_features(nodes, pairs)), pairs.linked, weights


def _best_overall(
    blocks: Blocks[Neighbourhood], nodes: NodeFeatures, ranks: Ints, beta: Floats, count: int
) -> Scored:
    """Ask each block for twice its share, and ask again only if one may have held back more."""

    def ask(quota: int, floor: float) -> list[Scored]:
        score = partial(_best_of_block, nodes, ranks, beta, quota, floor)
        return blocks.map(score).collect("Crawl: score frontier pairs")

    quota = min(count, 2 * count // len(blocks) + 1000)
    parts = ask(quota, -np.inf)
    best = Scored.best(parts, count)
    floor = float(best.scores.min()) if len(best.scores) == count else -np.inf
    if quota < count and any(len(p.scores) == quota and p.scores.min() > floor for p in parts):
        return Scored.best(ask(count, floor), count)
    return best


def _best_of_block(
    nodes: NodeFeatures, ranks: Ints, beta: Floats, count: int, floor: float, around: Neighbourhood
) -> Scored:
    frontier = ranks[around.block.start : around.block.stop] < nodes.frontier
    parts, held = [], 0
    for pairs in candidates(around, ranks, frontier):
        scores = np.zeros(len(pairs.sources), np.float32)
        for coefficient, feature in zip(beta, pair_features(nodes, pairs), strict=True):
            scores += coefficient * feature
        kept = np.flatnonzero((scores >= floor) & ~pairs.linked)
        parts.append(Scored(pairs.sources, pairs.targets, scores).take(kept))
        held += len(kept)
        if held > 2 * count:
            parts, held = [Scored.best(parts, count)], count
            floor = parts[0].scores.min()
    return Scored.best(parts, count)


def _descending(scores: Floats) -> Ints:
    return np.argsort(-scores, kind="stable")
