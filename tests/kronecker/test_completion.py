from functools import reduce

import numpy as np
import pytest
from scipy.stats import binom

from kromfac_spark.engine import LocalEngine
from kromfac_spark.kronecker import KroneckerModel, complete
from kromfac_spark.kronecker.completion import draw_edges
from kromfac_spark.kronecker.model import levels_for, probability_sum


def model_of(initiator, observed, missing, scale=1.0):
    levels = levels_for(observed + missing, len(initiator))
    positions = np.random.default_rng(1).permutation(len(initiator) ** levels)
    return KroneckerModel(
        np.array(initiator, float), levels, positions[: observed + missing], observed, scale
    )


def completed(model, seed=0):
    return np.concatenate(complete(model, LocalEngine(), seed).collect("test"))


@pytest.mark.parametrize(
    ("initiator", "observed", "missing", "scale"),
    [
        ([[0.9, 0.6], [0.6, 0.2]], 10, 6, 1),
        ([[0.9, 0.6], [0.6, 0.2]], 16, 1, 1),
        ([[0.9, 0.6], [0.6, 0.2]], 2, 15, 0.3),
        ([[0.9, 0.6], [0.6, 0.2]], 10, 6, 6),
        ([[1, 1], [1, 0.4]], 6, 9, 1),
        ([[1, 0], [0, 1]], 4, 4, 1),
        ([[1, 0.9, 0], [0.9, 0.5, 0.7], [0, 0.7, 0.2]], 12, 8, 1),
    ],
)
def test_each_pair_is_drawn_as_often_as_its_probability_says(initiator, observed, missing, scale):
    model, nodes, draws = model_of(initiator, observed, missing, scale), observed + missing, 3000
    counts = np.zeros((nodes, nodes), int)
    for seed in range(draws):
        np.add.at(counts, tuple(draw_edges(model, seed, (observed, nodes)).T), 1)
    p = reduce(np.kron, [model.initiator] * model.levels)[np.ix_(model.positions, model.positions)]
    p = np.tril(np.minimum(scale * p, 1), -1)
    p[:observed] = 0
    assert (binom.cdf(counts, draws, p) > 1e-5).all()
    assert (binom.sf(counts - 1, draws, p) > 1e-5).all()
    assert abs(counts.sum() - draws * p.sum()) <= 4 * np.sqrt(draws * np.sum(p * (1 - p)))


def test_pairs_are_drawn_independently():
    model = model_of([[0.8, 0.8], [0.8, 0.8]], 10, 6)
    counts = [len(draw_edges(model, seed, (10, 16))) for seed in range(3000)]
    assert np.var(counts) == pytest.approx(75 * 0.8**4 * (1 - 0.8**4), rel=0.1)


def test_certain_pairs_are_all_drawn_once():
    edges = completed(model_of([[1, 1], [1, 1]], 20, 13))
    assert edges.tolist() == [[u, v] for u in range(20, 33) for v in range(u)]


def test_blocks_do_not_change_the_draw():
    model = model_of([[0.9, 0.6], [0.6, 0.4]], 700, 325)
    assert np.array_equal(completed(model, 5), draw_edges(model, 5, (700, 1025)))
    assert not np.array_equal(completed(model, 5), completed(model, 6))


def test_a_trillion_pairs_cost_only_their_edges():
    model = model_of([[0.9, 0.5], [0.5, 0.2]], 2**20, 2**19, scale=0.02)
    everything, seen = (
        probability_sum(model.initiator, model.levels, positions)
        for positions in (model.positions, model.positions[: model.observed])
    )
    assert len(completed(model)) == pytest.approx(0.02 * (everything - seen), rel=0.03)


@pytest.mark.parametrize(("missing", "scale"), [(0, 1.0), (5, 0.0)])
def test_nothing_to_draw(missing, scale):
    edges = completed(model_of([[0.9, 0.6], [0.6, 0.2]], 8, missing, scale))
    assert (edges.shape, edges.dtype) == ((0, 2), np.int32)
