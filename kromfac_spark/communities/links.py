"""The probability of an edge, from the communities that each node's edges lead to.

An edge of u leads to community c with the probability P_uc, and there ends at v in proportion to
d_v Z_vc, where Z is F with rows that sum to 1. The rest of u's edges end anywhere, by degree. So

    r(u, v) = d_u d_v (Σ_c P_uc Z_vc / Σ_w d_w Z_wc + (1 - Σ_c P_uc) / Σ_w d_w),

with w over the side of v. The probability is 1 - exp(-r), for the mean of r(u, v) and r(v, u).
F_u·F_v alone would give all pairs that share no community the same rate, but for their degrees.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from kromfac_spark.core.arrays import Floats, Ints
from kromfac_spark.core.jit import kernel, prefetch
from kromfac_spark.engine import Blocks
from kromfac_spark.graph import Adjacency

KEPT = 8
"""Entries in a row of P."""
ANYWHERE = 0.05
"""The least share of a node's edges that may end anywhere."""
LEAST_DEGREE = 0.5
_PAIRS = 2**18  # that are scored at once
_Rows = tuple[Ints, Ints, Floats]  # lengths, columns and values


@dataclass(frozen=True)
class LinkModel:
    """By row. A node has one row, or with direction a source row and a target row."""

    strengths: sparse.csr_array  # F
    reach: sparse.csr_array  # P
    degrees: Floats  # d
    sides: Ints  # 1 for a target row or the targets' side, and otherwise 0

    @staticmethod
    def fit(
        rows: Blocks[Adjacency], strengths: sparse.csr_array, degrees: Floats, sides: Ints
    ) -> LinkModel:
        """`degrees` are those expected in the whole graph. A row without edges has P = Z."""
        z = _shares(strengths)
        shares = z.indptr.astype(np.int64), z.indices.astype(np.int32), z.data
        blocks = rows.map(partial(_reach, shares, z.shape[1])).collect("Links: count neighbours")
        lengths, columns, values = map(np.concatenate, zip(*blocks, strict=True))
        reach = sparse.csr_array((values, columns, np.append(0, np.cumsum(lengths))), z.shape)
        degrees = np.maximum(degrees, LEAST_DEGREE).astype(np.float32)
        return LinkModel(strengths, reach, degrees, sides)

    def probabilities(self, sources: Ints, targets: Ints) -> Floats:
        """For pairs of rows. Where there are two sides, a pair within one has 0."""
        rates = np.zeros(len(sources))
        for start in range(0, len(rates), _PAIRS):
            u, v = sources[start : start + _PAIRS], targets[start : start + _PAIRS]
            rates[start : start + _PAIRS] = (self._rates(u, v) + self._rates(v, u)) / 2
        if self.sides.any():
            rates[self.sides[sources] == self.sides[targets]] = 0
        return -np.expm1(-rates)

    def _rates(self, u: Ints, v: Ints) -> Floats:
        reach = (1 - ANYWHERE) * self.reach[u].astype(float)
        within = reach.multiply(self._ends[v]).sum(axis=1)
        anywhere = (1 - reach.sum(axis=1)) * self.degrees[v] / self._volumes[self.sides[v]]
        return self.degrees[u] * (within + anywhere)

    @cached_property
    def _volumes(self) -> Floats:
        return np.bincount(self.sides, self.degrees).astype(float)

    @cached_property
    def _ends(self) -> sparse.csr_array:
        """d_v Z_vc / Σ_w d_w Z_wc."""
        ends = _shares(self.strengths).astype(float)
        counts = np.diff(ends.indptr)
        ends.data *= np.repeat(self.degrees, counts)
        groups = 2 * ends.indices + np.repeat(self.sides, counts)
        ends.data /= np.bincount(groups, ends.data)[groups]
        return ends


def _shares(strengths: sparse.csr_array) -> sparse.csr_array:
    sums = np.repeat(strengths.sum(axis=1), np.diff(strengths.indptr))
    entries = (strengths.data / sums).astype(np.float32), strengths.indices, strengths.indptr
    return sparse.csr_array(entries, strengths.shape)


@kernel
def _reach(shares: tuple[Ints, Ints, Floats], count: int, block: Adjacency) -> _Rows:
    """The KEPT largest entries of each row of A Z, over the row's degree."""
    indptr, columns, values = shares
    rows, arcs = len(block.indptr) - 1, block.indices
    lengths = np.zeros(rows, np.int32)
    kept, parts = np.empty(rows * KEPT, np.int32), np.empty(rows * KEPT, np.float32)
    sums, touched, end = np.zeros(count), np.empty(count, np.int32), 0
    for row in range(rows):
        first, last, found = block.indptr[row], block.indptr[row + 1], 0
        for arc in range(first, max(last, first + 1)):
            if arc + 16 < len(arcs):
                prefetch(indptr, arcs[arc + 16])
                prefetch(columns, indptr[arcs[arc + 8]])
                prefetch(values, indptr[arcs[arc + 8]])
            other = arcs[arc] if last > first else block.start + row
            for entry in range(indptr[other], indptr[other + 1]):
                if sums[columns[entry]] == 0 < values[entry]:
                    touched[found] = columns[entry]
                    found += 1
                sums[columns[entry]] += values[entry]
        lengths[row] = min(found, KEPT)
        for place in range(lengths[row]):  # a selection sort
            for k in range(place + 1, found):
                a, b = touched[place], touched[k]
                if (sums[b], a) > (sums[a], b):
                    touched[place], touched[k] = b, a
            kept[end], parts[end] = touched[place], sums[touched[place]] / max(last - first, 1)
            end += 1
        for k in range(found):
            sums[touched[k]] = 0
    return lengths, kept[:end], parts[:end]
