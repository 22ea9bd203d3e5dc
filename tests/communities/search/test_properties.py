"""What must hold of any graph, and of ordinary shapes."""

import networkx as nx
import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from planted import (
    NOTHING,
    as_cover,
    detect,
    from_networkx,
    lfr,
    members,
    nmi,
    pairs_of,
    random_pairs,
    side_by_side,
    two_levels,
)

from kromfac_spark.communities import REASONS
from kromfac_spark.graph import Graph

quick = settings(max_examples=12, derandomize=True, deadline=None, phases=[Phase.generate])
seeds = st.integers(0, 10**6)


def any_graph(seed):
    """From a forest to a few dense groups."""
    rng = np.random.default_rng(seed)
    groups = rng.integers(rng.integers(1, 12), size=rng.integers(20, 250))
    inside = rng.choice([0.03, 0.15, 0.6])
    chances = np.where(groups[:, None] == groups, inside, rng.choice([0, 0.002, 0.02]))
    return Graph.from_pairs(
        np.vstack((random_pairs(len(groups), chances, rng), [(1, 0)])), len(groups)
    )


def copies(graph, count):
    return side_by_side(*[from_networkx(graph)] * count)


def count_of(graph, **settings):
    return detect(graph, **settings).memberships.shape[1]


@quick
@given(seeds, st.sampled_from([1, 1, 0.5, 2]))
def test_a_components_communities_do_not_depend_on_other_components(seed, resolution):
    graph, alone = any_graph(seed), Graph.from_pairs(NOTHING, 50)
    before, after = any_graph(seed + 1), side_by_side(copies(nx.path_graph(2), 40), alone, graph)
    together = members(detect(side_by_side(before, graph, after), resolution=resolution))
    shifted = [[node - before.nodes for node in nodes] for nodes in together]
    own = [nodes for nodes in shifted if 0 <= nodes[0] < graph.nodes]
    assert own == members(detect(graph, resolution=resolution))


@quick
@given(seeds)
def test_a_higher_resolution_never_gives_fewer_communities(seed):
    graph = any_graph(seed)
    counts = [count_of(graph, resolution=r) for r in (0.1, 0.5, 0.8, 1, 1.2, 2, 8)]
    assert counts == sorted(counts)


@pytest.mark.parametrize("graph", [nx.ring_of_cliques(30, 5), nx.karate_club_graph()])
def test_the_resolution_does_not_jump_at_1(graph):
    found = [members(detect(from_networkx(graph), resolution=r)) for r in (0.999, 1, 1.001)]
    assert found[0] == found[1] == found[2]


def test_the_resolution_multiplies_the_count():
    graph, _ = lfr(600)
    assert count_of(graph, resolution=2) == 2 * count_of(graph)


@quick
@given(st.integers(1, 3000))
def test_any_number_of_separate_triangles_are_each_a_community(count):
    corners = 3 * np.arange(count)[:, None, None] + [(0, 1), (1, 2), (2, 0)]
    graph = Graph.from_pairs(corners.reshape(-1, 2), 3 * count)
    for communities in ("auto", count):
        cover = detect(graph, communities=communities).memberships
        assert cover.shape[1] == count
        assert (cover.indices.reshape(-1, 3) == cover.indices[::3, None]).all()


