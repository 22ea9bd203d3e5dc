"""The embedding against dense formulas, and the edges between similar nodes."""

import networkx as nx
import numpy as np
import pytest
from scipy import linalg, sparse
from tagged import LABELS, planted_edges, planted_tags, tagged_graph

from kromfac_spark.attributes import embedding, sample, similarity
from kromfac_spark.attributes.neighbours import leaf_order, products
from kromfac_spark.graph import Adjacency


def sample_of(graph):
    return sample.sample_edges(graph.blocks, graph.degrees, 0)


def similar(graph, seed=0, modules=None, nats=1.0, degree=100.0):
    alone = similarity.EdgesAlone(modules, nats, degree)
    return similarity.similarity_edges(graph.attributes, sample_of(graph), alone, seed)


def test_assortativity_is_newmans_coefficient_where_it_is_significant():
    edges = sample_of(tagged_graph())
    flags = np.column_stack((LABELS == 0, LABELS < 2, np.arange(len(LABELS)) % 2 == 0))
    found, graph = embedding.assortativity(sparse.csr_array(flags), edges), nx.Graph(edges)
    for tag in (0, 1):
        nx.set_node_attributes(graph, dict(enumerate(flags[:, tag])), "tag")
        assert found[tag] == pytest.approx(nx.attribute_assortativity_coefficient(graph, "tag"))
    assert found[2] == 0


def test_a_category_tells_the_squares_of_its_canonical_correlations():
    edges = sample_of(tagged_graph())
    weights, flags = edges.toarray().astype(float), np.eye(4)[LABELS]
    volumes = weights.sum(axis=1)
    x = (flags - volumes @ flags / volumes.sum())[:, 1:]
    correlations = linalg.eigh(x.T @ weights @ x, x.T * volumes @ x, eigvals_only=True)
    shared = correlations**2 - (2 * 3**0.5 + embedding.MARGIN) ** 2 / edges.nnz
    found = embedding.embed(sparse.csr_array(flags > 0), np.zeros(4, int), edges, None, 0)
    assert found.nats.sum() == pytest.approx(shared.sum(), rel=1e-3)


def test_consistency_and_the_share_between_modules_against_sums_over_pairs():
    rng = np.random.default_rng(0)
    rows, volumes = rng.random((30, 8)) * (rng.random((30, 8)) < 0.5), rng.random(30) + 1
    loadings, labels = rng.standard_normal(8), rng.integers(4, size=30)
    loadings -= volumes @ rows @ loadings / (volumes @ rows).sum()
    loadings /= np.sqrt(volumes @ (rows @ loadings) ** 2)
    terms, values = rows * loadings, rows @ loadings
    between_tags = np.einsum("u,ui,uj,ij", volumes, terms, terms, 1 - np.eye(8))
    found = embedding._consistency(sparse.csr_array(rows), loadings[:, None], volumes)
    assert found == pytest.approx([between_tags])

    pairs = np.outer(volumes * values, volumes * values) * np.equal.outer(labels, labels)
    pairs /= np.bincount(labels, volumes)[labels]
    expected = (pairs.sum() - pairs.trace()) / (1 - pairs.trace())
    assert embedding._between(values[:, None], volumes, labels) == pytest.approx([expected], 1e-4)


def test_the_weight_is_what_the_attributes_tell_over_what_an_edge_does():
    graph = tagged_graph()
    usual = similar(graph, modules=LABELS).weights.sum()
    assert similar(graph, modules=LABELS, nats=2.0).weights.sum() == pytest.approx(usual / 2)
    assert similar(graph, degree=1.0).weights.sum() == pytest.approx(graph.nodes / 2)
    assert len(similar(graph, modules=np.arange(graph.nodes) % 4).pairs) == 0


def test_two_steps_join_nodes_of_one_side_that_share_a_neighbour():
    side = np.arange(len(LABELS)) % 2 == 0
    edges = sample_of(tagged_graph()).toarray() * np.not_equal.outer(side, side)
    found = sample.two_steps(sparse.csr_array(edges), side, 0).toarray()
    assert (found <= edges @ edges * np.outer(side, side)).all()
    assert found.sum() == 2 * np.maximum(edges[~side].sum(axis=1) - 1, 0).sum()


def test_neighbours_in_leaf_order_are_close():
    rng = np.random.default_rng(0)
    groups = rng.integers(30, size=3000)
    points = rng.standard_normal((30, 16))[groups] + 0.2 * rng.standard_normal((3000, 16))
    points = (127 * points / np.linalg.norm(points, axis=1)[:, None]).astype(np.int8)
    order = leaf_order(points, 0)
    pairs = np.column_stack((order[:-1], order[1:]))
    assert sorted(order) == list(range(3000))
    assert np.mean(np.equal(*groups[pairs.T])) > 0.9
    assert np.array_equal(products(points, pairs), np.prod(points[pairs] * 1.0, axis=1).sum(axis=1))
    assert sorted(leaf_order(np.ones((100, 3), np.int8), 0)) == list(range(100))


def test_telling_attributes_join_the_members_of_a_group_and_get_the_weight():
    found = similar(tagged_graph())
    assert np.average(np.equal(*LABELS[found.pairs.T]), weights=found.weights) > 0.9
    assert found.columns.sum() == pytest.approx(found.weights.sum())
    assert found.columns[0] > 20 * found.columns[1]
    assert found.weights.sum() > 1.5 * similar(tagged_graph(tags=planted_tags(0.3))).weights.sum()


@pytest.mark.parametrize("seed", range(5))
def test_attributes_that_the_edges_do_not_bear_out_get_no_weight(seed):
    assert len(similar(tagged_graph(tags=planted_tags(0, seed)), seed).pairs) == 0
    assert len(similar(tagged_graph(planted_edges(mixing=1, seed=seed)), seed).pairs) == 0


def test_the_sample_of_a_large_graph_does_not_depend_on_its_blocks(monkeypatch):
    monkeypatch.setattr(sample, "LEAST_EDGES", 0)
    graph = tagged_graph(planted_edges(degree=30))
    whole = graph.engine.scatter([Adjacency.stack(graph.blocks.collect(""))])
    some = sample_of(graph)
    assert graph.nodes < some.nnz < graph.edges / 2
    assert (some != sample.sample_edges(whole, graph.degrees, 0)).nnz == 0
