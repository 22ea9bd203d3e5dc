"""`kromfac detect` with its input, its output and its previous result on HDFS and on S3."""

import subprocess
import sys

import documented
import pyarrow.parquet as pq
import pytest
from cluster.servers import running, wait_for, wait_for_line
from runs import findings, record

# `kromfac`, but it waits for ever once it has stored a checkpoint. Its lease is still renewed.
PAUSING = """
import sys, threading
from kromfac_spark.cli import main
from kromfac_spark.output.folder import OutputFolder

def remember(self, name, data, remember=OutputFolder.remember):
    remember(self, name, data)
    if name.endswith(".npz"):
        print("Paused.", flush=True)
        threading.Event().wait()

OutputFolder.remember = remember
sys.exit(main())
"""


@pytest.fixture(params=["hdfs", "s3"])
def store(request, expected):
    store = request.getfixturevalue(request.param)
    store.write("edges/part-0.txt", (expected / "edges.txt").read_bytes())
    return store


@pytest.fixture
def env(site):
    s3a = f"--driver-class-path={site.jars}/s3/* pyspark-shell"
    return site.environment(PYSPARK_SUBMIT_ARGS=s3a, KROMFAC_DRIVER_ROWS=0)  # executors read


def community_ids(folder):
    rows = pq.read_table(folder / "memberships.parquet", columns=["node", "community_id"])
    return {tuple(row.values()) for row in rows.to_pylist()}


def detect(store, output, *flags):
    places = [f"{store.root}/edges", "--output", f"{store.root}/{output}"]
    return ["detect", *places, "--missing", 3000, "--master", "local[2]", *flags]


@pytest.mark.exhaustive
def test_a_second_run_is_refused_and_a_killed_one_resumes(store, env, expected, tmp_path):
    arguments, log = detect(store, "resumed", "--resume"), tmp_path / "first.log"
    with running([sys.executable, "-c", PAUSING, *arguments], log, env) as first:
        wait_for_line(first, log, "Paused.")
        assert "Another run is writing" in documented.run(["kromfac", *arguments], env, status=2)
    assert all(name.startswith(".kromfac/") for name in store.files("resumed"))

    assert "Traceback" not in documented.run(["kromfac", *arguments], env)
    result = store.download("resumed", tmp_path / "result")
    assert findings(result) == findings(expected / "result")
    assert record(result)["reused"] == ["kronecker"]
    assert not (result / ".kromfac").exists()


def test_a_result_is_replaced_by_one_that_starts_from_it(store, env, expected, tmp_path):
    store.upload(expected / "result", "latest")
    before = {name: store.read(f"latest/{name}") for name in store.files("latest")}
    flags = ["--previous", f"{store.root}/latest", "--overwrite", "--resume", "--seed", 1]
    arguments, log = detect(store, "latest", *flags), tmp_path / "first.log"
    with running([sys.executable, "-c", PAUSING, *arguments], log, env) as first:
        wait_for_line(first, log, "Paused.")
    assert {name: store.read(f"latest/{name}") for name in before} == before

    documented.run(["kromfac", *arguments], env)
    result = store.download("latest", tmp_path / "result")
    assert record(result)["settings"]["seed"] == 1
    assert record(result)["previous"]["shared_nodes"] == record(result)["nodes"]
    old, new = community_ids(expected / "result"), community_ids(result)
    assert len(old & new) >= 0.95 * len(old)


def test_a_missing_bucket_is_bad_input(s3, env):
    arguments = ["detect", "s3a://bucket/edges", "--output", "s3a://absent/out", "--quiet"]
    printed = documented.run(["kromfac", *arguments, "--master", "local"], env, status=2)
    assert "error: Cannot write to s3a://absent/out" in printed
    assert "\tat " not in printed


def test_a_file_that_is_open_for_writing_is_refused(site, hdfs, env):
    hdfs.write("open/part-0.txt", b"1 2\n")
    append = site.hadoop("fs.FsShell", "-appendToFile", "-", "/open/part-1.txt")
    with subprocess.Popen(append, env=site.environment(), stdin=subprocess.PIPE):
        wait_for(lambda: "part-1.txt" in hdfs.files("open"), "the writer")
        arguments = ["kromfac", "inspect", "hdfs:///open", "--master", "local"]
        assert "part-1.txt: it is still being written" in documented.run(arguments, env, status=2)
