import bz2
import csv
import gzip
import io
import lzma
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import pyarrow as pa
import pytest
from reading import edge_set, undirected, write

from kromfac_spark.core.errors import InputError
from kromfac_spark.read import ReadOptions, open_text, read_graph, text

PUBLISHED = Path(__file__).parents[3] / "shared" / "data"
PAIRS = [(str(i), str(i * i % 1009)) for i in range(2000)]
PLAIN = "".join(f"{u}\t{v}\n" for u, v in PAIRS).encode()


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


PACKERS = {
    "gzip": gzip.compress,
    "bz2": bz2.compress,
    "xz": lzma.compress,
    "zstd": lambda data: pa.compress(data, "zstd", asbytes=True),
    "zip": lambda data: zipped({"e.txt": data, "README.md": "Hello", "__MACOSX/._e.txt": "\0"}),
}


@pytest.mark.parametrize("codec", PACKERS)
def test_compression_is_known_by_content(tmp_path, codec):
    graph = read_graph(write(tmp_path, PACKERS[codec](PLAIN)))
    assert edge_set(graph) == undirected(PAIRS)
    assert graph.reading["compression"] == codec


@pytest.mark.parametrize("codec", PACKERS)
@pytest.mark.parametrize("lost", [3, 500])
def test_a_cut_off_archive_is_an_error(tmp_path, codec, lost):
    with pytest.raises(InputError, match=r"edges\.txt: .*cut off.* byte \d"):
        read_graph(write(tmp_path, PACKERS[codec](PLAIN)[:-lost]))


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        *((name, ["Zoë", "李", "😀"]) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        ("cp1252", ["Zoë", "Montréal", "O’Neil"]),
        ("cp1250", ["Łódź", "Kraków i Wrocław", "Białystok"]),
        ("cp1251", ["Иван Петров", "Мария Иванова", "Алексей Смирнов"]),
        ("cp932", ["さとうたろう", "すずきはなこ", "東京の会社"]),
    ],
)
def test_encodings(tmp_path, encoding, names):
    pairs = list(zip(names, names[1:] + names[:1], strict=True))
    content = "".join(f"{u},{v}\r\n" for u, v in [("from", "to"), *pairs])
    path = write(tmp_path, content.encode(encoding))
    graph = read_graph(path)
    assert edge_set(graph) == undirected(pairs)
    assert any("--encoding" in note for note in graph.reading["notes"]) == encoding.startswith("cp")
    assert read_graph(path, ReadOptions(encoding=encoding)).reading["notes"] == []
    assert open_text(path).read() == content.replace("\r", "")


def test_a_code_page_may_show_only_late(tmp_path):
    graph = read_graph(write(tmp_path, PLAIN * 30 + "Zoë\t1\n".encode("cp1252")))
    assert frozenset(("Zoë", "1")) in edge_set(graph)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a,Zoë\nb,c\n".encode() + "Zoë,b\n".encode("cp1252"), "line 3: not valid utf-8"),
        ("a,b\nb,c\n".encode("utf-16")[:-1], "line 2: not valid utf-16"),
        (b"1 2\n2 3\n3 4\n" * 20 + b"\0\0\0\0", "line 61: a NUL byte"),
        (zipped({"[Content_Types].xml": ""}), "workbook"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not text"),
    ],
)
def test_what_is_not_text_is_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        read_graph(write(tmp_path, content))


def test_folders_globs_and_archives_of_parts(tmp_path):
    folder = tmp_path / "my [edges]"
    members = {
        "day=1/part-0.csv": "weight,from,to\n1,a,b\n",
        "day=1/part-1.csv": "",
        "day=2/part-0.csv.gz": gzip.compress(b"# later\nto,from\nc,b\n"),
        "day=3/part-0.csv": "1,c,d\n",
        "_SUCCESS": "",
        ".part-0.crc": "\0",
    }
    for name, content in members.items():
        write(folder, content, name)
    for path in (folder, f"{tmp_path}/my*/*/part-*", write(tmp_path, zipped(members))):
        assert edge_set(read_graph(path)) == undirected(["ab", "bc", "cd"])


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("nodes.csv", "Id,Label\n1,Ann\n2,Bo\n", "nodes.csv"),
        ("other.csv", "user,item\n1,2\n", "other.csv: its columns"),
        ("graph.gml", "graph [ ]", "one format"),
        ("_delta_log/0.json", "{}", "_delta_log"),
    ],
)
def test_a_folder_must_hold_one_table(tmp_path, name, content, message):
    write(tmp_path, "source,target\n1,2\n", "edges.csv")
    write(tmp_path, content, name)
    with pytest.raises(InputError, match=message):
        read_graph(tmp_path)


def test_missing_input(tmp_path):
    for path, message in [
        (tmp_path / "absent", "no such file"),
        (tmp_path, "no data files"),
        ("", "no such file"),
        ("s3a://bucket/edges", "--master"),
    ]:
        with pytest.raises(InputError, match=message):
            read_graph(path)


def test_a_pipe():
    reader, writer = os.pipe()
    os.write(writer, b"1 2\n")
    os.close(writer)
    assert edge_set(read_graph(f"/dev/fd/{reader}")) == undirected(["12"])
    os.close(reader)


def test_a_line_has_a_limit(tmp_path):
    with pytest.raises(InputError, match="line 2: longer than the limit"):
        read_graph(write(tmp_path, gzip.compress(b"1 2\n" + b"7" * (text.MAX_LINE + 1), 1)))


def test_a_graph_too_big_is_refused_from_its_start(tmp_path, monkeypatch):
    monkeypatch.setenv("KROMFAC_MEMORY_GIB", "0.1")
    path = write(tmp_path, PLAIN * 600 + b"a broken row that is never reached\n")
    with pytest.raises(InputError, match=r"edges\.txt.*GiB.*Use Spark"):
        read_graph(path)


def test_an_edge_list_needs_neither_pandas_nor_spark(tmp_path):
    script = (
        "import sys; from kromfac_spark.read import read_graph; read_graph(sys.argv[1]);"
        "print({'pandas', 'pyspark'} & set(sys.modules))"
    )
    command = [sys.executable, "-c", script, write(tmp_path, "from,to\na,b\nb,1\n")]
    assert subprocess.check_output(command, text=True) == "set()\n"


def published():
    if not PUBLISHED.exists():
        return []
    with (PUBLISHED / "formats.tsv").open() as listing:
        return [row for row in csv.DictReader(listing, delimiter="\t") if row["nodes"]]


@pytest.mark.parametrize("case", published(), ids=lambda case: case["file"])
def test_published_files_and_their_windows_copies(tmp_path, case):
    path = PUBLISHED / "formats" / case["file"]
    options = ReadOptions()
    if "ask" in case["expect"]:
        with pytest.raises(InputError, match="--source-column"):
            read_graph(path)
        options = ReadOptions(1, 3)
    graph = read_graph(path, options)
    assert (graph.nodes, graph.edges) == (int(case["nodes"]), int(case["edges"]))
    windows = open_text(path).read().replace("\n", "\r\n")
    for encoding in ("utf-16", "utf-8-sig"):
        assert edge_set(read_graph(write(tmp_path, windows.encode(encoding)), options)) == edge_set(
            graph
        )
