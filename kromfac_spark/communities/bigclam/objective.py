"""What a fit minimises: the loss D, plus by default a description-length (MDL) penalty.

Nodes u and v are linked with probability 1 - exp(-r), at the rate r = F_u · F_v + b_u b_v, where b
is a fixed background. An edge has a weight y in (0, 1], which is 1 in an unweighted graph. With the
log-odds g(r) = log(exp(r) - 1),

    D = Σ over observed pairs of r  -  Σ over edges of y g(r),

and the first sum needs only column sums. The background joins only nodes of one component.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from kromfac_spark.communities.bigclam.affiliations import Affiliations, is_observed
from kromfac_spark.communities.components import NO_TWINS
from kromfac_spark.communities.network import Network, observed_sums
from kromfac_spark.core.arrays import Floats, Ints
from kromfac_spark.core.jit import inner, kernel, prefetch
from kromfac_spark.graph import Adjacency

MAX_MEMBERSHIPS = 64
TIE = 3.0
"""Nats: the odds are 20 to 1 against a membership that a row's twin does not share."""


class Objective(NamedTuple):
    background: Floats  # b, by node
    components: Ints  # by node
    penalty: Floats  # by component: the factor of the MDL penalty; 0 is maximum likelihood
    memberships: Floats  # by component: how many there are, for `membership_cost`
    max_memberships: int = MAX_MEMBERSHIPS
    inertia: float = 0.0  # nats by which a membership that a node already holds is cheaper
    twins: Ints = NO_TWINS  # as in the network

    @staticmethod
    def plain(nodes: int) -> Objective:
        """Maximum likelihood, with the background rate of 1/N that BIGCLAM's authors use."""
        background = np.full(nodes, 1 / math.sqrt(nodes), np.float32)
        return Objective(background, np.zeros(nodes, np.int32), np.zeros(1), np.ones(1))

    def fraction(self, network: Network) -> Floats:
        """By component, the share of the null model that is background."""
        total = network.by_component
        return np.square(total(self.background[: network.nodes]) / total(network.propensities))

    def counting(self, model: Affiliations) -> Objective:
        """The same, with the memberships of this F."""
        counts = model.spans[:, 1] - model.spans[:, 0]
        totals = np.bincount(self.components, counts, len(self.penalty))
        return self._replace(memberships=np.maximum(totals, 1.0))


@kernel
def odds(rate: float) -> float:
    """exp(rate) - 1. The series is right to 1e-7, and several times faster."""
    if rate > 0.25:
        return math.exp(rate) - 1
    tail = 1 / 24 + rate * (1 / 120 + rate * (1 / 720))
    return rate * (1 + rate * (1 / 2 + rate * (1 / 6 + rate * tail)))


@kernel
def membership_cost(size: int, memberships: float, links: int) -> float:
    """Nats to encode which community a node joins, and its strength there.

    The community costs log(memberships / size). The strength costs the log of the number of links
    that it could account for, less the nat by which a fitted rate underrates a single link.
    """
    return math.log(memberships * max(links, 1) / max(size, 1)) - 1


@kernel
def count_cost(held: int, degree: int) -> float:
    """Nats to encode one more membership, from Gnedin's prior on the number of kinds in d draws.

    The cost falls as `held` grows, so one link that leaves a node's only community is left to the
    background, while links that all lead to different communities can each be a membership.
    """
    if held == 0:
        return -2.0
    return math.log(max(degree - held - 0.5, 0.5) / (held * (held - 0.5)))


@inner
def tie_cost(model: Affiliations, objective: Objective, node: int, community: int) -> float:
    """Nats that a membership costs more if the row has a twin that is only in other communities."""
    if node >= len(objective.twins) or objective.twins[node] == node:
        return 0.0
    first, last = model.spans[objective.twins[node], 0], model.spans[objective.twins[node], 1]
    for entry in range(first, last):
        if model.communities[entry] == community:
            return 0.0
    return TIE * (last > first)


def pair_term(model: Affiliations, objective: Objective) -> float:
    """The sum of r over the kinds of pair that are observed."""
    rows, b = model.rows(), objective.background.astype(float)
    f, kinds = rows.strengths.astype(float), np.repeat(model.kinds, rows.counts)
    by_f = f * observed_sums(rows.communities, f, kinds, model.observed)
    by_b = b * observed_sums(objective.components, b, model.kinds, model.observed)
    return float(by_f.sum() + by_b.sum()) / 2


@kernel
def edge_terms(model: Affiliations, objective: Objective, graph: Adjacency) -> Floats:
    """For each of these rows: Σ y g(r) and Σ y b_u b_v g'(r), each edge once, and the penalty."""
    row, reach = np.zeros(len(model.sizes)), np.zeros(len(model.sizes), np.int64)
    background, terms = objective.background, np.empty((len(graph.indptr) - 1, 3))
    for r in range(len(graph.indptr) - 1):
        node, degree = graph.start + r, graph.indptr[r + 1] - graph.indptr[r]
        first, last = model.spans[node, 0], model.spans[node, 1]
        explained = by_background = penalty = 0.0
        for entry in range(first, last):
            row[model.communities[entry]] = model.strengths[entry]
            reach[model.communities[entry]] = 0
        for arc in range(graph.indptr[r], graph.indptr[r + 1]):
            other = graph.indices[arc]
            if arc + 16 < len(graph.indices):
                prefetch(model.spans, graph.indices[arc + 16])
                prefetch(background, graph.indices[arc + 16])
                prefetch(model.communities, model.spans[graph.indices[arc + 8], 0])
                prefetch(model.strengths, model.spans[graph.indices[arc + 8], 0])
            rate = base = np.float64(background[node]) * background[other]
            for entry in range(model.spans[other, 0], model.spans[other, 1]):
                rate += row[model.communities[entry]] * model.strengths[entry]
                reach[model.communities[entry]] += 1
            if other < node:
                weight = graph.weights[arc] if len(graph.weights) else 1.0
                ratio = odds(min(rate, 30.0))
                explained += weight * (math.log(ratio) + max(rate - 30, 0.0))
                by_background += weight * base * (1 + 1 / ratio)
                if not is_observed(model, node, other):
                    explained -= rate
        component = objective.components[node]
        for entry in range(first, last):
            c = model.communities[entry]
            penalty += membership_cost(model.sizes[c], objective.memberships[component], reach[c])
            penalty += count_cost(entry - first, degree)
            row[c] = 0
        terms[r, 0], terms[r, 1] = explained, by_background
        terms[r, 2] = penalty * objective.penalty[component]
    return terms
