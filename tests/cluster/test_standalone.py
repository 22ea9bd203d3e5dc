"""A standalone master and two workers that share nothing but a network, with HDFS on the head."""

import json
import shlex
import sys
from contextlib import ExitStack
from pathlib import Path

import documented
import psutil
import pytest
from cluster.hosts import can_make_hosts, hosts
from cluster.servers import Site, kill_tree, running, wait_for, wait_for_line
from runs import findings

from kromfac_spark.engine.spark.internals import spark_home

pytestmark = pytest.mark.skipif(not can_make_hosts(), reason="Network namespaces need root.")

# The job, with a search that stays on both workers as it would for a large graph. At its third
# round it asks for a kill, and goes on at once.
JOB = """
import itertools, pathlib, sys
from kromfac_spark.cli import main
from kromfac_spark.communities.search import level
from kromfac_spark.engine.spark.blocks import SparkBlocks

def collect(blocks, label, collect=SparkBlocks.collect, rounds=itertools.count(1)):
    if label == "Search: move nodes" and len(blocks) > 1 and next(rounds) == 3:
        pathlib.Path("searching").touch()
    return collect(blocks, label)

level.TASK_ARCS = 1000
SparkBlocks.collect = collect
sys.exit(main(["detect", *sys.argv[1:], "--fit-mode", "distributed"]))
"""


@pytest.fixture
def cluster(test_jars, tmp_path, tmp_path_factory):
    """The head, its site, and the process of each worker by its host."""
    private = tmp_path_factory.getbasetemp()
    with ExitStack() as stack:
        head, *workers = stack.enter_context(hosts(tmp_path, private))
        site = Site(tmp_path_factory.mktemp("site"), test_jars, head)
        stack.enter_context(site.hdfs())

        def start(host, ready, daemon, *arguments):
            log = tmp_path / f"{host.name}-spark.log"
            env = documented.environment(**host.variables, **spark_variables(private / "spark"))
            env.pop("PYTHONPATH", None)
            command = [spark_home() / "bin/spark-class", f"org.apache.spark.deploy.{daemon}"]
            process = stack.enter_context(running(host.command(*command, *arguments), log, env))
            wait_for_line(process, log, ready)
            return process

        start(head, "elected leader", "master.Master", "--host", "head")
        worker = ["worker.Worker", "--cores", 1, "--memory", "1g", "spark://head:7077"]
        yield (
            head,
            site,
            {host: start(host, "Successfully registered", *worker) for host in workers},
        )


def spark_variables(folder):
    scala = next(spark_home().glob("jars/spark-core_*")).name.split("_")[1].partition("-")[0]
    return {
        "SPARK_HOME": spark_home(),
        "SPARK_SCALA_VERSION": scala,
        "SPARK_DAEMON_MEMORY": "512m",
        "SPARK_WORKER_DIR": folder / "work",
        "SPARK_LOCAL_DIRS": folder / "local",
    }


def test_workers_write_to_hdfs_and_one_may_die_in_the_search(cluster, bundle, expected, tmp_path):
    head, site, workers = cluster
    for host in (head, *workers):
        assert "default" not in host.run("ip route")
    assert all(host.run(f"ls -A '{tmp_path.parent}'").split() == ["spark"] for host in workers)

    env = site.environment(KROMFAC_DRIVER_ROWS=0, KROMFAC_DRIVER_RESULT_ROWS=0, **head.variables)
    env.pop("PYTHONPATH", None)
    shell = site.hadoop("fs.FsShell")
    documented.run([*shell, "-put", expected / "edges.txt", "/edges.txt"], env)
    (tmp_path / "events").mkdir()
    (tmp_path / "job.py").write_text(JOB)
    properties = {
        "spark.executor.cores": 1,
        "spark.executor.memory": "1g",
        "spark.executorEnv.KROMFAC_PYTHON": Path(sys.executable).resolve(),
        "spark.eventLog.enabled": "true",
        "spark.eventLog.dir": (tmp_path / "events").as_uri(),
        "spark.eventLog.compress": "false",
        "spark.eventLog.rolling.enabled": "false",
    }
    documented.submitting_folder(tmp_path, bundle, properties)
    places = {"HOST": "head", "graphs/edges": "edges.txt", "bundle/detect.py": "job.py"}
    submit = f"cd {shlex.quote(str(tmp_path))}; "
    submit += documented.command("cluster.md", "Standalone", places)

    log, (killed, survivor) = tmp_path / "submit.log", workers
    with running(head.command("bash", "-c", submit), log, env) as job:
        wait_for(lambda: (tmp_path / "searching").exists() or job.poll() is not None, "the search")
        assert job.poll() is None, log.read_text()[-6000:]
        assert psutil.Process(workers[killed].pid).children()
        kill_tree(workers[killed].pid)
        assert job.wait(900) == 0, log.read_text()[-6000:]

    documented.run([*shell, "-get", "/results/today", tmp_path / "result"], env)
    assert findings(tmp_path / "result") == findings(expected / "result")
    for table in ("memberships", "nodes", "recovered_edges"):
        assert (tmp_path / f"result/{table}.parquet").is_dir()  # the executors' parts

    lines = next(tmp_path.glob("events/[!.]*")).read_text().splitlines()
    events = list(map(json.loads, lines))
    tasks = [event for event in events if event["Event"] == "SparkListenerTaskEnd"]
    assert len({task["Task Info"]["Host"] for task in tasks}) == 2
    assert any(event["Event"] == "SparkListenerExecutorRemoved" for event in events)
    assert min(killed.sent_bytes, survivor.sent_bytes) > 10**5
