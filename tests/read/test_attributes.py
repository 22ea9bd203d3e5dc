"""Node attributes as people have them, and the tags that they become."""

import igraph
import networkx as nx
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from kromfac_spark.cli import main
from kromfac_spark.core.errors import InputError
from kromfac_spark.core.settings import Settings
from kromfac_spark.read import ReadOptions, read_graph
from kromfac_spark.tracking.digest import graph_digest

NODES = [f"u{i}" for i in range(40)]
RING = list(zip(NODES, NODES[1:] + NODES[:1], strict=True))
PEOPLE = {
    "id": NODES,
    "team": ["sales", "legal", "sales", None] * 10,
    "age": [20.5 + i for i in range(40)],
    "remote": [True, False] * 20,
}


def read(attributes, edges=RING, **options):
    return read_graph(edges, ReadOptions(attributes=attributes, **options))


def tags(graph):
    rows, labels = graph.attributes.tags.tolil().rows, graph.attributes.labels.to_pylist()
    return {n: {labels[t] for t in row} for n, row in zip(graph.ids.to_pylist(), rows, strict=True)}


def as_networkx():
    graph = nx.Graph(RING)
    for node, *values in zip(*PEOPLE.values(), strict=True):
        cells = zip(list(PEOPLE)[1:], values, strict=True)
        graph.nodes[node].update({title: value for title, value in cells if value is not None})
    return graph


def written(write, name):
    return lambda folder: (write(str(folder / name)), str(folder / name))[1]


@pytest.mark.parametrize(
    "make",
    [
        lambda _: pa.table(PEOPLE),
        lambda _: pd.DataFrame(PEOPLE).set_index("id").iloc[::-1],
        lambda _: pl.DataFrame(PEOPLE),
        lambda _: as_networkx(),
        written(lambda path: pd.DataFrame(PEOPLE).to_csv(path, index=False), "a.csv"),
        written(lambda path: pq.write_table(pa.table(PEOPLE), path), "a.parquet"),
        written(lambda path: nx.write_graphml(as_networkx(), path), "a.graphml"),
        written(lambda path: nx.write_gexf(as_networkx(), path), "a.gexf"),
        written(lambda path: nx.write_gml(as_networkx(), path), "a.gml"),
    ],
)
def test_every_kind_of_table_gives_the_same_tags(make, tmp_path):
    graph = read(make(tmp_path))
    assert tags(graph)["u0"] == {"team=sales", "age=under 25.5", "remote=yes"}
    assert tags(graph)["u39"] == {"age=from 55.5", "remote=no"}  # its team is unknown
    assert graph_digest(graph) == graph_digest(read(PEOPLE))


@pytest.mark.parametrize("convert", [lambda graph: graph, igraph.Graph.from_networkx])
def test_a_list_selects_the_attributes_of_a_graph(convert):
    graph = convert(as_networkx())
    assert {"team=legal"} in tags(read(["team"], graph)).values()
    with pytest.raises(InputError, match=r"no attribute 'tean'. They have: .*'team'"):
        read(["tean"], graph)
    with pytest.raises(InputError, match="only a graph has node attributes"):
        read(["team"])


