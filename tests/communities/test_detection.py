"""Stage 4 as a whole, on graphs whose communities are known."""

from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from planted import detect, from_networkx, lfr, members, nmi, pairs_of, random_pairs
from scipy import sparse

from kromfac_spark.core.errors import InputError
from kromfac_spark.graph import Graph


@pytest.mark.parametrize(
    ("least", "parameters"),
    [
        (0.93, {}),
        (0.88, {"mixing": 0.5, "average_degree": 20}),
        (0.88, {"overlapping_nodes": 750, "memberships": 2, "average_degree": 16}),
        (0.75, {"nodes": 4000, "min_community": 400, "max_community": 900, "average_degree": 7}),
        (0.45, {"nodes": 6000, "min_community": 100, "max_community": 300, "average_degree": 4}),
    ],
    ids=["plain", "mixed", "overlapping", "large and sparse", "very sparse"],
)
def test_planted_communities_are_recovered_with_and_without_c(least, parameters):
    graph, truth = lfr(**parameters)
    given = detect(graph, communities=truth.shape[1])
    assert 0.95 * truth.shape[1] <= given.memberships.shape[1] <= truth.shape[1]
    assert nmi(truth, given.memberships) > least
    assert nmi(truth, detect(graph).memberships) > 0.9 * least


def test_the_published_preset_finds_planted_communities_less_well():
    graph, truth = lfr()
    paper = detect(graph, communities=truth.shape[1], preset="paper")
    assert 0.5 < nmi(truth, paper.memberships) < nmi(truth, detect(graph).memberships)


def test_the_result_does_not_depend_on_the_cores(monkeypatch):
    graph, _ = lfr(6000)
    results = []
    for cores in "13":
        monkeypatch.setenv("KROMFAC_CORES", cores)
        results.append(detect(graph))
    assert (results[0].memberships != results[1].memberships).nnz == 0
    assert results[0].losses == results[1].losses


@pytest.mark.parametrize("mode", ["single", "distributed"])
def test_both_modes_on_spark_give_the_result_of_one_process(spark, mode):
    from kromfac_spark.engine.spark.engine import SparkEngine

    pairs, rng = pairs_of(lfr(300, max_degree=25, max_community=30)[0]), np.random.default_rng(0)
    added, pairs = pairs[pairs[:, 0] >= 295], pairs[pairs[:, 0] < 295]
    graph = Graph.from_pairs(pairs, 295, rng.uniform(1, 3, len(pairs)))
    graph = replace(graph, visited=rng.random(295) < 0.8)
    engine = SparkEngine(spark)
    on_spark = replace(graph, blocks=engine.scatter(graph.blocks.collect("")), engine=engine)
    try:
        there = detect(on_spark, added, 5, fit_mode=mode, communities=14)
    finally:
        engine.close()
    here = detect(graph, added, 5, communities=14)
    assert (there.mode, there.memberships.shape[1]) == (mode, 14)
    assert (here.memberships != there.memberships).nnz == 0
    np.testing.assert_array_equal(here.losses, there.losses)
    np.testing.assert_array_equal(here.confidence, there.confidence)


