"""Directed and two-mode input."""

import networkx as nx
import numpy as np
import pytest
from reading import write
from scipy import sparse

from kromfac_spark import KroMFac
from kromfac_spark.core.errors import InputError
from kromfac_spark.graph import Adjacency
from kromfac_spark.graph.direction import incoming, outgoing
from kromfac_spark.read import ReadOptions, read_graph
from kromfac_spark.tracking.digest import graph_digest

DIRECTED = ReadOptions(directed=True)


def arcs(graph):
    ids, found = graph.ids.to_pylist(), {}
    for pairs, weights in graph.edge_list().collect(""):
        for (u, v), weight in zip(
            pairs, weights if len(weights) else [1] * len(pairs), strict=True
        ):
            found[ids[u], ids[v]] = weight
    return found


def test_each_direction_keeps_its_own_weight():
    rows = [("a", "b", 1), ("b", "a", 4), ("a", "b", 2), ("c", "b", 5), ("c", "c", 9)]
    graph = read_graph(rows, ReadOptions(directed=True, weight_column=3))
    assert arcs(graph) == {("a", "b"): 3, ("b", "a"): 4, ("c", "b"): 5}
    assert (graph.edges, graph.reading["rows"], graph.reading["dropped"]["reversed"]) == (3, 5, 0)
    assert graph.degrees.tolist() == [1, 2, 1]


@pytest.mark.parametrize("symmetric", [False, True])
def test_rows_are_those_of_the_matrix_and_its_transpose(symmetric):
    dense = sparse.random_array((40, 40), density=0.1, rng=0).toarray()
    dense = dense + dense.T * symmetric
    np.fill_diagonal(dense, 0)
    graph = read_graph(sparse.csr_array(dense), ReadOptions(directed=True, weight_column="value"))
    for half, expected in ((outgoing, dense), (incoming, dense.T)):
        _, indptr, indices, weights = Adjacency.stack(graph.direction.blocks.map(half).collect(""))
        assert np.array_equal(
            sparse.csr_array((weights, indices, indptr), (40, 40)).toarray(), expected
        )


def test_the_digest_covers_direction():
    graphs = [read_graph([(1, 2), (2, 3)], DIRECTED), read_graph([(1, 2), (3, 2)], DIRECTED)]
    assert len({graph_digest(graph) for graph in [*graphs, read_graph([(1, 2), (2, 3)])]}) == 3


def test_undirected_edges_of_a_file_go_both_ways(tmp_path):
    pajek = write(tmp_path, "*Vertices 3\n*Arcs\n1 2\n*Edges\n2 3\n", "g.net")
    assert set(arcs(read_graph(pajek, DIRECTED))) == {("1", "2"), ("2", "3"), ("3", "2")}
    mtx = write(
        tmp_path, "%%MatrixMarket matrix coordinate pattern symmetric\n2 2 1\n2 1\n", "g.mtx"
    )
    assert set(arcs(read_graph(mtx, DIRECTED))) == {("1", "2"), ("2", "1")}


@pytest.mark.parametrize("save", [None, nx.write_gml, nx.write_graphml, nx.write_gexf])
def test_a_directed_graph_gets_a_note_that_names_the_flag(save, tmp_path):
    given = nx.DiGraph([("a", "b"), ("b", "c")])
    if save:
        save(given, tmp_path / "graph")
        given = tmp_path / "graph"
    graph = read_graph(given)
    assert not graph.directed
    assert ["--directed" in note for note in graph.reading["notes"]] == [True]
    assert read_graph(given, DIRECTED).reading["notes"] == []


@pytest.mark.parametrize(
    ("settings", "edges", "reading", "message"),
    [
        ({}, nx.path_graph(3), {}, "undirected graph object"),
        ({}, [(1, 2)], {"two_mode": True}, "directed=True or two_mode=True"),
        ({"preset": "paper"}, [(1, 2)], {}, "preset='paper'"),
        ({"detector": "slpa"}, [(1, 2)], {}, "this detector"),
    ],
)
def test_what_cannot_use_direction_is_refused(settings, edges, reading, message):
    with pytest.raises(InputError, match=message):
        KroMFac(**settings).fit(edges, directed=True, **reading)


def test_two_mode_nodes_have_a_side_even_without_an_edge():
    graph = read_graph(sparse.csr_array([[1, 0, 1], [0, 0, 0]]), ReadOptions(two_mode=True))
    assert graph.modes == ("row", "column")
    assert graph.sides.tolist() == [id.startswith("column") for id in graph.ids.to_pylist()]


def test_a_crawl_of_outgoing_edges_needs_the_flag():
    def warnings(graph, **options):
        rows = [(u, v) for u in range(60) for v in graph[u]]
        return read_graph(rows, ReadOptions(crawled=range(60), **options)).reading["warnings"]

    whole = nx.gnm_random_graph(200, 1500, seed=0, directed=True)
    assert ["--directed" in warning for warning in warnings(whole)] == [True]
    assert warnings(whole, directed=True) == warnings(whole, directed=False) == []
    assert warnings(whole.to_undirected()) == []
