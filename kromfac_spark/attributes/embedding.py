"""The directions in attribute space along which linked nodes agree.

The tags are reduced to a few principal directions, and those are rotated so that each has the
greatest correlation ρ across edges: the maximum autocorrelation factors of spatial statistics.
Only those count whose ρ exceeds what attributes unrelated to the graph would reach.

A factor is a signal plus noise. With the reliability r, it tells about r / (1 - r) nats of where a
node belongs. That is at least ρ². Where the edges are noisy it is far more, which shows in how well
a node's own tags agree. But a reliable signal may cut across the communities, as topics do across
countries. So it is discounted by the part of ρ that the modules of the edges alone do not explain.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import xlogy

from kromfac_spark.core.arrays import Floats, Ints
from kromfac_spark.core.jit import inner, prefetch
from kromfac_spark.engine.local import in_parallel

DIRECTIONS, POWER_STEPS = 64, 4
EMPHASIS = 30.0
"""The variance that a tag gains, as a multiple, if it is perfectly assortative."""
SIZES = (4, 8, 16, 32, DIRECTIONS)
MARGIN = 3.0
"""The eigenvalues of a random symmetric matrix end at 2 √size deviations. This many are added."""
SMOOTHING = 0.5
"""The part of its neighbours' mean that is added to a point."""
MOST_RELIABLE = 0.9
"""The greatest r that is believed, which keeps the information finite."""
PRINCIPAL_ROWS = 2**17
"""About the most nodes that the principal directions are estimated from."""
_ROWS = 2**13


class Embedding(NamedTuple):
    points: Ints  # int8: nodes by factors, each row of length 127
    nats: Floats
    """By tag: its part of what the attributes tell of where a node belongs, Σ r / (1 - r)."""


def embed(
    tags: sparse.csr_array,
    origins: Ints,
    edges: sparse.csr_array,
    modules: Ints | None,
    seed: int,
) -> Embedding:
    """`edges` is symmetric and weighted, and `origins` has the column that each tag is from.

    `modules` has each node's module by the edges alone, or None if they have no structure.
    """
    volumes = edges.sum(axis=1, dtype=float)
    counts = np.bincount(tags.indices, minlength=tags.shape[1])
    # Regularised correspondence analysis, in which a small group is as visible as a large one.
    scales = np.sqrt((1 + EMPHASIS * assortativity(tags, edges)) / (counts + counts.mean()))
    rows = _unit_rows(tags, scales.astype(np.float32))
    basis = _principal(_sampled(rows, seed), scales, origins, seed)

    points = _centred(_times(rows, basis), volumes)
    around = _times(edges, points)
    variance, covariance = np.zeros((2, basis.shape[1], basis.shape[1]))
    for part in _parts(len(points)):  # in float64, so that the order of a sum hardly matters
        own = points[part].astype(float)
        variance += own.T @ (own * volumes[part, None])
        covariance += own.T @ around[part]
    # Unequal weights carry as much evidence as this many equal ones.
    arcs = volumes.sum() ** 2 / np.square(edges.data, dtype=float).sum()
    factors, correlations, chance = _significant(variance, covariance, arcs)
    if not len(correlations):
        return Embedding(np.empty((len(points), 0), np.int8), np.zeros(tags.shape[1]))
    loadings, values = basis @ factors, points @ factors.astype(np.float32)
    reliability = np.minimum(_consistency(rows, loadings, volumes), MOST_RELIABLE)
    ratios = np.maximum(reliability / (1 - reliability), correlations**2)
    trust = 1 - (chance / correlations) ** 2
    if modules is not None:
        trust *= np.clip(_between(values, volumes, modules) / correlations, 0, 1) ** 2
    nats = trust * ratios

    # The covariance of each tag's term with a factor. Over the tags, it sums to 1.
    values *= volumes[:, None]
    parts = loadings * (rows.T @ values)
    around *= (SMOOTHING / np.where(volumes > 0, volumes, 1))[:, None]
    around += points
    return Embedding(_as_bytes(around, factors * np.sqrt(nats * correlations)), parts @ nats)


def _significant(variance: Floats, covariance: Floats, arcs: float) -> tuple[Floats, Floats, float]:
    """The factors whose ρ exceeds chance, their ρ, and that bound.

    Fewer directions leave less to chance, so they are sought among the leading 4, 8, 16... of them.
    """
    white, found = _whitening(variance)[:, ::-1], []
    for size in SIZES:
        axes = white[:, :size]
        correlations, rotation = np.linalg.eigh(axes.T @ covariance @ axes)
        chance = (2 * math.sqrt(len(correlations)) + MARGIN) / math.sqrt(arcs)
        kept = correlations > chance
        found.append((axes @ rotation[:, kept], correlations[kept], chance))
    return max(found, key=lambda each: np.sum(each[1] ** 2 - each[2] ** 2))


def _consistency(rows: sparse.csr_array, loadings: Floats, volumes: Floats) -> Floats:
    """By factor, Cronbach's α: the share of its variance, 1, that is between distinct tags."""
    ends = rows.T @ volumes
    return 1 - rows.power(2).T @ volumes @ (loadings - ends @ loadings / ends.sum()) ** 2


