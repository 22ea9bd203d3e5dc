import bz2
import gzip
import os
import signal
import uuid
from decimal import Decimal

import numpy as np
import pyarrow as pa
import pytest
from py4j.protocol import Py4JJavaError
from pyarrow import parquet
from reading import edge_set, undirected, write

from kromfac_spark.core.errors import InputError
from kromfac_spark.engine.spark.engine import SparkEngine
from kromfac_spark.graph import Adjacency
from kromfac_spark.read import ReadOptions, assemble, paths, read_graph, session_of
from kromfac_spark.read.files import Unavailable
from kromfac_spark.read.spark import hadoop, pieces, scans

ROWS = "".join(f"{i % 97},{i * i % 101},0.{i % 7}\n" for i in range(400))
FALLBACK = "The driver read all the edges, not the executors"


@pytest.fixture
def engine(spark, monkeypatch):
    """Executors read even the smallest input, in several splits."""
    cached = spark.sparkContext._jsc.getPersistentRDDs().size()
    monkeypatch.setenv("KROMFAC_DRIVER_ROWS", "0")
    spark.conf.set("spark.sql.files.maxPartitionBytes", "2500")
    spark.conf.set("spark.sql.files.openCostInBytes", "1")
    engine = SparkEngine(spark)
    yield engine
    engine.close()
    spark.conf.unset("spark.sql.files.maxPartitionBytes")
    spark.conf.unset("spark.sql.files.openCostInBytes")
    assert spark.sparkContext._jsc.getPersistentRDDs().size() == cached


def assert_same(graph, expected):
    assert graph.engine.name == "spark"
    assert (graph.ids, graph.weighted) == (expected.ids, expected.weighted)
    assert graph.reading == expected.reading
    np.testing.assert_array_equal(graph.visited, expected.visited)
    both = (Adjacency.stack(g.blocks.collect("Collect the edges")) for g in (graph, expected))
    for found, wanted in zip(*both, strict=True):
        np.testing.assert_array_equal(found, wanted)


def jobs_of(spark, action):
    group = uuid.uuid4().hex
    spark.sparkContext.setLocalProperty("spark.jobGroup.id", group)
    try:
        action()
    finally:
        spark.sparkContext.setLocalProperty("spark.jobGroup.id", None)
    spark.sparkContext._jsc.sc().listenerBus().waitUntilEmpty()
    return len(spark.sparkContext.statusTracker().getJobIdsForGroup(group))


def test_executors_read_text_as_one_process_does(tmp_path, engine, monkeypatch):
    folder = tmp_path / "é [x] 100%"
    write(folder, "\ufeffA title\r\r\n\r\r\nto,from,weight\r\r\n" + ROWS + "# end\n", "a.csv")
    write(folder, gzip.compress(b'to,from,weight\n007, "a, b",1\n7,Zo\xc3\xab,2\n'), "b.csv.gz")
    write(folder, bz2.compress(f"to,from,weight\n{'1' * 25},5,1\n".encode()), "c.csv.bz2")
    write(folder, "to,from,weight\n1,2", "d.csv._COPYING_")
    crawled = [str(node) for node in range(90)]
    options = ReadOptions(node_list=["alone"], weight_column="weight", crawled=crawled)
    expected = read_graph(folder, options)
    assert any("_COPYING_" in warning for warning in expected.reading["warnings"])
    monkeypatch.delattr(paths, "read_parts")
    assert_same(read_graph(folder, options, engine), expected)


def test_executors_read_parquet_as_one_process_does(tmp_path, engine, monkeypatch):
    names = pa.array([2601296972838024192, 2601296972838024193, 2**64 - 1], pa.uint64())
    for name in "ab":
        parquet.write_table(pa.table({"src.id": names, "dst.id": names[::-1]}), tmp_path / name)
    options = ReadOptions(count_repeats=True, two_mode=True)
    expected = read_graph(tmp_path, options)
    monkeypatch.delattr(paths, "read_parts")
    assert_same(read_graph(tmp_path, options, engine), expected)


