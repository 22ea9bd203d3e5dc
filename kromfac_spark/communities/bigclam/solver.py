"""Block coordinate descent on the rows of F.

A sweep visits the nodes in a few random groups. Within a group every row is updated against the
same F, so a group is one round over the blocks of edges, wherever they are. The caller holds F,
which grows with the nodes alone, and the engine ships it to the blocks with each round. After the
first sweep, a row is updated only if a neighbour's has gained much since its last turn.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from kromfac_spark.communities.bigclam.affiliations import Affiliations
from kromfac_spark.communities.bigclam.objective import Objective, edge_terms, pair_term
from kromfac_spark.communities.bigclam.update import Scope, Update, row_room, update_rows
from kromfac_spark.core.arrays import Bits, Flags, Floats, Ints, unpacked
from kromfac_spark.core.jit import kernel
from kromfac_spark.engine import Blocks
from kromfac_spark.graph import Adjacency

REACTIVATING_GAIN = 0.1  # nats that a row must gain to put its neighbours in the active set


class Schedule(NamedTuple):
    groups: Ints  # by node: the round of a sweep in which it is updated
    sweeps: int  # at most
    tolerance: Floats  # by component: a sweep that gains no more nats than this is its last


class Losses(NamedTuple):
    loss: float  # D, the negative log-likelihood, over each pair of nodes once
    length: float  # the description length: D plus the penalty
    background: Floats  # by component: the weight of the edges that the background accounts for


def solve(
    edges: Blocks[Adjacency],
    model: Affiliations,
    objective: Objective,
    schedule: Schedule,
    movable: Flags | None = None,
) -> Affiliations:
    """F with better rows for the `movable` nodes, or for all. It takes over `model`'s arrays."""
    nodes, components = len(model.spans), objective.components
    movable = np.ones(nodes, bool) if movable is None else movable.copy()
    rounds, stamps = int(schedule.groups.max(initial=0)) + 1, np.full(nodes, -1, np.int16)
    for sweep in range(schedule.sweeps):
        if not movable.any():
            break
        gained, objective = np.zeros(len(objective.penalty)), objective.counting(model)
        for group in range(rounds):
            turn = sweep * rounds + group
            chosen, recent = movable & (schedule.groups == group), stamps >= turn - rounds
            if not (chosen.any() and recent.any()):
                continue
            changed = np.packbits(recent) if sweep else None
            work = partial(_update_block, model, objective, np.packbits(chosen), changed)
            for update in edges.map(work).collect("BIGCLAM: update rows"):
                model = model.updated(update.rows)
                np.add.at(gained, components[update.rows.nodes], update.progress)
                stamps[update.rows.nodes[update.progress > REACTIVATING_GAIN]] = turn
        movable &= (gained > schedule.tolerance)[components]
    return model


def evaluate(edges: Blocks[Adjacency], model: Affiliations, objective: Objective) -> Losses:
    work = partial(edge_terms, model, objective.counting(model))
    explained, background, penalty = np.concatenate(edges.map(work).collect("BIGCLAM: loss")).T
    loss = pair_term(model, objective) - float(explained.sum())
    by_component = np.bincount(objective.components, background, len(objective.penalty))
    return Losses(loss, loss + float(penalty.sum()), by_component.astype(float))


def _update_block(
    model: Affiliations, objective: Objective, chosen: Bits, changed: Bits | None, block: Adjacency
) -> Update:
    rows: Ints = np.flatnonzero(unpacked(chosen, block.start, block.stop))
    if changed is not None:
        rows = _next_to(changed, block, rows)
    nodes, count = (block.start + rows).astype(np.int32), len(model.spans)
    scope = Scope(present=count, observed=count, in_turn=False)
    return update_rows(block, nodes, model, objective, scope, row_room(block, nodes))


@kernel
def _next_to(nodes: Bits, graph: Adjacency, rows: Ints) -> Ints:
    """Those of the rows that have a neighbour among the nodes."""
    found = np.zeros(len(rows), np.bool_)
    for place, row in enumerate(rows):
        for other in graph.indices[graph.indptr[row] : graph.indptr[row + 1]]:
            found[place] |= (nodes[other >> 3] & (128 >> (other & 7))) > 0
    return rows[found]
