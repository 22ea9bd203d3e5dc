"""New nodes in the communities of a result."""

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
from runs import FORMAT_1, FORMAT_2, kromfac, planted, snapshot, write_edges

from kromfac_spark import InputError, KroMFac, KroMFacWarning, Result

FIRST, THIRD = range(4, 14), range(44, 54)  # within one group each
NEW = [
    *[(200, node) for node in FIRST],
    *[(node, 201) for node in (*FIRST, *THIRD)],
    (202, 45),
    *[(203, 202), (204, 203)],  # no edge to a known node
    (205, 206),
    (5, 70),
]


@pytest.fixture(scope="module")
def result():
    return KroMFac().fit(planted())


def by_node(table):
    return {row.pop("node"): row for row in table.to_pylist()}


def home(result, node):
    return by_node(result.nodes)[node]["community_id"]


def test_new_nodes_join_their_neighbours(result):
    table = result.transform(NEW)
    rows, first, third = by_node(table), home(result, 5), home(result, 45)
    assert table.schema.equals(result.nodes.schema)
    assert {node: set(row["community_ids"]) for node, row in rows.items()} == {
        200: {first},
        201: {first, third},
        **{node: {third} for node in (202, 203, 204)},
        **{node: set() for node in (205, 206)},
    }
    assert rows[200]["confidence"] > rows[202]["confidence"] > rows[204]["confidence"] > 0
    assert [row["reason"] for row in rows.values()] == [None] * 5 + ["no path to a community"] * 2
    assert str(table.to_pandas()["community_id"].dtype) == "Int64"


