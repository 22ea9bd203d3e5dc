"""Candidates, features and the regression, against dense formulas."""

import numpy as np
import pytest
from crawling import dense, small_crawls, with_visited
from hypothesis import given, settings
from scipy import optimize, sparse

from kromfac_spark.core.regression import fit_logistic, logistic
from kromfac_spark.crawl import candidates as module
from kromfac_spark.crawl.candidates import (
    SHORTEST_LIST,
    Candidates,
    candidates,
    neighbourhoods,
    order_by_sightings,
)
from kromfac_spark.crawl.features import FEATURES, NodeFeatures, _pair_sums, pair_features
from kromfac_spark.crawl.profiles import WIDTH, Profiles
from kromfac_spark.graph.products import visited_neighbours

examples = settings(derandomize=True, deadline=None, max_examples=40)


def all_candidates(graph):
    """The node of each rank, and the candidates of every node."""
    order = order_by_sightings(graph.visited, visited_neighbours(graph))
    ranks = np.argsort(order).astype(np.int32)
    batches = [
        batch
        for around in neighbourhoods(graph, ranks, np.count_nonzero(~graph.visited)).collect("test")
        for batch in candidates(around, ranks, np.ones(len(around.block.degrees), bool))
    ]
    return order, Candidates(*map(np.concatenate, zip(*batches, strict=True)))


@examples
@given(small_crawls())
def test_candidates_are_the_pairs_with_a_visited_neighbour_in_common(case):
    graph, _ = case
    order, pairs = all_candidates(graph)
    a, visited = dense(graph)[np.ix_(order, order)], graph.visited[order]
    inverse = 1 / np.maximum(a.sum(axis=1), 1)
    common, allocation, outward = (
        (a * visited * weight) @ a for weight in (1, inverse, inverse * (a @ ~visited))
    )
    at = pairs.sources, pairs.targets
    assert sorted(np.transpose(at).tolist()) == np.argwhere(np.tril(common * ~visited, -1)).tolist()
    assert pairs.common == pytest.approx(common[at])
    assert pairs.allocation == pytest.approx(allocation[at], rel=1e-5)
    assert pairs.outward == pytest.approx(outward[at], rel=1e-5)
    assert np.array_equal(pairs.linked, a[at] > 0)


def test_batches_do_not_change_the_candidates(monkeypatch):
    random = np.random.default_rng(0)
    graph = with_visited(random.integers(60, size=(400, 2)), random.random(60) < 0.4)
    _, expected = all_candidates(graph)
    monkeypatch.setattr(module, "PATHS_PER_BATCH", 7)
    assert all(map(np.array_equal, all_candidates(graph)[1], expected))


def test_a_hub_pairs_each_neighbour_with_only_its_best_seen_ones():
    leaves = np.arange(2, 100_002)
    pairs = [*((0, leaf) for leaf in leaves), (1, 500), (1, 70_000)]
    order, found = all_candidates(with_visited(pairs, np.arange(100_002) < 2))
    assert len(found.sources) <= SHORTEST_LIST * len(leaves)
    assert set(
        order[[found.sources[found.common == 2], found.targets[found.common == 2]]].flat
    ) == {
        500,
        70_000,
    }


@examples
@given(small_crawls())
def test_a_pair_gets_the_sums_that_it_has_without_its_own_edge(case):
    graph, memberships = case
    order, pairs = all_candidates(graph)
    nodes = NodeFeatures.of(graph, graph.visited, visited_neighbours(graph), memberships, order)
    a, strengths = dense(graph) * graph.visited, memberships.toarray() * graph.visited[:, None]
    shares = strengths / np.maximum(strengths.sum(axis=1, keepdims=True), 1e-30)
    inverse, volumes = 1 / np.maximum(graph.degrees, 1), np.maximum(graph.degrees @ shares, 1)
    ends = zip(order[pairs.sources], order[pairs.targets], strict=True)
    for found, (u, v) in zip(_pair_sums(nodes, pairs).T, ends, strict=True):
        of_u, of_v = a[u], a[v] * (np.arange(graph.nodes) != u)
        x, y = of_u @ shares, of_v @ shares
        counts, resource = sorted((of_u.sum(), of_v.sum())), (of_u @ inverse) * (of_v @ inverse)
        expected = [*counts, resource, x @ y, x @ (y / volumes), (x @ x) * (y @ y), of_v.sum()]
        assert found == pytest.approx(expected, rel=1e-4, abs=1e-5)
    features = np.array(pair_features(nodes, pairs))
    assert features.shape == (FEATURES, len(pairs.sources))
    assert np.isfinite(features).all()


def test_profiles_hold_the_largest_entries_of_each_row():
    random = np.random.default_rng(0)
    matrix = random.random((50, 12), np.float32) * (random.random((50, 12)) < 0.3)
    communities, values = Profiles.of(sparse.csr_array(matrix))
    assert np.array_equal(values, -np.sort(-matrix)[:, :WIDTH])
    assert np.array_equal(np.take_along_axis(matrix, communities, 1) * (values > 0), values)


@pytest.mark.parametrize("noise", [0, 1])
def test_the_regression_finds_the_minimum_also_of_separable_examples(noise):
    random = np.random.default_rng(0)
    features, weights, prior = random.normal(size=(3, 500)), random.random(500), np.eye(3)[1]
    labels = np.array([2, -1, 0]) @ features + noise * random.logistic(size=500) > 0

    def loss(beta):
        signed = np.where(labels, 1, -1) * (beta @ features)
        return weights @ np.logaddexp(0, -signed) + np.sum((beta - prior) ** 2) / 2

    found = fit_logistic(features, labels, weights, prior)
    assert loss(found) == pytest.approx(optimize.minimize(loss, prior).fun, abs=0.02)
    assert logistic(np.array([-1e4, 0, 1e4])).tolist() == [0, 0.5, 1]
