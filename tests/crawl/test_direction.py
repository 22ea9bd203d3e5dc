"""Crawls of directed and two-mode graphs, and crawls with a list of nodes."""

import numpy as np
import pytest
from crawling import with_visited
from directed import as_graph, planted_arcs
from hypothesis import given, settings
from hypothesis import strategies as st
from planted import random_pairs
from scipy import optimize, sparse

from kromfac_spark.core.regression import fit_poisson
from kromfac_spark.core.settings import Settings
from kromfac_spark.crawl import estimate_size, predict
from kromfac_spark.crawl.candidates import (
    Candidates,
    candidates,
    neighbourhoods,
    order_by_sightings,
)
from kromfac_spark.evaluation.sampling import crawl_arcs
from kromfac_spark.graph.products import visited_neighbours
from kromfac_spark.kronecker import complete, fit_kronecker

ARCS = planted_arcs(range(40), 25, 8)
RATINGS = ARCS + np.array([0, 1000])
SIDES = np.arange(2000) >= 1000


def crawl(visited, listed=None):
    """The crawl of ARCS, or with twice the nodes of RATINGS, and the nodes that it holds."""
    two_mode = len(visited) > 1000
    arcs = RATINGS[visited[RATINGS].any(axis=1)] if two_mode else ARCS[visited[ARCS[:, 0]]]
    nodes = np.union1d(arcs, np.flatnonzero(visited if listed is None else visited | listed))
    sides = SIDES[nodes] if two_mode else None
    return as_graph(np.searchsorted(nodes, arcs), len(nodes), sides, visited[nodes]), nodes


@pytest.mark.parametrize("shares", [[0.3], [0.3, 0.3], [0.4, 0.1]])
def test_the_intervals_of_random_visits_mostly_hold(shares):
    random, held = np.random.default_rng(0), []
    for _ in range(40):
        size = estimate_size(crawl(random.random(1000 * len(shares)) < np.repeat(shares, 1000))[0])
        assert size.edges == pytest.approx(len(ARCS), rel=0.25)
        truths = (size.nodes_interval, 1000 * len(shares)), (size.edges_interval, len(ARCS))
        held.append([low <= truth <= high for (low, high), truth in truths])
    assert (np.mean(held, axis=0) >= 0.8).all()


