import codecs
import csv
import re

import pyarrow as pa
from hypothesis import example, given, settings
from hypothesis import strategies as st
from runs import LEFT, RIGHT, cliques, kromfac, record, write_edges

from kromfac_spark.output.spreadsheet import write_sheets

MEMBERSHIPS = pa.table(
    {
        "node": ["a", "-5", "c", "c", "a", "z"],
        "community": [0, 0, 0, 1, 1, None],
        "confidence": pa.array([0.9, 0.8, 0.7, 0.6, 0.5, None], pa.float32()),
    }
)
NAMES = pa.table({"node": ["c", "a"], "name": ["Çelik, 李", "@ann"], "Community": ["-1.5", "x"]})


def read(path, delimiter=","):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.reader(file, delimiter=delimiter))


def write(folder, memberships, names, **others):
    write_sheets({"memberships": memberships, "node_names": names, **others}, folder)


def test_memberships_with_names(tmp_path):
    write(tmp_path, MEMBERSHIPS, NAMES)
    assert (tmp_path / "memberships.csv").read_bytes().startswith(codecs.BOM_UTF8)
    assert read(tmp_path / "memberships.csv") == [
        ["node", "name", "community", "confidence", "Community (2)"],
        ["a", "'@ann", "0", "0.9", "x"],
        ["-5", "", "0", "0.8", ""],
        ["c", "Çelik, 李", "0", "0.7", "-1.5"],
        ["c", "Çelik, 李", "1", "0.6", "-1.5"],
        ["a", "'@ann", "1", "0.5", "x"],
        ["z", "", "", "", ""],
    ]


def test_communities_list_their_strongest_members(tmp_path, monkeypatch):
    monkeypatch.setattr("kromfac_spark.output.spreadsheet.CORE_MEMBERS", 2)
    communities = pa.table({"community": [0, 1], "size": [3, 2], "previous_ids": [[4, 7], []]})
    write(tmp_path, MEMBERSHIPS, NAMES, communities=communities)
    assert read(tmp_path / "communities.csv") == [
        ["community", "size", "previous_ids", "core_members"],
        ["0", "3", "4 7", "'@ann | -5"],
        ["1", "2", "", "Çelik, 李 | @ann"],
    ]


def test_communities_list_their_most_telling_attributes(tmp_path):
    communities = pa.table({"community_id": [9, 2, 4], "size": [3, 1, 1]})
    telling = pa.table({"community_id": [9] * 6 + [4], "attribute": [*"abcdef", "=g"]})
    write(tmp_path, MEMBERSHIPS, NAMES, communities=communities, community_attributes=telling)
    cells = [row[-1] for row in read(tmp_path / "communities.csv")]
    assert cells == ["attributes", "a | b | c | d | e", "", "'=g"]


def test_no_community(tmp_path):
    communities = pa.table({"size": pa.array([], pa.int64())})
    write(tmp_path, MEMBERSHIPS[5:], NAMES, communities=communities)
    assert read(tmp_path / "communities.csv") == [["size", "core_members"]]


@settings(derandomize=True, deadline=None)
@given(st.text('=+-@＝ \t\r\n;,"aé', min_size=1, max_size=6))
@example("=1+1")
@example("a;=cmd|' /C calc'!A0")
def test_no_id_name_or_title_becomes_a_formula(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "memberships.csv"
    names = pa.table([[text]] * 3, ["node", "name", text])
    write(path.parent, pa.table({"node": [text], "community": [0]}), names)
    for delimiter in ",;\t":
        cells = [cell for row in read(path, delimiter) for cell in row]
        assert not any(re.match(r"\s*[-=+@＝]", cell) for cell in cells)
    header, row = read(path)
    kept = {cell.replace("'", "") for cell in (header[3], row[0], row[1], row[3])}
    assert kept == {text.replace("'", "")}


def test_a_file_that_a_spreadsheet_would_cut_gets_a_note(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("kromfac_spark.output.spreadsheet.SHEET_ROWS", 16)
    edges = write_edges(tmp_path / "edges", cliques(LEFT, RIGHT))
    assert kromfac("detect", edges, "--csv", "--output", tmp_path / "out") == 0
    (note,) = record(tmp_path / "out")["notes"]
    assert note.startswith("memberships.csv has 17 rows")
    assert note in capsys.readouterr().err
