"""New nodes in fitted communities: each solves its row of F against the fit's column sums.

New nodes are a kind of their own, whose pairs with each other count only if they are edges, as on a
crawl's frontier. So the sums never change, and a node does not depend on unrelated new ones.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy import sparse

from kromfac_spark.communities.bigclam.affiliations import Affiliations, Rows
from kromfac_spark.communities.bigclam.objective import MAX_MEMBERSHIPS, Objective
from kromfac_spark.communities.bigclam.update import Scope, row_room, update_rows
from kromfac_spark.communities.cover.columns import only, rows_of, strongest
from kromfac_spark.communities.cover.limits import with_all_assigned
from kromfac_spark.communities.cover.pruning import without_weak
from kromfac_spark.communities.cover.statistics import Statistics
from kromfac_spark.communities.fitted import Fitted
from kromfac_spark.communities.network import EVERY_PAIR, Network
from kromfac_spark.communities.weights import Scale, log_sums, row_sums
from kromfac_spark.core.arrays import Flags, Floats, Ints
from kromfac_spark.engine import Blocks
from kromfac_spark.graph import Adjacency

ROUNDS = 3
"""Each reaches one edge further from the known nodes. The rest take their nearest node's."""
LEAST_TRUST = 0.01
_OBSERVED = np.array([[False, False, True], [False, False, True], [True, True, True]])


class Batch(NamedTuple):
    """Further edges, by row: a node has one, or with direction two."""

    edges: Blocks[Adjacency]
    degrees: Ints
    sides: Ints
    known: Ints  # the row of the fit, or -1
    hints: sparse.csr_array
    """By community, what attributes say for it, as a number of edges to a typical member."""


class Placed(NamedTuple):
    """An entry for each membership of a new row."""

    rows: Ints
    communities: Ints
    strengths: Floats
    explained: Floats  # Σ y of the edges that it accounts for, by which a row's are ranked
    confidence: Floats

    def take(self, entries: Ints | Flags) -> Placed:
        return Placed._make(values[entries] for values in self)


