"""Spark Connect, against a server in this test's own JVM."""

import socket

import pyarrow as pa
import pytest
from reading import edge_set, undirected
from runs import FORMAT_1

from kromfac_spark import InputError, KroMFac, Result
from kromfac_spark.read import ReadOptions, read_graph

pytest.importorskip("grpc")


@pytest.fixture(scope="module")
def connect(spark):
    if spark.version.startswith("3."):
        pytest.skip("pyspark 3.5 does not include the server.")
    from pyspark.sql.connect.session import SparkSession

    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    context = spark.sparkContext
    conf = context._jvm.org.apache.spark.SparkEnv.get().conf()
    binding = {"address": "127.0.0.1", "port": str(port)}
    for name, value in binding.items():
        conf.set(f"spark.connect.grpc.binding.{name}", value)
    service = context._jvm.org.apache.spark.sql.connect.service.SparkConnectService
    service.start(context._jsc.sc())
    session = SparkSession(f"sc://127.0.0.1:{port}")
    yield session
    session.client.close()
    nothing = context._jvm.scala.Option.empty()
    service.stop(nothing, nothing)
    for name in binding:
        conf.remove(f"spark.connect.grpc.binding.{name}")


@pytest.fixture(scope="module")
def cliques(connect):
    """Two cliques of 8, beside a column that need not be fetched."""
    return connect.sql(
        "select a.id as src, b.id as dst, 2.5 as weight, raise_error('fetched') as other "
        "from range(0, 16, 1, 1) a, range(0, 16, 1, 1) b where a.id < b.id and a.id % 2 = b.id % 2"
    )


def test_a_dataframe_is_fetched_and_fitted_in_this_process(cliques):
    result = KroMFac(missing=0, communities=2).fit(cliques)
    assert sorted(map(sorted, result.communities)) == [[*range(0, 16, 2)], [*range(1, 16, 2)]]
    assert isinstance(result.memberships, pa.Table)
    assert any("56 rows were fetched" in note for note in result.run["input"]["reading"]["notes"])


def test_weights_and_a_node_list_come_through(connect, cliques):
    options = ReadOptions(weight_column="weight", node_list=connect.range(15, 17, 1, 1))
    graph = read_graph(cliques.where("dst < 3"), options)
    assert graph.ids.to_pylist() == [0, 2, 15, 16]
    assert edge_set(graph) == undirected([(0, 2)])
    assert sum(block.weights.sum() for block in graph.blocks.collect("Collect")) == 5


def test_a_dataframe_that_does_not_fit_is_refused_unfetched(connect, monkeypatch):
    monkeypatch.setenv("KROMFAC_MEMORY_GIB", "0.01")
    frame = connect.range(0, 10**5, 1, 1).selectExpr("id as src", "raise_error('x') as dst")
    with pytest.raises(InputError, match=r"client's memory.*100,000 rows.*classic session"):
        read_graph(frame)


def test_a_connect_session_is_refused(connect):
    with pytest.raises(InputError, match="without session="):
        KroMFac(missing=0).fit([(1, 2)], session=connect)
    with pytest.raises(InputError, match="without session="):
        Result.load(FORMAT_1, session=connect)


def test_a_night_starts_from_the_last_and_takes_names(connect, cliques, tmp_path):
    names = connect.range(0, 16, 1, 1).selectExpr("id", "concat('n', id) as name")
    KroMFac(communities=2).fit(cliques).save(tmp_path / "last")
    result = KroMFac(communities=2).fit(cliques, previous=tmp_path / "last", names=names)
    assert result.run["previous"]["shared_nodes"] == 16
    assert "n15" in result.node_names["name"].to_pylist()
