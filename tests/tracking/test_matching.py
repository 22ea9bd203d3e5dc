import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse

from kromfac_spark.tracking.matching import CHANGES, NONE, lasting_ids, track

NODES = 40  # a larger number is a node that has left the graph


def matrix(cover):
    dense = np.zeros((NODES, len(cover)))
    for community, members in enumerate(cover):
        dense[[node for node in members if node < NODES], community] = 0.5
    return sparse.csr_array(dense)


def history_of(before, now):
    return track(matrix(before), np.array([len(members) for members in before], int), matrix(now))


def described(before, now):
    history = history_of(before, now)
    rows = zip(history.changes, history.predecessors, history.sources.toarray(), strict=True)
    return [(CHANGES[c], p, np.flatnonzero(s).tolist()) for c, p, s in rows], history.ended.tolist()


@pytest.mark.parametrize(
    ("before", "now", "changes", "ended"),
    [
        ([range(9)], [range(9)], [("unchanged", 0, [0])], []),
        ([range(9)], [range(1, 10)], [("changed", 0, [0])], []),
        ([range(4)], [range(30)], [("grew", 0, [0])], []),
        ([range(35, 45)], [range(35, 40)], [("shrank", 0, [0])], []),
        ([range(9)], [range(7, 20)], [("born", NONE, [])], [0]),
        ([range(38, 50)], [range(30, 40)], [("born", NONE, [])], [0]),
        ([range(10)], [range(4), range(4, 10)], [("split", NONE, [0]), ("split", 0, [0])], []),
        ([range(4), range(4, 10)], [range(10)], [("merged", 1, [0, 1])], []),
        ([range(10)], [range(10), range(4)], [("unchanged", 0, [0]), ("born", NONE, [])], []),
        ([range(10), range(4)], [range(10)], [("unchanged", 0, [0])], [1]),
        ([range(5)], [], [], [0]),
        ([], [range(5)], [("born", NONE, [])], []),
        ([], [], [], []),
    ],
)
def test_each_kind_of_change_is_told(before, now, changes, ended):
    assert described(before, now) == (changes, ended)


def covers(nodes):
    return st.lists(st.frozensets(st.sampled_from(nodes), min_size=2), max_size=7, unique=True)


@settings(derandomize=True, max_examples=100, deadline=None)
@given(covers([*range(8), 41, 42]), covers(range(9)))
def test_the_matching_is_that_of_a_naive_loop(before, now):
    expected = [NONE] * len(now)
    pairs = [
        (-len(a & b) / len(a | b), new, old)
        for new, a in enumerate(now)
        for old, b in enumerate(before)
        if len(a & b) >= max(2, min(len(a), len(b)) / 2)
    ]
    for _, new, old in sorted(pairs):
        if expected[new] == NONE and old not in expected:
            expected[new] = old
    changes, ended = described(before, now)
    assert [predecessor for _, predecessor, _ in changes] == expected
    assert {old for *_, sources in changes for old in sources} ^ {*ended} == {*range(len(before))}
    assert all((change == "born") == (not sources) for change, _, sources in changes)


def test_new_communities_get_ids_that_were_never_used():
    ids, next_id = lasting_ids(np.array([NONE, 1, NONE, 0]), np.array([7, 3, 5]), 12)
    assert (ids.tolist(), next_id) == ([12, 3, 13, 7], 14)
