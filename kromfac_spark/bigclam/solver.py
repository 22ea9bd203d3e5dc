"""Block coordinate descent on the rows of F.

A sweep visits the nodes in a few random groups. Within a group every row is updated against the
same F, so the work can be split in any way without changing the result.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Protocol

import numpy as np

from kromfac_spark.arrays import Flags, Ints
from kromfac_spark.bigclam.model import Affiliations
from kromfac_spark.bigclam.objective import Objective, edge_term, pair_term
from kromfac_spark.bigclam.update import Scope, Update, row_room, update_rows
from kromfac_spark.engine.local import in_parallel
from kromfac_spark.graph import Adjacency, block_bounds
from kromfac_spark.progress import SILENT, Progress

CHUNK = 2**12  # arcs that make it worth waking another thread


class Edges(Protocol):
    """Where the edges are: in this process, or spread over executors."""

    @property
    def groups(self) -> int:
        """Groups in a sweep. More converge better; fewer take fewer rounds."""

    @property
    def max_sweeps(self) -> int: ...

    def update(
        self, model: Affiliations, objective: Objective, nodes: Ints, woken: Flags
    ) -> Iterable[Update]: ...

    def edge_term(self, model: Affiliations, objective: Objective) -> float: ...


@dataclass(frozen=True)
class WholeEdges:
    graph: Adjacency
    groups: int = 8
    max_sweeps: int = 50

    def update(
        self, model: Affiliations, objective: Objective, nodes: Ints, woken: Flags
    ) -> list[Update]:
        arcs = len(nodes) * len(self.graph.indices) // len(woken)
        chunks = np.array_split(nodes, 1 + min(arcs // CHUNK, int((arcs / CHUNK) ** 0.5) + 1))
        return list(in_parallel(partial(propose, self.graph, model, objective, woken), chunks))

    def edge_term(self, model: Affiliations, objective: Objective) -> float:
        spans = pairwise(block_bounds(self.graph.degrees).tolist())
        blocks = [self.graph.rows(*span) for span in spans]
        return sum(in_parallel(lambda rows: edge_term(rows, model, objective.background), blocks))


def propose(
    graph: Adjacency, model: Affiliations, objective: Objective, woken: Flags, nodes: Ints
) -> Update:
    everyone = Scope(len(woken), len(woken))
    room = row_room(graph, nodes)
    return update_rows(graph, nodes, model, objective, everyone, room, woken, False)


def loss(edges: Edges, model: Affiliations, objective: Objective) -> float:
    """D, the negative log-likelihood, over each pair of nodes once."""
    return pair_term(model, objective.background) - edges.edge_term(model, objective)


def solve(
    edges: Edges,
    model: Affiliations,
    objective: Objective,
    tolerance: float,
    seed: int,
    progress: Progress = SILENT,
) -> Affiliations:
    """Improve F until a sweep gains less than `tolerance` of the loss that it started with."""
    nodes = len(model.spans)
    lots = np.random.default_rng(seed).permutation(nodes) % edges.groups
    groups = [np.flatnonzero(lots == lot).astype(np.int32) for lot in range(edges.groups)]
    enough = tolerance * loss(edges, model, objective)
    awake = np.ones(nodes, bool)
    for sweep in range(edges.max_sweeps):
        gained = 0.0
        for group in groups:
            visited = group[awake[group]]
            awake[visited] = False
            for update in edges.update(model, objective, visited, awake):
                model = model.updated(update.rows)
                gained += update.progress
        progress.step(sweep + 1, edges.max_sweeps)
        if gained <= enough:
            break
    return model
