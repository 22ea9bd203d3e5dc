import inspect
import logging
import pickle
import threading
from dataclasses import fields
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from runs import (
    FORMAT_1,
    LEFT,
    RIGHT,
    as_sets,
    cliques,
    findings,
    kromfac,
    planted,
    record,
    write_edges,
)
from scipy import sparse

from kromfac_spark import InputError, KroMFac, KroMFacWarning, Result
from kromfac_spark.core.detector import Fit
from kromfac_spark.core.progress import TITLES
from kromfac_spark.core.read_options import ReadOptions
from kromfac_spark.core.settings import Settings
from kromfac_spark.output.record import gather

PAIRS = planted()
COLUMNS = dict(zip(("source", "target"), map(list, zip(*PAIRS, strict=True)), strict=True))
MODEL = KroMFac(missing=50, communities=6, seed=3)
TABLES = ("memberships", "community_table", "recovered_nodes", "recovered_edges", "losses")


@pytest.fixture(scope="module")
def edges(tmp_path_factory):
    return write_edges(tmp_path_factory.mktemp("input") / "edges.txt", PAIRS)


@pytest.fixture(scope="module")
def result(edges):
    return MODEL.fit(edges)


def igraph_of(pairs):
    import igraph

    return igraph.Graph(pairs)


@pytest.mark.parametrize(
    "make",
    [
        lambda: pd.DataFrame(COLUMNS),
        lambda: pa.table(COLUMNS),
        lambda: sparse.coo_array((np.ones(len(PAIRS)), tuple(COLUMNS.values())), (120, 120)),
        lambda: nx.Graph(PAIRS),
        lambda: igraph_of(PAIRS),
    ],
    ids=["pandas", "arrow", "scipy", "networkx", "igraph"],
)
def test_every_kind_of_input_gives_the_same_communities(result, make):
    found = MODEL.fit(make()).communities
    assert as_sets(found) == as_sets(result.communities)
    assert isinstance(found[0][0], int)


def test_the_api_saves_what_the_command_writes(edges, result, tmp_path):
    result.save(tmp_path / "api")
    flags = ("--missing", 50, "--communities", 6, "--seed", 3)
    assert kromfac("detect", edges, "--output", tmp_path / "cli", *flags) == 0
    assert findings(tmp_path / "api") == findings(tmp_path / "cli")
    with pytest.raises(InputError, match="overwrite"):
        result.save(tmp_path / "api")


def test_a_result_survives_saving_and_pickling(result, tmp_path):
    result.save(tmp_path)
    Result.load(tmp_path).save(tmp_path, overwrite=True)
    for copy in (Result.load(tmp_path), pickle.loads(pickle.dumps(result))):
        assert copy.communities == result.communities
        assert copy.run["settings"] == result.run["settings"]
        for name in TABLES:
            assert getattr(copy, name).to_pylist() == getattr(result, name).to_pylist()


def test_each_setting_is_a_typed_keyword_with_its_default():
    for function, kind in ((KroMFac, Settings), (KroMFac.fit, ReadOptions)):
        parameters = inspect.signature(function).parameters
        for field in fields(kind):
            parameter = parameters[field.name]
            assert parameter.kind is parameter.KEYWORD_ONLY
            assert parameter.annotation is not parameter.empty
            assert parameter.default == field.default
            assert field.name in function.__doc__


def test_stages_reach_the_logger_and_the_callback_on_the_callers_thread(caplog):
    calls = []
    with caplog.at_level(logging.INFO, "kromfac_spark"):
        MODEL.fit(PAIRS, progress=lambda *call: calls.append((*call, threading.get_ident())))
    titles = [TITLES[n] for n in ("read", "kronecker", "completion", "ranking", "communities")]
    assert list(dict.fromkeys(stage for stage, *_ in calls)) == titles
    assert [message for message in caplog.messages if message in titles] == titles
    assert {stage for stage, done, _, _ in calls if done} >= {titles[1], titles[4]}
    assert all(0 <= done <= total and at == threading.get_ident() for _, done, total, at in calls)


def test_an_error_in_the_callback_stops_the_fit_and_leaves_no_thread():
    def stop(stage, done, total):
        if stage == TITLES["completion"]:
            raise TimeoutError

    before = set(threading.enumerate())
    with pytest.raises(TimeoutError):
        MODEL.fit(PAIRS, progress=stop)
    assert not [
        thread for thread in threading.enumerate() if thread.daemon and thread not in before
    ]


