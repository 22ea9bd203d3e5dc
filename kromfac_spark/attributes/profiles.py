"""Each community's tags, and the communities of a node of which only its tags are known.

The model is multinomial naive Bayes. A community has its own rate for the tags that it has more
of than the graph does, and shares out the rest as the graph does, which keeps the model sparse.
Naive Bayes is too sure of itself, so a logistic regression on held-out nodes gives the confidence.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import xlogy

from kromfac_spark.core.arrays import Floats, Ints
from kromfac_spark.core.regression import fit_logistic, logistic

PSEUDOCOUNT = 3.0
COMMUNITIES_PER_TAG, CANDIDATES = 32, 3
FOLDS, EXAMPLES, BATCH = 5, 20_000, 10_000
_UNCALIBRATED = np.array([0.0, 1.0, 0.0, 0.0])


class Excess(NamedTuple):
    """The pairs of a community and a tag that more members have than expected."""

    communities: Ints
    tags: Ints
    counts: Floats
    expected: Floats

    @staticmethod
    def of(counts: sparse.sparray, sizes: Floats, rates: Floats) -> Excess:
        """`counts` is communities by tags, and size × rate is expected."""
        pairs = counts.tocoo()
        expected = sizes[pairs.row] * rates[pairs.col]
        every = Excess(pairs.row, pairs.col, pairs.data.astype(float), expected)
        return every.take(np.flatnonzero(pairs.data > expected * (1 + 1e-9)))

    def nats(self) -> Floats:
        """The Poisson log-likelihood ratio."""
        return xlogy(self.counts, self.counts / self.expected) - self.counts + self.expected

    def take(self, rows: Ints) -> Excess:
        return Excess._make(values[rows] for values in self)


class _Candidates(NamedTuple):
    nodes: Ints
    communities: Ints
    features: Floats  # 4 by candidates; the second is positive for a node's best


@dataclass(frozen=True)
class Profiles:
    log_lifts: sparse.csr_array  # tags by communities: over the community's `backoff`
    backoff: Floats  # by community: the log lift of a tag that it has no entry for
    log_priors: Floats  # by community
    calibration: Floats

    @staticmethod
    def fit(tags: sparse.csr_array, cover: sparse.csr_array) -> Profiles:
        """From nodes by tags, and nodes by communities: the confidence of each membership."""
        members = (cover != 0).astype(np.float32)
        examples = np.random.default_rng(0).permutation(np.flatnonzero(np.diff(tags.indptr)))
        features: list[Floats] = [np.empty((4, 0))]
        labels: list[Floats] = [np.empty(0)]
        folds = np.array_split(examples, max(FOLDS, len(examples) // EXAMPLES))
        for held in folds[: 1 + EXAMPLES * FOLDS // max(len(examples), 1)]:
            rest = np.setdiff1d(examples, held, assume_unique=True)
            found = Profiles._counted(tags[rest], members[rest])._candidates(tags[held])
            if len(found.nodes):
                features.append(found.features)
                labels.append(cover[held[found.nodes], found.communities])
        is_member = np.concatenate(labels)
        beta = fit_logistic(np.hstack(features), is_member, np.ones(len(is_member)), _UNCALIBRATED)
        return replace(Profiles._counted(tags[examples], members[examples]), calibration=beta)

    def place(
        self, tags: sparse.csr_array, allowed: sparse.csr_array | None = None
    ) -> sparse.csr_array:
        """Nodes by communities: the confidence of each node's best, and of any other above ½.

        A node none of whose tags speaks for a community, among those `allowed` to it, gets none.
        """
        parts = [sparse.csr_array((0, len(self.backoff)))]
        for start in range(0, tags.shape[0], BATCH):
            batch = tags[start : start + BATCH]
            among = None if allowed is None else allowed[start : start + BATCH]
            nodes, communities, features = self._candidates(batch, among)
            confidence = logistic(self.calibration @ features)
            kept = (_ranks(nodes) == 0) | (confidence > 0.5)
            entries = confidence[kept], (nodes[kept], communities[kept])
            parts.append(sparse.csr_array(entries, (batch.shape[0], len(self.backoff))))
        return sparse.vstack(parts, format="csr")

    def of_communities(self, order: Ints) -> Profiles:
        lifts = self.log_lifts[:, order]
        return Profiles(lifts, self.backoff[order], self.log_priors[order], self.calibration)

    @staticmethod
    def _counted(tags: sparse.csr_array, members: sparse.csr_array) -> Profiles:
        counts = members.T @ tags
        totals = tags.sum(axis=0)
        rates, sizes = totals / max(totals.sum(), 1), counts.sum(axis=1, dtype=float)
        excess = Excess.of(counts, sizes, rates)
        excess = excess.take(greatest(excess.tags, excess.nats(), COMMUNITIES_PER_TAG))
        lifts = (excess.counts + PSEUDOCOUNT) / (excess.expected + PSEUDOCOUNT)

        # Only tags with an entry are counted in a node, so the rest is shared among those.
        known = np.bincount(excess.tags, minlength=len(rates)) > 0
        total = sizes * rates[known].sum()
        own = np.bincount(excess.communities, lifts * excess.expected, len(sizes))
        usual = np.bincount(excess.communities, excess.expected, len(sizes))
        left = np.maximum(counts @ known - own, 0)
        backoff = np.log((left + PSEUDOCOUNT) / (np.maximum(total - usual, left) + PSEUDOCOUNT))
        entries = np.log(lifts) - backoff[excess.communities], (excess.tags, excess.communities)
        priors = (members.sum(axis=0, dtype=float) + 1) / (members.shape[0] + 2)
        log_lifts = sparse.csr_array(entries, counts.shape[::-1])
        return Profiles(log_lifts, backoff, np.log(priors), _UNCALIBRATED)

    def _candidates(
        self, tags: sparse.csr_array, allowed: sparse.csr_array | None = None
    ) -> _Candidates:
        """Each node's few best communities, in order."""
        sums = tags @ self.log_lifts
        sums = (sums if allowed is None else sums.multiply(allowed != 0)).tocsr().sorted_indices()
        pairs, lengths = sums.tocoo(), tags @ (np.diff(self.log_lifts.indptr) > 0).astype(float)
        nats = pairs.data + lengths[pairs.row] * self.backoff[pairs.col]
        best = greatest(pairs.row, nats + self.log_priors[pairs.col], CANDIDATES)
        nodes, communities, nats = pairs.row[best], pairs.col[best], nats[best]
        priors, ranks = self.log_priors[communities], _ranks(nodes)
        # The best is set against the second, and each other against the best.
        rivals = np.where(ranks > 0, np.arange(len(nodes)) - ranks, np.arange(len(nodes)) + 1)
        has_rival = np.append(nodes, -1)[rivals] == nodes
        margins = nats + priors - np.where(has_rival, np.append(nats + priors, 0)[rivals], 0)
        features = np.ones(len(nodes)), np.arcsinh(margins), np.arcsinh(nats), priors
        return _Candidates(nodes, communities, np.array(features))


def greatest(groups: Ints, scores: Floats, count: int | Ints) -> Ints:
    """The positions of the `count` greatest scores of each group, by group and then by score."""
    order = np.lexsort((-scores, groups))
    groups = groups[order]
    return order[_ranks(groups) < (count if isinstance(count, int) else count[groups])]


def _ranks(groups: Ints) -> Ints:
    """Each entry's place among those of its group, which are sorted."""
    sizes = np.bincount(groups)
    return np.arange(len(groups)) - np.repeat(np.cumsum(sizes) - sizes, sizes)
