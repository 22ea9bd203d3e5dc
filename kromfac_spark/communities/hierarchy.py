"""The levels above and below a cover. A branch goes on while it shortens a description."""

from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np
from scipy import sparse

from kromfac_spark.communities.bigclam.fit import Fitter
from kromfac_spark.communities.bigclam.start import indicator
from kromfac_spark.communities.cover import columns, rows
from kromfac_spark.communities.cover.pruning import pruned
from kromfac_spark.communities.cover.statistics import Statistics
from kromfac_spark.communities.fitting import fit_parts
from kromfac_spark.communities.network import GROUP, Network
from kromfac_spark.communities.result import Hierarchy
from kromfac_spark.communities.search.level import compacted
from kromfac_spark.communities.search.unions import unions
from kromfac_spark.communities.search.units import first_level
from kromfac_spark.communities.subgraphs import lifted, subgraphs
from kromfac_spark.core.arrays import Flags, Floats, Ints, places
from kromfac_spark.core.settings import Settings

LEVELS = 8


class _Cover(NamedTuple):
    strengths: sparse.csr_array
    confidence: Floats
    statistics: Statistics


def hierarchy_of(
    usual: sparse.csr_array, confidence: Floats, settings: Settings, network: Network
) -> Hierarchy:
    usual = usual[: network.nodes]
    middle = _Cover(usual, confidence[: usual.nnz], Statistics.of(usual, network))
    above = list(_coarser(middle, network, settings.seed))[::-1]
    below = list(islice(_finer(middle, network, settings), LEVELS - 1 - len(above)))
    covers = [*(cover for cover, _ in above), middle, *(cover for cover, _ in below)]
    counts = [cover.strengths.shape[1] for cover in covers]
    offsets = np.cumsum([0, *counts])
    parents = [each + offset for (_, each), offset in zip(above + below, offsets, strict=False)]
    memberships = sparse.hstack([cover.strengths for cover in covers], format="csr")
    nodes = np.concatenate([columns.rows_of(cover.strengths) for cover in covers])
    confidence = np.concatenate([cover.confidence for cover in covers])
    return Hierarchy(
        memberships=memberships.sorted_indices(),
        confidence=confidence[np.argsort(nodes, kind="stable")],
        levels=np.repeat(np.arange(len(covers)), counts),
        parents=np.concatenate([np.full(counts[0], -1), *parents]),
        conductance=np.concatenate([cover.statistics.conductance() for cover in covers]),
        evidence=np.concatenate([cover.statistics.evidence() for cover in covers]),
        usual=len(above),
    )


def _coarser(cover: _Cover, network: Network, seed: int) -> Iterator[tuple[_Cover, Ints]]:
    """Each level above, with the column in it of each community of the level before."""
    count = cover.strengths.shape[1]
    labels = np.full(network.units.max() + 1, count + network.nodes)
    np.minimum.at(labels, network.units, columns.primary_labels(cover.strengths, network))
    used, groups, ancestors = np.unique(labels), np.arange(count), np.arange(count)
    for merged in unions(first_level(network), compacted(labels), used < count, seed):
        groups[used[used < count]] = count + merged[used < count]
        # `groups` and `ancestors` are by usual community, and `parents` by the level before.
        parents = np.empty(cover.strengths.shape[1], np.int32)
        parents[ancestors] = compacted(groups)
        joined = cover.strengths @ indicator(parents, np.ones(len(parents), np.float32))
        order = np.argsort(-rows.node_counts(joined, network), kind="stable")
        parents, joined = np.argsort(order)[parents], joined[:, order].sorted_indices()
        statistics, nodes = Statistics.of(joined, network), columns.rows_of(cover.strengths)
        confidence = statistics.confidence()
        entries = columns.numbered(joined)[nodes, parents[cover.strengths.indices]] - 1
        np.maximum.at(confidence, entries, cover.confidence)  # as sure as of any of its parts
        cover, ancestors = _Cover(joined, confidence, statistics), parents[ancestors]
        yield cover, parents


def _finer(cover: _Cover, network: Network, settings: Settings) -> Iterator[tuple[_Cover, Ints]]:
    """Each level below, with the parents of its communities."""
    least = max(settings.min_size or 0, GROUP)
    is_open = np.ones(cover.strengths.shape[1], bool)
    while (
        is_open := is_open & (columns.sizes_of(cover.strengths, network.nodes) >= 2 * least)
    ).any():
        parts, confidence, parents = _parts(cover, is_open, network, settings)
        is_split = np.bincount(parents, minlength=len(is_open)) > 1
        if not is_split.any():
            return
        # A community with one part or none is carried down.
        both = sparse.hstack((parts, cover.strengths), format="csr").sorted_indices()
        nodes = np.append(columns.rows_of(parts), columns.rows_of(cover.strengths))
        confidence = np.append(confidence, cover.confidence)[np.argsort(nodes, kind="stable")]
        kept = np.flatnonzero(np.append(is_split[parents], ~is_split))
        kept = kept[np.argsort(-rows.node_counts(both, network)[kept], kind="stable")]
        numbers = columns.numbered(both)[:, kept].sorted_indices()
        strengths, confidence = columns.with_values(numbers, both, confidence)
        cover = _Cover(strengths, confidence, Statistics.of(strengths, network))
        yield cover, np.append(parents, np.arange(len(is_open)))[kept]
        is_open = kept < len(parents)


def _parts(
    cover: _Cover, is_open: Flags, network: Network, settings: Settings
) -> tuple[sparse.csr_array, Floats, Ints]:
    """The communities of each open community's subgraph, their confidences and their parents."""
    is_taken = is_open[cover.strengths.indices]
    outer = columns.only(cover.strengths, is_taken)
    with subgraphs(network, outer) as inner:
        parts = pruned(fit_parts(Fitter(inner, settings)), inner)
        parts = columns.strongest(parts, settings.max_memberships)
        confidence = Statistics.of(parts, inner).confidence()
    entries = columns.rows_of(parts)
    confidence = np.minimum(confidence, cover.confidence[is_taken][entries])
    parents = np.zeros(parts.shape[1], np.int64)
    parents[parts.indices] = outer.indices[entries]

    is_kept = confidence.astype(float) >= (settings.min_confidence or 0)
    if most := settings.max_memberships:  # a node's best part of each parent comes first
        firsts = places(entries, -parts.data)
        is_kept &= places(columns.rows_of(outer)[entries], firsts, -parts.data) < most
    numbers = lifted(outer, columns.only(columns.numbered(parts), is_kept))
    if network.width > 1:  # two rows may each have kept the most that their node may have
        strengths = columns.with_values(numbers, parts, confidence)[0]
        fewer = rows.thinned(strengths, network.width, partial(columns.strongest, most=most))
        numbers = numbers * (fewer > 0)
    sizes = rows.node_counts(numbers, network)
    order = columns.column_order(numbers, network.nodes, sizes)
    is_proper = sizes < rows.node_counts(outer, network)[parents]
    order = order[(is_proper & (sizes >= (settings.min_size or 0)))[order]]
    numbers = numbers[:, order].sorted_indices()
    return *columns.with_values(numbers, parts, confidence), parents[order]
