import bz2
import gzip
import lzma
import tarfile

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from kromfac_spark import KroMFac
from kromfac_spark.core.errors import InputError
from kromfac_spark.evaluation import benchmark_files
from kromfac_spark.evaluation.benchmark_files import write_benchmark, write_edges
from kromfac_spark.evaluation.covers import read_cover
from kromfac_spark.read import read_graph

COVER = [["1", "2", "3"], ["3", "4"]]
CMTY = b"1\t2\t3\n3\t4\n"
AWKWARD = ["007", "7", "NA", "Zoë", "a, b", "a\tb", "a\nb", 'say "hi"', '"x"', "#tag", '"\n"']


def lists(path, layout=None):
    nodes, communities = read_cover(path, layout)
    return sorted(sorted(nodes.filter(communities == c).to_pylist()) for c in set(communities))


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("com-x.top5000.cmty.txt", CMTY),
        ("com-x.all.cmty.txt.gz", gzip.compress(CMTY, mtime=0)),
        ("cover.bz2", bz2.compress(CMTY)),
        ("cover.xz", lzma.compress(CMTY)),
        ("excel.txt", "# Zoë's\r\n1\t2\t3\r\n3\t4\r\n".encode("cp1252")),
        ("cmtyvv.txt", b"1\t2\t3\t\n3\t4\t\n"),
        ("blanks.txt", b"# two of them\n1 2  3 \n\n3 4"),
        ("windows.txt", "1\t2\t3\r\n3\t4\r\n".encode("utf-16")),
        ("bom.txt", b"\xef\xbb\xbf1 2 3\r\n3 4\r\n"),
        ("0.circles", b"circle0\t1\t2\t3\ncircle1\t3\t4\ncircle2\n"),
        ("community.dat", b"1\t1\n2\t1\n3\t1 2\n4\t2\n"),
        ("renamed.txt", b"1\t1 \n2\t1 \n3\t1 2 \n4\t2 \n"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_dialect_is_the_same_cover(tmp_path, name, data):
    (tmp_path / name).write_bytes(data)
    assert lists(tmp_path / name) == COVER


def test_circles_come_from_a_folder_or_its_archive(tmp_path):
    folder = tmp_path / "facebook"
    folder.mkdir()
    (folder / "0.circles").write_text("circle0\t1\t2\t3")
    (folder / "9.circles").write_text("circle0\t3\t4\n")
    (folder / "9.edges").write_text("3 4\n")
    with tarfile.open(tmp_path / "facebook.tar.gz", "w:gz") as archive:
        archive.add(folder, "facebook")
    assert lists(folder) == lists(tmp_path / "facebook.tar.gz") == COVER


def test_a_layout_can_be_given(tmp_path):
    (tmp_path / "labels.txt").write_text("1 a\n2 a\n3 a\n3 b\n4 b\n")
    assert lists(tmp_path / "labels.txt", "nodes") == COVER


def test_labels_are_not_taken_for_communities_of_two(tmp_path):
    path = tmp_path / "departments.txt"
    path.write_text("".join(f"{node} {node % 3}\n" for node in range(30)))
    with pytest.raises(InputError, match="--truth-layout"):
        read_cover(path)
    assert [len(lists(path, layout)) for layout in ("nodes", "communities")] == [3, 30]
    path.write_text("".join(f"{node} {node + 30}\n" for node in range(30)))
    assert len(lists(path)) == 30


def test_a_result_is_read_with_its_ids_as_typed(tmp_path):
    ends = np.array(AWKWARD)[np.array(np.triu_indices(len(AWKWARD), 1))]
    KroMFac(missing=0, communities=1).fit(pa.table(list(ends), ["src", "dst"])).save(tmp_path)
    assert lists(tmp_path) == lists(tmp_path / "communities.txt") == [sorted(AWKWARD)]


@pytest.mark.parametrize(
    ("name", "data"),
    [("cut.gz", gzip.compress(CMTY, mtime=0)[:-9]), ("binary", bytes(64)), ("bad.parquet", CMTY)],
    ids=["cut", "binary", "parquet"],
)
def test_a_broken_file_is_named(tmp_path, name, data):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(InputError, match=name):
        read_cover(tmp_path / name)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(st.lists(st.sampled_from([*AWKWARD, "from", "to", "1.5"]), min_size=2, unique=True))
def test_a_written_benchmark_reads_back(tmp_path_factory, ids):
    folder = tmp_path_factory.mktemp("benchmark")
    path = np.column_stack((np.arange(len(ids) - 1), np.arange(1, len(ids)))).astype(np.int32)
    write_benchmark(folder, pa.array(ids), path, sparse.csc_array(np.ones((len(ids), 1))))
    graph = read_graph(folder / "edges.txt")
    assert sorted(map(str, graph.ids.to_pylist())) == sorted(ids)
    assert graph.edges == len(path)
    assert lists(folder) == [sorted(ids)]


def test_weights_are_written_in_full_beside_their_edges(tmp_path, monkeypatch):
    monkeypatch.setattr(benchmark_files, "BATCH_ROWS", 2)
    pairs, weights = np.array([[0, 1], [1, 2], [2, 3]], np.int32), np.array([1 / 3, 2, 1e-300])
    write_edges(tmp_path / "edges.txt", pa.array(list("abcd")), pairs, weights)
    assert (tmp_path / "edges.txt").read_text().splitlines() == [
        "source\ttarget\tweight",
        "a\tb\t0.3333333333333333",
        "b\tc\t2",
        "c\td\t1e-300",
    ]
