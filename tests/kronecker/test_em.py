from itertools import combinations
from math import comb
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st
from scipy.stats import ks_2samp

from kromfac_spark.core.errors import InputError
from kromfac_spark.core.settings import Settings
from kromfac_spark.graph import Graph
from kromfac_spark.kronecker import KroneckerModel, complete, em, fit_kronecker, log_likelihood
from kromfac_spark.kronecker.completion import draw_edges
from kromfac_spark.kronecker.em import ROUNDS
from kromfac_spark.kronecker.ranking import rank
from kromfac_spark.kronecker.unseen import lost_edges

CASES = Path(__file__).parents[3] / "shared" / "data" / "cases"


def planted(initiator, levels):
    """A Kronecker graph with 30% of its nodes hidden: the rest, M, and all of the edges."""
    total = len(initiator) ** levels
    positions = np.random.default_rng(0).permutation(total)
    edges = draw_edges(KroneckerModel(np.array(initiator), levels, positions, 0), 0, (0, total))
    observed = int(0.7 * total)
    return Graph.from_pairs(edges[edges[:, 0] < observed], observed), total - observed, edges


def shared_case(name):
    if not (CASES / name).exists():
        pytest.skip("the shared cases are absent")
    ids, numbers = np.unique(np.loadtxt(CASES / name / "edges.txt.gz", int), return_inverse=True)
    return Graph.from_pairs(numbers.reshape(-1, 2).astype(np.int32), len(ids))


def recover(graph, missing, **options):
    model = fit_kronecker(graph, missing, Settings(missing=missing, **options))
    return model, np.concatenate(complete(model, graph.engine, 0).collect("test"))


@pytest.mark.parametrize(
    ("initiator", "levels", "tolerance"),
    [
        ([[0.99, 0.55], [0.55, 0.35]], 12, 0.04),
        ([[0.9, 0.5], [0.5, 0.3]], 13, 0.07),
        ([[0.9, 0.6], [0.6, 0.2]], 12, 0.1),
    ],
)
@pytest.mark.parametrize("seed", [0, 1])
def test_a_planted_initiator_is_recovered(initiator, levels, tolerance, seed):
    graph, missing, edges = planted(initiator, levels)
    model, recovered = recover(graph, missing, seed=seed)
    assert model.initiator == pytest.approx(np.array(initiator), abs=tolerance)
    assert len(recovered) == pytest.approx(len(edges) - graph.edges, rel=0.15)


def test_the_fit_starts_from_a_given_initiator_and_improves_it():
    initiator = [[0.99, 0.55], [0.55, 0.35]]
    graph, missing, _ = planted(initiator, 12)
    starts = ((0.5, 0.5), (0.5, 0.5)), ((0.1, 0.5), (0.5, 0.9))
    flat, mirrored = (recover(graph, missing, initiator=start)[0].initiator for start in starts)
    assert flat == pytest.approx(np.array(initiator), abs=0.06)
    assert mirrored[::-1, ::-1] == pytest.approx(np.array(initiator), abs=0.1)


@pytest.mark.parametrize("size", [2, 3, 5])
def test_recovered_nodes_have_the_degrees_of_the_hidden_ones(size):
    graph, missing, edges = planted([[0.99, 0.55], [0.55, 0.35]], 12)
    _, recovered = recover(graph, missing, initiator_size=size)
    found, true = (
        np.percentile(np.bincount(pairs.ravel(), minlength=4096)[graph.nodes :], [50, 90, 98])
        for pairs in (recovered, edges)
    )
    assert found == pytest.approx(true, rel=0.3)


