"""The user's limits, applied to a cover in turn, and the reason for each node left out."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from kromfac_spark.communities.cover import limits
from kromfac_spark.communities.cover.columns import (
    largest_first,
    numbered,
    only,
    rows_of,
    sizes_of,
    strongest,
    thresholded,
    with_values,
)
from kromfac_spark.communities.cover.statistics import Statistics
from kromfac_spark.communities.network import Network
from kromfac_spark.communities.result import REASONS
from kromfac_spark.core.arrays import Floats, Ints
from kromfac_spark.core.settings import Settings


class Finished(NamedTuple):
    cover: sparse.csr_array
    confidence: Floats
    reasons: Ints
    statistics: Statistics


def finished(cover: sparse.csr_array, network: Network, settings: Settings) -> Finished:
    nodes, least = network.nodes, max(settings.min_size or 2, 2)
    cover, threshold = thresholded(cover, 0.0), settings.membership_threshold or 0.0
    draft = _Draft.of(cover, network, settings, "weak links to any community")
    draft.update(thresholded(cover, threshold), "below the membership threshold")
    draft.update(strongest(draft.cover, settings.max_memberships), "weak links to any community")
    draft.drop_under(least)
    count = settings.count if settings.is_default_fit else None
    draft.update(largest_first(draft.cover, nodes, count), "outside the communities asked for")
    ceilings: Floats = np.ones(nodes)
    if settings.assign_all:
        draft.cover, ceilings = limits.with_all_assigned(draft.cover, network)
    if (most := settings.max_size) and settings.count:
        draft.update(limits.trimmed_to_size(draft.cover, nodes, most), "communities are full")
    elif most:
        draft.cover = limits.split_to_size(draft.cover, network, least, most, settings.seed)
        draft.drop_under(least)

    cover = largest_first(draft.cover, nodes) if most or settings.assign_all else draft.cover
    statistics = Statistics.of(cover, network)
    confidence, observed = statistics.confidence(), cover.indptr[nodes]
    confidence[:observed] = np.minimum(confidence[:observed], ceilings[rows_of(cover)[:observed]])
    if settings.min_confidence:
        # A membership keeps the confidence that it had before the others were dropped.
        draft.cover, is_sure = numbered(cover), confidence.astype(float) >= settings.min_confidence
        draft.update(only(draft.cover, is_sure[:observed]), "below the least confidence")
        draft.drop_under(least)
        cover, confidence = with_values(largest_first(draft.cover, nodes), cover, confidence)
        statistics = Statistics.of(cover, network)
    return Finished(cover, confidence, draft.reasons_for(cover, network, least), statistics)


def repeated(cover: sparse.csr_array, network: Network, settings: Settings) -> Finished:
    """For a cover that was finished before, on the same graph and with the same settings."""
    causes = {
        "below the least confidence": settings.min_confidence,
        "below the membership threshold": settings.membership_threshold,
        "communities are full": settings.max_size and settings.count,
        "community too small": settings.min_size and not settings.count,
        "weak links to any community": True,
    }
    cover = largest_first(thresholded(cover, 0.0), network.nodes)
    draft = _Draft.of(cover, network, settings, next(filter(causes.get, causes)))
    statistics = Statistics.of(cover, network)
    confidence = np.maximum(statistics.confidence(), settings.min_confidence or 0)
    reasons = draft.reasons_for(cover, network, settings.min_size or 2)
    return Finished(cover, confidence, reasons, statistics)


@dataclass
class _Draft:
    cover: sparse.csr_array
    reasons: Ints  # by observed node; it counts only if the node ends without a membership

    @staticmethod
    def of(cover: sparse.csr_array, network: Network, settings: Settings, reason: str) -> _Draft:
        is_covered = network.by_component(np.diff(cover.indptr)[: network.nodes]) > 0
        is_outside = ~is_covered[network.components] & bool(settings.count)
        causes = REASONS.index("outside the communities asked for"), REASONS.index(reason)
        return _Draft(cover, np.where(is_outside, *causes).astype(np.int8))

    def update(self, cover: sparse.csr_array, reason: str) -> None:
        had, has = (np.diff(each.indptr)[: len(self.reasons)] > 0 for each in (self.cover, cover))
        self.cover, self.reasons[had & ~has] = cover, REASONS.index(reason)

    def drop_under(self, least: int) -> None:
        is_large = sizes_of(self.cover, len(self.reasons)) >= least
        self.update(only(self.cover, is_large[self.cover.indices]), "community too small")

    def reasons_for(self, cover: sparse.csr_array, network: Network, least: int) -> Ints:
        reasons = self.reasons.copy()
        reasons[(network.sizes < least)[network.components]] = REASONS.index("component too small")
        reasons[network.degrees == 0] = REASONS.index("no edges")
        return reasons * (np.diff(cover.indptr)[: network.nodes] == 0)