RANDOM = {
    "sparse": lambda nodes: nx.gnm_random_graph(nodes, 3 * nodes // 2, 0),
    "dense": lambda nodes: nx.gnm_random_graph(nodes, 15 * nodes, 0),
    "tree": lambda nodes: nx.barabasi_albert_graph(nodes, 1, 0),
    "hubs": lambda nodes: nx.barabasi_albert_graph(nodes, 4, 0),
}


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(("nodes", "communities"), [(150, "auto"), (150, 5), (3000, "auto")])
@pytest.mark.parametrize("kind", RANDOM)
def test_a_random_graph_gets_a_warning(kind, nodes, communities, weighted):
    pairs = pairs_of(from_networkx(RANDOM[kind](nodes)))
    weights = np.random.default_rng(0).lognormal(size=len(pairs) * weighted)
    found = detect(Graph.from_pairs(pairs, nodes, weights), communities=communities)
    assert "a random" in found.warnings[0]
    assert communities in ("auto", found.memberships.shape[1])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("size", [15, 30])
def test_a_clique_in_a_random_graph_is_found(size, seed):
    graph = nx.gnm_random_graph(2000, 12_000, seed)
    graph.add_edges_from(nx.complete_graph(size).edges)
    clique = members(detect(from_networkx(graph)))[0]
    assert clique[:size] == list(range(size))
    assert len(clique) <= size + 3


def test_the_rest_is_a_community_where_a_small_one_has_few_edges_to_it():
    densities = [[10 / 1950, 2 / 1950], [2 / 1950, 10 / 50]]
    found = detect(from_networkx(nx.stochastic_block_model([1950, 50], densities, seed=0)))
    assert sorted(map(len, members(found))) == pytest.approx([50, 1950], abs=3)
    assert not found.warnings


def test_the_karate_club_is_not_taken_for_random():
    club = nx.karate_club_graph()
    assert not detect(from_networkx(club)).warnings
    sides = np.array([club.nodes[node]["club"] == "Officer" for node in club])
    truth = sparse.csr_array(np.column_stack((sides, ~sides)))
    assert nmi(truth, detect(from_networkx(club), communities=2).memberships) > 0.5


def test_two_triangles_with_an_edge_between_them_are_two_communities():
    assert sorted(members(detect(from_networkx(nx.barbell_graph(3, 0))))) == [[0, 1, 2], [3, 4, 5]]


def test_a_graph_too_small_to_test_keeps_its_communities_with_a_warning():
    found = detect(from_networkx(nx.florentine_families_graph()))
    assert found.memberships.shape[1] > 1
    assert "cannot be told from a random one" in found.warnings[0]


@pytest.mark.parametrize(("asked", "expected"), [("auto", 30), (30, 30), (100, 30), (10, 10)])
def test_a_ring_of_cliques_is_merged_as_far_as_c_demands_and_never_split(asked, expected):
    found = detect(from_networkx(nx.ring_of_cliques(30, 5)), communities=asked)
    assert found.memberships.shape[1] == expected
    assert any("supports only 30" in warning for warning in found.warnings) == (asked == 100)


@pytest.mark.parametrize("most", [1, 2])
def test_memberships_are_capped(most):
    graph, _ = lfr()
    assert np.diff(detect(graph).memberships.indptr).max() > 2
    assert np.diff(detect(graph, max_memberships=most).memberships.indptr).max() == most


def test_every_community_is_connected():
    graph, _ = lfr(mixing=0.4, average_degree=5)
    whole = nx.Graph(pairs_of(graph).tolist())
    communities = members(detect(graph, communities=20))
    assert len(communities) == 20
    assert all(nx.is_connected(whole.subgraph(nodes)) for nodes in communities)


def test_confidence_is_the_share_of_memberships_that_are_right():
    graph, truth = lfr(4000, mixing=0.45, average_degree=8)
    found = detect(graph)
    true, ours = truth.toarray() > 0, found.memberships.toarray() > 0
    common = ours.T.astype(np.float32) @ true
    nearest = (common / (ours.sum(0)[:, None] + true.sum(0) - common)).argmax(1)
    right, sure = true[:, nearest][ours], found.confidence > np.median(found.confidence)
    assert right[sure].mean() > right[~sure].mean() + 0.1
    bins = np.minimum((10 * found.confidence).astype(int), 9)
    assert np.abs(np.bincount(bins, found.confidence - right)).sum() / len(right) < 0.08


def test_c_splits_cliques_that_the_map_equation_joins():
    clique = random_pairs(8, 1.0, np.random.default_rng(0))
    firsts = [14 * copy + shift for copy in range(20) for shift in (0, 6)]
    graph = Graph.from_pairs(np.concatenate([clique + first for first in firsts]), 280)
    found = detect(graph, communities=40).memberships.toarray().T
    assert sorted(np.flatnonzero(members).tolist() for members in found) == [
        list(range(first, first + 8)) for first in firsts
    ]


def test_the_published_preset_does_not_seed_from_a_node_that_knows_everyone():
    clique = random_pairs(8, 1.0, np.random.default_rng(0))
    graph = Graph.from_pairs(np.concatenate((clique, clique + 6)), 14)
    found = detect(graph, communities=2, preset="paper").memberships.toarray().T
    members = sorted(np.flatnonzero(column).tolist() for column in found)
    assert members == [list(range(8)), list(range(6, 14))]


def test_a_bad_core_count_is_named(monkeypatch):
    monkeypatch.setenv("KROMFAC_CORES", "two")
    with pytest.raises(InputError, match="KROMFAC_CORES"):
        lfr()[0].blocks.collect("")
