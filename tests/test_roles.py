"""The communities of directed and two-mode graphs, and the roles of their members."""

import numpy as np
import pandas as pd
import pytest
from directed import planted_arcs

from kromfac_spark import KroMFac
from kromfac_spark.cli import main
from kromfac_spark.core.errors import InputError

pytestmark = pytest.mark.filterwarnings("ignore::kromfac_spark.KroMFacWarning")

SIZE = 40
MIXED = planted_arcs([0, 1, 3, 4, 2], SIZE, 14)
"""Two cohesive groups, and three that point to the next."""
RATINGS = pd.DataFrame(planted_arcs(range(4), SIZE, 10), columns=["user", "film"])


def members(result):
    return result.memberships.to_pandas().dropna(subset="community")


def flows(result, size=SIZE):
    """The planted groups of each community's sources and targets, which must be nearly pure."""
    found = []
    for _, rows in members(result).groupby("community"):
        ends = [rows.node[rows.role != other] // size for other in ("target", "source")]
        counts = [end.value_counts() for end in ends]
        assert all(count.iloc[0] >= 0.85 * max(size, count.sum()) for count in counts)
        found.append(tuple(count.index[0] for count in counts))
    return sorted(found)


@pytest.mark.parametrize("count", ["auto", "given"])
@pytest.mark.parametrize("pointers", [[1, 2, 3, 4, 0], [1, 0], [0, 1, 2, 3], [0, 1, 3, 4, 2]])
def test_groups_are_found_with_where_they_point(pointers, count):
    model = KroMFac(communities=len(pointers) if count == "given" else count)
    result = model.fit(planted_arcs(pointers, SIZE, 14), directed=True)
    assert flows(result) == list(enumerate(pointers))
    assert result.run["structured"]


def test_fans_are_sources_and_those_whom_they_follow_are_targets():
    arcs = planted_arcs(range(3), SIZE, 10) + np.array([0, 1000])
    rows = members(KroMFac(assign_all=True).fit(arcs, directed=True))
    assert rows.community.nunique() == 3
    assert (rows.role == np.where(rows.node < 1000, "source", "target")).all()


def test_only_a_directed_result_has_roles():
    assert "role" not in KroMFac().fit(MIXED).memberships.column_names


def test_figures_count_the_arcs_from_sources_to_targets():
    result = KroMFac().fit(MIXED, directed=True)
    communities = result.community_table.to_pandas()
    for community, rows in members(result).groupby("community"):
        ends = [
            np.isin(MIXED[:, end], rows.node[rows.role != other])
            for end, other in enumerate(("target", "source"))
        ]
        assert communities.internal_edges[community] == np.sum(ends[0] & ends[1])
        assert communities["size"][community] == rows.node.nunique() == len(rows)


def test_weights_alone_can_show_where_groups_point():
    arcs = planted_arcs([0], 90, 60, seed=1)
    is_next = (arcs[:, 0] // 30 + 1) % 3 == arcs[:, 1] // 30
    edges = np.column_stack((arcs, np.where(is_next, 50, 1)))
    result = KroMFac(communities=3).fit(edges, directed=True, weight_column=3)
    assert flows(result, 30) == [(0, 1), (1, 2), (2, 0)]


@pytest.mark.parametrize(
    "settings",
    [
        {"min_size": 60},
        {"max_size": 45},
        {"max_size": 45, "communities": 5},
        {"max_memberships": 1},
        {"min_confidence": 0.9},
        {"assign_all": True, "communities": 2},
        {"missing": 30, "influence_threshold": 1},
        {"missing": 30, "added_nodes": 5},
    ],
)
def test_limits_count_nodes_at_every_level(settings):
    result = KroMFac(hierarchy=True, **settings).fit(MIXED, directed=True)
    rows, levels = members(result), result.hierarchy_memberships.to_pandas()
    sizes = rows.groupby("community").size()
    assert sizes.is_monotonic_decreasing
    assert sizes.max() <= settings.get("max_size", 200)
    assert result.hierarchy.to_pandas()["size"].min() >= settings.get("min_size", 2)
    assert levels.groupby(["level", "node"]).size().max() <= settings.get("max_memberships", 9)
    assert rows.confidence.min() >= settings.get("min_confidence", 0)
    assert rows.role.notna().all()
    assert rows.node.nunique() == 200 or not settings.get("assign_all")
    if settings == {"max_size": 45}:  # the cohesive groups have more rows than that, but not nodes
        both = rows[rows.role == "both"].groupby("community").size()
        assert np.sum(both >= 35) == 2
    if "missing" in settings:
        assert result.run["selected"] > 0
        assert flows(result) == [(0, 0), (1, 1), (2, 3), (3, 4), (4, 2)]


def test_levels_nest_groups_that_point_one_way():
    fine = planted_arcs([(group + 4) % 12 for group in range(12)], 30, 12, noise=0)
    arcs = np.concatenate((fine, planted_arcs([1, 2, 0], 120, 6, noise=0.05)))
    result = KroMFac(hierarchy=True).fit(arcs, directed=True)
    assert {3, 12} <= set(result.run["hierarchy"]["communities"])
    tree, rows = result.hierarchy.to_pandas(), result.hierarchy_memberships.to_pandas()
    parents = rows.merge(tree.dropna(subset="parent_id"))[["node", "parent_id"]]
    assert set(map(tuple, parents.values)) <= set(map(tuple, rows[["node", "community_id"]].values))


def test_levels_end_where_only_ties_hold_a_component_together():
    path = [(node, node + 1) for node in range(60)]
    result = KroMFac(hierarchy=True).fit(path, directed=True)
    assert result.run["unassigned"] == 0
    assert result.run["hierarchy"]["communities"][-1] > 1


def test_a_later_run_keeps_the_roles_and_the_ids(tmp_path):
    first = KroMFac().fit(MIXED, directed=True)
    first.save(tmp_path / "first")
    same = KroMFac(seed=5).fit(MIXED, directed=True, previous=tmp_path / "first")
    assert same.memberships.equals(first.memberships)
    fan = [(-1, target) for target in range(3 * SIZE, 3 * SIZE + 8)]
    later = members(KroMFac().fit([*MIXED[5:].tolist(), *fan], directed=True, previous=first))
    kept = members(first).merge(later, on=["node", "community_id", "role"])
    assert len(kept) > 0.97 * len(members(first))
    assert later.role[later.node == -1].tolist() == ["source"]


def test_a_previous_result_of_another_kind_serves_or_is_refused():
    plain = KroMFac().fit(RATINGS)
    result = KroMFac().fit(RATINGS, directed=True, previous=plain)
    assert any("direction" in note for note in result.run["notes"])
    assert set(members(result).community_id) == set(members(plain).community_id)
    with pytest.raises(InputError, match="without two_mode"):
        KroMFac().fit(RATINGS, two_mode=True, previous=plain)
    with pytest.raises(InputError, match="with two_mode"):
        KroMFac().fit(RATINGS, previous=KroMFac().fit(RATINGS, two_mode=True))


def test_attributes_add_no_role_that_the_arcs_do_not_give():
    arcs = planted_arcs(range(3), SIZE, 4) + np.array([0, 1200])
    ids = np.concatenate((np.arange(120), np.arange(1200, 1320), [600]))
    tags = pd.DataFrame({"id": ids, "team": [f"t{node % 600 // SIZE}" for node in ids]})
    result = KroMFac(hierarchy=True).fit(arcs, directed=True, attributes=tags)
    rows = members(result).set_index("node")
    assert result.run["attribute_weight"] > 0
    assert rows.community[600] == rows.community[0]
    rows = rows[rows.index.isin(arcs.ravel())]
    assert (rows.role == np.where(rows.index < 600, "source", "target")).all()


@pytest.mark.parametrize("settings", [{}, {"missing": 30}, {"missing": 30, "added_nodes": 5}])
def test_a_two_mode_community_has_both_sides_of_a_group(settings):
    nodes = KroMFac(**settings).fit(RATINGS, two_mode=True).nodes.to_pandas()
    table = pd.crosstab([nodes.side, nodes.id // SIZE], nodes.community_id)
    assert table.shape == (8, 4)
    assert (table.max(axis=1) >= 0.9 * SIZE).all()
    assert table.idxmax(axis=1)["user"].equals(table.idxmax(axis=1)["film"])


def test_one_table_holds_the_attributes_of_both_sides(capsys):
    tags = [(f"{side}:{i}", f"{side}s{i // SIZE}") for side in RATINGS for i in range(4 * SIZE)]
    table = pd.DataFrame(tags, columns=["id", "team"])
    result = KroMFac().fit(RATINGS, two_mode=True, attributes=table)
    assert len(set(result.community_attributes["attribute"].to_pylist())) == 8
    assert main(["inspect", "edges.csv", "--attributes", "users.csv", "--attributes", "films.csv"])
    assert "takes one table" in capsys.readouterr().err


def test_the_files_for_people_have_the_roles(tmp_path):
    np.savetxt(tmp_path / "arcs.txt", MIXED, "%d")
    flags = ["--directed", "--csv", "--gephi", "--quiet", "--output", str(tmp_path / "out")]
    assert main(["detect", str(tmp_path / "arcs.txt"), *flags]) == 0
    assert set(pd.read_csv(tmp_path / "out/memberships.csv").role) == {"source", "target", "both"}
    assert '<attvalue for="role" value="both"/>' in (tmp_path / "out/graph.gexf").read_text()
    assert "as in CoDA" in (tmp_path / "out/report.html").read_text()


@pytest.mark.parametrize("flag", ["directed", "two_mode"])
def test_a_random_graph_has_no_structure(flag):
    result = KroMFac().fit(planted_arcs([0], 200, 8), **{flag: True})
    assert not result.run["structured"]
    assert result.run["communities"] <= 1


@pytest.mark.parametrize("arcs", [[(0, 1)], [(0, 1), (1, 0)], [(0, 1), (1, 2), (2, 0)]])
def test_a_tiny_component_is_one_community(arcs):
    rows = members(KroMFac(hierarchy=True).fit(arcs, directed=True))
    assert rows.community.tolist() == [0] * len(np.unique(arcs))
    assert set(rows.role) == ({"both"} if len(arcs) > 1 else {"source", "target"})


@pytest.mark.parametrize(
    ("flag", "mode"), [("directed", "single"), ("directed", "distributed"), ("two_mode", "single")]
)
@pytest.mark.slow
def test_spark_gives_the_same_result(spark, flag, mode):
    edges = pd.DataFrame(MIXED, columns=["source", "target"]).assign(weight=1 + MIXED.sum(1) % 3)
    model = KroMFac(missing=20, fit_mode=mode, hierarchy=True, max_size=70, assign_all=True)
    here, there = (
        model.fit(each, weight_column="weight", **{flag: True})
        for each in (edges, spark.createDataFrame(edges))
    )
    for name in ("memberships", "hierarchy_memberships"):
        pd.testing.assert_frame_equal(
            getattr(there, name).toPandas(), getattr(here, name).to_pandas(), check_dtype=False
        )
