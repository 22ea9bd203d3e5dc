"""From one night to the next: `--previous`."""

import json
import re
import shutil
import signal

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from runs import (
    COMMAND,
    FORMAT_1,
    FORMAT_1_EDGES,
    cliques,
    findings,
    kromfac,
    planted,
    record,
    signalled,
    snapshot,
    write_edges,
)
from scipy import sparse

from kromfac_spark import InputError, KroMFac, KroMFacWarning, Result

A, B, C, D = range(12), range(20, 30), range(40, 48), range(60, 80)


def id_pairs(result):
    rows = result.memberships.to_pylist()
    return {(str(row["node"]), row.get("community_id", row["community"])) for row in rows}


def ids_of(result, *nodes):
    return [[m.community_id for m in result.communities_of(node)] for node in nodes]


def detect(pairs, folder, *flags):
    edges = write_edges(folder.with_name("edges.txt"), pairs)
    return kromfac("detect", edges, "--output", folder, *flags)


def test_ids_last_and_are_never_used_again(tmp_path):
    result, out = KroMFac().fit(cliques(A, B, C)), tmp_path / "out"
    assert ids_of(result, 0, 20, 40) == [[0], [1], [2]]
    for groups in ([A, B], [A, B], [A, range(20, 34), D]):
        result.save(out, overwrite=True)
        result = KroMFac().fit(cliques(*groups), previous=out)
        if result.run["previous"]["ended"]:
            assert (result.run["previous"]["ended"], len(result.community_table)) == ([2], 2)
            assert json.loads(result.community_table.schema.metadata[b"ended"]) == [2]
    assert ids_of(result, 0, 20, 60) == [[0], [1], [3]]
    columns = ["community_id", "size", "change", "previous_ids", "previous_size"]
    assert [[*row.values()] for row in result.community_table.select(columns).to_pylist()] == [
        [3, 20, "born", [], None],
        [1, 14, "grew", [1], 10],
        [0, 12, "unchanged", [0], 12],
    ]


def test_an_unchanged_graph_keeps_every_id_whatever_the_seed():
    first = KroMFac(missing=30).fit(planted())
    second = KroMFac(total_nodes=150, seed=5).fit(planted()[::-1], previous=first)
    assert second.run["previous"]["unchanged"]
    assert id_pairs(second) == id_pairs(first)


@pytest.mark.parametrize(
    ("settings", "pairs", "reading", "warm"),
    [
        ({"max_memberships": 1}, planted(), {}, False),
        ({}, [*planted(), planted()[0]], {"count_repeats": True}, False),
        ({"tolerance": 0.01}, planted(), {}, True),
        ({"missing": 5}, planted(), {}, True),
        ({}, [(0, 60), *planted()[1:]], {}, True),
        ({"missing": 0}, planted(), {"crawled": range(119)}, True),
    ],
    ids=["scale", "weights", "tolerance", "missing", "edge", "visited"],
)
def test_any_change_is_noticed(settings, pairs, reading, warm):
    second = KroMFac(**settings).fit(pairs, previous=KroMFac().fit(planted()), **reading)
    assert (second.run["previous"]["unchanged"], second.run["previous"]["warm_start"]) == (
        False,
        warm,
    )
    assert any("afresh" in note for note in second.notes) != warm


def test_a_matrix_whose_weights_change_in_place_is_another_graph():
    upper = sparse.coo_array((np.ones(len(planted())), np.transpose(planted())), (120, 120))
    matrix = (upper + upper.T).tocsr()
    first = KroMFac().fit(matrix, weight_column="value")
    matrix[planted()[0]] = matrix[planted()[0][::-1]] = 9
    second = KroMFac().fit(matrix, weight_column="value", previous=first)
    assert not second.run["previous"]["unchanged"]


def test_a_result_of_format_1_is_carried_on(tmp_path):
    flags = ("--missing", 12, "--previous", FORMAT_1, "--output", tmp_path)
    assert kromfac("detect", FORMAT_1_EDGES, *flags) == 0
    assert record(tmp_path)["previous"]["unchanged"]
    assert id_pairs(Result.load(tmp_path)) == id_pairs(Result.load(FORMAT_1))


@pytest.mark.parametrize("kind", [pa.string(), pa.float64(), pa.decimal128(30, 2), pa.uint64()])
def test_ids_may_change_their_type(kind):
    def table(*groups):
        ends = zip(*cliques(*groups), strict=True)
        return pa.table([[10**15 + node for node in end] for end in ends], ["src", "dst"])

    tonight = table(A, B, D).cast(pa.schema({"src": kind, "dst": kind}))
    result = KroMFac().fit(tonight, previous=KroMFac().fit(table(A, B)))
    assert result.run["previous"]["shared_nodes"] == len(A) + len(B)
    assert result.community_table["community_id"].to_pylist() == [2, 0, 1]


def test_a_result_of_another_graph_gets_a_warning_and_lends_no_id():
    other = KroMFac().fit(cliques("abcdef", "ghijk"))
    with pytest.warns(KroMFacWarning, match="Only 0 of the 22 nodes.*'[a-f]'.*'0'"):
        result = KroMFac().fit(cliques(A, B), previous=other)
    assert ids_of(result, 0, 20) == [[2], [3]]


def cut(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])


def flip_a_bit(path):
    column = pq.read_metadata(path).row_group(0).column(2)
    data = bytearray(path.read_bytes())
    data[column.data_page_offset - 1] ^= 1
    path.write_bytes(data)


def rewritten(change):
    return lambda path: pq.write_table(change(pq.read_table(path)), path)


def edited(**values):
    return lambda path: path.write_text(json.dumps(json.loads(path.read_text()) | values))


