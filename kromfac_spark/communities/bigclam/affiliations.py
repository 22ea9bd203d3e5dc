"""The affiliation matrix F, stored so that one row can be replaced at the cost of that row."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from kromfac_spark.core.arrays import Flags, Floats, Ints
from kromfac_spark.core.errors import InputError
from kromfac_spark.core.jit import inner, kernel


class Rows(NamedTuple):
    """Some rows of F, packed: those of `nodes`, with `counts` entries each."""

    nodes: Ints
    counts: Ints
    communities: Ints
    strengths: Floats


class Affiliations(NamedTuple):
    """F as a log: a row that grows is written at the end, and its span is pointed there.

    Row u is `communities[a:b]` and `strengths[a:b]`, where `a, b = spans[u]`.
    """

    spans: Ints
    communities: Ints
    strengths: Floats
    end: Ints  # one element: where the free part of the log begins
    totals: Floats  # (C, K): column sums over the nodes that each kind has observed pairs with
    sizes: Ints  # members by community
    kinds: Ints  # by node
    observed: Flags  # K×K, as in the network

    @staticmethod
    def of(matrix: sparse.csr_array, kinds: Ints, observed: Flags) -> Affiliations:
        """F from a matrix, with empty rows added up to the length of `kinds`."""
        counts = np.zeros(len(kinds), np.int32)
        counts[: matrix.shape[0]] = np.diff(matrix.indptr)
        communities, strengths = matrix.indices.astype(np.int32), matrix.data.astype(np.float32)
        size, entries = matrix.shape[1], np.repeat(kinds, counts)
        sums = [np.bincount(communities, strengths * seen[entries], size) for seen in observed]
        totals, sizes = np.column_stack(sums).astype(float), np.bincount(communities, None, size)
        return _unpacked(counts, communities, strengths, (totals, sizes, kinds, observed))

    def __reduce__(self) -> tuple[Any, ...]:
        """F travels to the executors in every round, so it leaves its free space behind."""
        used = slice(int(self.end[0]))
        return Affiliations, (self.spans, self.communities[used], self.strengths[used], *self[3:])

    def matrix(self) -> sparse.csr_array:
        rows = self.rows()
        indptr = np.concatenate(([0], np.cumsum(rows.counts)))
        shape = (len(self.spans), len(self.sizes))
        return sparse.csr_array((rows.strengths, rows.communities, indptr), shape)

    def rows(self) -> Rows:
        nodes = np.arange(len(self.spans), dtype=np.int32)
        return Rows(nodes, *_pack(self, nodes))

    def with_room(self, entries: int) -> Affiliations:
        """The same F, in a log that can take this many more entries. A full log is compacted."""
        if self.end[0] + entries <= len(self.communities):
            return self
        _, counts, communities, strengths = self.rows()
        if 2 * (len(communities) + entries) >= 2**31:
            raise InputError("The fit has over a billion memberships, which is more than F holds.")
        room, ends = (0, len(communities) + 2 * entries), np.cumsum(counts, dtype=np.int32)
        return self._replace(
            spans=np.column_stack((ends - counts, ends)),
            communities=np.pad(communities, room),
            strengths=np.pad(strengths, room),
            end=np.array([len(communities)]),
        )

    def updated(self, rows: Rows) -> Affiliations:
        """F with these rows replaced. It takes over the arrays of this one."""
        model = self.with_room(len(rows.communities))
        _put_rows(model, rows)
        return model


def _unpacked(counts: Ints, communities: Ints, strengths: Floats, rest: Any) -> Affiliations:
    ends = np.cumsum(counts, dtype=np.int32)
    spans, end = np.column_stack((ends - counts, ends)).astype(np.int32), np.array([len(strengths)])
    return Affiliations(spans, communities, strengths, end, *rest)


@inner
def is_observed(model: Affiliations, node: int, other: int) -> bool:
    return bool(model.observed[model.kinds[node], model.kinds[other]])


@inner
def _add_to_totals(model: Affiliations, node: int, community: int, strength: float) -> None:
    for kind in range(len(model.observed)):
        model.totals[community, kind] += strength * model.observed[kind, model.kinds[node]]


@inner
def put_row(model: Affiliations, node: int, communities: Ints, strengths: Floats) -> None:
    first, last = model.spans[node, 0], model.spans[node, 1]
    for entry in range(first, last):
        _add_to_totals(model, node, model.communities[entry], -model.strengths[entry])
        model.sizes[model.communities[entry]] -= 1
    if len(communities) > last - first:
        first = model.end[0]
        model.end[0] += len(communities)
    for k in range(len(communities)):
        model.communities[first + k] = communities[k]
        model.strengths[first + k] = strengths[k]
        _add_to_totals(model, node, communities[k], strengths[k])
        model.sizes[communities[k]] += 1
    model.spans[node, 0] = first
    model.spans[node, 1] = first + len(communities)


@inner
def _put_rows(model: Affiliations, rows: Rows) -> None:
    first = 0
    for r in range(len(rows.nodes)):
        last = first + rows.counts[r]
        put_row(model, rows.nodes[r], rows.communities[first:last], rows.strengths[first:last])
        first = last


@kernel
def _pack(model: Affiliations, nodes: Ints) -> tuple[Ints, Ints, Floats]:
    counts = np.empty(len(nodes), np.int32)
    size = 0
    for r in range(len(nodes)):
        counts[r] = model.spans[nodes[r], 1] - model.spans[nodes[r], 0]
        size += counts[r]
    communities, strengths = np.empty(size, np.int32), np.empty(size, np.float32)
    size = 0
    for node in nodes:
        for entry in range(model.spans[node, 0], model.spans[node, 1]):
            communities[size], strengths[size] = model.communities[entry], model.strengths[entry]
            size += 1
    return counts, communities, strengths
