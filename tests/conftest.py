import os
import socket
import sys

import pytest


@pytest.fixture(scope="session")
def spark():
    """One local session with GraphFrames, for every test that needs Spark."""
    from kromfac_spark.engine.spark.session import open_session, require_graphframes

    os.environ.setdefault("PYSPARK_PYTHON", sys.executable)  # where a Connect server looks
    with open_session("local[2]", {"spark.sql.shuffle.partitions": "4"}) as session:
        require_graphframes(session)
        yield session


@pytest.fixture(scope="session")
def connect_url(spark):
    """A Spark Connect server in the JVM of `spark`."""
    pytest.importorskip("grpc")
    if spark.version.startswith("3."):
        pytest.skip("pyspark 3.5 does not include the server.")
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
    yield f"sc://127.0.0.1:{port}"
    nothing = context._jvm.scala.Option.empty()
    service.stop(nothing, nothing)
    for name in binding:
        conf.remove(f"spark.connect.grpc.binding.{name}")


@pytest.fixture(scope="session")
def connect(connect_url):
    from kromfac_spark.engine.spark.session import open_session

    with open_session(connect_url) as session:
        yield session


@pytest.fixture(scope="module", autouse=True)
def nothing_cached_afterwards():
    """Connect's checkpoints go with the JVM's garbage, which would upset a later count of leaks."""
    yield
    pyspark = sys.modules.get("pyspark")
    if context := pyspark and pyspark.SparkContext._active_spark_context:
        for cached in context._jsc.getPersistentRDDs().values():
            cached.unpersist(True)


@pytest.fixture(scope="session")
def bundle(tmp_path_factory):
    """The folder that `kromfac bundle` writes, which takes over a minute."""
    from kromfac_spark.cli import main

    folder = tmp_path_factory.mktemp("bundle")
    assert main(["bundle", "--output", str(folder)]) == 0
    return folder


@pytest.fixture
def closed_address():
    """HOST:PORT of a socket that is bound and not listening, so it refuses connections."""
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{closed.getsockname()[1]}"


def pytest_collection_modifyitems(items):
    for item in items:
        if "spark" in item.fixturenames:
            item.add_marker(pytest.mark.spark)
