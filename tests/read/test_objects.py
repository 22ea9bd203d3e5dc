import json
import uuid
from decimal import Decimal

import igraph
import networkx as nx
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyarrow import parquet
from reading import edge_set, undirected, write
from scipy import sparse

from kromfac_spark.core.errors import InputError
from kromfac_spark.graph import Adjacency
from kromfac_spark.read import ReadOptions, read_graph

PAIRS = [(0, 1), (1, 2), (2, 0), (2, 3), (1, 0)]
SOURCES, TARGETS = map(list, zip(*PAIRS, strict=True))


@pytest.mark.parametrize(
    "edges",
    [
        PAIRS,
        np.array(PAIRS, np.int32),
        np.array(PAIRS, ">i8"),
        pd.DataFrame(PAIRS),
        pd.DataFrame({"w": 0.5, "Dst": TARGETS, "Src": pd.Categorical(SOURCES)}),
        pd.DataFrame({"from": np.array(SOURCES, float), "to": np.array(TARGETS, np.uint8)}),
        pa.table({"source": SOURCES, "target": TARGETS}),
        pa.table({"u": SOURCES, "v": TARGETS}).to_reader(),
        sparse.coo_matrix(([1, 1, 1, 1, 1, 0], ([*SOURCES, 3], [*TARGETS, 0]))).tocsr(),
        nx.DiGraph(PAIRS),
        igraph.Graph(PAIRS, directed=True),
    ],
    ids=lambda edges: type(edges).__name__,
)
def test_every_kind_of_input(edges):
    graph = read_graph(edges)
    assert graph.ids.to_pylist() == [0, 1, 2, 3]
    assert pa.types.is_integer(graph.ids.type)
    assert edge_set(graph) == undirected(PAIRS)
    assert json.loads(json.dumps(graph.reading))["rows"] == 5
    assert read_graph(graph) is graph


@pytest.mark.parametrize(
    "names",
    [
        [2601296972838024192, 2601296972838024193, -5],
        [2**64 - 1, 2**64 - 2, 0],
        [Decimal(10**24), Decimal(10**24 + 1), Decimal(7)],
        ["007", "7", "NA"],
        [b"\xff", b"\x00", b"a"],
        [0.5, 1.5, 2.0],
    ],
)
def test_ids_keep_their_type_and_value(tmp_path, names):
    pairs = [(names[0], names[1]), (names[1], names[2])]
    frame = pd.DataFrame(pairs, columns=["src", "dst"])
    frame.to_parquet(tmp_path / "edges")
    for edges in (pairs, frame, tmp_path / "edges", nx.Graph(pairs)):
        assert edge_set(read_graph(edges)) == undirected(pairs)


def test_ids_of_no_one_type_become_text():
    assert read_graph(nx.Graph([((0, 1), "a"), (10**24, "a")])).ids.to_pylist() == [
        "a",
        "(0, 1)",
        str(10**24),
    ]
    assert read_graph(pd.DataFrame({"from": [1, "a"], "to": [2, 1]})).ids.to_pylist() == [
        "1",
        "2",
        "a",
    ]


@settings(derandomize=True, max_examples=60, deadline=None)
@given(st.lists(st.tuples(*[st.integers(-3, 12) | st.integers(0, 2**62)] * 2), min_size=1))
def test_numbers_and_their_text_are_one_graph(pairs):
    typed, text = read_graph(pairs), read_graph([(str(u), str(v)) for u, v in pairs])
    assert [str(name) for name in typed.ids.to_pylist()] == text.ids.to_pylist()
    assert edge_set(typed) == undirected(pairs)
    arcs = [pair for pair in pairs if pair[0] != pair[1]]
    assert typed.reading["dropped"] == {
        "loops": len(pairs) - len(arcs),
        "repeats": len(arcs) - len(set(arcs)),
        "reversed": len(set(arcs)) - len(undirected(pairs)),
        "weights": 0,
    }


@pytest.mark.parametrize(
    ("edges", "message"),
    [
        (pd.DataFrame({"from": [1, np.nan], "to": [2, 3]}), "row 2: an end .* is missing"),
        (pa.table({"from": ["a", "b"], "to": ["", "c"]}), "row 1: an end .* is missing"),
        (pa.table({"from": [[1]], "to": [[2]]}), "text or numbers"),
        (pd.DataFrame({"p": [1], "q": [2], "r": [3]}), "--source-column"),
        (nx.Graph([(1, "1")]), "differ only in type"),
        (igraph.Graph([(0, 1)], vertex_attrs={"name": ["a", "a"]}), "named 'a'"),
        (sparse.eye_array(2, 3), "square"),
        (np.eye(3), r"\(E, 2\)"),
        (["ab", "cd"], "not a pair"),
        ([], "no edges"),
        (7, "cannot be read from"),
    ],
)
def test_bad_objects(edges, message):
    with pytest.raises(InputError, match=message):
        read_graph(edges)


