"""--min-size, --max-size, --min-confidence and --assign-all, and the reasons that they give."""

import networkx as nx
import numpy as np
import pytest
from planted import NOTHING, detect, from_networkx, lfr, members, nmi, side_by_side, two_levels

from kromfac_spark import InputError, KroMFac
from kromfac_spark.communities import REASONS
from kromfac_spark.communities.cover.limits import with_all_assigned
from kromfac_spark.communities.network import Network
from kromfac_spark.graph import Graph


def sizes(found):
    return (found.memberships > 0).sum(axis=0)


def reasons(found):
    assert ((found.reasons > 0) == (np.diff(found.memberships.indptr) == 0)).all()
    return {REASONS[each] for each in found.reasons} - {None}


def test_min_size_drops_the_small_communities_and_nothing_else():
    extras = from_networkx(nx.path_graph(3)), Graph.from_pairs(NOTHING, 1)
    graph = side_by_side(lfr(600)[0], *extras)
    found = detect(graph, min_size=25)
    assert members(found) == [nodes for nodes in members(detect(graph)) if len(nodes) >= 25]
    assert reasons(found) == {"community too small", "component too small", "no edges"}


def test_max_size_splits_along_the_structure():
    graph, _, fine = two_levels(6, 8, 8, (0.9, 0.05, 0.0005))
    assert nmi(fine, detect(graph, max_size=12).memberships) > 0.9


@pytest.mark.parametrize("options", [{}, {"min_size": 4}, {"detector": "slpa"}])
@pytest.mark.parametrize(
    "graph",
    [nx.complete_graph(40), nx.star_graph(60), nx.barabasi_albert_graph(300, 3, 0)],
    ids=["clique", "star", "hubs"],
)
def test_max_size_splits_any_community_and_loses_no_node(graph, options):
    before, found = (detect(from_networkx(graph), max_size=most, **options) for most in (None, 9))
    assert options.get("min_size", 2) <= sizes(found).min() <= sizes(found).max() <= 9
    assert (found.reasons == before.reasons).all()


def test_c_holds_together_with_both_sizes():
    found = detect(lfr(600)[0], communities=18, min_size=20, max_size=45)
    assert len(sizes(found)) == 18
    assert 20 <= sizes(found).min() <= sizes(found).max() <= 45


def test_min_confidence_keeps_exactly_the_sure_memberships():
    graph, _ = lfr(600, mixing=0.4)
    usual, found = detect(graph), detect(graph, min_confidence=0.7)
    assert found.confidence.min() >= 0.7
    assert 0.95 * np.sum(usual.confidence >= 0.7) < found.memberships.nnz < usual.memberships.nnz
    assert set(found.confidence) <= set(usual.confidence)
    assert "below the least confidence" in reasons(found)


def test_assign_all_reaches_every_node_with_a_path_and_is_less_sure_further_away():
    graph = nx.disjoint_union(nx.lollipop_graph(6, 4), nx.path_graph(2))
    cover = detect(from_networkx(nx.complete_graph(6))).memberships
    cover.resize((12, 1))
    cover, ceilings = with_all_assigned(cover, Network.of(from_networkx(graph)))
    assert (cover.toarray().ravel() > 0).tolist() == [True] * 10 + [False] * 2
    assert ceilings[5:10] == pytest.approx([1, 1 / 3, 1 / 6, 1 / 12, 1 / 24])


def test_assign_all_takes_in_the_nodes_of_dropped_communities():
    graph, _ = lfr(600)
    before, found = detect(graph, min_size=30), detect(graph, min_size=30, assign_all=True)
    assert len(sizes(found)) == len(sizes(before))
    assert not reasons(found)
    added = np.repeat(before.reasons > 0, np.diff(found.memberships.indptr))
    assert found.confidence[added].mean() < 0.3 < found.confidence[~added].mean()


def test_a_threshold_that_leaves_nothing_is_named():
    found = detect(lfr(600)[0], membership_threshold=30)
    assert reasons(found) == {"below the membership threshold"}
    assert len(found.warnings) == 1
    assert "--membership-threshold" in found.warnings[0]


@pytest.mark.parametrize("options", [{"preset": "paper"}, {"detector": "slpa"}])
def test_another_detector_that_finds_fewer_than_c_says_so(options):
    found = detect(from_networkx(nx.ring_of_cliques(4, 6)), communities=12, **options)
    assert "12 communities were asked for" in found.warnings[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"min_size": 9, "max_size": 8}, "above max_size"),
        ({"communities": 4, "min_size": 10}, "need 40 nodes"),
        ({"communities": 3, "max_size": 10}, "hold 30 nodes"),
        ({"assign_all": True, "min_confidence": 0.5}, "give one"),
        ({"hierarchy": True, "preset": "paper"}, "needs the default"),
        ({"min_confidence": 80}, "from 0 to 1"),
        ({"hierarchy": "yes"}, "true or false"),
    ],
)
def test_limits_that_contradict_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        KroMFac(**options).fit(nx.karate_club_graph())
