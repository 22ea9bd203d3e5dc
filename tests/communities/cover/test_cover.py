import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from planted import dense_weights, from_networkx, random_pairs
from scipy import sparse

from kromfac_spark.communities.cover import pruning
from kromfac_spark.communities.cover.columns import largest_first, thresholded
from kromfac_spark.communities.cover.statistics import Statistics
from kromfac_spark.communities.cover.support import Members, Support
from kromfac_spark.communities.network import Network
from kromfac_spark.graph import Adjacency, Graph

quick = settings(max_examples=25, derandomize=True, deadline=None)


def problem(seed, density=0.2):
    rng = np.random.default_rng(seed)
    pairs = random_pairs(40, density, rng)
    network = Network.of(Graph.from_pairs(pairs, 40, rng.uniform(1, 5, len(pairs))))
    strengths = (rng.uniform(0.1, 1, (40, 4)) * (rng.random((40, 4)) < 0.4)).astype(np.float32)
    return network, dense_weights(Adjacency.stack(network.edges.collect(""))), strengths


@quick
@given(st.integers(0, 10**6))
def test_support_matches_the_dense_formula(seed):
    network, weights, f = problem(seed)
    background = np.full(40, 0.2, np.float32)
    support = Support.of(Members.of(sparse.csr_array(f), 40), network, background)
    member = (f > 0).astype(float)
    np.testing.assert_array_equal(support.links, ((weights > 0) @ member)[f > 0])
    np.testing.assert_allclose(support.weight, (weights @ member)[f > 0], rtol=1e-5)
    explained = f * (weights / (f @ f.T + 0.04) @ f)
    np.testing.assert_allclose(support.explained, explained[f > 0], rtol=1e-4)


@quick
@given(st.integers(0, 10**6))
def test_statistics_match_networkx_and_the_dense_formula(seed):
    network, weights, f = problem(seed)
    statistics, graph = Statistics.of(sparse.csr_array(f), network), nx.Graph(weights > 0)
    chance = np.outer(weights.sum(1), weights.sum(1)) / weights.sum() * (1 - np.eye(40))
    for c, nodes in enumerate(map(np.flatnonzero, f.T)):
        assert statistics.internal_edges()[c] == graph.subgraph(nodes).number_of_edges()
        assert statistics.conductance()[c] == pytest.approx(nx.conductance(graph, nodes))
        seen, expected = (matrix[np.ix_(nodes, nodes)].sum() / 2 for matrix in (weights, chance))
        nats = seen * np.log(seen / expected) - seen + expected if seen > expected else 0
        assert statistics.evidence()[c] == pytest.approx(
            nats * weights.sum() / (weights**2).sum(), abs=1e-3
        )


@quick
@given(st.integers(0, 10**6))
def test_communities_are_cut_into_their_components(seed):
    network, weights, f = problem(seed, density=0.08)
    graph, expected = nx.Graph(weights > 0), []
    for nodes in map(np.flatnonzero, f.T):
        parts = nx.connected_components(graph.subgraph(nodes))
        expected += [sorted(map(int, part)) for part in parts if len(part) >= 3]
    cover = pruning.connected(sparse.csr_array(f), network, np.ones(40, bool)).toarray()
    found = [np.flatnonzero(column).tolist() for column in cover.T]
    assert sorted(nodes for nodes in found if len(nodes) >= 3) == sorted(expected)


@pytest.mark.parametrize(("links", "stays"), [(3, False), (17, True)])
def test_a_second_membership_needs_about_as_many_edges_as_the_first(links, stays):
    graph = nx.disjoint_union(nx.complete_graph(20), nx.complete_graph(20))
    graph.add_edges_from((0, 20 + other) for other in range(links))
    f = np.eye(2, dtype=np.float32).repeat(20, axis=0)
    f[0, 1] = 0.5
    network, background = Network.of(from_networkx(graph)), np.full(40, 0.1, np.float32)
    kept = pruning.without_weak(sparse.csr_array(f), network, background, None)
    assert kept.nnz == 40 + stays
    assert (kept[0, 1] > 0) == stays


def test_a_hub_stays_where_it_has_as_many_edges_as_the_other_members():
    graph = nx.disjoint_union(nx.complete_graph(60), nx.complete_graph(6))
    graph.add_edges_from((0, 60 + other) for other in range(6))
    f = np.eye(2, dtype=np.float32).repeat([60, 6], axis=0)
    f[0, 1] = 1
    network, background = Network.of(from_networkx(graph)), np.zeros(66, np.float32)
    assert pruning.without_weak(sparse.csr_array(f), network, background, None)[0, 1] > 0


@pytest.mark.parametrize(("most", "last"), [(2, [1, 1]), (1, [0, 1])])
def test_a_lost_community_is_restored_as_it_started(most, last):
    network = Network.of(from_networkx(nx.complete_graph(8)))
    start, cover = sparse.csr_array(np.eye(2).repeat(4, axis=0)), sparse.csr_array([[1.0, 0]] * 8)
    back = pruning.restored(cover, start, network, 3, most).toarray()
    assert back.tolist() == [[1, 0]] * 4 + [last] * 4


def test_weak_tiny_and_repeated_communities_are_left_out():
    strengths = sparse.csr_array([[1, 1, 1, 1], [1, 2, 0, 1], [0, 0, 0.1, 1], [1, 0, 1, 0]])
    kept = largest_first(thresholded(strengths, 0.5), observed=3, most=None)
    assert kept.toarray().T.tolist() == [[1, 1, 1, 0], [1, 1, 0, 1]]
