"""What the Spark engine adds to the promises of every engine."""

import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pyarrow as pa
import pytest
from leaks import held_by, shuffles_of

from kromfac_spark.engine.local import available_cores
from kromfac_spark.engine.spark import blocks as spark_blocks
from kromfac_spark.engine.spark import engine as spark_engine
from kromfac_spark.engine.spark import internals
from kromfac_spark.engine.spark.engine import SparkEngine
from kromfac_spark.engine.spark.lineage import Lineage
from kromfac_spark.read import read_graph

LARGE = np.ones(50_000)


@pytest.fixture
def engine(spark):
    engine = SparkEngine(spark)
    yield engine
    engine.close()


def shuffled(engine):
    return engine.scatter([LARGE, 2 * LARGE]).shuffle(lambda block: [(0, block.sum())], 1)


def bytes_per_task(spark, blocks):
    """What Spark sends for the last block: the stage's RDD, a broadcast, and the partition."""
    lineage = Lineage(spark)
    rdd = spark_engine.build_rdd(blocks, lineage).rdd()
    serializer = internals.java_class(spark, "org.apache.commons.lang3.SerializationUtils")
    sent = sum(len(serializer.serialize(part)) for part in (rdd, rdd.partitions()[len(blocks) - 1]))
    return sent + sum(file.stat().st_size for file in held_by(spark)["broadcast files"])


def test_scatter_sends_a_task_only_its_own_value_and_a_persisted_one_only_once(spark, engine):
    blocks = engine.scatter([number * LARGE for number in range(6)])
    before = bytes_per_task(spark, engine.scatter([0]))
    assert 1 <= (bytes_per_task(spark, blocks) - before) / LARGE.nbytes + 0.01 < 1.1
    persisted = blocks.persist("test")
    assert (bytes_per_task(spark, persisted) - before) / LARGE.nbytes < 0.1
    sums = blocks.zip(persisted).map(np.sum).collect("test")
    assert sums == [2 * number * len(LARGE) for number in range(6)]