def test_the_driver_reads_a_file_up_to_its_limit_in_one_job(tmp_path, spark, engine, monkeypatch):
    path = write(tmp_path, gzip.compress(ROWS.encode() * 1500), "edges.gz")
    monkeypatch.delattr(scans, "scan_files")
    monkeypatch.setenv("KROMFAC_DRIVER_ROWS", "900000")
    assert jobs_of(spark, lambda: read_graph(path, engine=engine)) == 1
    monkeypatch.setenv("KROMFAC_DRIVER_ROWS", "300000")
    with pytest.raises(AttributeError, match="scan_files"):
        read_graph(path, engine=engine)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("edges.csv", ROWS.encode("utf-16"), "not UTF-8"),
        ("edges.csv", gzip.compress(ROWS.encode()), "named .gz"),
        ("_edges.csv", ROWS, "start with _"),
        ("edges.csv", ROWS + '"a' + "\nb,c,1" * 600 + '",1,1\n', "line breaks"),
        ("edges.gml", "graph [ node [ id 1 ] node [ id 2 ] edge [ source 1 target 2 ] ]", "gml"),
    ],
    ids=["utf-16", "misnamed", "hidden", "split in quotes", "gml"],
)
def test_the_driver_reads_what_executors_cannot_and_says_so(tmp_path, engine, name, content, cause):
    path = write(tmp_path, content, name)
    graph = read_graph(path, engine=engine)
    (note,) = (note for note in graph.reading["notes"] if note.startswith(FALLBACK))
    assert cause in note
    graph.reading["notes"].remove(note)
    assert_same(graph, read_graph(path))


def test_the_driver_reads_a_file_that_executors_cannot_see(tmp_path, engine, monkeypatch):
    path, scan = write(tmp_path, ROWS, "my edges.csv"), scans.scan_files
    monkeypatch.setattr(scans, "scan_files", lambda *given: (scan(*given), path.unlink())[0])
    graph = read_graph(path, engine=engine)  # the driver has all of this short file in its head
    assert graph.reading["rows"] == 400
    assert f"{FALLBACK}: they failed to read {path}." in graph.reading["notes"]


def test_a_file_that_grows_while_executors_read_is_an_error(tmp_path, engine, monkeypatch):
    path, scan = write(tmp_path, ROWS + "12,3,1", "a b%20.csv"), scans.scan_files

    def grow(*given):
        scanned = scan(*given)
        path.write_text(ROWS + "12,3,15\n13,1")
        return scanned

    monkeypatch.setattr(scans, "scan_files", grow)
    with pytest.raises(InputError, match="changed as it was read"):
        read_graph(path, engine=engine)


def test_a_killed_worker_is_not_taken_for_a_bad_file(tmp_path, engine, monkeypatch):
    monkeypatch.setattr(pieces, "parse_lines", lambda *_: os.kill(os.getpid(), signal.SIGKILL))
    with pytest.raises(Py4JJavaError, match="Python worker"):
        read_graph(write(tmp_path, ROWS[:90]), engine=engine)


def test_a_random_input_that_spark_recomputes_is_an_error(spark, engine, monkeypatch):
    before, number = set(spark.sparkContext._jsc.getPersistentRDDs()), assemble.node_set

    def lose_the_cached_rows(*given):
        for key, rdd in spark.sparkContext._jsc.getPersistentRDDs().items():
            if key not in before:
                rdd.unpersist(True)
        return number(*given)

    monkeypatch.setattr(assemble, "node_set", lose_the_cached_rows)
    draw = "cast(java_method('java.lang.Math', 'random') * 5e0 as int)"
    frame = spark.range(0, 200, 1, 1).selectExpr("id % 5 as src", f"{draw} as dst")
    with pytest.raises(InputError, match="not deterministic"):
        read_graph(frame, engine=engine)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("edges.csv", ROWS + "7\n" + ROWS),
        ("edges.csv", ROWS + "7,8,-1\n" + ROWS),
        ("edges.csv.gz", gzip.compress(ROWS.encode() * 200)[:-9]),
        (
            "edges.csv.bz2",
            bz2.compress("".join(f"{i % 999},{i},1\n" for i in range(50000)).encode(), 1)[:-900],
        ),
    ],
    ids=["broken row", "negative weight", "cut-off gzip", "cut-off bz2"],
)
def test_errors_are_those_of_one_process(tmp_path, spark, engine, monkeypatch, name, content):
    spark.conf.set("spark.sql.files.maxPartitionBytes", "1m")
    monkeypatch.setattr(hadoop, "SMALL_INPUT_BYTES", 0)  # estimating the rows would meet the damage
    path, options = write(tmp_path, content, name), ReadOptions(weight_column=3)
    with pytest.raises(InputError) as expected:
        read_graph(path, options)
    monkeypatch.delattr(paths, "read_parts")
    with pytest.raises(InputError) as error:
        read_graph(path, options, engine)
    assert str(error.value) == str(expected.value)


