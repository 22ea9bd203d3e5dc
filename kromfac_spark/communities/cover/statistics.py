"""How well the edges support each community and each membership, whichever detector found them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.special import expit

from kromfac_spark.communities.cover.support import Members, Support
from kromfac_spark.communities.network import Network, log_likelihood_ratio, observed_sums
from kromfac_spark.core.arrays import Floats, Ints

COEFFICIENTS = (
    -5.857,
    6.322,
    2.516,
    3.007,
    -1.927,
    -6.43,
    1.636,
    -4.429,
    -0.44,
    0.496,
    9.247,
    3.364,
)
"""Of `Statistics.features`, from `benchmarks/confidence.py --fit`."""
_OWN = 6  # the first features, which are of the membership and its node


@dataclass(frozen=True)
class Statistics:
    members: Members
    support: Support
    network: Network
    count: int  # of communities
    entries: int  # with those of recovered nodes

    @staticmethod
    def of(cover: sparse.csr_array, network: Network) -> Statistics:
        members = Members.of(cover, network.nodes)
        support = Support.of(members, network, np.zeros(network.nodes, np.float32))
        return Statistics(members, support, network, cover.shape[1], cover.nnz)

    def internal_edges(self) -> Ints:
        return self._sum(self.support.links).astype(np.int64) // 2

    def conductance(self) -> Floats:
        """Edges that leave, over the smaller of the volumes inside and outside."""
        volumes = self._sum(self.network.degrees[self._nodes])
        smaller = np.minimum(volumes, self.network.degrees.sum() - volumes)
        return (volumes - 2 * self.internal_edges()) / np.maximum(smaller, 1)

    def evidence(self) -> Floats:
        """The log-likelihood ratio of each community's internal weight to the null model's.

        This null model is of the whole graph, so that a component is evidence too.
        """
        network, nodes, communities = self.network, self._nodes, self.members.communities
        shares = network.by_component(network.volumes) / max(2 * network.weight, 1e-9)
        own = network.propensities[nodes] * np.sqrt(shares)[network.components[nodes]]
        expected = own * observed_sums(communities, own, network.kinds[nodes], network.observed)
        ratio = log_likelihood_ratio(self._sum(self.support.weight) / 2, self._sum(expected) / 2)
        return ratio / max(float(shares @ network.dispersion), 1e-9)

    def confidence(self, log_odds: Floats | None = None) -> Floats:
        """A logistic regression, fitted on LFR graphs. NaN for the entries of recovered nodes.

        For new nodes, the communities' terms are the `log_odds` of the fit.
        """
        context = self._context_terms if log_odds is None else log_odds[self.members.communities]
        own = self._own_features() @ np.array(COEFFICIENTS[:_OWN], np.float32)
        confidence = np.full(self.entries, np.nan, np.float32)
        confidence[: len(self._nodes)] = expit(own + context)
        return confidence

    def log_odds(self) -> Floats:
        """By community, its term in the regression."""
        return (self._sum(self._context_terms) / self._sizes).astype(np.float32)

    def mean_links(self) -> Floats:
        """By community, the edges that its average membership explains."""
        return self._sum(self._links()) / self._sizes

    def features(self) -> Floats:
        """A row for each observed membership."""
        return np.hstack((self._own_features(), self._context_features()))

    def _own_features(self) -> Floats:
        network, nodes, share = self.network, self._nodes, self._shares()
        mean_weights = network.mean_weights[network.components[nodes]]
        columns = (
            np.ones(len(nodes), np.float32),
            # The membership: the edges that it explains, and their share of its node's.
            np.log1p(self._links()),
            share,
            # Its node.
            np.log(np.diff(self.members.indptr)[nodes]),
            np.log(np.maximum(network.volumes[nodes] / mean_weights, 1)),
            np.bincount(nodes, share)[nodes],
        )
        return np.array(columns, np.float32).T

    def _context_features(self) -> Floats:
        network, communities, sizes = self.network, self.members.communities, self._sizes
        components, share = network.components[self._nodes], self._shares()
        held = np.diff(self.members.indptr).astype(np.float32)
        entries = np.maximum(network.by_component(held), 1)
        columns = (
            # The community.
            np.log1p(self.mean_links())[communities],
            (self._sum(share) / sizes)[communities],
            np.log(sizes)[communities],
            np.log1p(self.evidence() / sizes)[communities],
            # The cover of its component.
            (np.bincount(components, share, len(entries)) / entries)[components],
            np.log(entries / np.maximum(network.by_component(held > 0), 1))[components],
        )
        return np.array(columns, np.float32).T

    def _links(self) -> Floats:
        network = self.network
        return self.support.explained / network.mean_weights[network.components[self._nodes]]

    def _shares(self) -> Floats:
        return self.support.explained / np.maximum(self.network.volumes[self._nodes], 1e-9)

    @cached_property
    def _context_terms(self) -> Floats:
        return self._context_features() @ np.array(COEFFICIENTS[_OWN:], np.float32)

    @cached_property
    def _sizes(self) -> Ints:
        return np.maximum(np.bincount(self.members.communities, minlength=self.count), 1)

    @cached_property
    def _nodes(self) -> Ints:
        return self.members.nodes()

    def _sum(self, values: Floats | Ints) -> Floats:
        """By community."""
        return np.bincount(self.members.communities, values, self.count).astype(float)