def test_tags_that_look_like_ids_are_not_taken_for_them():
    nodes = np.unique(planted())
    tags = {"node": nodes.repeat(3), "tag": (nodes[:, None] // 20 * 20 + [4, 5, 6]).ravel()}
    result = KroMFac().fit(planted(), attributes=pd.DataFrame(tags))
    new = pd.DataFrame({"node": 200, "tag": [4, 5, 6]})
    assert list(by_node(result.transform([(200, 4), (200, 5), (200, 6)], new))) == [200]


def test_a_node_is_placed_alike_whatever_else_is_in_the_batch(result):
    rows = by_node(result.transform(NEW))
    for node in (200, 201):
        assert by_node(result.transform([e for e in NEW if node in e])) == {node: rows[node]}


def test_known_nodes_are_left_out_or_keep_their_rows(result):
    assert len(result.transform(planted())) == 0
    rows = by_node(result.nodes) | by_node(result.transform(NEW))
    found = by_node(result.transform(NEW, include_known=True))
    assert found == {node: rows[node] for edge in NEW for node in edge}


def test_a_loaded_result_and_the_command_give_the_same(result, tmp_path):
    folder, edges = tmp_path / "result", write_edges(tmp_path / "new.txt", NEW)
    result.save(folder)
    before, wanted = snapshot(folder), by_node(result.transform(NEW))
    assert by_node(Result.load(folder).transform(np.array(NEW))) == wanted
    assert kromfac("assign", folder, edges, "--output", tmp_path / "new") == 0
    found = by_node(pq.read_table(tmp_path / "new/nodes.parquet"))
    assert found == {str(node): row for node, row in wanted.items()}
    assert kromfac("assign", folder, edges, "--output", folder, "--overwrite") == 2
    assert snapshot(folder) == before


def test_lasting_ids_are_given():
    edges = [*planted(), *((u, v) for u in range(300, 330) for v in range(300, u))]
    result = KroMFac().fit(edges, previous=KroMFac().fit(planted()))
    (membership,) = result.communities_of(300)
    assert membership.community != membership.community_id
    assert by_node(result.transform([(200, 300)]))[200]["community_id"] == membership.community_id


def test_a_new_group_with_one_edge_to_a_community_is_not_sure_of_it(result):
    group = [(u, v) for u in range(200, 220) for v in range(200, u)]
    assert max(result.transform([*group, (200, 5)])["confidence"].to_pylist()) < 0.1


def test_a_long_chain_of_new_nodes_is_placed(result):
    table = result.transform([(5, 200), *((u, u + 1) for u in range(200, 400))])
    assert table["community_id"].to_pylist() == [home(result, 5)] * 201


def test_the_least_confidence_of_the_fit_binds():
    rows = by_node(KroMFac(min_confidence=0.6).fit(planted()).transform(NEW))
    assert [rows[node]["reason"] for node in (200, 204)] == [None, "below the least confidence"]


def test_attributes_place_a_private_account_and_decide_between_equal_edges(tmp_path):
    nodes = np.unique(planted())
    teams = pd.DataFrame({"id": nodes, "team": [f"t{node // 20}" for node in nodes]})
    KroMFac().fit(planted(), attributes=teams).save(tmp_path / "result")
    result = Result.load(tmp_path / "result")
    first, third = home(result, 5), home(result, 45)
    new = pd.DataFrame({"id": [200, 201, 202, 203], "team": ["t0", "t2", "t2", "unheard of"]})
    rows = by_node(result.transform([(u, v) for u in (200, 201) for v in (5, 45)], new))
    assert [row["community_id"] for row in rows.values()] == [first, third, third, None]
    assert rows[203]["reason"] == "no edges"
    assert list(by_node(result.transform([(200, 5)], teams, include_known=True))) == [5, 200]
    assert by_node(result.transform([], new))[202] == rows[202]
    with pytest.raises(InputError, match="no column that the result was fitted with"):
        result.transform(NEW, new.rename(columns={"team": "a"}).assign(b=1))


def test_the_nodes_of_a_graph_object_are_found():
    old, new = (nx.relabel_nodes(nx.Graph(e), lambda node: (node,)) for e in (planted(), NEW))
    result = KroMFac().fit(old)
    assert by_node(result.transform(new))["(200,)"]["community_id"] == home(result, "(5,)")


def test_weights_count_in_any_unit():
    rng = np.random.default_rng(0)
    weights = rng.lognormal(size=len(planted()))
    tables = []
    for unit in (1, 1024):
        old = pd.DataFrame(planted(), columns=["source", "target"]).assign(calls=unit * weights)
        result = KroMFac().fit(old, weight_column="calls")
        new = [(200, node, unit * (5.0 if node in FIRST else 0.05)) for node in (*FIRST, *THIRD)]
        new += [(201, node, unit * (0.05 if node in FIRST else 5.0)) for node in (*FIRST, *THIRD)]
        tables.append(result.transform(pd.DataFrame(new, columns=old.columns)).to_pydict())
        assert tables[-1]["community_id"] == [home(result, 5), home(result, 45)]
        assert result.transform(new).to_pydict() == tables[-1]
    assert tables[0]["confidence"] == pytest.approx(tables[1]["confidence"], rel=1e-3)
    with pytest.raises(InputError, match="no column 'calls'"):
        result.transform(old[["source", "target"]])
    assert by_node(result.transform(NEW, weight_column=None))[200]["reason"] is None


def test_a_result_without_weights_does_not_advise_them(result, caplog):
    with caplog.at_level("INFO", "kromfac_spark"):
        KroMFac().fit(
            pd.DataFrame(planted(), columns=["src", "dst"]).assign(weight=lambda d: d.src + 1)
        )
        assert "Weights are ignored" in caplog.text
        caplog.clear()
        result.transform(pd.DataFrame(NEW, columns=["src", "dst"]).assign(weight=lambda d: d.src))
        assert "Weights are ignored" not in caplog.text


def test_a_directed_result_places_sources_and_targets():
    arcs = [*planted(), *((v, u) for u, v in planted(seed=1))]
    result = KroMFac().fit(arcs, directed=True)
    rows = by_node(result.transform([*((200, v) for v in FIRST), *((u, 201) for u in THIRD)]))
    assert [row["community_ids"] for row in rows.values()] == [[home(result, u)] for u in (5, 45)]


def test_a_two_mode_result_keeps_the_sides_apart():
    old = pd.DataFrame(
        [*planted(), *((v, u) for u, v in planted(seed=1))], columns=["user", "film"]
    )
    result = KroMFac().fit(old, two_mode=True)
    new = [*((200, film) for film in FIRST), *((user, 200) for user in THIRD)]
    frame = pd.DataFrame(new, columns=old.columns)
    for edges in (new, frame, frame[["film", "user"]]):
        rows = result.transform(edges).select(["node", "side", "id", "community_id"])
        assert sorted(tuple(row.values()) for row in rows.to_pylist()) == [
            ("film:200", "film", 200, home(result, "user:45")),
            ("user:200", "user", 200, home(result, "film:5")),
        ]


@pytest.mark.parametrize(
    "settings", [{"max_memberships": 1}, {"preset": "paper", "communities": 6}, {"missing": 10}]
)
def test_other_settings_can_be_used(settings):
    result = KroMFac(**settings).fit(planted())
    rows = by_node(result.transform(NEW))
    assert rows[200]["community_id"] in {home(result, node) for node in FIRST}
    assert len(rows[201]["community_ids"]) <= settings.get("max_memberships", 6)


def test_ids_of_another_kind_are_never_placed(result):
    with pytest.warns(KroMFacWarning, match="No node of these edges is in the result"):
        table = result.transform([(f"u{u}", f"u{v}") for u, v in NEW])
    assert set(table["reason"].to_pylist()) == {"no path to a community"}


@pytest.mark.parametrize(
    ("edges", "reading", "message"),
    [
        ([], {}, "there are no edges"),
        ([(200, 5, 2.0)], {"weight_column": 3}, "fitted without weights"),
        (NEW, {"count_repeats": True}, "fitted without weights"),
        (NEW, {"attributes": "teams.csv"}, "fitted without attributes"),
        ([("\ud800", "a")], {}, "lone surrogate"),
        (NEW, {"directed": True}, "fitted without directed"),
        (NEW, {"crawled": [200]}, "crawled does not apply"),
        (NEW, {"wieght_column": 3}, "Did you mean 'weight_column'"),
    ],
)
def test_input_that_does_not_suit_the_fit_is_refused(result, edges, reading, message):
    with pytest.raises(InputError, match=message):
        result.transform(edges, **reading)


@pytest.mark.parametrize("folder", [FORMAT_1, FORMAT_2])
def test_an_earlier_format_says_to_fit_again(folder):
    with pytest.raises(InputError, match="Fit again"):
        Result.load(folder).transform(NEW)


def test_a_dataframe_gives_a_dataframe_with_the_same_rows(result, spark):
    found = result.transform(spark.createDataFrame(NEW, "src long, dst long"))
    assert [row.asDict() for row in found.collect()] == result.transform(NEW).to_pylist()


@pytest.mark.slow
def test_spark_connect_gives_the_same_rows(result, connect):
    found = result.transform(connect.createDataFrame(NEW, "src long, dst long"))
    assert [row.asDict() for row in found.collect()] == result.transform(NEW).to_pylist()