@pytest.mark.parametrize("nodes", [1000, 2000])
def test_predicted_edges_are_unknown_pairs_and_as_likely_as_they_say(nodes):
    graph, kept = crawl(np.random.default_rng(0).random(nodes) < 0.4)
    groups = sparse.csr_array(np.eye(40)[kept % 1000 // 25])
    found = predict(graph, groups, Settings(predictions=2000))
    sources, targets = found.pairs.T
    assert len(set(zip(sources, targets, strict=True))) == 2000
    assert not graph.visited[sources].any()
    if graph.sides is not None:
        assert (graph.sides[targets] & ~graph.sides[sources] & ~graph.visited[targets]).all()
    true = set(map(tuple, (ARCS if nodes == 1000 else RATINGS).tolist()))
    precision = np.mean([tuple(pair) in true for pair in kept[found.pairs].tolist()])
    assert precision > 0.15
    assert found.probabilities.mean() == pytest.approx(precision, abs=0.08)


def test_candidate_arcs_join_the_targets_of_a_visited_node_and_lead_back_to_it():
    random = np.random.default_rng(0)
    visited, arcs = random.random(30) < 0.5, random.integers(30, size=(150, 2))
    graph = as_graph(arcs, 30, visited=visited)
    order = order_by_sightings(visited, visited_neighbours(graph))
    ranks = np.argsort(order).astype(np.int32)
    blocks = neighbourhoods(graph, ranks, np.count_nonzero(~visited)).collect("")
    batches = [b for a in blocks for b in candidates(a, ranks, np.ones(len(a.block.degrees), bool))]
    pairs = Candidates(*map(np.concatenate, zip(*batches, strict=True)))
    a = np.zeros((30, 30))
    a[tuple(arcs.T)] = 1
    np.fill_diagonal(a, 0)
    common = (a.T * visited) @ (a + np.eye(30)) * (1 - np.eye(30))
    at = order[pairs.sources], order[pairs.targets]
    assert (len(at[0]), pairs.common.tolist()) == (np.count_nonzero(common), common[at].tolist())
    assert np.array_equal([pairs.linked, pairs.returned], [a[at] > 0, a.T[at] > 0])


def test_the_next_visit_is_to_a_node_like_those_that_had_many_arcs():
    random = np.random.default_rng(0)
    rates = random.pareto(2, 1000) + 1
    arcs = random.choice(1000, (10_000, 2), p=rates / rates.sum())
    visited = random.random(1000) < 0.3
    nodes, seen = crawl_arcs(arcs, visited)
    graph = as_graph(seen, len(nodes), visited=visited[nodes])
    found = predict(graph, sparse.csr_array((len(nodes), 0)), Settings(predictions=0))
    gained = np.bincount(arcs[:, 0])[nodes[found.frontier]]
    assert gained[:50].mean() > 2 * gained.mean()
    assert (found.expected_degrees - found.seen_degrees).sum() == pytest.approx(
        gained.sum(), rel=0.2
    )


def test_visits_to_one_side_say_nothing_of_it_unless_it_is_listed():
    visited = np.arange(2000) % 3 + SIDES == 0
    graph, _ = crawl(visited)
    size = estimate_size(graph)
    assert (size.edges, size.lower_bound, "one side" in size.warnings[0]) == (
        graph.edges,
        True,
        True,
    )
    assert (
        len(predict(graph, sparse.csr_array((graph.nodes, 0)), Settings(predictions=9)).pairs) == 0
    )
    size = estimate_size(crawl(visited, listed=~SIDES)[0])
    assert (size.edges, size.nodes) == pytest.approx((len(ARCS), 2000), rel=0.1)


def test_listed_nodes_count_once():
    random = np.random.default_rng(0)
    pairs, visited = random_pairs(2000, 0.002, random), random.random(2000) < 0.2
    graph = with_visited(pairs[visited[pairs].any(axis=1)], visited)
    size = estimate_size(graph)
    assert (size.nodes, size.edges) == pytest.approx((2000, len(pairs)), rel=0.1)
    assert estimate_size(graph, Settings(total_nodes=2000)).nodes_interval == [2000, 2000]


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.integers(0, 1000), st.integers(2, 20), st.booleans(), st.sampled_from([None, 0, 7]))
def test_any_crawl_gets_possible_edges(seed, nodes, two_mode, missing):
    random = np.random.default_rng(seed)
    sides = np.arange(nodes) % 2 == 1 if two_mode else None
    arcs = np.argwhere(random.random((nodes, nodes)) < random.random())
    arcs = [(0, 1), *(arcs[~sides[arcs[:, 0]] & sides[arcs[:, 1]]] if two_mode else arcs)]
    graph = as_graph(
        arcs, nodes, sides, (random.random(nodes) < random.random()) | (np.arange(nodes) < 1)
    )
    size = estimate_size(graph)
    assert graph.edges <= size.edges_interval[0] <= size.edges <= size.edges_interval[1]
    graph, options = size.applied_to(graph, Settings(missing=missing, predictions=50))
    found = predict(graph, sparse.csr_array((nodes, 0)), options, size)
    model = fit_kronecker(graph, options.missing, options)
    recovered = np.concatenate(complete(model, graph.engine, 0).collect(""))
    assert np.isfinite([*found.probabilities, *found.expected_degrees, *model.initiator.flat]).all()
    for edges in (found.pairs, recovered):
        assert not np.isin(edges[:, : 1 + two_mode], np.flatnonzero(graph.visited)).any()
        assert not two_mode or (model.sides[edges].sum(axis=1) == 1).all()


def test_poisson_regression_finds_the_optimum():
    random = np.random.default_rng(0)
    x = np.array([np.ones(200), random.normal(size=200)])
    y = random.poisson(np.exp(2 + x[1]))
    best = optimize.minimize(lambda b: np.sum(np.exp(b @ x) - y * (b @ x)) + b @ b / 2, [0, 0]).x
    assert fit_poisson(x, y, np.zeros(2)) == pytest.approx(best, abs=0.01)
