"""The user's limits, applied to a cover in turn, and the reason for each node left out."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from kromfac_spark.communities.cover import limits, rows
from kromfac_spark.communities.cover.columns import (
    column_order,
    numbered,
    only,
    rows_of,
    strongest,
    thresholded,
    with_values,
)
from kromfac_spark.communities.cover.statistics import Statistics
from kromfac_spark.communities.network import Network
from kromfac_spark.communities.result import REASONS
from kromfac_spark.core.arrays import Flags, Floats, Ints
from kromfac_spark.core.settings import Settings


class Finished(NamedTuple):
    """The cover is of the network's rows, and the reasons are by node."""

    cover: sparse.csr_array
    confidence: Floats
    reasons: Ints
    statistics: Statistics


def finished(cover: sparse.csr_array, network: Network, settings: Settings) -> Finished:
    nodes, least = network.nodes // network.width, max(settings.min_size or 2, 2)
    cover, threshold = thresholded(cover, 0.0), settings.membership_threshold or 0.0
    draft = _Draft.of(cover, network, settings, "weak links to any community")
    draft.thin(partial(thresholded, threshold=threshold), "below the membership threshold")
    draft.thin(partial(strongest, most=settings.max_memberships), "weak links to any community")
    draft.drop_under(least)
    count = settings.count if settings.is_default_fit else None
    draft.update(_largest_first(draft.cover, network, count), "outside the communities asked for")
    ceilings: Floats = np.ones(nodes)
    if settings.assign_all:
        whole = rows.folded(draft.cover, network.width), rows.node_network(network)
        assigned, ceilings = limits.with_all_assigned(*whole)
        draft.cover = rows.extended(draft.cover, assigned, network)
    if (most := settings.max_size) and settings.count:
        draft.thin(lambda each: limits.trimmed_to_size(each, nodes, most), "communities are full")
    elif most:
        sizes = rows.node_network(network), least, most, settings.seed
        draft.cover = rows.relabelled(
            draft.cover, network.width, lambda each: limits.split_to_size(each, *sizes)
        )
        draft.drop_under(least)

    cover = _largest_first(draft.cover, network) if most or settings.assign_all else draft.cover
    statistics = Statistics.of(cover, network)
    confidence, observed = statistics.confidence(), cover.indptr[network.nodes]
    owners = rows_of(cover)[:observed] // network.width
    confidence[:observed] = np.minimum(confidence[:observed], ceilings[owners])
    if settings.min_confidence:
        # A membership keeps the confidence that it had before the others were dropped.
        by_node = rows.folded_with(cover, confidence, network.width)[1].astype(float)
        draft.cover, is_sure = numbered(cover), ~(by_node < settings.min_confidence)
        draft.thin(partial(only, kept=is_sure), "below the least confidence")
        draft.drop_under(least)
        cover, confidence = with_values(_largest_first(draft.cover, network), cover, confidence)
        statistics = Statistics.of(cover, network)
    return Finished(cover, confidence, draft.reasons_for(cover, least), statistics)


def repeated(cover: sparse.csr_array, network: Network, settings: Settings) -> Finished:
    """For a cover that was finished before, on the same graph and with the same settings."""
    causes = {
        "below the least confidence": settings.min_confidence,
        "below the membership threshold": settings.membership_threshold,
        "communities are full": settings.max_size and settings.count,
        "community too small": settings.min_size and not settings.count,
        "weak links to any community": True,
    }
    cover = _largest_first(thresholded(cover, 0.0), network)
    draft = _Draft.of(cover, network, settings, next(filter(causes.get, causes)))
    statistics = Statistics.of(cover, network)
    confidence = np.maximum(statistics.confidence(), settings.min_confidence or 0)
    reasons = draft.reasons_for(cover, settings.min_size or 2)
    return Finished(cover, confidence, reasons, statistics)


def _largest_first(
    cover: sparse.csr_array, network: Network, most: int | None = None
) -> sparse.csr_array:
    order = column_order(cover, network.nodes, rows.node_counts(cover, network))
    return cover[:, order[:most]].sorted_indices()


@dataclass
class _Draft:
    cover: sparse.csr_array
    network: Network
    reasons: Ints  # by observed node; it counts only if the node ends without a membership

    @staticmethod
    def of(cover: sparse.csr_array, network: Network, settings: Settings, reason: str) -> _Draft:
        is_covered = network.by_component(np.diff(cover.indptr)[: network.nodes]) > 0
        by_row = is_covered[network.components].reshape(-1, network.width)
        is_outside = ~by_row.any(axis=1) & bool(settings.count)
        causes = REASONS.index("outside the communities asked for"), REASONS.index(reason)
        return _Draft(cover, network, np.where(is_outside, *causes).astype(np.int8))

    def update(self, cover: sparse.csr_array, reason: str) -> None:
        had, has = map(self._has_one, (self.cover, cover))
        self.cover, self.reasons[had & ~has] = cover, REASONS.index(reason)

    def thin(self, change: rows.Change, reason: str) -> None:
        self.update(rows.thinned(self.cover, self.network.width, change), reason)

    def drop_under(self, least: int) -> None:
        is_large = rows.node_counts(self.cover, self.network) >= least
        self.update(only(self.cover, is_large[self.cover.indices]), "community too small")

    def reasons_for(self, cover: sparse.csr_array, least: int) -> Ints:
        network, reasons = self.network, self.reasons.copy()
        sizes = network.node_counts[network.components]
        for reason, by_row in (
            ("component too small", sizes < least),
            ("no edges", network.degrees == 0),
        ):
            reasons[by_row.reshape(-1, network.width).all(axis=1)] = REASONS.index(reason)
        return reasons * ~self._has_one(cover)

    def _has_one(self, cover: sparse.csr_array) -> Flags:
        return np.diff(cover.indptr[:: self.network.width])[: len(self.reasons)] > 0
