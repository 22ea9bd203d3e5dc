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
    Choice,
    Run,
    among_first,
    cut,
    extended,
    fit_runs,
)
from kromfac_spark.core.arrays import Flags, Floats, Ints, Pairs
from kromfac_spark.engine.base import Blocks, Engine
from kromfac_spark.graph import Adjacency, count_degrees

RUNS = 4

Grow = Callable[[Run], tuple[Floats, Affiliations]]


@dataclass(frozen=True)
class WarmFits:
    network: Network
    engine: Engine
    recovered: Blocks[Pairs]
    first: Model  # at i = 0

    def choose(self, rewards: Floats) -> Choice:
        network, most = self.network, len(rewards) - 1
        losses = np.full(most + 1, self.first.loss)
        if most == 0:
            return Choice(self.first.strengths, losses, 0)

        added = self.recovered.map(partial(among_first, network.nodes + most))
        count = partial(count_degrees, network.nodes + most)
        degrees = added.map(count).reduce(np.add, "Find the influential nodes' neighbours")
        observed = network.edges.map(partial(Adjacency.only_rows, wanted=degrees > 0))

        # A recovered node is of the first kind, in the largest component, and its edges have that
        # component's mean weight.
        objective, main = self.first.objective, network.main_component
        weight = float(network.mean_weights[main])
        alike = (network.components == main) & (network.kinds == 0)
        scale = weight * objective.background[alike].sum() / max(network.volumes[alike].sum(), 1e-9)
        extra = (scale * np.maximum(degrees[network.nodes :], 1)).astype(np.float32)
        objective = objective._replace(
            background=np.append(objective.background, extra),
            components=np.pad(objective.components, (0, most), constant_values=main),
        )
        kinds = np.pad(network.kinds, (0, most)), network.observed
        grow = partial(_grow, self.first.strengths, objective, kinds, weight)

        runs, label = cut(range(1, most + 1), RUNS), f"Per-i fits: i = 1..{most}"
        rises = fit_runs(self.engine, observed, added, partial(_rises, grow), runs, label)
        losses[1:] += np.concatenate(rises)
        selected = int(np.argmin(losses - rewards))
        if selected == 0:
            return Choice(self.first.strengths, losses, 0)
        again = [range(run.start, selected + 1) for run in runs if selected in run]
        fit = partial(_matrix, grow)
        (memberships,) = fit_runs(self.engine, observed, added, fit, again, "Fit at î")
        return Choice(memberships[: network.nodes + selected], losses, selected)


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
    rises = np.cumsum(_background_loss(graph, objective, observed, weight))[values[0] - 1 :]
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
    graph: Adjacency, objective: Objective, observed: int, weight: float
) -> Floats:
    """What each added node adds to D before it joins anything."""
    b, components = objective.background[: graph.stop].astype(float), objective.components
    pairs = graph.rows(observed, graph.stop).pairs()
    rates = b[pairs[:, 0]] * b[pairs[:, 1]]
    log_odds = weight * (rates + np.log(-np.expm1(-rates)))
    edge_terms = np.bincount(pairs[:, 0] - observed, log_odds, graph.stop - observed)
    b *= components[: graph.stop] == components[observed]
    return (b * (np.cumsum(b) - b))[observed:] - edge_terms


def _with_neighbours(graph: Adjacency, start: int, stop: int) -> Ints:
    neighbours = graph.indices[graph.indptr[start] : graph.indptr[stop]]
    new = np.arange(start, stop, dtype=np.int32)
    return np.concatenate((new, np.unique(neighbours[neighbours < start])))


def _rises(grow: Grow, run: Run) -> Floats:
    return grow(run)[0]


def _matrix(grow: Grow, run: Run) -> sparse.csr_array:
    return grow(run)[1].matrix()