def test_parquet_parts_and_damage(tmp_path):
    parquet.write_table(pa.table({"src": [1], "dst": [2]}), tmp_path / "a.parquet")
    parquet.write_table(pa.table({"dst": [3], "src": [2]}), tmp_path / "b.parquet")
    assert edge_set(read_graph(tmp_path)) == undirected([(1, 2), (2, 3)])
    write(tmp_path, (tmp_path / "a.parquet").read_bytes()[:-20], "c.parquet")
    with pytest.raises(InputError, match=r"c\.parquet: .*cut off"):
        read_graph(tmp_path)


@pytest.mark.parametrize(
    "listing",
    [
        "Ann Lee\nBo\nCy, Jr.\n",
        "# everyone\r\nCy, Jr.\r\n",
        'node\n"Cy, Jr."\n',
        'Label,Id\nx,Ann Lee\ny,Bo\nz,"Cy, Jr."\n',
        "Bo\t31\nCy, Jr.\t40\n",
    ],
)
def test_a_node_list_adds_nodes_without_edges(tmp_path, listing):
    options = ReadOptions(node_list=write(tmp_path, listing, "nodes.csv"))
    graph = read_graph(write(tmp_path, "from,to\nAnn Lee,Bo\n"), options)
    assert graph.ids.to_pylist() == ["Bo", "Ann Lee", "Cy, Jr."]
    assert graph.degrees.tolist() == [1, 1, 0]
    assert graph.reading["added_by_node_list"] == 1


def test_a_node_list_takes_the_type_of_the_edges(tmp_path):
    parquet.write_table(pa.table({"age": [30], "id": [10]}), tmp_path / "nodes")
    for nodes in ([10], np.array([10]), pd.Series([10]), tmp_path / "nodes", write(tmp_path, "10")):
        options = ReadOptions(node_list=nodes)
        assert read_graph([(2, 30)], options).ids.to_pylist() == [2, 10, 30]
        graph = read_graph(write(tmp_path, "2 30", "e"), options)
        assert graph.ids.to_pylist() == ["2", "10", "30"]
        assert edge_set(graph) == undirected([("2", "30")])


def test_a_node_list_in_other_ids_is_an_error():
    options = ReadOptions(node_list=[f"n{i}" for i in range(40)])
    with pytest.raises(InputError, match="no id in common"):
        read_graph([(i, i + 1) for i in range(30)], options)


BARBELL = nx.barbell_graph(5, 0)
BARBELL_EDGES = nx.to_pandas_edgelist(BARBELL).assign(p=range(21), q=range(50, 71))
LETTERED = nx.relabel_nodes(BARBELL, "abcdefghij".__getitem__)
LETTERED_MATRIX = nx.to_pandas_adjacency(LETTERED)
LETTERED_EDGES = nx.to_pandas_edgelist(LETTERED)


@pytest.mark.parametrize(
    ("edges", "original"),
    [
        (BARBELL_EDGES.set_index(["source", "target"]), BARBELL),
        (BARBELL_EDGES.set_index(["source", "target"]).rename_axis([None, None]), BARBELL),
        (BARBELL_EDGES.set_index("source"), BARBELL),
        (BARBELL_EDGES.set_index(["p", "q"]), BARBELL),
        (nx.to_pandas_adjacency(BARBELL), BARBELL),
        (nx.to_numpy_array(BARBELL), BARBELL),
        (LETTERED_MATRIX, LETTERED),
        (LETTERED_MATRIX.iloc[:, ::-1], LETTERED),
        (LETTERED_MATRIX.reset_index(), LETTERED),
        (LETTERED_MATRIX.reset_index(drop=True), LETTERED),
        (pa.table(LETTERED_MATRIX.reset_index(drop=True)), LETTERED),
        (LETTERED_EDGES.assign(w=1).pivot_table("w", "source", "target"), LETTERED),
        (pl.from_pandas(LETTERED_EDGES).cast(pl.Categorical), LETTERED),
        (pl.from_pandas(LETTERED_EDGES).cast(pl.Enum(list(LETTERED))), LETTERED),
        (igraph.Graph.from_networkx(LETTERED), LETTERED),
    ],
    ids=lambda value: type(value).__name__,
)
def test_ids_in_an_index_in_labels_or_in_categories(edges, original):
    assert edge_set(read_graph(edges)) == undirected(original.edges)


