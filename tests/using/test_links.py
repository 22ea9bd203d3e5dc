"""The probability of an edge: its formula, and the forms in which pairs come."""

import csv
import shutil

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from planted import random_pairs
from runs import FORMAT_1, FORMAT_2, kromfac, planted, snapshot
from scipy import sparse

from kromfac_spark import InputError, KroMFac, Result
from kromfac_spark.communities.links import ANYWHERE, KEPT, LEAST_DEGREE, LinkModel
from kromfac_spark.graph import Graph

PAIRS = [(5, 9), (5, 70), (9, 5), (5, 5), (5, 999), (5, 9)]


@pytest.fixture(scope="module")
def result():
    return KroMFac().fit(planted())


def scores(result, pairs, **reading):
    return result.link_probability(pairs, **reading)["probability"].to_pylist()


@pytest.mark.parametrize("two_sides", [False, True])
def test_probabilities_follow_the_dense_formula(two_sides):
    nodes, rng = 60, np.random.default_rng(0)
    sides = (np.arange(nodes) % 2 * two_sides).astype(np.int8)
    possible = np.not_equal.outer(sides, sides) | (not two_sides)
    pairs = random_pairs(nodes - 2, 0.3, rng)
    graph = Graph.from_pairs(pairs[possible[*pairs.T]], nodes)
    f = rng.random((nodes, 12)) * (rng.random((nodes, 12)) < 0.25)
    model = LinkModel.fit(graph.blocks, sparse.csr_array(f), graph.degrees, sides)

    a = np.zeros((nodes, nodes))
    a[*pairs.T] = possible[*pairs.T]
    z = f / np.maximum(f.sum(axis=1, keepdims=True), 1e-30)
    p = np.where(graph.degrees[:, None], (a + a.T) @ z / graph.degrees[:, None].clip(1), z)
    assert (np.count_nonzero(p, axis=1) > KEPT).any()
    p = (1 - ANYWHERE) * p * (np.argsort(np.argsort(-p, kind="stable")) < KEPT)
    d = np.maximum(graph.degrees, LEAST_DEGREE)
    same = np.equal.outer(sides, sides)
    within = p @ (z / (same @ (d[:, None] * z))).T
    rates = np.outer(d, d) * (within + np.outer(1 - p.sum(axis=1), 1 / (same @ d))) * possible
    assert rates.sum(axis=1) == pytest.approx(d)
    found = model.probabilities(*np.indices((nodes, nodes)).reshape(2, -1))
    assert found == pytest.approx(-np.expm1(-(rates + rates.T) / 2).ravel(), rel=1e-4)


def test_pairs_keep_their_order_repeats_and_unknown_nodes(result):
    table = result.link_probability(PAIRS)
    assert list(zip(*table.select(["source", "target"]).to_pydict().values(), strict=True)) == PAIRS
    near, far, back, loop, unknown, again = table["probability"].to_pylist()
    assert 0.3 < near < 0.7
    assert 0 < far < 0.02
    assert (back, loop, unknown, again) == (near, 0, None, near)
    assert scores(result, []) == []


def test_every_form_of_pairs_gives_the_same(result, tmp_path):
    result.save(tmp_path / "result")
    before, loaded = snapshot(tmp_path / "result"), Result.load(tmp_path / "result")
    frame = pd.DataFrame(PAIRS, columns=["source", "target"])
    frame.to_csv(file := tmp_path / "pairs.csv", index=False)
    wanted = scores(result, PAIRS)
    for pairs in (frame, frame.astype(str), frame.astype(float), np.array(PAIRS), file):
        assert scores(loaded, pairs) == wanted
    assert kromfac("links", tmp_path / "result", file, "-o", tmp_path / "out", "--csv") == 0
    assert pq.read_table(tmp_path / "out/links.parquet")["probability"].to_pylist() == wanted
    with (tmp_path / "out/links.csv").open(encoding="utf-8-sig") as lines:
        assert [row["target"] for row in csv.DictReader(lines)] == [str(v) for _, v in PAIRS]
    assert snapshot(tmp_path / "result") == before


def test_the_columns_of_the_fit_are_used_where_the_pairs_have_them():
    frame = pd.DataFrame(planted(), columns=["a", "b"]).assign(source=1, target=2)
    result = KroMFac().fit(frame, source_column="a", target_column="b")
    wanted = scores(result, planted()[:9])
    assert scores(result, frame[:9]) == wanted
    assert scores(result, frame[:9][["a", "b"]].set_axis(["src", "dst"], axis=1)) == wanted


def test_the_nodes_of_a_graph_object_are_found(result):
    graph = nx.relabel_nodes(nx.Graph(planted()), lambda node: (node, "x"))
    near, far, unknown = scores(KroMFac().fit(graph), [((5, "x"), (v, "x")) for v in (9, 70, 999)])
    assert near > 10 * far
    assert unknown is None


def test_direction_matters_in_a_directed_result():
    forward = [(u, v) for u, v in planted() if u % 2 == 0 and v % 2 == 1]
    there, back = scores(KroMFac().fit(forward, directed=True), [(4, 9), (9, 4)])
    assert there > 10 * back


def test_two_mode_ids_are_taken_with_or_without_their_side():
    frame = pd.DataFrame(planted(), columns=["user", "film"])
    result = KroMFac().fit(frame, two_mode=True)
    (wanted,) = scores(result, [(4, 15)])
    assert scores(result, [("user:4", "film:15"), ("user:4", "user:5")]) == [wanted, 0]
    assert scores(result, pa.table({"film": [15], "user": [4]})) == [wanted]
    assert scores(result, [(15, 4)])[0] < wanted / 2


def test_a_crawl_scores_its_frontier_by_expected_degrees():
    edges = planted()
    seen = [(u, v) for u, v in edges if u % 3 == 0 or v % 3 == 0]
    result = KroMFac(missing=0).fit(seen, crawled=range(0, 120, 3))
    frontier = [(u, v) for u in range(120) for v in range(u) if u % 3 and v % 3]
    assert sum(filter(None, scores(result, frontier))) > 0.6 * (len(edges) - len(seen))


@pytest.mark.parametrize("folder", [FORMAT_1, FORMAT_2])
def test_an_earlier_format_says_to_fit_again(folder):
    with pytest.raises(InputError, match="does not hold its model"):
        Result.load(folder).link_probability(PAIRS)


def test_a_damaged_model_is_refused(result, tmp_path):
    result.save(tmp_path / "result")
    table = result.model
    beyond = pa.array([[99]] * len(table), table["communities"].type)
    column = table.column_names.index("communities")
    for wrong in (table[1:], table.drop("degree"), table.set_column(column, "communities", beyond)):
        shutil.copytree(tmp_path / "result", tmp_path / "copy", dirs_exist_ok=True)
        pq.write_table(wrong, tmp_path / "copy/model.parquet")
        with pytest.raises(InputError, match="model is damaged"):
            Result.load(tmp_path / "copy").link_probability(PAIRS)


def test_executors_score_a_dataframe(result, spark):
    found = result.link_probability(spark.createDataFrame([*PAIRS, (5, None)], "src int, dst int"))
    assert [row.probability for row in found.collect()] == [*scores(result, PAIRS), None]


def test_a_lone_surrogate_is_refused(result):
    with pytest.raises(InputError, match="lone surrogate"):
        result.link_probability([("\ud800", "a")])
