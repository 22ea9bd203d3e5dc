import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from planted import dense_loss, dense_weights, random_pairs
from scipy import optimize, sparse

from kromfac_spark.communities.bigclam.affiliations import Affiliations
from kromfac_spark.communities.bigclam.objective import MAX_MEMBERSHIPS, Objective, odds
from kromfac_spark.communities.bigclam.row import MAX_STRENGTH
from kromfac_spark.communities.bigclam.solver import Schedule, evaluate, solve
from kromfac_spark.communities.bigclam.update import Scope, row_room, update_rows
from kromfac_spark.communities.network import CRAWL, EVERY_PAIR
from kromfac_spark.engine import LocalEngine
from kromfac_spark.graph import Adjacency

quick = settings(max_examples=40, derandomize=True, deadline=None)


def problem(seed, penalty, nodes=30, communities=5):
    """Odd seeds have weights, and every third one is a crawl."""
    rng = np.random.default_rng(seed)
    pairs = random_pairs(nodes, rng.uniform(0.05, 0.6), rng)
    graph = Adjacency.from_pairs(nodes, pairs, rng.uniform(0.1, 1, len(pairs) * (seed % 2)))
    strengths = rng.random((nodes, communities)) * (rng.random((nodes, communities)) < 0.4)
    kinds = ((rng.random(nodes) < 0.4) & (seed % 3 == 2)).astype(np.int8)
    model = Affiliations.of(sparse.csr_array(strengths), kinds, CRAWL)
    objective = Objective.plain(nodes)._replace(
        background=rng.uniform(0.05, 0.3, nodes).astype(np.float32),
        penalty=np.full(1, 1.0 * penalty),
    )
    return graph, model, objective.counting(model)


def blocks(graph):
    return LocalEngine().scatter([graph.rows(0, 11), graph.rows(11, graph.stop)])


def seen(model):
    return model.observed[np.ix_(model.kinds, model.kinds)]


def dense(graph, model, objective):
    return dense_loss(dense_weights(graph), model.matrix(), objective.background, seen(model))


def propose(graph, model, objective, nodes):
    scope = Scope(graph.stop, graph.stop, in_turn=False)
    return update_rows(graph, nodes, model, objective, scope, row_room(graph, nodes))


@pytest.mark.parametrize("rate", [1e-12, 1e-3, 0.249, 0.251, 5.0])
def test_odds_are_expm1(rate):
    assert odds(rate) == pytest.approx(np.expm1(rate), rel=1e-7)


@quick
@given(st.integers(0, 10**6), st.booleans())
def test_loss_matches_the_dense_formula(seed, penalty):
    graph, model, objective = problem(seed, penalty)
    loss = evaluate(blocks(graph), model, objective).loss
    assert loss == pytest.approx(dense(graph, model, objective), rel=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_the_weight_that_the_background_explains_matches_the_dense_formula(seed):
    graph, model, objective = problem(seed, True)
    f, base = model.matrix().toarray(), np.outer(objective.background, objective.background)
    expected = np.sum(dense_weights(graph) * base / -np.expm1(-(f @ f.T + base))) / 2
    assert evaluate(blocks(graph), model, objective).background == pytest.approx([expected], 1e-5)


def test_the_penalty_matches_the_dense_formula():
    graph, model, objective = problem(3, True)
    member = model.matrix().toarray() > 0
    links = (dense_weights(graph) > 0).astype(int) @ member
    expected = (np.log(member.sum() * np.maximum(links, 1) / member.sum(0)) - 1)[member].sum()
    for degree, count in zip(graph.degrees, member.sum(1), strict=True):
        held = np.arange(1, count)
        expected += np.log(np.maximum(degree - held - 0.5, 0.5) / held / (held - 0.5)).sum()
        expected -= 2 * (count > 0)
    solution = evaluate(blocks(graph), model, objective)
    assert solution.length - solution.loss == pytest.approx(expected)


@quick
@given(st.integers(0, 10**6), st.booleans())
def test_updates_in_turn_report_the_dense_change_in_loss(seed, penalty):
    graph, model, objective = problem(seed, penalty)
    nodes = np.arange(30, dtype=np.int32)
    room, before = row_room(graph, nodes), dense(graph, model, objective)
    model = model.with_room(room)
    update = update_rows(graph, nodes, model, objective, Scope(30, 30, in_turn=True), room)
    assert before - dense(graph, model, objective) == pytest.approx(update.likelihood, abs=1e-3)
    assert update.progress.sum() > 0
    np.testing.assert_allclose(model.totals[:, 0], model.matrix().sum(0), atol=1e-4)
    np.testing.assert_array_equal(model.sizes, (model.matrix() > 0).sum(0))


@pytest.mark.parametrize("communities", [1, 3])
@pytest.mark.parametrize("seed", range(4))
def test_a_plain_row_update_reaches_the_dense_optimum(seed, communities):
    graph, model, objective = problem(seed, False, communities=communities)
    strengths = model.matrix().toarray()

    def loss_with(row):
        strengths[0] = row
        return dense_loss(
            dense_weights(graph), sparse.csr_array(strengths), objective.background, seen(model)
        )

    bounds = [(0, MAX_STRENGTH)] * communities
    best = optimize.minimize(loss_with, np.ones(communities), bounds=bounds, method="Powell").fun
    update = propose(graph, model, objective, np.zeros(1, np.int32))
    assert dense(graph, model.updated(update.rows), objective) == pytest.approx(best, abs=0.05)


def test_proposing_leaves_the_model_alone():
    graph, model, objective = problem(0, True)
    before = [part.copy() for part in model]
    update = propose(graph, model, objective, np.arange(30, dtype=np.int32))
    assert len(update.rows.nodes) > 0
    for now, then in zip(model, before, strict=True):
        np.testing.assert_array_equal(now, then)


@quick
@given(st.integers(0, 10**6))
def test_plain_sweeps_lower_the_loss(seed):
    graph, model, objective = problem(seed, False)
    before = dense(graph, model, objective)
    solved = solve(
        blocks(graph), model, objective, Schedule(np.arange(30) % 8, 10, np.full(1, 1e-3))
    )
    assert dense(graph, solved, objective) < before


def test_a_hub_among_many_communities_keeps_a_bounded_row():
    leaves = np.arange(1, 2001, dtype=np.int32)
    spokes, couples = np.column_stack((leaves, 0 * leaves)), leaves.reshape(-1, 2)
    graph = Adjacency.from_pairs(2001, np.concatenate((spokes, couples)))
    strengths = sparse.csr_array((np.ones(2000), (leaves, (leaves - 1) // 2)))
    model = Affiliations.of(strengths, np.zeros(2001, np.int8), EVERY_PAIR)
    hub = np.zeros(1, np.int32)
    update = propose(graph, model, Objective.plain(2001), hub)
    assert len(set(update.rows.communities)) == update.rows.counts[0] == MAX_MEMBERSHIPS
