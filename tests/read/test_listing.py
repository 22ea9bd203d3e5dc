"""Which files are read. Each rule holds on the local disk, through Hadoop and in an archive."""

import json
import shutil
import threading
from collections import Counter
from functools import partial
from pathlib import Path

import pyarrow as pa
import pytest
from pyarrow import parquet
from reading import write

from kromfac_spark.core.errors import InputError
from kromfac_spark.read import files, find_parts, open_text, read_graph


@pytest.fixture(params=["local", pytest.param("hadoop", marks=pytest.mark.spark)])
def parts_of(request):
    if request.param == "local":
        return find_parts
    from kromfac_spark.read.spark.hadoop import remote_parts

    session = request.getfixturevalue("spark")
    return lambda path: remote_parts(session, f"file:{path}")


def fill(folder, *names):
    for name in names:
        write(folder, "1,2\n", name)


def names_of(parts, folder):
    return [part.name.partition(f"{folder}/")[2] for part in parts]


def stream_log(*names):
    entries = ({"path": f"hdfs://old/place/{name}", "action": "add"} for name in names)
    return "\n".join(["v1", *map(json.dumps, entries)])


@pytest.mark.parametrize("pattern", ["in", "in/*", "i?"])
def test_uncommitted_files_are_left_out_with_a_warning(tmp_path, parts_of, pattern):
    fill(tmp_path / "in", "a.csv", "b.csv._COPYING_", "c.csv.tmp", "_temporary/0/d.csv")
    fill(tmp_path / "in", "_day=1/e.csv", ".staging/f.csv", "_SUCCESS")
    parts = parts_of(f"{tmp_path}/{pattern}")
    assert names_of(parts, tmp_path) == ["in/_day=1/e.csv", "in/a.csv"]
    assert parts[0].warning.endswith("in/_temporary and 2 more.")


def test_a_glob_checks_every_level_that_it_does_not_name(tmp_path, parts_of):
    folder = tmp_path / ".cache"
    fill(folder, "day/0/a.csv", "_temporary/0/b.csv", ".hive-staging/0/c.csv")
    assert names_of(parts_of(f"{folder}/*/*/*.csv"), folder) == ["day/0/a.csv"]
    assert names_of(find_parts(f"{folder}/**/*.csv"), folder) == ["day/0/a.csv"]
    (asked,) = parts_of(f"{folder}/_temp*/*/*.csv")
    assert (asked.name.endswith("b.csv"), asked.warning) == (True, None)


def test_a_folder_of_only_unfinished_files_says_so(tmp_path, parts_of):
    fill(tmp_path, "a.csv._COPYING_")
    with pytest.raises(InputError, match=r"no data files.*still being written.*a\.csv\._COPYING_"):
        parts_of(str(tmp_path))


@pytest.mark.parametrize("pattern", ["", "/day=1", "/*/*.csv"])
def test_the_log_of_a_stream_is_followed(tmp_path, parts_of, pattern):
    fill(tmp_path / "day=1", "part-a.csv", "part-b.csv", "part-c.csv", "part-expired.csv")
    for name, text in {
        "8": stream_log("part-expired.csv"),
        "9.compact": stream_log("part-a.csv"),
        "10": stream_log("part-b.csv"),
        ".11.tmp": stream_log("part-c.csv"),
    }.items():
        write(tmp_path / "_spark_metadata", text, name)
    parts = parts_of(f"{tmp_path}{pattern}")
    assert names_of(parts, tmp_path) == ["day=1/part-a.csv", "day=1/part-b.csv"]
    write(tmp_path, 'v1\n{"pa', "_spark_metadata/11")
    with pytest.raises(InputError, match="log is damaged"):
        parts_of(f"{tmp_path}{pattern}")