def test_a_doubt_is_a_warning_at_the_callers_line(tmp_path, caplog):
    edges = write_edges(tmp_path / "edges.txt", [*PAIRS, (3, "NA")])
    with pytest.warns(KroMFacWarning, match="'NA'") as caught:
        result = KroMFac(centrality="katz").fit(edges)
    assert [warning.filename for warning in caught] == [__file__]
    logged = [entry.message for entry in caplog.records if entry.levelno == logging.WARNING]
    assert result.warnings == result.run["warnings"] == logged == [str(caught[0].message)]
    assert result.notes[0] == logged[0]
    assert "--centrality has no effect" in result.notes[-1]


def test_a_fit_makes_no_table_and_saving_draws_no_edges(monkeypatch, tmp_path):
    made = []
    monkeypatch.setattr("kromfac_spark.api.gather", lambda *args: made.append(1) or gather(*args))
    monkeypatch.setattr("kromfac_spark.output.recovered.complete", None)
    result = MODEL.fit(PAIRS)
    assert not made
    result.save(tmp_path)
    assert len(result.recovered_edges) == result.run["recovered_edges"] > 0
    assert made == [1]


def test_a_nodes_communities_come_in_one_call(result):
    rows = result.memberships.to_pylist()
    for node in range(120):
        own = [row for row in rows if str(row["node"]) == str(node) and row["strength"]]
        own.sort(key=lambda row: -row["strength"])
        assert [{**m._asdict(), "node": own[0]["node"]} for m in result.communities_of(node)] == own
    assert max(len(result.communities_of(node)) for node in range(120)) > 1
    with pytest.raises(InputError, match="120 is not a node"):
        result.communities_of(120)


def test_the_community_table_describes_the_communities(result):
    graph, rows = nx.Graph(PAIRS), result.community_table.to_pylist()
    for number, (row, members) in enumerate(zip(rows, result.communities, strict=True)):
        inside = graph.subgraph(map(int, members))
        expected = (number, number, len(members), inside.number_of_edges())
        assert tuple(row.values())[:4] == expected
        assert row["conductance"] == pytest.approx(nx.conductance(graph, inside))
    assert all(0 <= p <= 1 for p in result.memberships["confidence"].drop_null().to_pylist())
    assert result.predicted_edges is result.frontier is None


def test_a_graph_gets_its_own_nodes_back():
    graph = nx.relabel_nodes(nx.Graph(cliques(LEFT, RIGHT)), lambda node: (node, frozenset("a")))
    graph.add_node(("alone",))
    fitted = KroMFac(communities=2).fit(graph)
    for result in (fitted, pickle.loads(pickle.dumps(fitted))):
        assert [graph.subgraph(members).size() for members in result.communities] == [28, 28]
        assert result.unassigned == [("alone",)]
        assert result.communities_of(("alone",)) == []
        assert len(result.communities_of((6, frozenset("a")))) == 2


def test_a_notebook_shows_a_summary_in_which_text_stays_text():
    pairs = cliques(["<script>", "a&b", "c", "d"], "vwxyz")
    page = KroMFac(communities=2).fit(pairs, names={"c": "<img src=x>", "d": "Zoë"})._repr_html_()
    root = ElementTree.fromstring(page)
    assert {element.tag for element in root.iter()} == {"div", "table", "caption", "tr", "th", "td"}
    text = " ".join(root.itertext())
    assert all(part in text for part in ("9 nodes and 16 edges", "<script>", "<img src=x>", "Zoë"))
    assert "81 nodes" in Result.load(FORMAT_1)._repr_html_()


def test_unknown_keywords_are_named(edges):
    with pytest.raises(InputError, match="'sede'"):
        KroMFac(missing=0, sede=1)
    with pytest.raises(InputError, match="'seperator'"):
        MODEL.fit(edges, seperator=",")


def repeats_itself(adjacency, communities, seed):
    strengths = np.zeros((adjacency.shape[0], 4))
    strengths[[0, 1], 0] = 1, 2
    strengths[[0, 1], 2] = 5, 5
    strengths[[2, 3, 1], 3] = 3, 2, 1
    return Fit(sparse.csr_array(strengths))


def test_communities_are_distinct_and_in_order_whatever_the_detector(tmp_path):
    result = KroMFac(missing=0, detector=repeats_itself).fit(nx.path_graph(5))
    assert (result.communities, result.unassigned) == ([[2, 3, 1], [1, 0]], [4])
    result.save(tmp_path)
    assert (tmp_path / "losses.csv").read_text() == "i,loss,regularized_loss\n0,,\n"


def test_only_ids_with_a_tab_or_a_line_break_are_quoted(tmp_path):
    ids = ['a"\tb', "c\nd", 'e, "f"', "=1+1"]
    KroMFac(missing=0, communities=1).fit(nx.complete_graph(ids)).save(tmp_path)
    text = (tmp_path / "communities.txt").read_text()
    expected = ['"a""\tb"', '"c\nd"', 'e, "f"', "=1+1"]
    assert all(item in text for item in expected)
    assert len(text) == len("\t".join(expected)) + 1