@dataclass(frozen=True)
class Placer:
    strengths: sparse.csr_array  # F
    sides: Ints  # by row: all 0, or 0 and 1 where each edge joins the two
    fitted: Fitted
    max_memberships: int | None = None

    def place(self, batch: Batch) -> Placed:
        """A typical member of each community is added after the batch's rows, for the hints."""
        is_new = np.pad(batch.known < 0, (0, batch.hints.shape[1]))
        network = self._network(batch, is_new)
        objective, model = self._objective(batch, network), self._affiliations(batch)
        sizes, trust = model.sizes, (~is_new).astype(float)
        for _ in range(ROUNDS):
            work = partial(_round, model._replace(sizes=sizes), objective, trust)
            parts = network.edges.map(work).collect("Place the new nodes")
            for changed, _ in parts:
                model = model._replace(sizes=sizes.copy()).updated(changed)
            # The chance that a walk of so many steps meets a known node.
            walked = np.concatenate([sums for _, sums in parts]) / np.maximum(network.volumes, 1e-9)
            trust = np.where(is_new, walked, 1.0)

        fitted, cover = self.fitted, model.matrix().sorted_indices()
        kept = without_weak(cover, network, objective.background, None, fitted.mean_links)
        cover = only(kept, is_new[rows_of(kept)]) + only(cover, ~is_new[rows_of(cover)])
        cover, ceilings = with_all_assigned(strongest(cover, self.max_memberships), network)
        ceilings = np.minimum(ceilings, np.maximum(trust, LEAST_TRUST))
        statistics, nodes = Statistics.of(cover, network), rows_of(cover)
        confidence = np.minimum(statistics.confidence(fitted.log_odds), ceilings[nodes])
        placed = Placed(nodes, cover.indices, cover.data, statistics.support.explained, confidence)
        return placed.take(is_new[nodes])

    @property
    def typical_strengths(self) -> Floats:
        """By community."""
        sizes, totals = self._columns
        return totals.sum(axis=1) / np.maximum(sizes, 1) / (1 if self.sides.any() else 2)

    def _network(self, batch: Batch, is_new: Flags) -> Network:
        """The new rows' edges, with weights on the fit's scale."""
        edges, constants = batch.edges, self.fitted.constants
        if len(self.fitted.typical):
            own = np.concatenate(edges.map(log_sums).collect("Scale the weights"))
            known = self.fitted.typical[batch.known]
            typical = np.where(batch.known < 0, own / np.maximum(batch.degrees, 1), known)
            contrast, ceiling = (np.full(len(own), x) for x in constants[-2:])
            edges = edges.map(partial(_rescaled, Scale(typical, contrast, ceiling)))
        edges = edges.map(partial(_with_hints, batch.hints, constants.mean_weight, is_new))
        edges, zeros = edges.persist("Take the new nodes' edges"), np.zeros(len(is_new), np.int32)
        network = Network.fitted(edges, zeros.astype(np.int8), EVERY_PAIR, zeros)
        vars(network)["mean_weights"] = np.array([constants.mean_weight])  # not the batch's own
        return network

    def _objective(self, batch: Batch, network: Network) -> Objective:
        constants, fitted = self.fitted.constants, self.fitted.background
        background = constants.background * network.volumes
        background[len(batch.known) :] = fitted.mean()
        is_known = np.flatnonzero(batch.known >= 0)
        background[is_known] = fitted[batch.known[is_known]]
        return Objective(
            np.maximum(background, 1e-9).astype(np.float32),
            network.components,
            np.array([constants.penalty]),
            np.array([constants.memberships]),
            min(self.max_memberships or MAX_MEMBERSHIPS, MAX_MEMBERSHIPS),
        )

    def _affiliations(self, batch: Batch) -> Affiliations:
        """Kinds 0 and 1 are the new rows of each side, and kind 2 has all the others."""
        known, (sizes, totals) = self.strengths[np.maximum(batch.known, 0)], self._columns
        typical = sparse.diags_array(self.typical_strengths, format="csr")
        rows = sparse.vstack((only(known, batch.known[rows_of(known)] >= 0), typical), format="csr")
        kinds = np.where(batch.known < 0, batch.sides, 2).astype(np.int8)
        model = Affiliations.of(rows, np.pad(kinds, (0, len(sizes)), constant_values=2), _OBSERVED)
        return model._replace(sizes=sizes, totals=np.pad(totals, ((0, 0), (0, 1))))

    @cached_property
    def _columns(self) -> tuple[Ints, Floats]:
        """By community: its size, and its sum of F over the rows that each side may link to."""
        f = self.strengths
        sides = np.repeat(self.sides, np.diff(f.indptr))
        totals = np.bincount(2 * f.indices + sides, f.data, 2 * f.shape[1]).reshape(-1, 2)
        totals = totals[:, ::-1] if self.sides.any() else totals[:, [0, 0]]
        return np.bincount(f.indices, minlength=f.shape[1]), np.ascontiguousarray(totals, float)


def _rescaled(scale: Scale, block: Adjacency) -> Adjacency:
    return scale.rescaled(block) if len(block.weights) else block


def _with_hints(
    hints: sparse.csr_array, weight: float, is_new: Flags, block: Adjacency
) -> Adjacency:
    """The new rows. An edge without a weight has `weight`, as has a hint of 1."""
    block, (rows, count) = block.only_rows(is_new), hints.shape
    weights = block.weights if len(block.weights) else np.full(len(block.indices), weight)
    edges = sparse.csr_array((weights, block.indices, block.indptr), (len(block.degrees), rows))
    edges = sparse.hstack((edges, weight * hints[block.start : block.stop]), format="csr")
    edges.resize(edges.shape[0] + count * (block.start < block.stop == rows), rows + count)
    return Adjacency.from_matrix(edges, block.start, weighted=True)


def _round(
    model: Affiliations, objective: Objective, trust: Floats, block: Adjacency
) -> tuple[Rows, Floats]:
    """Better rows, and by row Σ y · trust over its neighbours."""
    nodes = (block.start + np.flatnonzero(block.degrees)).astype(np.int32)
    scope = Scope(present=len(trust), observed=len(trust), in_turn=False)
    update = update_rows(block, nodes, model, objective, scope, row_room(block, nodes))
    return update.rows, row_sums(block, block.weights * trust[block.indices])