def test_a_value_too_large_for_a_task_travels_in_pieces(spark, engine, monkeypatch):
    monkeypatch.setattr(spark_engine, "PIECE_BYTES", LARGE.nbytes // 4)
    values = [np.arange(len(LARGE)), None]
    blocks = engine.scatter(values)
    before = bytes_per_task(spark, engine.scatter([0]))
    assert bytes_per_task(spark, engine.scatter(values[:1])) - before < LARGE.nbytes / 4
    np.testing.assert_equal(blocks.collect("test"), values)


def test_an_action_leaves_nothing_even_if_it_fails(spark, engine):
    before, shuffles = held_by(spark), shuffles_of(spark)
    assert shuffled(engine).collect("test") == [[50_000, 100_000]]
    with pytest.raises(Exception, match="ZeroDivisionError"):
        shuffled(engine).map(lambda _: 1 // 0).persist("test")
    assert held_by(spark) == before
    assert shuffles_of(spark) <= shuffles


def test_close_cancels_the_jobs_of_other_threads(engine, tmp_path):
    started = tmp_path / "started"
    endless = engine.scatter([0]).map(lambda _: (started.touch(), time.sleep(600)))
    with ThreadPoolExecutor(1) as thread:
        job = thread.submit(endless.collect, "test")
        while not started.exists() and not job.done():
            time.sleep(0.05)
        engine.close()
        assert "cancelled" in str(job.exception(60))


def test_close_frees_what_was_not_unpersisted(spark, engine):
    before = held_by(spark)
    shuffled(engine).map(partial(np.append, LARGE)).persist("test")
    during = held_by(spark)
    assert during["cached"] > before["cached"]
    assert during["broadcast files"] > before["broadcast files"]
    engine.close()
    assert held_by(spark) == before


def test_lost_blocks_are_recomputed_through_unpersisted_ones(spark, engine):
    others = held_by(spark)["cached"]
    first = shuffled(engine).persist("first")
    second = first.map(partial(np.append, LARGE)).map(np.sum).persist("second")
    first.unpersist()
    (number,) = held_by(spark)["cached"] - others
    spark.sparkContext._jsc.sc().env().blockManager().master().removeRdd(number, True)
    assert second.collect("test") == [200_000]
    with pytest.raises(RuntimeError, match="after unpersist"):
        first.collect("test")


def test_a_long_chain_holds_a_bounded_lineage(spark, engine, monkeypatch):
    monkeypatch.setattr(spark_engine, "_MAX_DEPTH", 2)
    before = held_by(spark)
    blocks = engine.scatter([0 * LARGE])
    for _ in range(8):
        blocks, last = blocks.map(partial(np.add, LARGE)).persist("step"), blocks
        last.unpersist()
    now = held_by(spark)
    assert len(now["broadcast files"] - before["broadcast files"]) <= 2
    assert len(now["cached"] - before["cached"]) <= 2
    assert blocks.map(np.mean).collect("test") == [8]
    blocks.unpersist()
    assert held_by(spark) == before


def test_reduce_brings_few_large_blocks_to_the_driver(engine, monkeypatch):
    monkeypatch.setattr(spark_blocks, "_DIRECT_REDUCE_BYTES", LARGE.nbytes)
    on_driver = []

    def add(left, right):
        on_driver.append(1)  # executors append to copies
        return left + right

    for _ in range(2):
        assert engine.scatter([LARGE] * 7).reduce(add, "test")[0] == 7
    assert len(on_driver) == 2 * (spark_blocks._REDUCERS - 1)


def test_a_task_uses_only_its_own_cores(engine):
    assert engine.scatter([0]).map(lambda _: available_cores()).collect("test") == [1]


def test_job_descriptions_nest(spark, engine):
    def description(_):
        from pyspark import TaskContext

        return TaskContext.get().getLocalProperty("spark.job.description")

    with engine.job("outer"):
        assert engine.scatter([0]).map(description).collect("inner") == ["inner"]
        assert held_by(spark)["description"] == "outer"
    assert held_by(spark)["description"] is None


@pytest.mark.parametrize("fallback", [False, True])
def test_each_partition_arrives_as_one_table(spark, engine, monkeypatch, fallback):
    if fallback:
        monkeypatch.setattr(internals, "arrow_batches", lambda dataframe: None)
    frame = spark.range(0, 25_000, 1, 2).selectExpr("id", "string(id) AS text")
    tables = engine.blocks_from_arrow(frame.where("id < 12500"), lambda table: table)
    full, empty = tables.collect("test")
    assert full.to_pydict() == {"id": [*range(12_500)], "text": [*map(str, range(12_500))]}
    assert (empty.num_rows, empty.column_names) == (0, ["id", "text"])
    assert engine.blocks_from_arrow(frame.limit(0), len).collect("test") == [0]


def test_large_arrow_types_may_be_switched_on_in_any_case(spark):
    setting = "spark.sql.execution.arrow.useLargeVarTypes"
    spark.conf.set(setting, "True")
    try:
        graph = read_graph(spark.sql("SELECT 'a' AS src, 'b' AS dst"))
    finally:
        spark.conf.unset(setting)
    assert graph.ids.to_pylist() == ["a", "b"]


def test_tables_become_a_dataframe(engine):
    tables = [pa.table({"a": np.int32([1, 2]), "b": ["x", None]}), pa.table({"a": [], "b": []})]
    frame = engine.to_dataframe(engine.scatter(tables), "node long, name string")
    assert [row.asDict() for row in frame.collect()] == [
        {"node": 1, "name": "x"},
        {"node": 2, "name": None},
    ]


def test_a_large_array_is_sent_once_and_then_only_its_changes(spark, engine):
    def sent():
        return sum(file.stat().st_size for file in held_by(spark)["broadcast files"])

    labels, blocks = np.arange(2**19, dtype=np.int32), engine.scatter([0, 1, 2])
    before, random = sent(), np.random.default_rng(0)

    def check():
        found = blocks.map(lambda i: labels[i::3].copy()).collect("test")
        np.testing.assert_equal(found, [labels[i::3] for i in range(3)])
        return (sent() - before) / labels.nbytes

    assert check() == 1
    for changes in (0, 5, 10_000):  # the last patch is a broadcast itself
        labels[random.integers(len(labels), size=changes)] += 1
        assert check() == 1
    labels += 1
    assert check() == 2
    for _ in range(spark_engine._KEPT_JOBS + 1):
        blocks.collect("test")
    assert sent() == before


def test_persisted_blocks_keep_the_arrays_that_they_were_computed_from(spark, engine, monkeypatch):
    monkeypatch.setattr(spark_engine, "_KEPT_JOBS", 0)
    values, before = np.ones(2**18), held_by(spark)
    blocks = engine.scatter([1, 2]).map(lambda i: i * values.sum()).persist("test")
    values[:5] = 0
    assert blocks.map(lambda total: total - values.sum()).collect("test") == [5, 2**18 + 5]
    for cached in spark.sparkContext._jsc.getPersistentRDDs().values():
        if cached.name() == "test":
            cached.unpersist(True)  # as if its executor were lost
    assert blocks.collect("test") == [2**18, 2**19]
    blocks.unpersist()
    assert held_by(spark) == before