def test_a_large_graph_gets_one_round_on_a_sample_of_its_edges(monkeypatch):
    initiator = [[0.99, 0.55], [0.55, 0.35]]
    graph, missing, edges = planted(initiator, 13)
    monkeypatch.setattr(em, "WORK", graph.edges)
    monkeypatch.setattr(em, "SAMPLED_EDGES", graph.edges // 4)
    model, recovered = recover(graph, missing)
    assert len(model.log_likelihoods) == 1
    assert model.initiator == pytest.approx(np.array(initiator), abs=0.06)
    assert len(recovered) == pytest.approx(len(edges) - graph.edges, rel=0.15)
    assert len(recover(graph, missing, preset="paper")[0].log_likelihoods) == ROUNDS


def test_a_dense_graph_with_hubs_gets_a_larger_initiator_and_nearer_degrees():
    random = np.random.default_rng(0)
    weights = random.lognormal(sigma=1.1, size=1000)
    edges = np.argwhere(np.tril(random.random((1000, 1000)) < np.outer(weights, weights) / 100, -1))
    graph = Graph.from_pairs(edges[edges[:, 0] < 700].astype(np.int32), 700)

    def distance(**options):
        model, recovered = recover(graph, 300, **options)
        found, true = (np.bincount(e.ravel(), minlength=1000)[700:] for e in (recovered, edges))
        return len(model.initiator), ks_2samp(found, true).statistic

    (size, chosen), (paper_size, paper) = distance(), distance(preset="paper")
    assert size > paper_size == 2
    assert chosen < paper


@pytest.mark.parametrize("size", [2, 3])
def test_the_placement_finds_communities(size):
    cliques = np.random.default_rng(0).permutation(1600).reshape(-1, 8)
    edges = cliques[:, list(combinations(range(8), 2))].reshape(-1, 2)
    graph = Graph.from_pairs(edges.astype(np.int32), 1600)
    model, _ = recover(graph, 400, initiator_size=size)
    uniform = graph.edges * (np.log(graph.edges / comb(1600, 2)) - 1)
    assert log_likelihood(graph, model) > uniform + graph.edges
    assert model.log_likelihoods[-1] == pytest.approx(log_likelihood(graph, model), rel=0.05)


@pytest.mark.parametrize("lost", [0, 2000, 40_000])
def test_the_expected_number_of_lost_edges_can_be_given(lost):
    graph, missing, _ = planted([[0.99, 0.55], [0.55, 0.35]], 12)
    assert len(recover(graph, missing, missing_edges=lost)[1]) == pytest.approx(lost, rel=0.07)


def test_more_lost_edges_than_pairs_are_refused():
    graph = Graph.from_pairs(np.array([[1, 0]], np.int32), 3)
    with pytest.raises(InputError, match="at most 7"):
        recover(graph, 2, missing_edges=8)


@pytest.mark.parametrize(("observed", "missing"), [(700, 324), (700, 325), (1024, 1), (60, 2000)])
def test_lost_edges_keep_the_density(observed, missing):
    pairs = np.random.default_rng(0).integers(observed, size=(5 * observed, 2), dtype=np.int32)
    graph = Graph.from_pairs(pairs, observed)
    expected = graph.edges * (comb(observed + missing, 2) / comb(observed, 2) - 1)
    assert abs(len(recover(graph, missing)[1]) - expected) < 4 * np.sqrt(expected)


@hypothesis_settings(derandomize=True, deadline=None, max_examples=60)
@given(
    st.integers(1, 20),
    st.sampled_from([0, 1, 2, 13, 100]),
    st.sampled_from(["empty", "one edge", "star", "clique"]),
    st.sampled_from([2, 3, 4, 7]),
)
def test_any_small_graph_gets_a_valid_model(nodes, missing, shape, size):
    clique = np.array(list(combinations(range(nodes), 2)), np.int32).reshape(-1, 2)
    count = {"empty": 0, "one edge": 1, "star": nodes - 1, "clique": len(clique)}[shape]
    graph = Graph.from_pairs(clique[:count], nodes)
    model, edges = recover(graph, missing, initiator_size=size)
    assert np.array_equal(model.initiator, model.initiator.T)
    assert ((model.initiator > 0) & (model.initiator < 1)).all()
    assert len(model.log_likelihoods) == (ROUNDS if missing and graph.edges else 0)
    assert np.isfinite(model.log_likelihoods).all()
    assert log_likelihood(graph, model) <= 0
    assert len(set(model.positions) & set(range(model.capacity))) == nodes + missing
    assert set(edges[:, 0]) <= set(range(nodes, nodes + missing))
    assert (edges[:, 1] < edges[:, 0]).all()
    expected = graph.edges * (comb(nodes + missing, 2) / max(comb(nodes, 2), 1) - 1)
    lost = lost_edges(graph, missing, Settings())
    assert lost == pytest.approx(expected) if graph.degrees.min() > 2 else lost <= expected + 1e-6
    assert abs(len(edges) - lost) <= 4 * np.sqrt(lost) + 0.1 * lost


def test_the_seed_decides_the_fit_and_the_cores_do_not(monkeypatch):
    graph, missing, _ = planted([[0.9, 0.6], [0.6, 0.3]], 9)
    monkeypatch.setenv("KROMFAC_CORES", "3")
    (first, edges), (other, _) = recover(graph, missing), recover(graph, missing, seed=1)
    monkeypatch.setenv("KROMFAC_CORES", "1")
    again, edges_again = recover(graph, missing)
    assert np.array_equal(first.initiator, again.initiator)
    assert np.array_equal(edges, edges_again)
    assert not np.array_equal(first.positions, other.positions)


@pytest.mark.parametrize("work", [em.WORK, 0])
def test_spark_fits_and_draws_the_same(spark, monkeypatch, work):
    from kromfac_spark.engine.spark.engine import SparkEngine

    monkeypatch.setattr(em, "WORK", work)
    graph, missing, edges = planted([[0.9, 0.6], [0.6, 0.3]], 9)
    engine = SparkEngine(spark)
    parts = np.array_split(edges[edges[:, 0] < graph.nodes][::-1], 3)
    try:
        model, recovered = recover(
            Graph.from_blocks(engine.scatter(parts), graph.ids, engine), missing
        )
    finally:
        engine.close()
    expected, expected_edges = recover(graph, missing)
    assert np.array_equal(model.initiator, expected.initiator)
    assert np.array_equal(model.positions, expected.positions)
    assert np.array_equal(recovered, expected_edges)


@pytest.mark.parametrize(
    ("name", "missing", "lost", "least_influential"),
    [("lfr1-rn", 3003, 26_051, 1), ("lfr4-rn", 3001, 25_087, 1), ("facebook-rn", 1227, 43_845, 0)],
)
def test_real_samples_get_back_what_they_lost(name, missing, lost, least_influential):
    graph, settings = shared_case(name), Settings(missing=missing)
    model = fit_kronecker(graph, missing, settings)
    ranking = rank(graph, complete(model, graph.engine, 0), settings)
    assert ranking.edges == pytest.approx(lost, rel=0.25)
    assert least_influential <= ranking.influential < missing / 10


@pytest.mark.parametrize(("missing", "floor"), [(3003, -196_000), (1195, -185_325)])
def test_likelihood_of_the_first_lfr_graph(missing, floor):
    graph = shared_case("lfr1-rn")
    assert log_likelihood(graph, recover(graph, missing)[0]) > floor
