"""The documented commands for YARN, with the bundle, on nodes whose Python has no libraries."""

import shlex
import sys

import documented
import pytest
from cluster.servers import kill_tree, running, wait_for
from runs import findings, record

from kromfac_spark.engine.spark.internals import spark_home

CREATE_TABLE = """
from pyspark.sql import SparkSession
spark = SparkSession.builder.master("local").enableHiveSupport().getOrCreate()
spark.sql("CREATE DATABASE graphs LOCATION '/warehouse'")
spark.sql('''CREATE EXTERNAL TABLE graphs.friendships (src BIGINT, dst BIGINT)
    ROW FORMAT DELIMITED FIELDS TERMINATED BY ' ' LOCATION '/graphs/edges' ''')
"""


@pytest.fixture
def env(site, hdfs, node_manager, bundle, expected, tmp_path):
    """Makes tmp_path the folder to submit from, with a site's own spark-defaults.conf."""
    hdfs.write("graphs/edges/part-0.txt", (expected / "edges.txt").read_bytes())
    small = {"spark.executor.instances": 1, "spark.executor.cores": 2}
    for process in ("executorEnv", "yarn.appMasterEnv"):
        small[f"spark.{process}.NUMBA_CACHE_DIR"] = tmp_path / "compiled"
    small["spark.yarn.appMasterEnv.KROMFAC_DRIVER_ROWS"] = 0  # in cluster mode, executors read
    documented.submitting_folder(tmp_path, bundle, small)
    for folder in ("events", "site", "bin"):
        (tmp_path / folder).mkdir()
    (tmp_path / "site/spark-defaults.conf").write_text(
        f"spark.yarn.jars local:{spark_home()}/jars/*\n"
        f"spark.eventLog.enabled true\nspark.eventLog.dir {(tmp_path / 'events').as_uri()}\n"
    )
    env = site.environment(SPARK_CONF_DIR=tmp_path / "site", KROMFAC_JARS=tmp_path / "absent")
    env.pop("PYTHONPATH", None)
    return env | {"PATH": f"{tmp_path / 'bin'}:{env['PATH']}"}


def submit(heading, output):
    return documented.command("cluster.md", heading, {"results/today": output})


def application_master(node_manager):
    """The outermost process of the container that holds the driver."""
    launchers = node_manager.children()
    return next(p for p in launchers if any("Master" in str(c.cmdline()) for c in p.children()))


@pytest.mark.exhaustive
def test_yarn_retries_a_driver_that_is_killed(env, hdfs, node_manager, expected, tmp_path):
    command, log = submit("YARN in cluster mode", "retried"), tmp_path / "submit.log"
    with running(["bash", "-c", command], log, env, tmp_path) as client:
        checkpoint = "retried/.kromfac/progress"
        wait_for(lambda: "kronecker.npz" in hdfs.files(checkpoint) or client.poll(), "a checkpoint")
        assert client.poll() is None, log.read_text()[-6000:]
        kill_tree(application_master(node_manager).pid)
        assert client.wait(1200) == 0, log.read_text()[-6000:]
    result = hdfs.download("retried", tmp_path / "result")
    assert findings(result) == findings(expected / "result")
    assert "kronecker" in record(result)["reused"]
    assert list(tmp_path.glob("compiled/*")) == []


def test_client_mode_keeps_the_sites_settings(env, hdfs, expected, tmp_path):
    printed = documented.run(submit("YARN in client mode", "client"), env, tmp_path)
    assert findings(hdfs.download("client", tmp_path / "result")) == findings(expected / "result")
    assert "Traceback" not in printed
    assert list(tmp_path.glob("events/*application_*"))


@pytest.mark.exhaustive
def test_executors_that_cannot_start_are_named_as_the_cause(site, node_manager, expected, tmp_path):
    properties = {
        "spark.executor.extraJavaOptions": "-javaagent:absent.jar",
        "spark.executor.maxNumFailures": 1,
        "spark.yarn.maxAppAttempts": 1,
        "spark.yarn.jars": f"local:{spark_home()}/jars/*",
    }
    options = [f"--conf={name}={value}" for name, value in properties.items()]
    env = site.environment(PYSPARK_SUBMIT_ARGS=" ".join([*options, "pyspark-shell"]))
    detect = ["kromfac", "detect", expected / "edges.txt", "--output", tmp_path.as_uri()]
    printed = documented.run([*detect, "--master", "yarn", "--quiet"], env, status=1)
    (message,) = (line for line in printed.splitlines() if line.startswith("kromfac: error"))
    assert "executor" in message
    assert "Traceback" not in printed


@pytest.mark.exhaustive
def test_the_nightly_job_starts_from_the_last_finished_day(env, site, hdfs, expected, tmp_path):
    documented.program(
        tmp_path / "bin/hadoop", f'shift; {shlex.join(site.hadoop("fs.FsShell"))} "$@"'
    )
    documented.program(tmp_path / "nightly", documented.command("scheduling.md", "A nightly job"))
    documented.run([sys.executable, "-c", CREATE_TABLE], env, tmp_path)
    hdfs.upload(expected / "result", "communities/2026-03-12")
    hdfs.write("communities/2026-03-13/.kromfac/progress/identity.json", b"{}")

    documented.run("./nightly 2026-03-14", env, tmp_path)
    result = hdfs.download("communities/2026-03-14", tmp_path / "result")
    assert record(result)["input"]["previous"].endswith("/communities/2026-03-12")
    assert record(result)["edges"] == record(expected / "result")["edges"]