@pytest.mark.parametrize(
    ("log", "message"),
    [
        ("_delta_log/0.json", r"t is a Delta table.* as delta\.`.*/t`"),
        (".hoodie/hoodie.properties", "t is a Hudi table"),
        ("metadata/v1.metadata.json", r"t is an Iceberg table.*CATALOG\.DATABASE\.TABLE"),
    ],
    ids=["delta", "hudi", "iceberg"],
)
def test_the_files_of_a_table_are_refused_by_any_path(tmp_path, parts_of, log, message):
    fill(tmp_path / "t", log, "data/day=1/a.parquet", "export/edges.csv")
    for path in ("", "t", "t/data", "t/data/day=1/a.parquet", "t/*/*/*.parquet", "*/data"):
        with pytest.raises(InputError, match=message):
            parts_of(f"{tmp_path}/{path}")
    assert len(parts_of(f"{tmp_path}/t/export")) == 1


def test_links_neither_hide_a_table_nor_repeat_a_file(tmp_path):
    fill(tmp_path, "t/_delta_log/0.json", "t/day=1/a.parquet", "in/day=1/a.csv", "in/metadata/b")
    (tmp_path / "link").symlink_to(tmp_path / "t/day=1")
    (tmp_path / "in/latest").symlink_to(tmp_path / "in/day=1")
    with pytest.raises(InputError, match="Delta"):
        find_parts(f"{tmp_path}/link")
    assert names_of(find_parts(f"{tmp_path}/in"), tmp_path) == ["in/day=1/a.csv", "in/metadata/b"]


def test_an_archive_follows_the_same_rules(tmp_path):
    folder = tmp_path / "in"
    pack = partial(shutil.make_archive, str(folder), "zip", folder)
    fill(folder, "s/part-a.csv", "s/part-b.csv", "_temporary/c.csv", "d.csv._COPYING_")
    write(folder, stream_log("part-a.csv"), "s/_spark_metadata/0")
    assert names_of(find_parts(pack()), tmp_path) == ["in.zip/s/part-a.csv"]
    fill(folder, "t/metadata/v1.metadata.json")
    with pytest.raises(InputError, match="Iceberg"):
        find_parts(pack())


@pytest.mark.parametrize("rows", [1, 10**5])
def test_a_file_that_grows_as_it_is_read_is_an_error(tmp_path, rows):
    path = write(tmp_path, "1,2\n" * rows)
    (part,) = files.local_parts(path)
    path.write_text("1,2\n" * rows + "3,4")
    with pytest.raises(InputError, match="changed as it was read"):
        list(part.chunks())


def test_heads_are_read_once_and_in_parallel(tmp_path, monkeypatch):
    fill(tmp_path, "a.csv", "b.csv", "c.csv")
    opened, together, real_open = Counter(), threading.Barrier(3, timeout=30), Path.open

    def counting_open(path, *args):
        if path.parent == tmp_path:
            opened[path.name] += 1
            together.wait()
        return real_open(path, *args)

    monkeypatch.setattr(Path, "open", counting_open)
    assert read_graph(tmp_path).reading["rows"] == 3
    assert opened == {"a.csv": 1, "b.csv": 1, "c.csv": 1}


def test_the_heads_of_many_parts_share_a_budget(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "_ALL_HEADS_BYTES", 2**16)
    for name in "ab":
        write(tmp_path, "1,2\n" * 10**4, name)
    parts = find_parts(str(tmp_path))
    assert [len(part.head().content) for part in parts] == [2**15, 2**15]
    assert b"".join(parts[0].chunks()) == b"1,2\n" * 10**4


def test_a_parquet_file_outside_a_table_is_read(tmp_path):
    parquet.write_table(pa.table({"src": [1], "dst": [2]}), tmp_path / "edges.parquet")
    write(tmp_path, "{}", "metadata/about.json")
    assert read_graph(tmp_path / "edges.parquet").edges == 1


def test_the_advice_for_a_uri_fits_the_caller():
    with pytest.raises(InputError, match=r"^hdfs://host/a: .*--master, or session="):
        find_parts("hdfs://host/a")
    with pytest.raises(InputError, match=r"^hdfs://host/a: .* Copy it to this machine\.$"):
        open_text("hdfs://host/a")
