import runpy
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from kromfac_spark.evaluation.omega import omega_index
from kromfac_spark.evaluation.scores import average_f1, overlapping_nmi, tidy

REFERENCE = Path(__file__).parents[3] / "shared" / "score.py"
NODES = 14
covers = st.lists(st.frozensets(st.integers(0, NODES - 1), min_size=1), min_size=1, unique=True)
quick = settings(derandomize=True, deadline=None, max_examples=60)


def cover(communities, nodes=NODES, min_size=1):
    dense = np.zeros((nodes, len(communities)))
    for column, members in enumerate(communities):
        dense[list(members), column] = 1
    return tidy(sparse.csc_array(dense), min_size)


def naive_omega(x, y):
    pairs = np.triu_indices(x.shape[0], 1)
    in_x, in_y = (x @ x.T).toarray()[pairs], (y @ y.T).toarray()[pairs]
    observed = np.mean(in_x == in_y)
    expected = sum(np.mean(in_x == k) * np.mean(in_y == k) for k in np.unique(in_x))
    return 1 if observed == 1 else (observed - expected) / (1 - expected)


@pytest.mark.parametrize(
    ("x", "y", "nodes", "expected"),
    [
        ([{0, 1}, {2, 4}, {3}, {5}], [{0, 2}, {3, 4}, {1}, {5}], 6, (0.470025, 0.423228)),
        ([{0, 1, 2, 3}, {3, 4, 5, 6}], [{0, 1, 2}, {4, 5, 6, 7}], 8, (0.375308, 0.368758)),
        ([{0, 1, 2, 3}, {3, 4, 5, 6}], [{0, 1, 2}, {4, 5, 6, 7}], 20, (0.539221, 0.510733)),
        ([{0, 1, 2}, {3, 4, 5}], [range(6)], 6, (0, 0)),
        ([{0, 1, 2}], [], 6, (0, 0)),
    ],
)
def test_nmi_has_the_published_values(x, y, nodes, expected):
    assert overlapping_nmi(cover(x, nodes), cover(y, nodes)) == pytest.approx(expected, abs=1e-6)


@pytest.mark.skipif(not REFERENCE.exists(), reason="no independent scorer")
@quick
@given(covers, covers)
def test_nmi_agrees_with_an_independent_program(x, y):
    if set(x) != set(y):
        expected = runpy.run_path(str(REFERENCE))["overlapping_nmi"](cover(x), cover(y))
        assert overlapping_nmi(cover(x), cover(y)) == pytest.approx(expected, abs=1e-9)


@quick
@given(covers)
def test_a_reordered_cover_scores_one(communities):
    x, y = cover(communities), cover(communities[::-1] + communities)
    assert (*overlapping_nmi(x, y), average_f1(x, y), omega_index(x, y)) == (1, 1, 1, 1)


@quick
@given(covers, covers)
def test_f1_and_omega_agree_with_their_definitions(x, y):
    f1 = np.array([[2 * len(a & b) / (len(a) + len(b)) for b in y] for a in x])
    expected = (f1.max(axis=0).mean() + f1.max(axis=1).mean()) / 2
    assert average_f1(cover(x), cover(y)) == pytest.approx(expected)
    assert omega_index(cover(x), cover(y)) == pytest.approx(naive_omega(cover(x), cover(y)))


def test_omega_is_exact_with_huge_communities_among_small_ones():
    random = np.random.default_rng(0)
    shares = np.array([1, 0.9, 0.5, *[0.02] * 100])
    dense = random.random((500, len(shares))) < shares
    noisy = dense ^ (random.random(dense.shape) < 0.005)
    x, y = tidy(sparse.csc_array(dense)), tidy(sparse.csc_array(noisy))
    assert omega_index(x, y) == pytest.approx(naive_omega(x, y))


def test_omega_does_not_visit_the_pairs_of_a_huge_community():
    nodes = np.arange(400_000)
    pairs = tidy(sparse.csc_array((np.ones(len(nodes)), (nodes, nodes // 2))))
    everyone = tidy(sparse.csc_array(np.ones((len(nodes), 1))))
    assert omega_index(pairs, everyone) == pytest.approx(0)


def test_tidy_drops_repeats_and_small_communities():
    triples = list(combinations(range(4), 3))
    tidied = cover([*triples, (0, 1), *triples, ()], min_size=3)
    assert tidied.indices.reshape(-1, 3).tolist() == [list(triple) for triple in triples]
