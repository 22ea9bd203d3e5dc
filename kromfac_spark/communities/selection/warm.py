"""Fit i from fit i - 1: give the new node its row, then let its neighbours reconsider theirs.

The change in the loss is exact, and free of the noise of separate searches. A run needs only the
edges of the nodes that it touches.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from kromfac_spark.communities.bigclam.affiliations import Affiliations
from kromfac_spark.communities.bigclam.fit import Model
from kromfac_spark.communities.bigclam.objective import Objective
from kromfac_spark.communities.bigclam.update import Scope, row_room, update_rows
from kromfac_spark.communities.network import Network
from kromfac_spark.communities.selection.runs import (
    Added,
    Choice,
    Run,
    among_first,
    cut,
    extended,
    fit_runs,
)
from kromfac_spark.core.arrays import Flags, Floats, Ints, sums
from kromfac_spark.engine.base import Engine
from kromfac_spark.graph import Adjacency, count_degrees

RUNS = 4

Grow = Callable[[Run], tuple[Floats, Affiliations]]


@dataclass(frozen=True)
class WarmFits:
    network: Network
    engine: Engine
    recovered: Added
    first: Model  # at i = 0

    def choose(self, rewards: Floats) -> Choice:
        """Rows are added one at a time, and `width` of them make a node."""
        network, width = self.network, self.network.width
        most = width * (len(rewards) - 1)
        losses = np.full(most + 1, self.first.loss)
        if most == 0:
            return Choice(self.first.strengths, losses, 0)

        added = self.recovered.edges.map(partial(among_first, network.nodes + most))
        count = partial(count_degrees, network.nodes + most)
        degrees = added.map(count).reduce(np.add, "Find the influential nodes' neighbours")
        observed = network.edges.map(partial(Adjacency.only_rows, wanted=degrees > 0))

        # A recovered node counts as visited. It is in the largest component, and its edges have
        # that component's mean weight.
        objective, main = self.first.objective, network.main_component
        weight = float(network.mean_weights[main])
        sides = self.recovered.sides[:most].astype(np.int8)
        scale = weight * _background_by_volume(network, objective)[sides]
        extra = (scale * np.maximum(degrees[network.nodes :], 1)).astype(np.float32)
        objective = objective._replace(
            background=np.append(objective.background, extra),
            components=np.pad(objective.components, (0, most), constant_values=main),
        )
        kinds = np.append(network.kinds, sides), network.observed
        grow = partial(_grow, self.first.strengths, objective, kinds, weight)

        runs, label = cut(range(1, most + 1), RUNS), f"Per-i fits: i = 1..{most}"
        rises = fit_runs(self.engine, observed, added, partial(_rises, grow), runs, label)
        losses[1:] += np.concatenate(rises)
        losses = losses[::width]
        selected = int(np.argmin(losses - rewards))
        if (rows := width * selected) == 0:
            return Choice(self.first.strengths, losses, 0)
        again = [range(run.start, rows + 1) for run in runs if rows in run]
        fit = partial(_matrix, grow)
        (memberships,) = fit_runs(self.engine, observed, added, fit, again, "Fit at î")
        return Choice(memberships[: network.nodes + rows], losses, selected)


def _background_by_volume(network: Network, objective: Objective) -> Floats:
    """Σ b / Σ y in the largest component, by kind. A kind that it lacks gets the ratio of all."""
    inside, count = network.components == network.main_component, len(network.observed)
    b, y = (sums(network.kinds, x * inside, count) for x in (objective.background, network.volumes))
    return np.where(y > 0, b / np.maximum(y, 1e-9), b.sum() / max(y.sum(), 1e-9))


def _grow(
    first: sparse.csr_array,
    objective: Objective,
    kinds: tuple[Ints, Flags],
    weight: float,
    run: Run,
) -> tuple[Floats, Affiliations]:
    """D_i - D_0 for each i of a run, and the last F. The first step adds all earlier nodes."""
    values, (rows, added) = run
    observed, nodes = first.shape[0], first.shape[0] + values[-1]
    graph = extended(rows, added, nodes, weight)
    model = Affiliations.of(first, kinds[0][:nodes], kinds[1])
    rises = np.cumsum(_background_loss(graph, objective, model, observed, weight))[values[0] - 1 :]
    before, gained = observed, 0.0
    for place, i in enumerate(values):
        scope = Scope(present=observed + i, observed=observed, in_turn=True)
        visited = _with_neighbours(graph, before, scope.present)
        room = row_room(graph, visited)
        model = model.with_room(room)
        gained += update_rows(graph, visited, model, objective, scope, room).likelihood
        rises[place] -= gained
        before = scope.present
    return rises, model


def _background_loss(
    graph: Adjacency, objective: Objective, model: Affiliations, observed: int, weight: float
) -> Floats:
    """What each added node adds to D before it joins anything."""
    b, components = objective.background[: graph.stop].astype(float), objective.components
    pairs = graph.rows(observed, graph.stop).pairs()
    rates = b[pairs[:, 0]] * b[pairs[:, 1]]
    log_odds = weight * (rates + np.log(-np.expm1(-rates)))
    edge_terms = np.bincount(pairs[:, 0] - observed, log_odds, graph.stop - observed)
    b *= components[: graph.stop] == components[observed]
    kinds, seen = model.kinds[observed:], model.observed
    own = b[observed:, None] * (kinds[:, None] == np.arange(len(seen)))
    earlier = sums(model.kinds[:observed], b[:observed], len(seen)) + np.cumsum(own, axis=0) - own
    return b[observed:] * (earlier * seen[kinds]).sum(axis=1) - edge_terms


def _with_neighbours(graph: Adjacency, start: int, stop: int) -> Ints:
    neighbours = graph.indices[graph.indptr[start] : graph.indptr[stop]]
    new = np.arange(start, stop, dtype=np.int32)
    return np.concatenate((new, np.unique(neighbours[neighbours < start])))


def _rises(grow: Grow, run: Run) -> Floats:
    return grow(run)[0]


def _matrix(grow: Grow, run: Run) -> sparse.csr_array:
    return grow(run)[1].matrix()
