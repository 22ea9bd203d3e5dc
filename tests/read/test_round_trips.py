"""Random weighted graphs, written in each format and recognised by their content alone."""

import csv
import io
from functools import partial
from itertools import combinations

import igraph
import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reading import edge_set, edge_weights
from scipy import sparse
from scipy.io import mmwrite

from kromfac_spark.read import ReadOptions, read_graph


@st.composite
def graphs(draw):
    """On the nodes "1" to "n", with a path through them all so that every format has each node."""
    nodes = [str(node + 1) for node in range(draw(st.integers(6, 12)))]
    more = draw(st.lists(st.sampled_from(list(combinations(nodes, 2))), min_size=8, unique=True))
    graph = nx.path_graph(nodes)
    graph.add_edges_from(more)
    for edge in graph.edges:
        graph.edges[edge]["weight"] = draw(st.integers(1, 4000)) / 8
    return graph


def lines(rows):
    return "".join(" ".join(map(str, row)) + "\n" for row in rows)


def weighted(graph):
    return graph.edges(data="weight")


def table(graph, path):
    with path.open("w", newline="") as file:
        csv.writer(file).writerows(
            [("weight", "from", "to"), *((w, u, v) for u, v, w in weighted(graph))]
        )


def parquet(graph, path):
    nx.to_pandas_edgelist(graph).to_parquet(path)


def matrix(graph, path, **layout):
    nx.to_pandas_adjacency(graph).to_csv(path, **layout)


def mtx(graph, path):
    data = io.BytesIO()
    mmwrite(data, sparse.coo_array(nx.to_numpy_array(graph)))
    path.write_bytes(data.getvalue())


def by_igraph(kind, graph, path):
    named = igraph.Graph.TupleList(weighted(graph), weights=True)
    named.write(str(path), kind)


def sif(graph, path):
    path.write_text(lines((u, "pp", *graph[u]) for u in graph))


def scored_sif(graph, path):
    path = path.with_suffix(".sif")
    path.write_text(lines((u, "binds", v, w) for u, v, w in weighted(graph)))
    return path


def colons(graph, path):
    path.write_text("".join(f"{u}: {list(map(int, graph[u]))}\n" for u in graph))


def metis(graph, path):
    rows = ([7, *(x for v in graph[u] for x in (v, graph[u][v]["weight"]))] for u in graph)
    path.write_text("% a comment\n" + lines([(len(graph), len(graph.edges), "011"), *rows]))


def dimacs(graph, path):
    rows = (("e", *edge) for edge in weighted(graph))
    path.write_text(lines([("c", "a comment"), ("p edge", len(graph), len(graph.edges)), *rows]))


def dl_edges(graph, path):
    head = f"DL n={len(graph)}\nformat = edgelist1\nlabels embedded:\ndata:\n"
    path.write_text(head + lines(weighted(graph)))


def dl_half(graph, path):
    cells = nx.to_numpy_array(graph)
    head = (
        f"dl n={len(graph)} format=lowerhalf diagonal=absent\nlabels:\n{','.join(graph)}\ndata:\n"
    )
    path.write_text(head + lines(row[:i] for i, row in enumerate(cells)))


def dl_lists(graph, path):
    head = f"dl n = {len(graph)}, format = nodelist1\ndata:\n"
    path.write_text(head + lines((u, *graph[u]) for u in graph))


def tgf(graph, path):
    rows = ((f"k{u}", f"k{v}", w) for u, v, w in weighted(graph))
    path.write_text(lines((f"k{u}", u) for u in graph) + "#\n" + lines(rows))


def gdf(graph, path):
    edges = "".join(f"{u},{v},{w}\n" for u, v, w in weighted(graph))
    nodes = "".join(f"{u},'a, b'\n" for u in graph)
    path.write_text(
        f"nodedef>name VARCHAR,label VARCHAR\n{nodes}"
        f"edgedef>node1 VARCHAR,node2 VARCHAR,weight DOUBLE\n{edges}"
    )


WRITERS = {  # the writer, the format, and the name of the weights
    "table": (table, "text", "weight"),
    "no header": (nx.write_weighted_edgelist, "text", 3),
    "dictionaries": (nx.write_edgelist, "text", "weight"),
    "parquet": (parquet, "parquet", "weight"),
    "matrix": (matrix, "matrix", "value"),
    "matrix, header only": (partial(matrix, index=False, sep="\t"), "matrix", "value"),
    "matrix, index only": (partial(matrix, header=False, sep=" "), "matrix", "value"),
    "matrix, decimal comma": (partial(matrix, sep=";", decimal=","), "matrix", "value"),
    "mtx": (mtx, "mtx", "value"),
    "pajek": (nx.write_pajek, "pajek", "value"),
    "gml": (nx.write_gml, "gml", "weight"),
    "graphml": (nx.write_graphml, "graphml", "weight"),
    "graphml by igraph": (partial(by_igraph, "graphml"), "graphml", "weight"),
    "gexf": (nx.write_gexf, "gexf", "weight"),
    "lgl": (partial(by_igraph, "lgl"), "lgl", "value"),
    "adjacency list": (nx.write_adjlist, "adjacency-list", None),
    "adjacency list with colons": (colons, "adjacency-list", None),
    "sif": (sif, "sif", None),
    "sif with scores": (scored_sif, "sif", "value"),
    "metis": (metis, "metis", "value"),
    "dimacs": (dimacs, "dimacs", "value"),
    "dl edges": (dl_edges, "dl", "value"),
    "dl half matrix": (dl_half, "dl", "value"),
    "dl lists": (dl_lists, "dl", None),
    "tgf": (tgf, "tgf", "value"),
    "gdf": (gdf, "gdf", "weight"),
}


@pytest.mark.parametrize("name", WRITERS)
@settings(derandomize=True, max_examples=5, deadline=None)
@given(original=graphs())
def test_a_graph_is_read_back(tmp_path_factory, name, original):
    writer, kind, column = WRITERS[name]
    path = tmp_path_factory.getbasetemp() / "round-trip"
    path = writer(original, path) or path
    expected = {frozenset((u, v)): w for u, v, w in weighted(original)}
    graph = read_graph(path)
    assert (graph.reading["format"], graph.weighted) == (kind, False)
    assert graph.ids.to_pylist() == list(original)
    assert edge_set(graph) == set(expected)
    if column is not None:
        assert edge_weights(read_graph(path, ReadOptions(weight_column=column))) == expected
        if len(set(expected.values())) > 1:
            assert f"--weight-column {column}" in " ".join(graph.reading["notes"])