@pytest.mark.parametrize(
    ("name", "damage", "cause"),
    [
        ("", shutil.rmtree, "no such folder"),
        ("_SUCCESS", lambda path: path.unlink(), "no finished result"),
        ("communities.parquet", lambda path: path.unlink(), "lost communities.parquet"),
        ("run.json", cut, "run.json"),
        ("run.json", edited(next_community_id=None), "next_community_id"),
        ("run.json", edited(next_community_id=1), "communities.parquet"),
        ("run.json", edited(format_version=4), "format 4"),
        ("communities.txt", cut, "communities.txt"),
        ("memberships.parquet", cut, "memberships.parquet"),
        ("memberships.parquet", flip_a_bit, "memberships.parquet"),
        ("memberships.parquet", rewritten(lambda table: table[1:]), "memberships.parquet"),
        ("memberships.parquet", rewritten(lambda table: table[::-1]), "memberships.parquet"),
        ("memberships.parquet", rewritten(lambda table: table.drop("node")), "memberships"),
        ("memberships.parquet", rewritten(lambda table: table.drop("community_id")), "agree"),
        ("communities.parquet", rewritten(lambda table: table[1:]), "communities.parquet"),
        ("recovered_edges.parquet", cut, "recovered_edges.parquet"),
    ],
)
def test_an_unfinished_or_damaged_result_is_refused(tmp_path, capsys, name, damage, cause):
    old, new = tmp_path / "old", tmp_path / "new"
    KroMFac().fit(cliques(A, B)).save(old)
    damage(old / name)
    with pytest.raises(InputError, match=cause):
        Result.load(old)
    assert detect(cliques(A, B), new, "--previous", old, "--quiet") == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert "--previous" in message
    assert not new.exists()


def test_a_result_without_communities_is_refused(tmp_path):
    assert kromfac("complete", FORMAT_1_EDGES, "--missing", 2, "--output", tmp_path) == 0
    with pytest.raises(InputError, match="kromfac complete"):
        KroMFac().fit(FORMAT_1_EDGES, previous=tmp_path)


@pytest.mark.parametrize("before", ["manifest.json", "out/report.html"])
def test_a_night_that_replaces_its_previous_result_survives_a_kill(tmp_path, before):
    out, unbroken = tmp_path / "out", tmp_path / "unbroken"
    assert detect(cliques(A, B, C), out) == 0
    last_night = snapshot(out)
    assert detect(cliques(A, B, D), unbroken, "--previous", out) == 0

    flags = ("--previous", out, "--overwrite", "--resume")
    command = ("detect", tmp_path / "edges.txt", "--output", out, *flags)
    assert signalled(signal.SIGKILL, before, 1, COMMAND, *command).returncode < 0
    if before == "manifest.json":
        assert last_night.items() < snapshot(out).items()
    assert kromfac(*command) == 0
    assert findings(out) == findings(unbroken)
    assert record(out)["previous"]["ended"] == [2]
    assert detect(cliques(A, B, D), out, "--previous", out, "--resume") == 0
    assert record(out)["previous"]["ended"] == [2]


def test_resume_refuses_another_previous_result(tmp_path, capsys):
    old, out = tmp_path / "old", tmp_path / "out"
    assert detect(cliques(A, B), old) == 0
    assert detect(cliques(A, B), out, "--previous", old) == 0
    assert detect(cliques(A, B), out, "--previous", old.rename(tmp_path / "moved"), "--resume") == 0
    assert detect(cliques(B, D), old) == 0
    assert detect(cliques(A, B), out, "--previous", old, "--resume") == 2
    assert "(--previous) has changed" in capsys.readouterr().err


def test_a_crawl_with_estimated_losses_is_unchanged_the_next_night():
    visited = range(0, 120, 11)
    pairs = [pair for pair in planted() if set(pair) & set(visited)]
    first = KroMFac().fit(pairs, crawled=visited)
    second = KroMFac().fit(pairs, crawled=visited, previous=first)
    assert first.run["missing"] > 0
    assert second.run["previous"]["unchanged"]
    assert id_pairs(second) == id_pairs(first)


def test_a_rerun_in_one_folder_keeps_the_changes_of_the_day(tmp_path):
    out = tmp_path / "night"
    flags = ("--previous", out, "--overwrite", "--resume")
    assert detect(cliques(A, B, C), out) == 0
    assert detect(cliques(A, B, D), out, *flags) == 0
    tonight = snapshot(out)
    assert detect(cliques(A, B, D), out, *flags) == 0
    assert snapshot(out) == tonight
    assert detect(cliques(A, D), out, *flags) == 0
    assert record(out)["previous"]["ended"] == [1]


def test_only_the_new_rows_get_a_warning_that_points_to_assign():
    first, rows = KroMFac().fit(planted()), [(200 + n // 4, n) for n in range(120)]
    warnings = KroMFac().fit(rows, previous=first).warnings
    assert any(re.search("have only 0 among them.*kromfac assign", text) for text in warnings)
    grown = [*planted(), *rows, *cliques(range(300, 350))]
    assert not any("assign" in text for text in KroMFac().fit(grown, previous=first).warnings)


@pytest.mark.parametrize("settings", [{"preset": "paper"}, {"detector": "slpa"}])
def test_a_cold_fit_is_not_called_warm(settings):
    model = KroMFac(communities=2, **settings)
    second = model.fit(cliques(A, B)[1:], previous=model.fit(cliques(A, B)))
    assert not second.run["previous"]["warm_start"]


def test_nodes_that_moved_came_and_went_are_counted():
    first = KroMFac().fit(cliques(A, B))
    second = KroMFac().fit(cliques(A[3:], [0, *B, 99]), previous=first)
    counts = [second.run["previous"][f"{kind}_nodes"] for kind in ("moved", "new", "gone")]
    assert counts == [1, 1, 2]
