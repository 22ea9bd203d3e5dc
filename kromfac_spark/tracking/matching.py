"""Matching communities to those of the previous result, so that their ids last.

Two communities can be matched if they share at least two nodes and half of the smaller one. Pairs
are matched in order of Jaccard similarity.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import sparse

from kromfac_spark.core.arrays import Flags, Floats, Ints

CHANGES = ("merged", "split", "born", "grew", "shrank", "unchanged", "changed")
"""A community gets the first of these that applies."""
NONE = -1


class History(NamedTuple):
    """What became of the previous communities. Communities are numbers here, not ids."""

    predecessors: Ints
    """For each community, the previous one whose id it keeps, or NONE."""
    changes: Ints
    """For each community, an index into CHANGES."""
    sources: sparse.csr_array
    """Communities by previous communities: those that each came from."""
    ended: Ints
    """The previous communities that none came from."""
    joined: sparse.csr_array
    """Nodes by communities: the memberships that their ids did not have before."""
    left: sparse.csr_array
    """Nodes by previous communities: the memberships that their ids no longer have."""

    @property
    def moved(self) -> Flags:
        """For each node, whether it joined or left a community."""
        return self.joined.sum(axis=1) + self.left.sum(axis=1) > 0


def track(before: sparse.csr_array, sizes_before: Ints, now: sparse.csr_array) -> History:
    """Compare two covers of the current nodes, each of shape nodes by communities.

    `sizes_before` also counts the members that have left the graph.
    """
    new, old, _, jaccard = candidates(before, sizes_before, now)
    pairs = greedy_matching(new, old, jaccard)
    new, old = new[pairs], old[pairs]
    before, now = _members(before), _members(now)
    sizes, shape = now.sum(axis=0), (now.shape[1], before.shape[1])
    matched = _matrix(new, old, shape)

    # moved[c, p] counts the nodes that left p and joined c. Staying in both is no move, so a
    # community that appears or dissolves inside another is not a split or a merger.
    left, joined = before - before * (now @ matched), now - now * (before @ matched.T)
    moved = (joined.T @ left).tocoo()
    into, out_of = moved.coords
    is_new, is_gone = matched.sum(axis=1) == 0, matched.sum(axis=0) == 0
    split_off = is_new[into] & (2 * moved.data > sizes[into])
    absorbed = is_gone[out_of] & (2 * moved.data > sizes_before[out_of])
    links = split_off | absorbed
    sources = matched + _matrix(into[links], out_of[links], shape)

    heirs = sources.sum(axis=0)
    growth = sizes - matched @ sizes_before
    conditions = {
        "merged": sources.sum(axis=1) > 1,
        "split": sources @ (heirs > 1) > 0,
        "born": is_new,
        "grew": growth > 0,
        "shrank": growth < 0,
        "unchanged": joined.sum(axis=0) == 0,
        "changed": np.ones(len(sizes), bool),
    }
    predecessors = np.full(len(sizes), NONE)
    predecessors[new] = old
    changes = np.argmax([conditions[change] for change in CHANGES], axis=0)
    ended = np.flatnonzero(heirs == 0)
    return History(predecessors, changes, sources.sorted_indices(), ended, joined, left)


def candidates(
    before: sparse.csr_array, sizes_before: Ints, now: sparse.csr_array
) -> tuple[Ints, Ints, Ints, Floats]:
    """The pairs that can be matched: new and old community, shared nodes and Jaccard similarity."""
    now = _members(now)
    sizes, common = now.sum(axis=0), (now.T @ _members(before)).tocoo()
    new, old = common.coords
    eligible = common.data >= np.maximum(np.minimum(sizes[new], sizes_before[old]) / 2, 2)
    new, old, shared = new[eligible], old[eligible], common.data[eligible]
    return new, old, shared, shared / (sizes[new] + sizes_before[old] - shared)


def lasting_ids(predecessors: Ints, ids_before: Ints, next_id: int) -> tuple[Ints, int]:
    """Each community's id, and the least id that has never been used."""
    is_new = predecessors == NONE
    ids = next_id - 1 + np.cumsum(is_new, dtype=np.int64)
    ids[~is_new] = ids_before[predecessors[~is_new]]
    return ids, next_id + int(is_new.sum())


def greedy_matching(left: Ints, right: Ints, weights: Floats) -> Ints:
    """The indices of the pairs that are taken, heaviest first, while both of their ends are free.

    Unlike a maximum-weight matching, this never gives up an exact match for two poorer ones. Each
    round takes all the pairs that are the heaviest at both ends.
    """
    free = np.lexsort((right, left, -weights))
    taken = [free[:0]]
    while len(free):
        best = [free[np.unique(ends[free], return_index=True)[1]] for ends in (left, right)]
        taken.append(pairs := np.intersect1d(best[0], best[1]))
        free = free[~(np.isin(left[free], left[pairs]) | np.isin(right[free], right[pairs]))]
    return np.concatenate(taken)


def _members(strengths: sparse.csr_array) -> sparse.csr_array:
    return (strengths > 0).astype(np.int64)


def _matrix(rows: Ints, columns: Ints, shape: tuple[int, int]) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(rows), np.int64), (rows, columns)), shape)
