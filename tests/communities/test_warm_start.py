"""How far the communities follow the graph from one run to the next."""

import networkx as nx
import numpy as np
import pytest
from planted import lfr, nmi, pairs_of
from scipy import sparse

from kromfac_spark import KroMFac
from kromfac_spark.communities.bigclam.fit import Fitter
from kromfac_spark.communities.network import Network
from kromfac_spark.communities.previous import Previous, warm_start
from kromfac_spark.communities.search import Search
from kromfac_spark.communities.sketch import changed_share, sketch_edges
from kromfac_spark.core.settings import Settings
from kromfac_spark.graph import Graph


def id_pairs(result):
    return set(
        zip(*result.memberships.select(["node", "community_id"]).to_pydict().values(), strict=True)
    )


def cover_of(result, nodes):
    rows, columns = np.array([pair for pair in id_pairs(result) if pair[1] is not None]).T
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)), (nodes, columns.max() + 1))


def test_few_ids_change_when_few_edges_do():
    pairs = pairs_of(lfr(mixing=0.35)[0])
    first = KroMFac().fit(pairs)
    kept = pairs[np.random.default_rng(0).random(len(pairs)) > 0.01]
    second = KroMFac(seed=1).fit(kept, previous=first)
    assert len(id_pairs(first) & id_pairs(second)) > 0.98 * len(id_pairs(first))


@pytest.mark.parametrize(("strength", "searched"), [(0.3, False), (3, True)])
def test_a_thinned_community_costs_a_search_and_low_strengths_do_not(
    monkeypatch, strength, searched
):
    labels = np.repeat([0, 1, 2], [20, 20, 40])
    pairs = np.argwhere(np.triu(labels[:, None] == labels, 1))
    pairs = pairs[(pairs[:, 0] < 40) | (np.random.default_rng(0).random(len(pairs)) < 0.4)]
    graph = Graph.from_pairs(pairs, len(labels))
    network = Network.of(graph)
    sketch = sketch_edges(network, graph.ids)
    strengths = sparse.csr_array(np.diag(np.float32([3, 3, strength]))[labels])
    previous = Previous(strengths, np.ones(len(labels), bool), False, sketch)
    searches, search = [], Search.of
    monkeypatch.setattr(Search, "of", lambda *given: searches.append(given) or search(*given))
    model, _ = warm_start(Fitter(network, Settings()), previous, sketch)
    assert bool(searches) == searched
    assert (model.strengths > 0).sum(axis=0).tolist() == [20, 20, 40]


def test_a_node_stays_where_it_was_unless_the_other_side_is_clearly_better():
    cliques = np.concatenate([np.argwhere(np.tri(30, k=-1)) + first for first in (1, 31)])
    graph = Graph.from_pairs(
        np.vstack((cliques, [(0, v) for v in (*range(1, 11), *range(31, 42))])), 61
    )
    fitter = Fitter(Network.of(graph), Settings(max_memberships=1))
    strengths = np.eye(2, dtype=np.float32).repeat([31, 30], axis=0) * 2
    strengths[0, 0], sketch = 0.2, sketch_edges(fitter.network, graph.ids)
    before = Previous(sparse.csr_array(strengths), np.ones(61, bool), False, sketch)
    assert warm_start(fitter, before, sketch)[0].strengths[0, 0] > 0
    assert fitter.improved(before.strengths, np.zeros(1)).strengths[0, 0] == 0


def test_an_edge_between_two_new_nodes_is_a_community_as_in_a_fresh_fit():
    pairs = pairs_of(lfr(600)[0])
    ids = dict(
        id_pairs(KroMFac().fit(np.vstack((pairs, [(600, 601)])), previous=KroMFac().fit(pairs)))
    )
    assert ids[600] == ids[601] is not None


def test_a_previous_result_does_not_drop_the_warning_about_structure():
    graph = nx.florentine_families_graph()
    first = KroMFac().fit(graph)
    assert KroMFac().fit(graph, previous=first).warnings == first.warnings != []


@pytest.mark.parametrize(
    "settings", [{"min_confidence": 0.8}, {"max_size": 20}, {"min_size": 25}, {"communities": 9}]
)
def test_limits_hold_on_a_rerun_and_on_the_next_night(settings):
    pairs, model = pairs_of(lfr(600, mixing=0.35)[0]), KroMFac(hierarchy=True, **settings)
    first = model.fit(pairs)
    assert id_pairs(model.fit(pairs, previous=first)) == id_pairs(first)
    second = model.fit(pairs[10:], previous=first)
    sizes = list(map(len, second.communities))
    assert settings.get("min_size", 2) <= min(sizes) <= max(sizes) <= settings.get("max_size", 600)
    assert len(sizes) == settings.get("communities", len(sizes))
    assert len(id_pairs(first) & id_pairs(second)) > 0.85 * len(id_pairs(first))


def test_the_result_does_not_lag_as_one_graph_turns_into_another():
    (old, _), (new, truth), rng = lfr(4000, 0), lfr(4000, 1), np.random.default_rng(0)
    old, new, result = rng.permutation(pairs_of(old)), rng.permutation(pairs_of(new)), None
    for share in np.linspace(0, 1, 11):
        pairs = np.concatenate((old[int(share * len(old)) :], new[: int(share * len(new))]))
        result = KroMFac().fit(pairs, previous=result)
    fresh = nmi(truth, cover_of(KroMFac().fit(pairs), 4000))
    assert nmi(truth, cover_of(result, 4000)) > fresh - 0.02 > 0.85


@pytest.mark.parametrize("share", [0, 0.01, 0.1, 0.5])
def test_the_sketch_tells_the_share_of_edges_that_went(share):
    graph, _ = lfr(3000)
    pairs = pairs_of(graph)
    later = Graph.from_pairs(pairs[np.random.default_rng(0).random(len(pairs)) >= share], 3000)
    before, now = (sketch_edges(Network.of(each), each.ids) for each in (graph, later))
    assert changed_share(before, now) == pytest.approx(share, abs=0.1 * share**0.5)


def test_a_night_starts_from_the_last_ones_background(monkeypatch):
    pairs = pairs_of(lfr(mixing=0.45, average_degree=20)[0])
    first = KroMFac().fit(pairs)
    monkeypatch.setattr("kromfac_spark.communities.bigclam.fit.EM_STEPS", 0)
    second = KroMFac().fit(pairs[5:], previous=first)
    assert first.run["model"]["fraction"] > 0.3
    assert second.run["model"]["fraction"] == pytest.approx(first.run["model"]["fraction"], 1e-4)
