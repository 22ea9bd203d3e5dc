"""Real Delta and Iceberg tables, from which rows were deleted.

Their JARs must be there when the JVM starts, so one job in a new process reads every input.
"""

import json
import re
import sys
from pathlib import Path

import documented
import pyarrow.parquet as pq
import pytest

ALL, DELETED = 40, 10
"""Edge i joins the nodes 2i and 2i + 1. The first DELETED edges are deleted."""
TABLES = ["delta.`{root}/delta`", "delta.`file://{root}/vectors`", "links", "ice.db.links"]
FOLDERS = {
    "{root}/delta": "a Delta",
    "{root}/delta/*.parquet": "a Delta",
    "file:{root}/vectors/{{part,none}}-*": "a Delta",
    "{root}/ice/db/links": "an Iceberg",
    "{root}/ice/db/links/data": "an Iceberg",
    "{root}/ice/db/links/data/*.parquet": "an Iceberg",
}
STREAM = "{root}/stream"
READ_ALL = "from cluster.test_tables import read_all; read_all(*sys.argv[1:])"


def read_all(root, jars):
    from kromfac_spark import InputError
    from kromfac_spark.engine.spark.engine import SparkEngine
    from kromfac_spark.engine.spark.session import open_session
    from kromfac_spark.read import read_graph

    properties = {
        "spark.jars": jars,
        "spark.sql.extensions": "io.delta.sql.DeltaSparkSessionExtension",
        "spark.sql.catalog.spark_catalog": "org.apache.spark.sql.delta.catalog.DeltaCatalog",
        "spark.sql.catalog.ice": "org.apache.iceberg.spark.SparkCatalog",
        "spark.sql.catalog.ice.type": "hadoop",
        "spark.sql.catalog.ice.warehouse": f"{root}/ice",
        "spark.sql.warehouse.dir": f"{root}/warehouse",
        "spark.sql.shuffle.partitions": "2",
        "spark.databricks.delta.snapshotPartitions": "1",
    }
    rows = f"select 2 * id as src, 2 * id + 1 as dst from range(0, {ALL}, 1, 2)"
    with open_session("local[2]", properties) as spark:
        for table, how in {
            "links": f"delta location '{root}/delta'",
            f"delta.`{root}/vectors`": "delta tblproperties (delta.enableDeletionVectors = true)",
            "ice.db.links": "iceberg tblproperties ('write.delete.mode' = 'merge-on-read')",
        }.items():
            spark.sql(f"create table {table} using {how} as {rows}")
            spark.sql(f"delete from {table} where src < {2 * DELETED}")

        spark.sql(rows).where(f"src >= {2 * DELETED}").write.parquet(f"{root}/source")
        stream = spark.readStream.schema("src long, dst long").parquet(f"{root}/source")
        sink = stream.writeStream.option("checkpointLocation", f"{root}/checkpoint")
        sink.trigger(availableNow=True).start(f"{root}/stream").awaitTermination()
        spark.sql(rows).coalesce(1).write.parquet(f"{root}/uncommitted")
        for file in Path(root, "uncommitted").glob("part-*"):
            file.rename(Path(root, "stream", file.name))

        found = {}
        for name in (*TABLES, *FOLDERS, STREAM):
            try:
                graph = read_graph(name.format(root=root), engine=SparkEngine(spark))
                found[name] = graph.ids.to_pylist()
            except InputError as error:
                found[name] = str(error)
    Path(root, "found.json").write_text(json.dumps(found))


@pytest.fixture(scope="module")
def root(table_jars, tmp_path_factory):
    root = tmp_path_factory.mktemp("tables")
    script = f"import sys; sys.path.append({str(Path(__file__).parents[1])!r}); " + READ_ALL
    documented.run([sys.executable, "-c", script, root, table_jars], documented.environment(), root)
    return root


@pytest.fixture(scope="module")
def found(root):
    return json.loads((root / "found.json").read_text())


@pytest.mark.parametrize("name", [*TABLES, STREAM])
def test_only_committed_rows_are_read(found, name):
    assert found[name] == list(range(2 * DELETED, 2 * ALL))


@pytest.mark.parametrize("name", FOLDERS)
def test_the_files_of_a_table_are_refused(found, name):
    assert f"is {FOLDERS[name]} table" in found[name]


@pytest.mark.parametrize(
    ("heading", "place", "folder"),
    [("Delta Lake", "hdfs:///tables/links", "vectors"), ("Iceberg", "hdfs:///tables", "ice")],
)
def test_the_documented_command_reads_a_table(root, table_jars, tmp_path, heading, place, folder):
    command = documented.command("cluster.md", heading, {place: (root / folder).as_uri()})
    option, name, version = re.search(r"--packages \S+:(\S+):(\S+)", command).group(0, 1, 2)
    assert f"/{name}-{version}.jar" in table_jars
    (tmp_path / "jobs").symlink_to(documented.ROOT / "jobs")
    command = command.replace(option, f"--jars {table_jars}")
    documented.run(command, documented.environment(), tmp_path)
    nodes = pq.read_table(tmp_path / "result/memberships.parquet")["node"].to_pylist()
    assert set(nodes) == set(range(2 * DELETED, 2 * ALL))
