"""KronEM: sample the placement and unseen edges, then take gradient steps on Θ, round by round.

A round is one job. Each block of rows sums its part of the edge term, draws its share of the
unseen edges and scores its nodes' moves; each region of positions then makes the swaps. The driver
gets back the new positions, and an N0 by N0 gradient from each block.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from kromfac_spark.core.arrays import Ints
from kromfac_spark.core.progress import SILENT, Progress
from kromfac_spark.core.settings import Settings
from kromfac_spark.graph import Adjacency, Graph
from kromfac_spark.kronecker.completion import draw_edges
from kromfac_spark.kronecker.initiator import ascend, match_degrees
from kromfac_spark.kronecker.likelihood import Term, block_term, edge_term, pair_term
from kromfac_spark.kronecker.model import KroneckerModel
from kromfac_spark.kronecker.placement import SwapCandidates, score_moves, swap
from kromfac_spark.kronecker.start import initial_model
from kromfac_spark.kronecker.unseen import lost_edges, unseen_pairs, unseen_scale

ROUNDS = 12
WORK = ROUNDS * 2**17
"""The most nodes and edges, summed over the rounds. See docs/kronecker.md for what rounds gain."""
LEAST_ROUNDS, SAMPLED_EDGES = 3, 2**17
"""A graph too large for three rounds keeps its σ by degree, and Θ is fitted to this many edges."""
BURN_IN = 0.25
"""The share of rounds that update only σ. A placement by degree says nothing of communities."""
MAX_IMPUTED = 8192
"""The most missing nodes whose edges are sampled in a round. The rest are marginalised exactly."""
NO_TERM = Term(0.0, np.zeros(()))


class EdgeTerms(NamedTuple):
    """A block's edge term, for its observed edges and for the unseen ones that it drew."""

    observed: Term
    unseen: Term


def fit_kronecker(
    graph: Graph,
    missing: int,
    settings: Settings,
    progress: Progress = SILENT,
    rounds: int | None = None,
) -> KroneckerModel:
    """Fit Θ and σ to a graph that lacks `missing` nodes, in O(K (N + E)) a round.

    With M = 0 nothing is drawn from the model, so no round runs and Θ is the initial one.
    A single round makes no swaps, and samples the edges.
    """
    lost = lost_edges(graph, missing, settings)
    random = np.random.default_rng(settings.seed)
    model, profile, pairs = initial_model(graph, missing, settings, random)
    initiator, levels = model.initiator, model.levels
    rounds = _rounds(graph, missing, settings) if rounds is None else rounds
    # A crawl's unknown pairs are all marginalised.
    imputes = graph.visited is None and rounds > 1
    imputed = min(missing, graph.nodes // 2, MAX_IMPUTED) if imputes else 0
    sampled = pairs + (unseen_pairs(graph, imputed) if imputed else 0)
    graph = graph.in_blocks()  # seeds, samples and regions follow the blocks
    history = []
    for done in range(rounds):
        if rounds == 1:
            observed, unseen, positions = _sampled_term(graph, model), NO_TERM, model.positions
        else:
            label = f"Kronecker gradient and placement, round {done + 1} of {rounds}"
            observed, unseen, positions = _e_step(graph, model, imputed, random, label)
        history.append(observed.value + pair_term(initiator, levels, pairs).value)
        if done >= int(BURN_IN * rounds):
            initiator = ascend(initiator, observed.gradient + unseen.gradient, levels, sampled)
            initiator = match_degrees(initiator, levels, profile)
        model = replace(model, initiator=initiator, positions=positions)
        progress.step(done + 1, rounds)
    return replace(model, unseen_scale=unseen_scale(model, lost), log_likelihoods=np.array(history))


def _rounds(graph: Graph, missing: int, settings: Settings) -> int:
    if missing == 0 or graph.edges == 0:
        return 0
    if settings.preset == "paper":
        return ROUNDS
    affordable = WORK // (graph.nodes + graph.edges)
    return min(affordable, ROUNDS) if affordable >= LEAST_ROUNDS else 1


def _sampled_term(graph: Graph, model: KroneckerModel) -> Term:
    sample = partial(block_term, model, stride=max(graph.edges // SAMPLED_EDGES, 1))
    terms = (graph.direction or graph).blocks.map(sample)
    return Term.total(terms.collect("Kronecker gradient, sampled"))


def _e_step(
    graph: Graph, model: KroneckerModel, imputed: int, random: np.random.Generator, label: str
) -> tuple[Term, Term, Ints]:
    """The edge terms under `model`, and the next positions."""
    count = len(graph.blocks)
    seed, pivot = int(random.integers(2**62)), int(random.integers(model.levels))
    spans = pairwise((graph.nodes + imputed * np.arange(count + 1) // count).tolist())
    work = (graph.direction or graph).blocks.zip(graph.engine.scatter(list(spans)))
    regions = work.shuffle(partial(_e_step_map, model, seed, pivot, count), count)
    results = regions.map(partial(_e_step_reduce, seed, pivot)).collect(label)
    positions = model.positions.copy()
    for _, nodes, moved in results:
        positions[nodes] = moved
    terms, _, _ = results[0]
    observed, unseen = zip(*terms, strict=True)
    return Term.total(observed), Term.total(unseen), positions


def _e_step_map(
    model: KroneckerModel,
    seed: int,
    pivot: int,
    regions: int,
    work: tuple[Adjacency, tuple[int, int]],
) -> Iterator[tuple[int, EdgeTerms | SwapCandidates]]:
    """A block's messages: its edge terms go to region 0, and its candidates to their regions."""
    block, span = work
    unseen = draw_edges(model, seed, span)
    yield 0, EdgeTerms(block_term(model, block), edge_term(model, unseen))
    yield from enumerate(score_moves(model, seed, pivot, regions, block))


def _e_step_reduce(
    seed: int, pivot: int, inbox: list[EdgeTerms | SwapCandidates]
) -> tuple[list[EdgeTerms], Ints, Ints]:
    terms = [message for message in inbox if isinstance(message, EdgeTerms)]
    candidates = [message for message in inbox if isinstance(message, SwapCandidates)]
    return terms, *swap(seed, pivot, candidates)
