"""Fits with attributes, as a user makes them."""

import json

import networkx as nx
import numpy as np
import pyarrow as pa
import pytest
from tagged import GROUPS, LABELS, SIZE, planted_edges, planted_tags

from kromfac_spark import KroMFac

NODES = np.arange(len(LABELS))
PRIVATE = NODES % 4 == 0
EDGES = planted_edges(mixing=0.45)
PUBLIC = (dense := planted_edges(degree=12))[~PRIVATE[dense].any(axis=1)]


def fit(edges, tags, reading=None, **settings):
    model = KroMFac(**{"communities": GROUPS} | settings)
    return model.fit(edges, attributes=tags, **reading or {})


def by_node(result, column="community_id"):
    nodes, values = result.nodes.to_pydict(), np.full(len(NODES), -1.0)
    values[np.array(nodes["node"], int)] = [-1 if x is None else x for x in nodes[column]]
    return values


def is_right(result):
    """By node: whether it is of the commonest group of its strongest community."""
    found = by_node(result).astype(int)
    counts = np.zeros((found.max() + 2, GROUPS))
    np.add.at(counts, (found, LABELS), 1)
    return (counts.argmax(axis=1)[found] == LABELS) & (found >= 0)


def members(table, **where):
    found = {}
    for row in table.to_pylist():
        if row["community_id"] is not None and where.items() <= row.items():
            found.setdefault(row["community_id"], set()).add(row["node"])
    return found


def test_telling_attributes_find_what_the_edges_alone_do_not(tmp_path):
    alone, result = fit(EDGES, None), fit(EDGES, planted_tags())
    assert is_right(alone).mean() < 0.7
    assert is_right(result).mean() > 0.88
    assert "attribute_weight" not in alone.run

    result.save(tmp_path / "result")
    run = json.loads((tmp_path / "result/run.json").read_text())
    words, colour = (column["weight"] for column in run["attributes"]["columns"])
    assert run["attribute_weight"] == pytest.approx(words + colour, abs=1e-5)
    assert words > max(0.05, 20 * colour)
    assert "weight of attributes" in (tmp_path / "result/report.html").read_text()


def test_useless_attributes_change_nothing():
    edges = planted_edges(degree=12)
    alone, result = fit(edges, None), fit(edges, planted_tags(telling=0))
    assert result.run["attribute_weight"] == 0
    assert result.memberships.equals(alone.memberships)


def test_the_figures_of_a_community_are_of_the_real_edges():
    result = fit(PUBLIC, planted_tags(), {}, hierarchy=True)
    graph = nx.Graph([pair for pair in PUBLIC.tolist() if pair[0] != pair[1]])
    found = members(result.hierarchy_memberships)
    assert result.run["attribute_weight"] > 0
    for row in result.community_table.to_pylist() + result.hierarchy.to_pylist():
        own = found[row["community_id"]]
        assert row["size"] == len(own)
        assert row["conductance"] == pytest.approx(nx.conductance(graph, own & set(graph)))
        if "internal_edges" in row:
            assert row["internal_edges"] == graph.subgraph(own).size()


@pytest.mark.parametrize(("telling", "least"), [(0.0, 0.1), (0.3, 0.5), (0.7, 0.9)])
def test_private_accounts_are_placed_with_an_honest_confidence(telling, least):
    result = fit(PUBLIC, planted_tags(telling))
    right = is_right(result)[PRIVATE].mean()
    assert right > least
    assert by_node(result, "confidence")[PRIVATE].mean() == pytest.approx(right, abs=0.12)
    assert result.run["attributes"]["placed"] == result.run["attributes"]["private"] >= 150
    sizes = result.community_table["size"].to_pylist()
    assert sizes == sorted(sizes, reverse=True)


def test_private_accounts_keep_to_the_limits():
    result = fit(PUBLIC, planted_tags(0.3), max_size=130, min_confidence=0.4, max_memberships=1)
    assert max(result.community_table["size"].to_pylist()) == 130
    assert min(result.memberships["confidence"].drop_null().to_pylist()) >= 0.4
    assert len(result.memberships) == len(NODES)
    reasons = {row["reason"] for row in result.nodes.to_pylist() if PRIVATE[row["node"]]}
    assert reasons == {None, "below the least confidence", "communities are full"}


@pytest.mark.parametrize("count", [2, 4])
def test_private_accounts_are_in_every_level(count):
    """The groups come in two pairs."""
    rng = np.random.default_rng(0)
    across = (
        rng.integers(SIZE, size=(900, 2)) + [0, SIZE] + 2 * SIZE * rng.integers(2, size=(900, 1))
    )
    edges = np.vstack((planted_edges(degree=24, mixing=0.03), across))
    edges, tags = edges[~PRIVATE[edges].any(axis=1)], planted_tags(0.8)
    result = fit(edges, tags, communities=count, hierarchy=True)
    assert result.memberships.equals(fit(edges, tags, communities=count).memberships)
    found = members(result.hierarchy_memberships)
    assert members(result.memberships).items() <= found.items()
    assert len(set(result.hierarchy["level"].to_pylist())) > 1
    for row in result.hierarchy.to_pylist():
        own = found[row["community_id"]]
        assert PRIVATE[list(own)].mean() == pytest.approx(0.25, abs=0.1)
        assert row["parent_id"] is None or own <= found[row["parent_id"]]