@quick
@given(seeds, st.integers(1, 9))
def test_c_communities_are_found_where_there_is_room(seed, count):
    graph = any_graph(seed)
    count = min(count, max(np.count_nonzero(graph.degrees) // 12, 1))
    assert count_of(graph, communities=count) == count


def test_c_goes_to_the_groups_that_matter_and_the_rest_get_a_reason():
    graph, _, truth = two_levels(1, 3, 60, (0.3, 0.01, 0))
    found = detect(side_by_side(graph, copies(nx.complete_graph(4), 50)), communities=3)
    assert nmi(truth, found.memberships) > 0.99
    assert {REASONS[each] for each in found.reasons[180:]} == {"outside the communities asked for"}


@pytest.mark.parametrize("communities", ["auto", 12])
def test_each_hub_with_its_leaves_is_a_community(communities):
    groups = np.arange(12 * 30) // 30
    pairs = [(node, 30 * group) for node, group in enumerate(groups)]
    pairs += [(hub, (hub + 30) % 360) for hub in range(0, 360, 30)]
    found = detect(Graph.from_pairs(np.array(pairs), 360), communities=communities)
    assert nmi(as_cover(groups), found.memberships) > 0.95


def test_groups_under_one_hub_stay_apart():
    graph, _, truth = two_levels(1, 10, 20, (0.4, 0.003, 0))
    pairs = np.vstack((pairs_of(graph), [(200, node) for node in range(200)]))
    assert nmi(truth, detect(Graph.from_pairs(pairs, 201)).memberships) > 0.95


def test_isolated_nodes_change_nothing():
    graph = from_networkx(nx.florentine_families_graph())
    found, more = detect(graph), detect(side_by_side(graph, Graph.from_pairs(NOTHING, 500)))
    assert (members(more), more.warnings) == (members(found), found.warnings)


def test_c_chooses_between_two_planted_levels():
    graph, coarse, fine = two_levels()
    assert nmi(coarse, detect(graph, communities=4).memberships) > 0.95
    assert nmi(fine, detect(graph, communities=16).memberships) > 0.85


def test_auto_takes_the_upper_level_where_the_map_equation_has_one():
    graph, coarse, _ = two_levels(6, 8, 8, (0.9, 0.05, 0.0005))
    assert nmi(coarse, detect(graph).memberships) > 0.95


@quick
@given(seeds, st.sampled_from([{}, {"communities": 3}, {"min_size": 6}, {"max_memberships": 1}]))
def test_a_hierarchy_is_nested_and_holds_the_usual_result(seed, options):
    graph = two_levels(seed=seed)[0] if seed % 3 == 0 else any_graph(seed)
    usual, found = detect(graph, **options), detect(graph, hierarchy=True, **options)
    tree = found.hierarchy
    member = tree.memberships.toarray() > 0
    assert (usual.memberships != found.memberships).nnz == 0
    assert (tree.memberships[:, tree.levels == tree.usual] != usual.memberships).nnz == 0
    below = np.flatnonzero(tree.levels > 0)
    assert (tree.parents[tree.levels == 0] == -1).all()
    assert (tree.levels[tree.parents[below]] == tree.levels[below] - 1).all()
    assert not (member[:, below] & ~member[:, tree.parents[below]]).any()
    assert set(tree.parents[below]) == set(np.flatnonzero(tree.levels < tree.levels.max(initial=0)))
    assert (np.diff(np.bincount(tree.levels)) > 0).all()
    assert (member.sum(0) >= options.get("min_size", 2)).all()
    for level in set(tree.levels):
        assert member[:, tree.levels == level].sum(1).max() <= options.get("max_memberships", 64)


@pytest.mark.parametrize("communities", [4, 16, "auto"])
def test_a_hierarchy_has_both_planted_levels_and_no_other(communities):
    graph, coarse, fine = two_levels()
    tree = detect(graph, hierarchy=True, communities=communities).hierarchy
    assert np.bincount(tree.levels).tolist() == [4, 16]
    assert nmi(coarse, tree.memberships[:, :4]) > 0.95
    assert nmi(fine, tree.memberships[:, 4:]) > 0.85


@pytest.mark.parametrize("kind", ["lfr", "thin"])
def test_the_scale_does_not_depend_on_the_seed(kind):
    thin = nx.stochastic_block_model([300, 300], [[0.012, 0.0003], [0.0003, 0.012]], seed=0)
    graph = from_networkx(thin) if kind == "thin" else lfr(1000, mixing=0.45, average_degree=8)[0]
    counts = [count_of(graph, seed=seed) for seed in range(6)]
    assert max(counts) < 1.5 * min(counts)


def test_pairs_of_communities_are_a_level():
    graph, coarse, _ = two_levels(groups=3, parts=2, size=40, densities=(0.6, 0.04, 0.016))
    tree = detect(graph, communities=6, hierarchy=True).hierarchy
    assert nmi(coarse, tree.memberships[:, tree.levels == 0]) > 0.95
