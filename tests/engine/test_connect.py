"""Spark Connect, against a server in this test's own JVM."""

import pyarrow as pa
import pytest
from reading import edge_set, undirected
from runs import findings, kromfac, planted, record, write_edges

from kromfac_spark import InputError, KroMFac, Result
from kromfac_spark.engine import engine_on
from kromfac_spark.engine.spark import client
from kromfac_spark.read import ReadOptions, read_graph


@pytest.fixture(scope="module")
def cliques(connect):
    """Two cliques of 8, beside a column that need not be fetched."""
    return connect.sql(
        "select a.id as src, b.id as dst, 2.5 as weight, raise_error('fetched') as other "
        "from range(0, 16, 1, 1) a, range(0, 16, 1, 1) b where a.id < b.id and a.id % 2 = b.id % 2"
    )


@pytest.fixture
def unable(connect, monkeypatch):
    """As if the executors had another version of the package."""
    monkeypatch.setattr(client, "_obstacles", {})
    monkeypatch.setattr(client, "__version__", "99")
    monkeypatch.setattr(connect, "addArtifacts", lambda *paths, pyfile: None)


@pytest.mark.slow
def test_executors_give_the_result_of_one_process(connect, tmp_path, monkeypatch):
    monkeypatch.setenv("KROMFAC_DRIVER_ROWS", "0")
    monkeypatch.setattr("kromfac_spark.kronecker.em.ROUNDS", 3)
    monkeypatch.setenv("KROMFAC_DRIVER_RESULT_ROWS", "0")
    model = KroMFac(missing=20, communities=3, fit_mode="distributed")
    table = pa.table(list(zip(*planted(groups=3), strict=True)), ["src", "dst"])
    model.fit(table).save(tmp_path / "local")
    result = model.fit(connect.createDataFrame(table).repartition(3))
    result.save(tmp_path / "connect")
    assert findings(tmp_path / "connect") == findings(tmp_path / "local")
    assert result.run["engine"] == "spark"
    loaded = Result.load(tmp_path / "local", session=connect)
    assert loaded.recovered_edges.count() == result.run["recovered_edges"] > 0
    assert loaded.memberships.collect() == result.memberships.collect()


def test_the_command_takes_the_address_as_its_master(connect, connect_url, tmp_path, capsys):
    """Its session is not the active one, which is `connect`."""
    edges = write_edges(tmp_path / "edges.txt", planted(groups=2))
    command = ["--master", connect_url, "--communities", 2, "--output"]
    assert kromfac("detect", edges, *command, tmp_path / "out") == 0
    assert record(tmp_path / "out")["engine"] == "spark"
    assert kromfac("detect", "viewfs://t/edges", *command, tmp_path / "other") == 2
    assert "cannot open a URI" in capsys.readouterr().err


def test_large_tasks_values_and_results_travel_in_pieces(connect, monkeypatch):
    monkeypatch.setattr("kromfac_spark.engine.spark.connect.PIECE_BYTES", 10_000)
    large = list(range(10_000))
    blocks = engine_on(connect).scatter([large, [], [1]]).map(lambda block: block + large)
    assert blocks.collect("test") == [large + large, large, [1, *large]]


def test_only_partitions_with_rows_become_blocks(connect):
    engine, frame = engine_on(connect), connect.range(0, 6, 1, 3)
    blocks = engine.blocks_from_arrow(
        frame.where("id not in (2, 3)"), lambda t: t["id"].to_pylist()
    )
    assert blocks.zip(engine.scatter("ab")).collect("test") == [([0, 1], "a"), ([4, 5], "b")]
    assert engine.blocks_from_arrow(frame.limit(0), len).collect("test") == [0]
    assert engine.cores == 2


def test_a_server_that_does_not_answer_is_named_at_once(closed_address, tmp_path, capsys):
    pytest.importorskip("grpc")
    master = ["--master", f"sc://{closed_address}"]
    assert kromfac("detect", "edges.txt", "--output", tmp_path, *master) == 1
    assert "Spark Connect server at 127.0.0.1: it does not answer" in capsys.readouterr().err


def test_where_executors_cannot_work_a_dataframe_is_fetched(cliques, unable):
    result = KroMFac(missing=0, communities=2).fit(cliques)
    assert sorted(map(sorted, result.communities)) == [[*range(0, 16, 2)], [*range(1, 16, 2)]]
    assert isinstance(result.memberships, pa.Table)
    assert any("56 rows were fetched" in note and "kromfac 99" in note for note in result.notes)


def test_weights_and_a_node_list_come_through(connect, cliques):
    options = ReadOptions(weight_column="weight", node_list=connect.range(15, 17, 1, 1))
    graph = read_graph(cliques.where("dst < 3"), options)
    assert graph.ids.to_pylist() == [0, 2, 15, 16]
    assert edge_set(graph) == undirected([(0, 2)])
    assert sum(block.weights.sum() for block in graph.blocks.collect("Collect")) == 5


def test_a_dataframe_that_does_not_fit_is_refused_unfetched(connect, unable, monkeypatch):
    monkeypatch.setenv("KROMFAC_MEMORY_GIB", "0.01")
    frame = connect.range(0, 10**5, 1, 1).selectExpr("id as src", "raise_error('x') as dst")
    with pytest.raises(InputError, match=r"client's memory.*100,000 rows.*classic session"):
        read_graph(frame)


def test_a_session_whose_executors_cannot_work_is_refused(connect, unable):
    with pytest.raises(InputError, match="without session="):
        KroMFac(missing=0).fit([(1, 2)], session=connect)


def test_a_night_starts_from_the_last_and_takes_names(connect, cliques, tmp_path):
    names = connect.range(0, 16, 1, 1).selectExpr("id", "concat('n', id) as name")
    KroMFac(communities=2).fit(cliques).save(tmp_path / "last")
    result = KroMFac(communities=2).fit(cliques, previous=tmp_path / "last", names=names)
    assert result.run["previous"]["shared_nodes"] == 16
    assert result.node_names.where("name = 'n15'").count() == 1
