import random

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from reading import edge_weights, write
from scipy import sparse

from kromfac_spark.core.errors import InputError
from kromfac_spark.engine import LocalEngine
from kromfac_spark.graph import Adjacency, Graph
from kromfac_spark.read import ReadOptions, read_graph
from kromfac_spark.read.symmetric import as_adjacency

ROWS = [(0, 1, 2.0), (1, 0, 0.5), (0, 1, 1.0), (1, 2, 4.0), (2, 2, 9.0), (2, 3, 0.0)]
SUMS = {frozenset((0, 1)): 3.5, frozenset((1, 2)): 4.0}
FRAME = pd.DataFrame(ROWS, columns=["src", "dst", "weight"])
MULTIGRAPH = nx.MultiDiGraph([(u, v, {"weight": w}) for u, v, w in ROWS])


@pytest.mark.parametrize(
    ("edges", "column"),
    [
        (ROWS, 3),
        (np.array(ROWS), 3),
        (FRAME, "Weight"),
        (FRAME.astype({"weight": str}), 3),
        (FRAME.astype({"weight": "category"}), "weight"),
        (FRAME.set_index(["src", "dst"])["weight"], "weight"),
        (pa.table(FRAME.astype({"weight": np.float32})), "weight"),
        (sparse.coo_array((FRAME.weight, (FRAME.src, FRAME.dst)), (4, 4)), "value"),
        (MULTIGRAPH, "weight"),
        (igraph.Graph.from_networkx(MULTIGRAPH), "weight"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_repeats_add_up_and_zero_is_no_edge(edges, column):
    graph = read_graph(edges, ReadOptions(weight_column=column))
    assert graph.ids.to_pylist() == [0, 1, 2, 3]
    assert edge_weights(graph) == SUMS
    assert graph.reading["dropped"]["zeros"] == 1


def test_repeats_are_counted_in_both_directions():
    graph = read_graph(FRAME, ReadOptions(count_repeats=True))
    assert sorted(edge_weights(graph).values()) == [1, 1, 3]
    assert "--count-repeats" in read_graph(FRAME[["src", "dst"]]).reading["notes"][0]


def test_sums_are_the_same_to_the_bit_in_any_order():
    chance = random.Random(0)
    rows = [(*chance.sample(range(5), 2), chance.lognormvariate(0, 5)) for _ in range(400)]
    turned = [(v, u, w) for u, v, w in chance.sample(rows, len(rows))]
    first, second = (
        edge_weights(read_graph(r, ReadOptions(weight_column=3))) for r in (rows, turned)
    )
    assert first == second
    assert first[frozenset((0, 1))] == pytest.approx(sum(w for *e, w in rows if set(e) == {0, 1}))


def test_blocks_of_weighted_edges_give_the_same_graph():
    pairs = np.column_stack(np.tril_indices(30, -1)).astype(np.int32)[::3]
    weights, engine = np.arange(1.0, len(pairs) + 1), LocalEngine()
    whole = Graph.from_pairs(pairs, 30, weights)
    blocks = [engine.scatter(np.array_split(values[::-1], 3)) for values in (pairs, weights)]
    expected = dict(zip(map(frozenset, pairs.tolist()), weights, strict=True))
    assert edge_weights(Graph.from_blocks(blocks[0], whole.ids, engine, blocks[1])) == expected
    assert edge_weights(whole) == expected


@settings(derandomize=True, max_examples=200, deadline=None)
@given(st.lists(st.sampled_from([0, 0, 1, 2]), min_size=16, max_size=16), st.integers(0, 23))
def test_the_symmetry_kernel_agrees_with_the_dense_formula(cells, changed):
    dense = np.triu(np.reshape(cells, (4, 4)), 1)
    dense += dense.T
    dense.flat[changed : changed + 1] = cells[0]
    for weighted in (True, False):
        values = dense if weighted else dense > 0
        is_simple = dense.any() and np.array_equal(values, values.T) and not dense.trace()
        assert (as_adjacency(sparse.csr_array(dense), weighted) is not None) == is_simple


@pytest.mark.parametrize("options", [ReadOptions(), ReadOptions(weight_column="value")])
def test_a_symmetric_matrix_is_one_graph_in_any_storage(options):
    matrix = nx.to_scipy_sparse_array(nx.karate_club_graph(), dtype=float)
    fast, general = read_graph(matrix, options), read_graph(matrix.tocoo(), options)
    assert (edge_weights(fast), fast.reading) == (edge_weights(general), general.reading)
    matrix.data[:], matrix.indices[:] = 0, 0
    assert edge_weights(fast) == edge_weights(general)
    if options.weighted:
        assert Adjacency.stack(fast.blocks.collect("Collect")).weights[0] == 4


@pytest.mark.parametrize(
    ("values", "expected"),
    [(["0,5", "1,250", "3"], [0.5, 1.25, 3]), (["1.250", " 1e-3", "+2"], [1.25, 0.001, 2])],
)
def test_decimal_marks(tmp_path, values, expected):
    text = "a;b;w\n" + "".join(f"0;{i};{value}\n" for i, value in enumerate(values, 1))
    graph = read_graph(write(tmp_path, text), ReadOptions(weight_column="w"))
    assert list(edge_weights(graph).values()) == expected


BAD = {
    "-1": "negative",
    "nan": "number|finite",
    "inf": "finite",
    "1e999": "finite",
    "high": "number|finite",
}
XML_EDGE = '<edge source="a" target="b"'
FILES = {
    "text": "# note\nfrom,to,weight\n1,2,1\n2,3,{}\n",
    "dictionaries": "1 2 {{'weight': 1}}\n\n\n2 3 {{'weight': {}}}\n",
    "matrix": ",a,b,c\na,0,1,1\nb,1,0,1\nc,1,{},0\n",
    "mtx": "%%MatrixMarket matrix coordinate real general\n3 3 2\n1 2 1\n2 3 {}\n",
    "pajek": "*Vertices 3\n*Edges\n1 2 1\n2 3 {}\n",
    "gml": "graph [\nnode [ id 1 ]\nnode [ id 2 ]\nedge [ source 1 target 2 weight {} ] ]",
    "graphml": '<graphml><key id="k" for="edge" attr.name="weight"/>\n<graph><node id="a"/>\n'
    '<node id="b"/>\n' + XML_EDGE + '><data key="k">{}</data></edge></graph></graphml>',
    "gexf": '<gexf><graph>\n<nodes><node id="a"/><node id="b"/></nodes>\n<edges>\n'
    + XML_EDGE
    + ' weight="{}"/></edges></graph></gexf>',
    "lgl": "# a\nb 1\n# b\nc {}\n",
    "metis": "% note\n2 1 1\n2 1\n1 {}\n",
    "dimacs": "c\np edge 3 2\ne 1 2 1\ne 2 3 {}\n",
    "dl": "dl n=3 format=edgelist1\ndata:\n1 2 1\n2 3 {}\n",
}


@pytest.mark.parametrize("value", BAD)
@pytest.mark.parametrize("kind", FILES)
def test_a_bad_weight_is_an_error_with_its_line(tmp_path, kind, value):
    path = write(tmp_path, FILES[kind].format(value), f"edges.{kind}")
    with pytest.raises(InputError, match=rf"line 4\b.*({BAD[value]}|missing)"):
        read_graph(path, ReadOptions(weight_column="weight"))


@pytest.mark.parametrize(
    ("edges", "column", "message"),
    [
        ("from,to,w\n1,2,1\n2,3,\n", "w", "line 3: the weight is missing"),
        ("1 2 1\n2 3\n3 4 1\n", 3, "line 2: the weight is missing"),
        ("1 2 {'weight': 1}\n2 3 {}\n", "weight", "line 2: the weight is missing"),
        ("from\tto\tw\n1\t2\t1,234\n", "w", "line 2: .*thousands"),
        ("from,to,w\n1,2,1e308\n2,1,1e308\n", "w", "add up to more"),
        ("from,to\n1,2\n", "w", "no column 'w'"),
        ("from,to\n1,2\n", 2, "is an end"),
        ("a pp b\n", "value", "no weights"),
        (FRAME.assign(weight=[1, None, 1, 1, 1, 1]), "weight", "row 2: the weight is missing"),
        (FRAME.assign(weight=[1, 1, "x", 1, 1, 1]), "weight", "row 3: .*not a number"),
        (nx.Graph([(1, 2, {"w": 1}), (2, 3, {})]), "w", r"edge \(2, 3\): .*missing"),
        (MULTIGRAPH, "cost", "no edge has the attribute 'cost'.*'weight'"),
        (sparse.csr_array([[0, -1], [-1, 0]]), "value", "row 0, column 1: .*negative"),
        (sparse.csr_array([[0, 1], [1, 0]]), "cost", "--weight-column value"),
    ],
    ids=lambda value: value if isinstance(value, str) else type(value).__name__,
)
def test_weights_that_cannot_be_used(tmp_path, edges, column, message):
    edges = write(tmp_path, edges) if isinstance(edges, str) else edges
    with pytest.raises(InputError, match=message):
        read_graph(edges, ReadOptions(weight_column=column))