def test_a_run_from_the_previous_result_keeps_it():
    first = fit(PUBLIC, tags := planted_tags())
    again = fit(PUBLIC, tags, {"previous": first})
    assert again.memberships.equals(first.memberships)
    changed = fit(PUBLIC[20:], tags, {"previous": first})
    assert np.mean(by_node(changed) == by_node(first)) > 0.95


def test_attributes_help_with_weights():
    weights = np.random.default_rng(0).integers(1, 9, len(EDGES))
    edges = pa.table({"source": EDGES[:, 0], "target": EDGES[:, 1], "w": weights})
    assert is_right(fit(edges, planted_tags(), {"weight_column": "w"})).mean() > 0.85


def test_attributes_help_with_a_crawl():
    visited, edges = NODES[NODES % 3 == 0], planted_edges(degree=8)
    edges, reading = edges[np.isin(edges, visited).any(axis=1)], {"crawled": visited.tolist()}
    seen = np.unique(edges)
    alone, result = fit(edges, None, reading), fit(edges, planted_tags(), reading)
    assert is_right(result)[seen].mean() > max(0.85, is_right(alone)[seen].mean() + 0.1)
    assert result.run["attributes"]["placed"] > 0


def test_attributes_help_with_direction():
    result = fit(EDGES[~PRIVATE[EDGES].all(axis=1)], planted_tags(), {"directed": True})
    assert is_right(result).mean() > 0.85


def test_private_accounts_are_placed_in_a_directed_graph(tmp_path):
    result = fit(PUBLIC, planted_tags(0.7), {"directed": True}, hierarchy=True)
    assert is_right(result)[PRIVATE].mean() > 0.9
    assert result.link_probability([(0, 1), (0, 599)])["probability"].null_count == 0
    again = fit(PUBLIC, planted_tags(0.7), {"directed": True, "previous": result}, hierarchy=True)
    assert again.memberships.equals(result.memberships)


def test_attributes_of_one_side_help_with_two_modes():
    edges = planted_edges(degree=10, mixing=0.4)
    edges = pa.table({"user": edges[:, 0], "item": edges[:, 1] // 2})
    tags = planted_tags().set_column(0, "id", pa.array([f"user:{node}" for node in NODES]))

    def right(attributes):
        nodes = fit(edges, attributes, {"two_mode": True}).nodes.to_pylist()
        users = [row for row in nodes if row["side"] == "user" and row["community_id"] is not None]
        counts = np.zeros((GROUPS, GROUPS))
        np.add.at(
            counts,
            tuple(zip(*((r["community_id"], LABELS[int(r["id"])]) for r in users), strict=True)),
            1,
        )
        return counts.max(axis=1).sum() / len(NODES)

    assert right(tags) > max(0.85, right(None) + 0.1)


def test_attributes_that_cut_across_the_communities_do_no_harm():
    """A quarter of the edges follow the tags, which have nothing to do with the groups."""
    order = np.random.default_rng(0).permutation(NODES)
    edges = np.vstack((planted_edges(12, mixing=0.1), order[planted_edges(4, mixing=0, seed=1)]))
    result = fit(edges, planted_tags(0.8).set_column(0, "id", pa.array(order)))
    assert result.run["attribute_weight"] < 0.02
    assert is_right(result).mean() > 0.98


def test_attributes_count_with_recovered_nodes():
    result = fit(EDGES, planted_tags(), missing=100, added_nodes=5)
    assert is_right(result).mean() > 0.85


def test_a_preset_that_cannot_fit_attributes_says_so():
    with pytest.warns(UserWarning, match="attributes were not used"):
        result = fit(PUBLIC, planted_tags(), preset="paper")
    assert result.run["attribute_weight"] == 0


def test_spark_gives_the_same_result(spark):
    here = fit(PUBLIC, planted_tags())
    there = fit(PUBLIC, planted_tags(), {"session": spark})
    assert there.run["attribute_weight"] == here.run["attribute_weight"] > 0
    assert there.memberships.toArrow().to_pylist() == here.memberships.to_pylist()


def test_a_component_with_one_known_node_does_no_harm():
    edges, tags = np.vstack((EDGES, [[900, 901]])), planted_tags()
    tags = pa.concat_tables([tags, tags.slice(0, 1).set_column(0, tags.field(0), [[900]])])
    assert fit(edges, tags).run["attribute_weight"] > 0.1
