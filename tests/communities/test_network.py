"""Weights and crawls, as the fit sees them."""

from dataclasses import replace

import numpy as np
import pytest
from planted import dense_weights, detect, lfr, members, nmi, pairs_of, random_pairs
from scipy import sparse

from kromfac_spark.communities.network import Network
from kromfac_spark.graph import Adjacency, Graph

KINDS = {
    "counts": (0.1, lambda inside, rng: np.ceil(rng.lognormal(2.5 * inside, 1.2))),
    "confidences": (0.1, lambda inside, rng: rng.beta(1 + 4 * inside, 5 - 3 * inside)),
    "similarities": (1.0, lambda inside, rng: rng.normal(0.7 + 0.05 * inside, 0.05)),
}


def told_by_weights(kind):
    """The edges are random, and only their weights know the four groups."""
    (density, draw), rng = KINDS[kind], np.random.default_rng(0)
    pairs, groups = random_pairs(400, density, rng), np.arange(400) % 4
    weights = draw(groups[pairs[:, 0]] == groups[pairs[:, 1]], rng)
    return pairs, weights, sparse.csr_array(np.eye(4)[groups])


@pytest.mark.parametrize("kind", KINDS)
def test_weights_reveal_communities_that_the_edges_do_not(kind):
    pairs, weights, truth = told_by_weights(kind)
    found = detect(Graph.from_pairs(pairs, 400, weights), communities=4)
    assert nmi(truth, found.memberships) > 0.7
    assert not found.warnings
    assert nmi(truth, detect(Graph.from_pairs(pairs, 400), communities=4).memberships) < 0.1


@pytest.mark.parametrize("unit", [1e-9, 3.7, 1e12])
@pytest.mark.parametrize("kind", KINDS)
def test_the_unit_of_the_weights_does_not_matter(kind, unit):
    pairs, weights, _ = told_by_weights(kind)
    one, other = (detect(Graph.from_pairs(pairs, 400, w)) for w in (weights, unit * weights))
    assert ((one.memberships > 0) != (other.memberships > 0)).nnz == 0


def test_a_fit_that_cannot_use_the_weights_says_so():
    pairs, weights, _ = told_by_weights("counts")
    found = detect(Graph.from_pairs(pairs, 400, weights), communities=4, preset="paper")
    assert "weights were not used" in found.warnings[0]


def test_equal_weights_are_no_weights():
    graph, _ = lfr()
    weighted = Graph.from_pairs(pairs_of(graph), graph.nodes, np.full(graph.edges, 7.0))
    assert (detect(graph).memberships != detect(weighted).memberships).nnz == 0


def test_the_null_model_of_a_crawl_expects_the_weight_that_each_kind_of_pair_has():
    rng = np.random.default_rng(0)
    pairs, visited = random_pairs(300, 0.1, rng), np.arange(300) < 100
    pairs = pairs[visited[pairs].any(axis=1)]
    graph = Graph.from_pairs(pairs, 300, rng.random(len(pairs)))
    network = Network.of(replace(graph, visited=visited))
    weights = dense_weights(Adjacency.stack(network.edges.collect("")))
    expected = np.outer(network.propensities, network.propensities)
    np.testing.assert_allclose(network.volumes, weights.sum(1))
    for others in (visited, ~visited):
        assert expected[:100, others].sum() == pytest.approx(weights[:100, others].sum(), 1e-3)


def test_the_rescaled_weights_and_their_dispersion_match_the_dense_formula():
    rng = np.random.default_rng(0)
    pairs = random_pairs(40, 0.3, rng)
    graph = Graph.from_pairs(pairs, 40, rng.lognormal(size=len(pairs)))
    w, network = dense_weights(Adjacency.stack(graph.blocks.collect(""))), Network.of(graph)
    typical = np.exp(np.log(np.where(w > 0, w, 1)).sum(1) / (w > 0).sum(1))
    y = np.log1p(w / np.sqrt(np.outer(typical, typical)))
    y /= y.max()
    np.testing.assert_allclose(
        dense_weights(Adjacency.stack(network.edges.collect(""))), y, atol=1e-4
    )
    assert network.dispersion == pytest.approx([(y**2).sum() / y.sum()], abs=1e-4)


@pytest.mark.parametrize("weight", [1.01, 100])
def test_heavier_edges_in_one_clique_do_not_cost_the_other_its_community(weight):
    groups = np.repeat([0, 1], [30, 10])
    pairs = np.vstack((np.argwhere(np.triu(groups[:, None] == groups, 1)), [(0, 30)]))
    weights = np.where(pairs[:, 1] < 30, weight, 1.0)
    assert members(detect(Graph.from_pairs(pairs, 40, weights))) == [[*range(30)], [*range(30, 40)]]


def test_quiet_nodes_keep_their_communities():
    graph, truth = lfr(600, overlapping_nodes=0)
    pairs, activity = pairs_of(graph), np.random.default_rng(0).lognormal(0, 2, 600)
    found = detect(Graph.from_pairs(pairs, 600, activity[pairs].prod(axis=1)))
    assert not found.reasons.any()
    assert nmi(truth, found.memberships) > 0.9


def test_weights_that_are_distances_get_a_hint():
    pairs, weights, _ = told_by_weights("similarities")
    assert "must mean closer" in detect(Graph.from_pairs(pairs, 400, 1 / weights)).warnings[0]