@pytest.mark.parametrize(
    ("cells", "kind", "first"),
    [
        (["New York", "Oslo"], "category", {"New York"}),
        (["02134", "10001"], "category", {"02134"}),
        (["Y", "n"], "yes or no", {"yes"}),
        ([3, 1, 2, 2], "number", {"3"}),
        (["2020-01-05", "2024-03-01"], "date", {"under 2024-03-01"}),
        ([["a", "b"], []], "list", {"a", "b"}),
        (["a; b", "b", "a", "b; a"], "list", {"a", "b"}),
        (["['a', 'b c']", "[]"], "list", {"a", "b c"}),
        ([f"Sails, and builds old boats no{i}" for i in range(40)], "text",
         {"sails", "and", "builds", "old", "boats"}),
    ],
)  # fmt: skip
def test_a_column_is_read_by_its_cells(cells, kind, first):
    graph = read(pa.table({"id": NODES, "x": cells * (40 // len(cells))}))
    assert graph.attributes.columns[0].kind == kind
    assert tags(graph)["u0"] == {f"x={value}" for value in first}


def test_ids_that_repeat_in_two_columns_are_pairs(tmp_path):
    (tmp_path / "tags.txt").write_text("u0 jazz\nu0 folk\nu1 jazz\nu1 folk\nu1 folk\nu2 rare\n")
    found = tags(read(tmp_path / "tags.txt"))
    assert found["u0"] == found["u1"] == {"jazz", "folk"}
    assert found["u2"] == found["u3"] == set()


def test_numbered_tags_are_not_taken_for_the_nodes(tmp_path):
    pairs = "".join(f"{node} {(node + k) % 40}\n" for node in range(30) for k in (0, 10))
    (tmp_path / "tags.txt").write_text(pairs)
    assert tags(read(tmp_path / "tags.txt", [(i, i + 1) for i in range(39)]))[10] == {"10", "20"}


def test_inspect_says_how_each_column_is_read(tmp_path, capsys):
    more = {"email": [f"{n}@example.org" for n in NODES], "firm": ["Acme"] * 40}
    more["floor"] = ["1", "2", "3", "roof"] * 10
    pd.DataFrame(PEOPLE | more).to_csv(tmp_path / "a.csv", index=False)
    (tmp_path / "e.txt").write_text("".join(f"{u} {v}\n" for u, v in RING))
    assert main(["inspect", str(tmp_path / "e.txt"), "--attributes", str(tmp_path / "a.csv")]) == 0
    shown = capsys.readouterr().out
    assert "'team': category, 2 tags" in shown
    assert "'age': number, 8 tags" in shown
    assert "Note: The attribute 'email' is left out: it is an id" in shown
    assert "Note: The attribute 'firm' is left out: it is a constant" in shown
    assert "Warning: The attribute 'floor' mixes numbers (30) and words (10, such as" in shown


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (PEOPLE | {"id": [f"v{i}" for i in range(40)]}, "no id matches a node. They have 'v0'"),
        (PEOPLE | {"id": [*NODES[:-1], "u4"]}, "'u4' is repeated, in rows 5 and 40"),
        (PEOPLE | {"id": [*NODES[:-1], None]}, "row 40 has no id"),
        ({"id": NODES}, "there are none"),
    ],
)
def test_a_faulty_table_is_refused_with_the_cause(table, message):
    with pytest.raises(InputError, match=message):
        read(pa.table(table))


def test_a_node_that_only_the_attributes_have_is_private():
    graph = read(PEOPLE, RING[:29], node_list=NODES[:32], crawled=NODES[:5])
    assert graph.ids.filter(graph.attributes.private).to_pylist() == NODES[32:]
    assert graph.ids.filter(graph.visited).to_pylist() == NODES[:5]
    assert graph.reading["added_by_node_list"] == 2
    assert any("match no node of the edges: 8, such as 'u32'" in n for n in graph.reading["notes"])


@pytest.mark.parametrize(
    ("given", "missing"),
    [
        ({}, 0),
        ({"missing": 5}, 0),
        ({"missing": 30}, 20),
        ({"total_nodes": 60}, 20),
        ({"observed_fraction": 0.5}, 20),
        ({"observed_fraction": 0.9}, 0),
    ],
)
def test_private_nodes_count_as_missing_once(given, missing):
    assert Settings(**given).missing_nodes(40, private=10) == missing


def test_either_side_of_a_two_mode_graph_takes_a_table():
    edges = pa.table({"user": [1, 1, 2], "film": [1, 2, 3]})
    genres = pa.table({"film": [1, 2, 3, 4], "genre": ["noir", "noir", "war", "war"]})
    graph = read(genres, edges, two_mode=True)
    assert tags(graph)["film:1"] == {"genre=noir"}
    assert tags(graph)["user:1"] == set()
    assert graph.sides[graph.attributes.private].tolist() == [True]


def test_other_attributes_are_another_input():
    changed = PEOPLE | {"team": PEOPLE["team"][::-1]}
    assert len({graph_digest(read(table)) for table in (None, PEOPLE, changed)}) == 3
