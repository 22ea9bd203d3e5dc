"""Parallel local moving that repeats exactly (Hamann et al. 2018; Gottesbüren and Hamann 2022).

Moving node u into module m raises the modularity at resolution γ in proportion to

    w(u, m) - γ Σ θ_u θ_v,    over the observed pairs with v in m.

A sweep has two sub-rounds, and a hash puts each node in one. In a sub-round, every block proposes
moves against the same labels. They are then applied in order of node, each only if it still gains.
So the result does not depend on the blocks. After its first turn, a node is tried again only if it
or a neighbour in another module has proposed a move since.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from kromfac_spark.communities.search.level import CACHED_NODES, Level
from kromfac_spark.communities.search.table import Table, add, cell_of, mask_for, new_table, take
from kromfac_spark.core.arrays import Bits, Flags, Floats, Ints, places, sums, unpacked
from kromfac_spark.core.hashing import hashes
from kromfac_spark.core.jit import inner, kernel, prefetch
from kromfac_spark.graph import Adjacency

SWEEPS = 24
SETTLED = 0.02  # the share of a component's nodes that may still be moving when its sweeps end


class State(NamedTuple):
    labels: Ints
    masses: Floats  # √γ Σ θ, by node and kind
    totals: Floats  # by module and kind: the sum of `masses` that this kind has observed pairs with
    observed: Flags


class Sizes(NamedTuple):
    """In nodes of the network."""

    nodes: Ints
    modules: Ints
    least: Ints  # by module: no move takes it below this


class Start(NamedTuple):
    """Where the nodes of a level start from."""

    labels: Ints
    resolution: Floats  # γ, by node
    least: Ints | None = None  # by module: the size that it must keep
    active: Flags | None = None  # by component: whether its nodes may move, if not all may


class Moves(NamedTuple):
    nodes: Ints
    targets: Ints
    weights: Floats  # w(u, target) - w(u, its module)


class Turn(NamedTuple):
    number: int  # of the sub-round; the first is 2
    lots: Ints  # by node: bit s is its sub-round in sweep s. Negative if it may not move
    stamps: Ints  # by node: the last sub-round in which it proposed a move


def move_nodes(level: Level, start: Start, seed: int) -> Ints:
    """Better labels. Some may have gone out of use."""
    nodes, (labels, resolution, least, active) = level.nodes, start
    masses = nodes.masses * np.sqrt(resolution)[:, None]
    state, sizes = _totals(labels.astype(np.int32), masses, nodes.observed, nodes.sizes)
    if least is not None:
        sizes.least[: len(least)] = least[: len(sizes.least)]
    lots, stamps = hashes(seed, nodes.ranks), np.ones(nodes.total, np.int8)
    active = np.ones(len(nodes.dispersion), bool) if active is None else active
    settled = SETTLED * nodes.counts
    for sweep in range(1, SWEEPS + 1):
        if not active.any():
            break
        if not active.all():
            lots[~active[nodes.components]] = -1
        moved = np.zeros(len(active), np.int64)
        for side in range(2):
            turn = Turn(2 * sweep + side, lots, stamps)
            work = partial(_propose_in_turn, state, turn)
            for moves in level.edges.map(work).collect("Search: move nodes"):
                _apply(moves, state, sizes, nodes.components, moved)
                stamps[moves.nodes] = turn.number
        active = moved > settled
    return state.labels


def absorbed(level: Level, labels: Ints, least: int) -> Ints:
    """Labels with no module under `least` nodes, but for those that have no arc to another.

    Each such module joins the one that it has the most weight to.
    """
    while (is_small := sums(labels, level.nodes.sizes) < least).any():
        parts = level.edges.map(partial(_arcs_between, labels, np.packbits(is_small[labels])))
        arcs = zip(*parts.collect("Search: absorb modules"), strict=True)
        sources, targets, weights = map(np.concatenate, arcs)
        if not len(sources):
            break
        count = len(is_small)
        links = sparse.csr_array((weights, (sources, targets)), (count, count)).tocoo()
        is_best = places(links.row, -links.data, links.col) == 0
        best = links.data[is_best], (links.row[is_best], links.col[is_best])
        labels = connected_components(sparse.coo_array(best, links.shape), False)[1][labels]
    return labels


def _arcs_between(labels: Ints, wanted: Bits, block: Adjacency) -> tuple[Ints, Ints, Floats]:
    """The modules at the ends of the arcs from the `wanted` nodes to other modules, and weights."""
    is_wanted = unpacked(wanted, block.start, block.stop)
    arcs = np.flatnonzero(np.repeat(is_wanted, block.degrees))
    sources = np.repeat(labels[block.start : block.stop][is_wanted], block.degrees[is_wanted])
    targets = labels[block.indices[arcs]]
    weights = block.weights[arcs] if len(block.weights) else np.ones(len(arcs))
    leaves = sources != targets
    return sources[leaves], targets[leaves], weights[leaves]


@kernel
def _totals(labels: Ints, masses: Floats, observed: Flags, sizes: Ints) -> tuple[State, Sizes]:
    totals = np.zeros((labels.max() + 1, len(observed)))
    members = np.zeros(len(totals), np.int64)
    for node, module in enumerate(labels):
        members[module] += sizes[node]
        for kind in range(len(observed)):
            for other in range(len(observed)):
                totals[module, kind] += masses[node, other] * observed[kind, other]
    return State(labels, masses, totals, observed), Sizes(sizes, members, np.zeros_like(members))


@kernel
def _propose_in_turn(state: State, turn: Turn, graph: Adjacency) -> Moves:
    rows, size = np.empty(len(graph.indptr), np.int64), 0
    (number, lots, stamps), labels = turn, state.labels
    sweep = number >> 1
    for row in range(len(rows) - 1):
        lot, rows[size] = lots[graph.start + row], row
        size += (lot >= 0) & ((lot >> (sweep - 1)) & 1 == number & 1)
    if sweep == 1:
        return propose(graph, rows[:size], state)
    due = 0
    for row in rows[:size]:
        node = graph.start + row
        last_turn = 2 * (sweep - 1) + ((lots[node] >> (sweep - 2)) & 1)
        first, last, is_due = graph.indptr[row], graph.indptr[row + 1], stamps[node] >= last_turn
        for arc in range(first, first if is_due else last):
            other = graph.indices[arc]
            is_due |= (stamps[other] >= last_turn) & (labels[other] != labels[node])
            if is_due & (arc - first >= 16):  # on a short row, a branch costs more than it saves
                break
        rows[due] = row
        due += is_due
    return propose(graph, rows[:due], state)


@kernel
def propose(graph: Adjacency, rows: Ints, state: State) -> Moves:
    """The best move of each of these rows that has one."""
    most = 1
    for row in rows:
        most = max(most, graph.indptr[row + 1] - graph.indptr[row])
    moves = Moves(np.empty(len(rows), np.int32), np.empty(len(rows), np.int32), np.empty(len(rows)))
    size = _propose(graph, rows, state, new_table(most, len(state.totals)), moves)
    return Moves(moves.nodes[:size], moves.targets[:size], moves.weights[:size])


@inner
def _propose(graph: Adjacency, rows: Ints, state: State, table: Table, moves: Moves) -> int:
    size = 0
    for turn, row in enumerate(rows):
        if turn + 12 < len(rows) and len(state.labels) > CACHED_NODES:
            _look_ahead(graph, state, rows[turn:])
        node, first, last = graph.start + row, graph.indptr[row], graph.indptr[row + 1]
        mask, used = mask_for(last - first, len(state.totals)), 0
        for arc in range(first, last):
            other = graph.indices[arc]
            weight = graph.weights[arc] if len(graph.weights) else 1.0
            used = add(table, mask, used, state.labels[other], weight * (other != node))
        home = state.labels[node]
        inside = table.weights[cell_of(table, mask, home)]
        target, link, best = -1, 0.0, inside - _expected_at_home(state, node)
        for place in range(used):
            module, weight = take(table, place)
            gain = weight - _expected(state, node, module)
            if gain >= best and module != home and (gain > best or module < target):
                best, target, link = gain, module, weight
        moves.nodes[size], moves.targets[size], moves.weights[size] = node, target, link - inside
        size += target >= 0
    return size


@inner
def _apply(moves: Moves, state: State, sizes: Sizes, components: Ints, moved: Ints) -> None:
    """A module that was just left empty is not joined, so two lone nodes never swap."""
    labels, masses, totals, observed = state
    for place, node in enumerate(moves.nodes):
        if place + 8 < len(moves.nodes):
            for module in (labels[moves.nodes[place + 8]], moves.targets[place + 8]):
                prefetch(totals, module)
                prefetch(sizes.modules, module)
        home, target = labels[node], moves.targets[place]
        rise = _expected(state, node, target) - _expected_at_home(state, node)
        if sizes.modules[target] == 0 or moves.weights[place] <= rise + 1e-9:
            continue
        if sizes.modules[home] - sizes.nodes[node] < sizes.least[home]:
            continue
        for kind in range(len(observed)):
            for other in range(len(observed)):
                totals[home, kind] -= masses[node, other] * observed[kind, other]
                totals[target, kind] += masses[node, other] * observed[kind, other]
        sizes.modules[home] -= sizes.nodes[node]
        sizes.modules[target] += sizes.nodes[node]
        labels[node] = target
        moved[components[node]] += 1


@inner
def _expected(state: State, node: int, module: int) -> float:
    total = 0.0
    for kind in range(len(state.observed)):
        total += state.masses[node, kind] * state.totals[module, kind]
    return total


@inner
def _expected_at_home(state: State, node: int) -> float:
    """With the other nodes of its own module."""
    total = _expected(state, node, state.labels[node])
    for kind in range(len(state.observed)):
        for other in range(len(state.observed)):
            total -= (
                state.masses[node, kind] * state.masses[node, other] * state.observed[kind, other]
            )
    return total


@inner
def _look_ahead(graph: Adjacency, state: State, rows: Ints) -> None:
    """Load the arcs, then the neighbours' labels, then their modules, for the rows to come."""
    far, middle, near = rows[12], rows[6], rows[3]
    prefetch(graph.indices, graph.indptr[far])
    for arc in range(graph.indptr[middle], graph.indptr[middle + 1]):
        prefetch(state.labels, graph.indices[arc])
    for arc in range(graph.indptr[near], graph.indptr[near + 1]):
        prefetch(state.totals, state.labels[graph.indices[arc]])
