"""The whole job on Spark gives what it gives in one process."""

import json
import sys
from collections import Counter

import documented
import pyarrow as pa
import pytest
from leaks import held_by, shuffles_of
from runs import LEFT, RIGHT, cliques, findings, kromfac, planted, record, write_edges

from kromfac_spark import KroMFac
from kromfac_spark.engine.spark import launch

SETTINGS = {"missing": 40, "influence_threshold": 3}  # low enough for several per-i fits
FLAGS = ["--missing", "40", "--influence-threshold", "3"]
CLUSTER = "local-cluster[2,1,1024]"

# `kromfac`, but in each stage the oldest executor is killed while a job runs.
KILLING = """
import threading, time, psutil
from pyspark import SparkContext
from kromfac_spark.cli import console, main

def kill_during_a_job(context, over):
    while not context.statusTracker().getActiveJobsIds():
        if over.wait(0.005):
            return
    (jvm,) = psutil.Process().children()
    executors = [child for child in jvm.children() if child.name() == "java"]
    min(executors, key=psutil.Process.create_time).kill()

def stage(self, name, stages=[]):
    self.note(name)
    if context := SparkContext._active_spark_context:
        for over in stages:
            over.set()
        while len(context._jsc.sc().statusTracker().getExecutorInfos()) < 3:  # and the driver
            time.sleep(0.1)
        stages.append(threading.Event())
        threading.Thread(target=kill_during_a_job, args=(context, stages[-1]), daemon=True).start()

console.Lines.stage = stage
raise SystemExit(main())
"""


@pytest.fixture
def edges(tmp_path):
    return write_edges(tmp_path / "edges.txt", planted())


def as_table(pairs):
    return pa.table(list(zip(*pairs, strict=True)), ["src", "dst"])


def in_process(edges, *flags):
    output = edges.with_name("in-process")
    assert kromfac("detect", edges, "--output", output, *FLAGS, *flags) == 0
    assert record(output)["influential"] > 4
    return findings(output)


def logging_events(folder):
    folder.mkdir()
    values = {"enabled": "true", "dir": folder, "compress": "false", "rolling.enabled": "false"}
    return [f"--conf=spark.eventLog.{name}={value}" for name, value in values.items()]


def events(folder, kind):
    lines = next(folder.glob("[!.]*")).read_text().splitlines()
    return [event for event in map(json.loads, lines) if event["Event"] == f"SparkListener{kind}"]


def tasks_by_job(folder):
    """By the job's description. Jobs overlap in time, so a task is traced through its stage."""
    descriptions = {
        stage: job["Properties"].get("spark.job.description", "")
        for job in events(folder, "JobStart")
        for stage in job["Stage IDs"]
    }
    return Counter(descriptions[task["Stage ID"]] for task in events(folder, "TaskEnd"))


@pytest.mark.parametrize(("partitions", "mode"), [(1, "single"), (7, "distributed")])
def test_a_fit_is_the_same_on_spark_and_leaves_nothing(spark, tmp_path, partitions, mode):
    model, pairs = KroMFac(**SETTINGS, fit_mode=mode), planted()
    model.fit(as_table(pairs)).save(tmp_path / "local")
    uncached = spark.createDataFrame(pairs[::-1], "dst long, src long").repartition(partitions)
    before = held_by(spark)
    result = model.fit(uncached)
    assert held_by(spark) == before
    result.save(tmp_path / "spark")
    assert findings(tmp_path / "spark") == findings(tmp_path / "local")
    assert record(tmp_path / "spark")["influential"] > 4


@pytest.mark.parametrize("fits", [2, pytest.param(60, marks=pytest.mark.slow)])
def test_fit_after_fit_leaves_nothing(spark, fits):
    model, pairs = KroMFac(missing=0, communities=2), cliques(LEFT, RIGHT)
    expected = model.fit(as_table(pairs)).communities
    frame = spark.createDataFrame(pairs, "src long, dst long")
    before, shuffles = held_by(spark), shuffles_of(spark)
    for _ in range(fits):
        assert model.fit(frame).communities == expected
    assert held_by(spark) == before
    assert shuffles_of(spark) <= shuffles


@pytest.mark.spark
def test_spark_submit_needs_no_options_and_shows_each_stage_as_tasks(edges, tmp_path):
    expected, log, output = in_process(edges), tmp_path / "events", tmp_path / "out"
    job = [documented.ROOT / "jobs" / "detect.py", edges, "--output", output, *FLAGS]
    submit = ["spark-submit", "--master", "local[2]", *logging_events(log), *job]
    documented.run(submit, documented.environment())
    assert findings(output) == expected

    tasks = tasks_by_job(log)
    for stage in ("Kronecker gradient", "Completion", "Per-i fits"):
        counts = [count for description, count in tasks.items() if description.startswith(stage)]
        assert min(counts) >= 4


@pytest.mark.spark
@pytest.mark.slow
def test_executors_need_nothing_but_the_bundle(edges, bundle, tmp_path):
    """The standalone command. The executors' Python has no libraries, and compiles nothing."""
    expected, output = in_process(edges), tmp_path / "out"
    properties = {
        "spark.executor.cores": 1,
        "spark.executor.memory": "1g",
        "spark.executorEnv.KROMFAC_PYTHON": documented.bare_python(tmp_path / "bare") / "python",
        "spark.executorEnv.NUMBA_CACHE_DIR": tmp_path / "compiled",
    }
    documented.submitting_folder(tmp_path, bundle, properties)
    places = {
        "spark://HOST:7077": f"'{CLUSTER}'",
        "hdfs:///graphs/edges --missing 3000": " ".join([str(edges), *FLAGS]),
        "hdfs:///results/today": output,
    }
    with launch._scratch_spark_home():
        environment = documented.environment(
            KROMFAC_JARS=tmp_path / "absent", KROMFAC_DRIVER_ROWS=0
        )
        environment.pop("PYTHONPATH", None)
        documented.run(
            documented.command("cluster.md", "Standalone", places), environment, tmp_path
        )
    assert findings(output) == expected
    assert list(tmp_path.glob("compiled/*")) == []


@pytest.mark.slow
def test_spark_submit_runs_on_spark_connect(edges, tmp_path, connect_url):
    job = [documented.ROOT / "jobs" / "detect.py", edges, "--output", tmp_path / "out"]
    documented.run(["spark-submit", "--remote", connect_url, *job], documented.environment())
    assert record(tmp_path / "out")["engine"] == "spark"


@pytest.mark.spark
@pytest.mark.slow
@pytest.mark.parametrize("mode", ["single", "distributed"])
def test_losing_an_executor_in_each_stage_changes_nothing(edges, tmp_path, mode):
    expected = in_process(edges, "--fit-mode", mode)
    log, output = tmp_path / "events", tmp_path / "out"
    command = [sys.executable, "-c", KILLING, "detect", edges, "--output", output, *FLAGS]
    options = " ".join([*logging_events(log), "pyspark-shell"])
    documented.run(
        [*command, "--fit-mode", mode, "--master", CLUSTER],
        documented.environment(PYSPARK_SUBMIT_ARGS=options, KROMFAC_DRIVER_ROWS=0),
    )
    assert findings(output) == expected
    assert len(events(log, "ExecutorRemoved")) >= len(record(output)["seconds"])
