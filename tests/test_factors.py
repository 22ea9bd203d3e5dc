"""The model of directed and two-mode graphs, against dense formulas on the matrix of arcs."""

from dataclasses import replace

import numpy as np
import pytest
from directed import as_graph, planted_arcs
from scipy import sparse

from kromfac_spark.communities.bigclam.fit import Fitter
from kromfac_spark.communities.bigclam.update import Scope, row_room, update_rows
from kromfac_spark.communities.network import Network
from kromfac_spark.communities.search.units import first_level
from kromfac_spark.communities.selection.runs import Added
from kromfac_spark.communities.selection.warm import WarmFits
from kromfac_spark.communities.ties import ties_of, with_ties
from kromfac_spark.core.settings import Settings
from kromfac_spark.graph import Adjacency

N = 24
KINDS = [(two_mode, crawl) for two_mode in (False, True) for crawl in (False, True)]


def problem(two_mode, crawl):
    """The graph, A, which of A's cells were observed, and the rows of its sources and targets."""
    random = np.random.default_rng(0)
    visited = random.random(2 * N if two_mode else N) < (0.7 if crawl else 1)
    seen = visited[:N, None] | (visited[N:] if two_mode else np.zeros(N, bool))
    arcs = (random.random((N, N)) < 0.3) & seen & ~np.eye(N, dtype=bool)
    visited, nodes = visited if crawl else None, np.arange(2 * N)
    if two_mode:
        graph = as_graph(np.argwhere(arcs) + np.array([0, N]), 2 * N, nodes >= N, visited)
        return graph, arcs, seen, nodes[:N], nodes[N:]
    return as_graph(np.argwhere(arcs), N, visited=visited), arcs, seen, nodes[::2], nodes[1::2]


def random_model(network):
    random, fitter = np.random.default_rng(1), Fitter(network, Settings())
    strengths = random.random((network.nodes, 4)) * (random.random((network.nodes, 4)) < 0.4)
    objective = fitter.objective(np.full(len(network.sizes), 0.5))
    return fitter.evaluated(sparse.csr_array(strengths.astype(np.float32)), objective)


def coda_loss(arcs, seen, sources, targets, strengths, objective):
    """-log P(A), where u → v has the rate F_u · H_v + b_u b_v."""
    f, b, own = strengths.toarray().astype(float), objective.background, objective.components
    background = np.outer(b[sources], b[targets]) * (own[sources, None] == own[targets])
    rates = f[sources] @ f[targets].T + background
    return rates[seen & ~arcs].sum() - np.log(-np.expm1(-rates[arcs])).sum()


@pytest.mark.parametrize(("two_mode", "crawl"), KINDS)
def test_the_loss_and_each_update_match_the_dense_formula(two_mode, crawl):
    graph, *dense = problem(two_mode, crawl)
    network = Network.of(graph)
    if not two_mode:
        network = with_ties(network, ties_of(0, network))
    first = random_model(network)
    assert first.loss == pytest.approx(coda_loss(*dense, first.strengths, first.objective), 1e-5)

    rows, nodes = Adjacency.stack(network.edges.collect("test")), np.arange(2 * N, dtype=np.int32)
    room, scope = row_room(rows, nodes), Scope(2 * N, 2 * N, in_turn=True)
    model = Fitter(network, Settings()).affiliations(first.strengths).with_room(room)
    gain = update_rows(rows, nodes, model, first.objective, scope, room).likelihood
    assert gain > 0
    after = coda_loss(*dense, model.matrix(), first.objective)
    assert first.loss - gain == pytest.approx(after, abs=1e-2)


@pytest.mark.parametrize("two_mode", [False, True])
def test_the_null_model_is_the_product_of_out_degree_and_in_degree(two_mode):
    graph, arcs, _, sources, targets = problem(two_mode, False)
    theta = Network.of(graph).propensities
    expected = np.outer(arcs.sum(axis=1), arcs.sum(axis=0)) / arcs.sum()
    np.testing.assert_allclose(np.outer(theta[sources], theta[targets]), expected)


def test_tied_rows_are_searched_by_directed_modularity():
    graph, arcs, *_ = problem(False, False)
    network, labels = Network.of(graph), np.arange(N, dtype=np.int32) % 3
    modules = first_level(with_ties(network, ties_of(0, network))).modules(labels)
    excess = arcs - np.outer(arcs.sum(axis=1), arcs.sum(axis=0)) / arcs.sum()
    expected = [excess[np.ix_(labels == c, labels == c)].sum() for c in range(3)]
    np.testing.assert_allclose((modules.internal - modules.expected) / 2, expected)


def test_the_loss_with_a_recovered_node_matches_the_dense_formula():
    graph, arcs, _, _, _ = problem(False, False)
    network, arcs = Network.of(graph), np.pad(arcs, (0, 1))
    arcs[N, :6] = arcs[10:14, N] = True
    new = np.argwhere(arcs).astype(np.int32)
    added = Added.of(graph, graph.engine.scatter([new[new.max(axis=1) == N]]), 1, None)
    first = random_model(network)
    choice = WarmFits(network, graph.engine, added, first).choose(np.array([0, 1e9]))
    objective, rows = first.objective, np.arange(2 * N + 2)
    background = np.append(objective.background, np.array([6, 4]) * np.sqrt(0.5 / (len(new) - 10)))
    objective = objective._replace(background=background, components=0 * rows)
    dense = arcs, np.ones_like(arcs), rows[::2], rows[1::2]
    assert choice.losses[1] == pytest.approx(coda_loss(*dense, choice.memberships, objective), 1e-4)


@pytest.mark.parametrize("pointers", [[0, 1, 2], [1, 2, 0], [0, 1, 3, 4, 2]])
def test_only_the_nodes_of_cohesive_groups_are_tied(pointers):
    nodes = 60 * len(pointers)
    network = Network.of(as_graph(planted_arcs(pointers, 60, 10), nodes))
    is_tied = np.isin(np.arange(nodes), ties_of(0, network)[:, 0] // 2)
    is_cohesive = np.repeat(np.arange(len(pointers)) == pointers, 60)
    assert np.mean(is_tied == is_cohesive) > 0.95


def test_opposite_arcs_count_as_the_evidence_of_one_edge():
    pairs = planted_arcs(range(3), 30, 8)
    graph = as_graph(np.concatenate((pairs, pairs[:, ::-1])), 90)
    network = Network.of(graph)
    tied = first_level(with_ties(network, ties_of(0, network))).nodes
    plain = first_level(Network.of(replace(graph, direction=None))).nodes
    np.testing.assert_allclose(tied.volumes / tied.dispersion, plain.volumes / plain.dispersion)