def test_a_saved_multiindex_holds_the_ends(tmp_path):
    frame = BARBELL_EDGES.set_index(["source", "target"]).rename_axis([None, None])
    frame.to_parquet(tmp_path / "edges")
    assert edge_set(read_graph(tmp_path / "edges")) == undirected(BARBELL.edges)


def test_an_integer_that_is_both_a_label_and_a_position_is_ambiguous():
    frame = pd.DataFrame([(9, u, v) for u, v in PAIRS])
    with pytest.raises(InputError, match="ambiguous"):
        read_graph(frame, ReadOptions(1, 2))
    assert edge_set(read_graph(frame, ReadOptions("1", "2"))) == undirected(PAIRS)
    assert edge_set(read_graph(frame, ReadOptions(2, 3))) == undirected(PAIRS)
    assert edge_set(read_graph(frame[[1, 2]], ReadOptions(1, 2))) == undirected(PAIRS)


def test_uuids_become_their_usual_text(tmp_path):
    names = [uuid.UUID(int=number) for number in (1, 2, 3)]
    ends = [pa.array([name.bytes for name in side], pa.uuid()) for side in (names[:2], names[1:])]
    parquet.write_table(pa.table(ends, ["src", "dst"]), tmp_path / "edges")
    assert read_graph(tmp_path / "edges").ids.to_pylist() == list(map(str, names))


@pytest.mark.parametrize(
    "node", [lambda i: (i, "x"), lambda i: object(), lambda i: uuid.UUID(int=i), lambda i: i or "a"]
)
def test_a_graph_keeps_its_own_nodes(node):
    original = nx.relabel_nodes(BARBELL, {i: node(i) for i in BARBELL})
    for edges in (original, list(original.edges), igraph.Graph.from_networkx(original)):
        graph = read_graph(edges)
        pairs = Adjacency.stack(graph.blocks.collect("Collect the edges")).pairs()
        assert undirected(graph.objects[pairs]) == undirected(original.edges)
        assert "0x" not in " ".join(graph.ids.to_pylist())
    assert read_graph(BARBELL).objects is None


ROWS = list(BARBELL.edges)


@pytest.mark.parametrize("levels", [None, ["source", "target"], ["u", "v"]])
@pytest.mark.parametrize("labels", [["a", "b"], ["x", "y"], [0, 1], ["length", "speed"]])
def test_an_index_of_edges_outranks_two_columns_of_values(levels, labels):
    values = np.random.default_rng(0).integers(1, 9, (21, 2))
    frame = pd.DataFrame(values, pd.MultiIndex.from_tuples(ROWS, names=levels), labels)
    assert edge_set(read_graph(frame)) == undirected(ROWS)


@pytest.mark.parametrize("labels", [["a", "b"], ["fan", "idol"], [0, 1]])
@pytest.mark.parametrize("keys", [[0, 1], ["monday", "tuesday"]])
def test_an_index_that_labels_rows_is_not_the_edges(keys, labels):
    parts = [pd.DataFrame(part, columns=labels) for part in (ROWS[:10], ROWS[10:])]
    assert edge_set(read_graph(pd.concat(parts, keys=keys))) == undirected(ROWS)


def test_column_0_can_only_be_a_label():
    frame = pd.DataFrame([(u, 7, v) for u, v in ROWS])
    assert edge_set(read_graph(frame, ReadOptions(0, 2))) == undirected(ROWS)


@pytest.mark.parametrize(
    ("edges", "message"),
    [
        (np.array(ROWS).T, "transpose"),
        (pd.DataFrame(ROWS).T, "Transpose"),
    ],
)
def test_edges_in_another_shape_are_refused(edges, message):
    with pytest.raises(InputError, match=message):
        read_graph(edges)


def test_lists_as_ids_become_text_with_a_warning():
    graph = read_graph([("a", ["b", "c"]), ("b", ["a"])])
    assert edge_set(graph) == undirected([("a", "['b', 'c']"), ("b", "['a']")])
    assert "lists of other ids" in graph.reading["warnings"][0]