def test_gephi_gets_the_graph_and_its_communities(tmp_path):
    graph = nx.relabel_nodes(nx.Graph(PAIRS), lambda node: f'<b a="{node}">&é\t</b>')
    graph.add_node("alone")
    result = MODEL.fit(graph)
    result.to_gephi(tmp_path / "graph.gexf")

    read = nx.read_gexf(tmp_path / "graph.gexf")
    assert set(map(frozenset, read.edges)) == set(map(frozenset, graph.edges))
    rows = sorted(result.memberships.drop_null().to_pylist(), key=lambda row: -row["strength"])
    for node in graph:
        own = [row["community"] for row in rows if row["node"] == node]
        found = read.nodes[node]
        assert (found["community"], found["memberships"]) == ([*own, -1][0], len(own))
        assert found["communities"] == " ".join(map(str, own))


def test_gephi_keeps_apart_ids_that_xml_cannot_hold(tmp_path):
    result = KroMFac(missing=0).fit(nx.complete_graph(["a\x01", "a\x02", "b"]))
    result.to_gephi(tmp_path / "graph.gexf")
    assert nx.read_gexf(tmp_path / "graph.gexf").number_of_edges() == 3


def test_a_loaded_result_needs_its_own_edges_for_gephi(edges, result, tmp_path):
    result.save(tmp_path)
    loaded, path = Result.load(tmp_path), tmp_path / "graph.gexf"
    with pytest.raises(InputError, match="to_gephi"):
        loaded.to_gephi(path)
    with pytest.raises(InputError, match="not on the nodes"):
        loaded.to_gephi(path, nx.path_graph(5))
    assert not path.exists()
    loaded.to_gephi(path, edges)
    assert nx.read_gexf(path).number_of_edges() == len(PAIRS)


@pytest.mark.parametrize("driver_edges", [0, 10**6])
def test_a_spark_input_gives_dataframes_of_the_same_result(
    spark, tmp_path, monkeypatch, driver_edges
):
    monkeypatch.setenv("KROMFAC_DRIVER_RESULT_ROWS", str(driver_edges))
    local = MODEL.fit(pa.table(COLUMNS))
    cached = len(spark.sparkContext._jsc.getPersistentRDDs())
    result = MODEL.fit(spark.createDataFrame(PAIRS, "src long, dst long"))
    assert result.communities == local.communities
    for name in TABLES[:-1]:
        rows = [row.asDict() for row in getattr(result, name).collect()]
        assert sorted(rows, key=str) == sorted(getattr(local, name).to_pylist(), key=str)

    folder = tmp_path / "a b%20[1]"
    result.save(folder)
    local.save(tmp_path / "local")
    for name in ("recovered_edges", "memberships", "nodes"):
        assert (folder / f"{name}.parquet").is_file() == bool(driver_edges)
    assert Result.load(folder).memberships.equals(local.memberships)
    assert findings(folder) == findings(tmp_path / "local")
    assert Result.load(folder).recovered_edges.num_rows == local.run["recovered_edges"]
    assert Result.load(folder, session=spark).recovered_edges.count() == len(rows)
    assert len(spark.sparkContext._jsc.getPersistentRDDs()) == cached


def test_on_spark_the_output_can_be_any_uri(spark, edges, tmp_path, monkeypatch):
    """viewfs stands for a remote file system: only Hadoop can reach a folder through it."""
    spark._jsc.hadoopConfiguration().set("fs.viewfs.mounttable.t.link./data", tmp_path.as_uri())
    uri, out = "viewfs://t/data/out", tmp_path / "out"
    monkeypatch.setenv("KROMFAC_DRIVER_RESULT_ROWS", "0")
    command = ("detect", edges, "--missing", 9, "--communities", 6, "--output")
    on_spark = (*command, uri, "--master", "local[2]")
    assert kromfac(*command, tmp_path / "local") == 0

    with monkeypatch.context() as patch:
        patch.setattr("kromfac_spark.output.frames.read_parquet", lambda *_: spark.range(1))
        assert kromfac(*on_spark) == 1
    assert not (out / "_SUCCESS").exists()
    assert kromfac(*on_spark, "--resume") == 0
    assert record(out)["reused"] == ["kronecker", "ranking", "communities"]
    assert findings(out) == findings(tmp_path / "local")

    (out / "notes.txt").write_text("mine")
    assert kromfac(*on_spark) == 2
    Result.load(uri, session=spark).save(uri, overwrite=True)
    assert findings(out) == findings(tmp_path / "local")
    assert (out / "notes.txt").exists()
    assert not (out / ".kromfac").exists()
    assert kromfac(*command, "nosuch://t/out", "--master", "local[2]") == 2
