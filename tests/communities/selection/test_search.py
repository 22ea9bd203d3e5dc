import numpy as np
import pytest
from planted import dense_loss, dense_weights, detect, lfr, members, pairs_of, random_pairs
from scipy import sparse

from kromfac_spark.communities import fit_observed
from kromfac_spark.communities.bigclam.published import PublishedBigClam
from kromfac_spark.communities.selection.runs import Added
from kromfac_spark.communities.selection.warm import WarmFits
from kromfac_spark.core.detector import Fit
from kromfac_spark.core.errors import InputError
from kromfac_spark.core.settings import Settings
from kromfac_spark.graph import Adjacency, Graph


def with_hidden(hidden, nodes=240):
    """A graph without its last nodes, and their edges."""
    whole, _ = lfr(nodes, max_degree=25, max_community=30)
    pairs = pairs_of(whole)
    lost = pairs[:, 0] >= nodes - hidden
    return Graph.from_pairs(pairs[~lost], nodes - hidden), pairs[lost], pairs


@pytest.mark.parametrize("i", [1, 3, 4, 11, 12])
def test_warm_losses_match_the_dense_formula(i):
    graph, added, pairs = with_hidden(12)
    observed = fit_observed(graph, Settings())
    first = observed.model
    recovered = Added.of(graph, graph.engine.scatter([added]), 12, None)
    fits = WarmFits(observed.network, graph.engine, recovered, first)
    choice, nodes = fits.choose(1e9 * (np.arange(13) == i)), graph.nodes + i
    degrees = np.append(graph.degrees, np.bincount(pairs.ravel())[graph.nodes : nodes])
    background = np.maximum(degrees, 1) * first.objective.background[0] / degrees[0]
    weights = dense_weights(Adjacency.from_pairs(nodes, pairs[pairs[:, 0] < nodes]))
    is_linked = (degrees > 0) | (np.arange(nodes) >= graph.nodes)  # or else a component of its own
    expected = dense_loss(weights, choice.memberships, background, np.outer(is_linked, is_linked))
    assert choice.losses[i] == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_a_larger_reward_selects_more_nodes(preset):
    graph, added, _ = with_hidden(12)
    selected = []
    for weight in (0.0, 150.0, 1e6):
        found = detect(graph, added, 12, regularization=weight, preset=preset, communities=12)
        regularized = found.losses - weight * np.log(np.arange(1, 14))
        np.testing.assert_allclose(found.regularized_losses, regularized)
        assert found.selected == regularized.argmin()
        assert found.memberships.shape[0] == graph.nodes + found.selected
        selected.append(found.selected)
    assert selected[0] <= selected[1] < selected[2] == 12


def test_the_published_preset_fits_every_i_afresh():
    graph, added, pairs = with_hidden(5)
    found = detect(graph, added, 5, preset="paper", communities=12)
    for i, loss in enumerate(found.losses):
        nodes = graph.nodes + i
        adjacency = Adjacency.from_pairs(nodes, pairs[pairs[:, 0] < nodes]).matrix()
        assert loss == PublishedBigClam()(adjacency, 12, 0).loss


@pytest.mark.parametrize("mode", ["single", "distributed"])
def test_recovered_nodes_do_not_merge_separate_components(mode):
    clique = random_pairs(5, 1.0, np.random.default_rng(0))
    graph = Graph.from_pairs(np.concatenate((clique, clique + 5)), 10)
    bridges = np.array([(new, old) for new in range(10, 30) for old in range(new)], np.int32)
    found = detect(graph, bridges, 20, regularization=1e9, fit_mode=mode)
    assert found.selected == 20
    members = [np.flatnonzero(column).tolist() for column in found.memberships[:10].toarray().T]
    assert sorted(members) == [[0, 1, 2, 3, 4], [5, 6, 7, 8, 9]]


@pytest.mark.parametrize("weighted", [False, True])
def test_a_fixed_number_of_nodes_is_fitted_afresh(weighted):
    graph, added, pairs = with_hidden(40)
    seen = pairs_of(graph)
    graph = Graph.from_pairs(seen, 200, np.full(len(seen) * weighted, 3.0))
    found, whole = detect(graph, added, 3, added_nodes=40), detect(Graph.from_pairs(pairs, 240))
    assert members(found) == members(whole)
    np.testing.assert_array_equal(found.losses, [*[np.nan] * 40, whole.losses[0]])


def everyone_together(adjacency, communities, seed):
    return Fit(sparse.csr_array(np.ones((adjacency.shape[0], 1))))


def test_a_detector_without_a_loss_runs_at_a_fixed_i():
    graph, added, _ = with_hidden(5)
    assert detect(graph, added, 5, detector=everyone_together).selected == 5
    assert detect(graph, added, 5, detector=everyone_together, added_nodes=2).selected == 2


@pytest.mark.parametrize("fit", [[[0, 1]], Fit(sparse.csr_array((3, 1)))])
def test_a_detector_that_breaks_the_protocol_is_told_so(fit):
    with pytest.raises(InputError, match="detector"):
        detect(with_hidden(5)[0], detector=lambda *_: fit)


@pytest.mark.parametrize("seed", range(30))
def test_any_small_graph_gives_finite_losses_and_at_most_c(seed):
    rng = np.random.default_rng(seed)
    nodes = int(rng.integers(2, 25))
    pairs = random_pairs(nodes + 3, rng.choice([0.03, 0.2, 0.6, 1.0]), rng)
    lost = pairs[:, 0] >= nodes
    graph = Graph.from_pairs(pairs[~lost], nodes)
    for settings in [{}, {"preset": "paper"}, {"fit_mode": "distributed"}]:
        found = detect(graph, pairs[lost], 3, communities=2, **settings)
        assert np.isfinite(found.losses).all()
        assert np.isfinite(found.memberships.data).all()
        assert found.memberships.shape[1] <= 2