def _between(values: Floats, volumes: Floats, labels: Ints) -> Floats:
    """By factor, the share of its variance that is between modules, without a node's own part."""
    totals = np.bincount(labels, volumes)
    scaled = volumes / np.sqrt(np.maximum(totals[labels], 1e-12))
    members = sparse.csr_array((scaled.astype(np.float32), (labels, np.arange(len(labels)))))
    own = np.einsum("u,uk,uk->k", scaled**2, values, values)
    return (np.square(members @ values, dtype=float).sum(axis=0) - own) / np.maximum(1 - own, 1e-6)


def assortativity(tags: sparse.csr_array, edges: sparse.csr_array) -> Floats:
    """By tag, Newman's coefficient; or 0, unless it is significant among this many tags."""
    both, lower = np.zeros(tags.shape[1]), sparse.tril(edges, format="csr")
    holder = np.full(len(both), -1, np.int32)
    arcs = lower.indptr, lower.indices, lower.data
    _add_shared((tags.indptr, tags.indices), arcs, holder, both)
    ends = tags.T @ edges.sum(axis=1, dtype=float) / 2
    total = edges.data.sum(dtype=float)
    expected = np.maximum(2 * ends**2 / total, 1e-12)
    excess = np.maximum(both - expected, 0)
    dispersion = np.square(edges.data, dtype=float).sum() / total
    nats = (xlogy(both, 1 + excess / expected) - excess) / dispersion
    return np.where(nats > math.log(len(both) + 1), excess / np.maximum(ends - expected, 1e-12), 0)


@inner
def _add_shared(
    held: tuple[Ints, Ints], edges: tuple[Ints, Ints, Floats], holder: Ints, both: Floats
) -> None:
    """Add to each tag the weight of the edges whose ends both have it."""
    (starts, tags), (indptr, neighbours, weights) = held, edges
    for u in range(len(indptr) - 1):
        for i in range(starts[u], starts[u + 1]):
            holder[tags[i]] = u
        for arc in range(indptr[u], indptr[u + 1]):
            prefetch(tags, starts[neighbours[min(arc + 4, len(neighbours) - 1)]])
            for i in range(starts[neighbours[arc]], starts[neighbours[arc] + 1]):
                if holder[tags[i]] == u:
                    both[tags[i]] += weights[arc]


def _unit_rows(tags: sparse.csr_array, scales: Floats) -> sparse.csr_array:
    values = scales[tags.indices] / np.repeat(np.sqrt(tags @ scales**2), np.diff(tags.indptr))
    return sparse.csr_array((values, tags.indices, tags.indptr), tags.shape)


def _sampled(rows: sparse.csr_array, seed: int) -> sparse.csr_array:
    count = rows.shape[0]
    return rows[np.random.default_rng(seed).random(count) * count < PRINCIPAL_ROWS]


def _times(matrix: sparse.csr_array, dense: Floats) -> Floats:
    """`matrix @ dense` on all cores."""
    product = np.empty((matrix.shape[0], dense.shape[1]), np.result_type(matrix.dtype, dense))

    def fill(part: slice) -> None:
        product[part] = matrix[part] @ dense

    list(in_parallel(fill, list(_parts(len(product)))))
    return product


def _principal(rows: sparse.csr_array, scales: Floats, origins: Ints, seed: int) -> Floats:
    """Tags by directions, from a few steps of subspace iteration.

    So few steps leave a part of every strong direction, also if there are more than fit.
    """
    # The tags of each column are centred, so that an empty cell moves a node nowhere.
    # A column's only tag is set against its absence.
    sums = rows.sum(axis=0, dtype=float) * (np.bincount(origins)[origins] > 1)
    shares = sums / np.maximum(np.bincount(origins, sums * scales), 1e-30)[origins]
    means = sparse.csr_array((shares, (origins, np.arange(len(origins)))))

    def by_column(basis: Floats) -> Floats:
        return (basis - scales[:, None] * (means @ basis)[origins]).astype(np.float32)

    basis = by_column(np.random.default_rng(seed).standard_normal((len(scales), DIRECTIONS)))
    for _ in range(POWER_STEPS):
        basis = (rows.T @ _centred(_times(rows, basis), np.ones(rows.shape[0]))).astype(float)
        basis = by_column(basis @ _whitening(basis.T @ basis, floor=1e-9))
    return basis


def _centred(points: Floats, weights: Floats) -> Floats:
    points -= (np.einsum("u,uk->k", weights, points) / weights.sum()).astype(np.float32)
    return points


def _whitening(gram: Floats, floor: float = 1e-4) -> Floats:
    """W with Wᵀ gram W = I, without the directions that are only rounding error."""
    variances, axes = np.linalg.eigh(gram)
    kept = variances > max(floor * variances.max(initial=0), 1e-6)
    return axes[:, kept] / np.sqrt(variances[kept])


def _as_bytes(points: Floats, factors: Floats) -> Ints:
    found, mean = np.empty((len(points), factors.shape[1]), np.int8), points.mean(0, dtype=float)
    for part in _parts(len(points)):
        rows = (points[part] - mean) @ factors
        lengths = np.maximum(np.sqrt(np.einsum("uk,uk->u", rows, rows)), 1e-30)
        found[part] = np.rint(rows * (127 / lengths[:, None]))
    return found


def _parts(rows: int) -> Iterator[slice]:
    return (slice(start, start + _ROWS) for start in range(0, rows, _ROWS))
