import numpy as np
import pyarrow as pa
import pytest
from reports import cover_of, report_of, tables_in

from kromfac_spark.output.report import levels, payload


@pytest.mark.parametrize(
    ("ids", "shown"),
    [
        (["5", "70", "4000000000"], [5, 70, 4_000_000_000]),
        (["7", "007", "0007"], ["7", "007", "0007"]),
        ([3, -4, 100], ["3", "-4", "100"]),
        ([1, 2**53, 2**53 + 1], ["1", "9007199254740992", "9007199254740993"]),
        (["a\nb", "é" * 200, "é" * 201], ["a b", "é" * 200, "é" * 200 + "…"]),
        ([b"a", b"b", b"\xff"], ["a", "b", "0xff"]),
    ],
)
def test_ids_reach_the_page_as_they_are_written(ids, shown):
    nodes = tables_in(report_of([(0, 1)], pa.array(ids), cover_of([[0, 1]]))())["nodes"]
    assert (nodes["id"] if "id" in nodes else np.cumsum(nodes["id_step"]).tolist()) == shown


def test_a_page_over_its_budget_leaves_out_the_least_important_nodes(monkeypatch):
    monkeypatch.setattr(payload, "MOST_BYTES", 60_000)
    random, count = np.random.default_rng(0), 6000
    groups = np.split(random.permutation(count), 40)
    pairs = np.concatenate([random.choice(group, (600, 2)) for group in groups])
    names = pa.table({"node": range(count), "name": [random.bytes(12).hex() for _ in range(count)]})
    frontier = pa.table({"node": [groups[-1][-1]], "seen_degree": [1], "expected_degree": [2.0]})
    cover = cover_of(groups)
    page = report_of(pairs, count, cover, names=names, tables={"frontier": frontier})()

    tables = tables_in(page)
    listed = np.cumsum(tables["nodes"]["id_step"])
    assert 500 < len(listed) < 3200  # fewer than are drawn, so the pictures lose members too
    assert f"It lists {len(listed):,} of the 6,000 nodes" in page
    assert len(page.split('id="payload">')[1].split("</script>")[0]) < 62_000
    assert tables["nodes"]["name"] == names["name"].take(listed).to_pylist()
    assert listed[tables["frontier"]["node"]] == groups[-1][-1]

    linked = set(map(frozenset, pairs.tolist()))
    members = np.split(listed[tables["members"]["node"]], np.cumsum(tables["counts"]["members"]))
    edges = np.column_stack((tables["edges"]["a"], tables["edges"]["b"]))
    edges = np.split(edges, np.cumsum(tables["counts"]["edges"]))
    for group, shown, drawn in zip(groups, members[:-1], edges[:-1], strict=True):
        assert shown.tolist() == group[np.isin(group, listed)].tolist()
        assert shown[:5].tolist() == group[:5].tolist()
        assert len(drawn)
        assert linked.issuperset(map(frozenset, shown[drawn].tolist()))


def test_a_page_with_too_many_communities_lists_the_largest(monkeypatch):
    monkeypatch.setattr(levels, "MOST_COMMUNITIES", 1)
    page = report_of([(0, 1), (2, 3)], 4, cover_of([[0, 1, 2], [2, 3]]))()
    tables = tables_in(page)
    assert "the 1 largest of 2 communities" in page
    assert tables["members"]["node"].tolist() == [0, 1, 2]
    assert tables["nodes"]["memberships"].tolist() == [1, 1, 2, 1]
    assert tables["counts"]["edges"].tolist() == [1]