@pytest.mark.parametrize("prefetched", [0, 2**20])
def test_files_are_found_and_opened_through_hadoop(tmp_path, spark, monkeypatch, prefetched):
    monkeypatch.setattr(hadoop, "SMALL_INPUT_BYTES", prefetched)
    write(tmp_path, gzip.compress(ROWS.encode()), "parts/a.gz")
    write(tmp_path, "", "parts/_SUCCESS")
    for uri in (f"file:{tmp_path}/parts", f"file:{tmp_path}/parts/{{a.gz,_SUCCESS}}"):
        (part,) = hadoop.remote_parts(spark, uri)
        assert b"".join(part.chunks()).decode() == ROWS


def test_a_bad_uri_is_bad_input_and_an_outage_is_not(spark, closed_address):
    for uri in ("unknown:/edges", "hdfs:///edges", "file:/edges[", "a:b"):
        with pytest.raises(InputError, match="cannot be read"):
            hadoop.remote_parts(spark, uri)
    with pytest.raises(Unavailable, match="cannot be read now"):
        hadoop.remote_parts(spark, f"hdfs://{closed_address}/edges")


def test_tables_and_graphframes(spark, engine, monkeypatch):
    from graphframes import GraphFrame

    monkeypatch.delenv("KROMFAC_DRIVER_ROWS")
    big = Decimal(10**24)
    rows = [(big, big + 1, 1.5), (big + 1, big, 2.0), (big, Decimal(7), 4.0)]
    pairs = [row[:2] for row in rows]
    frame = spark.createDataFrame(rows, "dst decimal(30,0), src decimal(30,0), calls float")
    frame.coalesce(1).createOrReplaceTempView("links")
    assert jobs_of(spark, lambda: read_graph("links", engine=engine)) == 4
    spark.catalog.dropTempView("links")

    vertices = spark.createDataFrame([(big,), (Decimal(8),)], "id decimal(30,0)")
    graphframe = GraphFrame(vertices, frame.repartition(3))
    assert session_of(graphframe) is session_of(frame) is spark
    graph = read_graph(graphframe, ReadOptions(weight_column="calls"), engine)
    assert graph.ids.to_pylist() == [7, 8, big, big + 1]
    assert edge_set(graph) == undirected(pairs)
    assert Adjacency.stack(graph.blocks.collect("Collect")).weights.tolist() == [4, 4, 3.5, 3.5]


def test_a_table_by_path_needs_no_flag(tmp_path, engine, monkeypatch):
    monkeypatch.delenv("KROMFAC_DRIVER_ROWS")
    parquet.write_table(pa.table({"a": ["x", "y"], "b": ["y", "z"]}), tmp_path / "edges.parquet")
    graph = read_graph(f"parquet.`file://{tmp_path}`", engine=engine)
    assert edge_set(graph) == undirected(["xy", "yz"])


def test_a_missing_table_names_the_setting_for_hive(engine):
    with pytest.raises(InputError, match=r"no such file, folder or table.*Implementation=hive"):
        read_graph("graphs.links", engine=engine)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("3, null, 1", r"the row \(3, None, 1\): an end of the edge is missing"),
        ("3, 4, -2", r"the row \(3, 4, -2\): the weight -2 is negative"),
    ],
)
def test_a_bad_row_of_a_dataframe_is_shown(spark, engine, row, message):
    frame = spark.sql(f"select * from values (1, 2, 1), ({row}) as t(src, dst, w)").coalesce(1)
    with pytest.raises(InputError, match=message):
        read_graph(frame, ReadOptions(weight_column="w"), engine)


def test_a_dataframe_is_checked_as_a_table_in_this_process_is(spark, engine):
    rows = np.arange(200)
    columns = {"_c0": rows, "_c1": rows % 23, "_c2": rows * 7 % 19}
    with pytest.raises(InputError, match="counts the rows") as expected:
        read_graph(pa.table(columns))
    with pytest.raises(InputError) as error:
        read_graph(spark.createDataFrame(pa.table(columns).to_pandas()), engine=engine)
    assert str(error.value) == str(expected.value).replace("The table", "The DataFrame", 1)
