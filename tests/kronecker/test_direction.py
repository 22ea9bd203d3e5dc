"""Stages 1 to 3 on directed and two-mode graphs, against dense formulas."""

from dataclasses import replace
from functools import reduce

import numpy as np
import pytest
from directed import as_graph
from scipy.stats import binom

from kromfac_spark.core.settings import Settings
from kromfac_spark.graph import Adjacency, Graph
from kromfac_spark.kronecker import KroneckerModel, complete, fit_kronecker, log_likelihood
from kromfac_spark.kronecker.completion import draw_edges
from kromfac_spark.kronecker.placement import INVERSE_TEMPERATURE, score_moves
from kromfac_spark.kronecker.ranking import rank
from kromfac_spark.kronecker.ranking.centrality import DAMPING
from kromfac_spark.kronecker.unseen import lost_edges, unseen_pairs, unseen_scale

THETA = np.array([[0.9, 0.7], [0.2, 0.4]])
N, M = 10, 5
kinds = pytest.mark.parametrize("two_mode", [False, True])
crawls = pytest.mark.parametrize("visited", [None, np.arange(N) % 3 == 0])


def case(two_mode, visited=None):
    """A model, its graph and matrix, p, and which pairs are possible and which were not visited."""
    random = np.random.default_rng(0)
    sides = np.concatenate((np.arange(N) % 2 == 1, [0, 1, 0, 0, 1])) > 0 if two_mode else None
    positions = random.permutation(16)[: N + M]
    model = KroneckerModel(
        THETA, 4, positions, N, visited=visited, directed=not two_mode, sides=sides
    )
    p = reduce(np.kron, [THETA] * 4)[np.ix_(positions, positions)]
    possible = np.outer(~sides, sides) if two_mode else ~np.eye(N + M, dtype=bool)
    free = np.pad(np.ones(N, bool) if visited is None else ~visited, (0, M), constant_values=True)
    matrix = (random.random((N, N)) < 0.5) & possible[:N, :N]
    graph = as_graph(np.argwhere(matrix), N, sides[:N] if two_mode else None, visited)
    return model, graph, matrix, p, possible, np.outer(free, free if two_mode else free | True)


@kinds
@crawls
def test_each_unseen_pair_is_drawn_with_its_probability(two_mode, visited):
    model, graph, _, p, possible, unvisited = case(two_mode, visited)
    unseen = possible & unvisited
    unseen[:N, :N] = False
    counts, draws = np.zeros(p.shape, int), 1000
    for seed in range(draws):
        np.add.at(counts, tuple(draw_edges(model, seed, (N, N + M)).T), 1)
    expected = np.tril(p * unseen + (p * unseen).T) if two_mode else p * unseen
    assert (binom.cdf(counts, draws, expected) > 1e-5).all()
    assert (binom.sf(counts - 1, draws, expected) > 1e-5).all()
    assert unseen_scale(model, 1) == pytest.approx(1 / expected.sum())
    assert unseen_pairs(graph, M) == unseen.sum()


@kinds
@crawls
def test_the_likelihood_is_that_of_the_known_ordered_pairs(two_mode, visited):
    model, graph, matrix, p, possible, unvisited = case(two_mode, visited)
    known = (possible if visited is None else possible & ~unvisited)[:N, :N]
    terms = np.log(np.where(matrix, p[:N, :N], 1 - p[:N, :N]))
    assert log_likelihood(graph, model) == pytest.approx(terms[known].sum())


@kinds
def test_a_move_is_scored_by_the_edges_at_both_ends(two_mode):
    model, graph, matrix, *_ = case(two_mode)
    whole = Adjacency.stack((graph.direction or graph).blocks.collect(""))
    nodes, _, scores = map(np.concatenate, zip(*score_moves(model, 0, 0, 4, whole), strict=True))
    digits = model.positions[:N, None] >> np.arange(4) & 1
    gains = matrix @ np.log(THETA[1] / THETA[0])[digits]
    gains += matrix.T @ np.log(THETA[:, 1] / THETA[:, 0])[digits]
    assert scores[:, :, 0] == pytest.approx(INVERSE_TEMPERATURE * gains[nodes], abs=1e-4)


def test_recovered_nodes_are_as_unequal_as_targets_and_as_equal_as_sources():
    random, weights = np.random.default_rng(0), np.arange(1, 1501) ** -0.7
    arcs = np.column_stack(
        (np.arange(12_000) // 8, random.choice(1500, 12_000, p=weights / weights.sum()))
    )
    graph = as_graph(random.permutation(1500)[arcs], 1500)
    model = fit_kronecker(graph, 500, Settings(missing=500))
    recovered = np.concatenate(complete(model, graph.engine, 0).collect(""))
    assert len(recovered) == pytest.approx(graph.edges * ((4 / 3) ** 2 - 1), rel=0.05)
    out_degrees, in_degrees = (np.bincount(end, minlength=2000)[1500:] for end in recovered.T)
    assert in_degrees.std() > 2 * out_degrees.std()


def test_katz_counts_an_arc_at_both_ends():
    arcs = np.argwhere((np.random.default_rng(0).random((30, 30)) < 0.2) & ~np.eye(30, dtype=bool))
    seen = arcs.max(axis=1) < 20
    graph, matrix = as_graph(arcs[seen], 20), np.zeros((30, 30))
    np.add.at(matrix, (arcs.ravel(), arcs[:, ::-1].ravel()), 1)
    alpha = DAMPING / np.linalg.eigvalsh(matrix)[-1]
    dense = np.linalg.solve(np.eye(30) - alpha * matrix, np.ones(30))
    ranking = rank(
        graph, graph.engine.scatter([arcs[~seen]]), Settings(missing=10, centrality="katz")
    )
    assert ranking.centrality == pytest.approx(dense[ranking.order], rel=0.01)


@pytest.mark.parametrize("keep", [0.3, 0.7])
def test_kept_nodes_without_an_edge_do_not_inflate_the_lost_edges(keep):
    random = np.random.default_rng(0)
    pairs = np.column_stack((np.arange(30_000) % 20_000, random.integers(20_000, size=30_000)))
    pairs = random.permutation(20_000)[pairs]
    ids, seen = np.unique(pairs[pairs.max(axis=1) < keep * 20_000], return_inverse=True)
    graph = Graph.from_pairs(seen.reshape(-1, 2).astype(np.int32), len(ids))
    lost = lost_edges(graph, 20_000 - len(ids), Settings())
    assert lost == pytest.approx(30_000 - graph.edges, rel=0.2)
    listed = replace(graph, degrees=np.pad(graph.degrees, (0, round(keep * 20_000) - len(ids))))
    assert lost_edges(listed, 20_000 - listed.nodes, Settings()) == pytest.approx(
        30_000 - graph.edges, rel=0.1
    )
