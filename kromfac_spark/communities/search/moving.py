"""Parallel local moving that repeats exactly (Hamann et al. 2018; Gottesbüren and Hamann 2022).

Moving node u into module m raises the modularity at resolution γ in proportion to

    w(u, m) - γ Σ θ_u θ_v,    over the observed pairs with v in m.

A sweep has two sub-rounds, and a hash puts each node in one. In a sub-round, every block proposes
moves against the same labels. They are then applied in order of node, each only if it still gains.
So the result does not depend on the blocks.
"""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from kromfac_spark.communities.search.level import Level
from kromfac_spark.core.arrays import Bits, Flags, Floats, Ints, sums, unpacked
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
    active: Flags | None = None  # the nodes to try first, if not all


class Moves(NamedTuple):
    nodes: Ints
    targets: Ints
    weights: Floats  # w(u, target) - w(u, its module)


def move_nodes(level: Level, start: Start, seed: int) -> Ints:
    """Better labels. Some may have gone out of use."""
    nodes, (labels, resolution, least, active) = level.nodes, start
    masses = nodes.masses * np.sqrt(resolution)[:, None]
    totals = np.column_stack([sums(labels, each) for each in (masses @ nodes.observed).T])
    state = State(labels.astype(np.int32), masses, totals, nodes.observed)
    members = sums(labels, nodes.sizes).astype(np.int64)
    sizes, lots = Sizes(nodes.sizes, members, np.zeros_like(members)), hashes(seed, nodes.ranks)
    if least is not None:
        sizes.least[: len(least)] = least[: len(members)]
    active = np.ones(nodes.total, bool) if active is None else active.copy()
    settled = SETTLED * np.bincount(nodes.components)
    for sweep in range(SWEEPS):
        moved = np.zeros(len(settled), np.int64)
        for side in range(2):
            if not (chosen := _take(active, lots, sweep, side)).any():
                continue
            work = partial(_propose_in_block, state, np.packbits(chosen))
            moves, woken = zip(*level.edges.map(work).collect("Search: move nodes"), strict=True)
            for part in moves:
                _apply(part, state, sizes, nodes.components, moved)
            active |= unpacked(np.bitwise_or.reduce(woken), 0, nodes.total)
        if (moved <= settled).all():
            break
        active &= (moved > settled)[nodes.components]
    return state.labels


def absorbed(level: Level, labels: Ints, least: int) -> Ints:
    """Labels with no module under `least` nodes, but for those that have no arc to another.

    Each such module joins the one that it has the most weight to.
    """
    while (sums(labels, level.nodes.sizes) < least).any():
        above = level.contracted(labels)
        count, (_, _, _, masses, *_) = above.nodes.total, above.nodes
        state = State(
            np.arange(count, dtype=np.int32), 0 * masses, 0 * masses, level.nodes.observed
        )
        work = partial(_propose_in_block, state, np.packbits(above.nodes.sizes < least))
        moves = [part for part, _ in above.edges.map(work).collect("Search: absorb modules")]
        above.release()
        sources, targets, weights = (np.concatenate(part) for part in zip(*moves, strict=True))
        if not len(sources):
            break
        links = sparse.coo_array((weights, (sources, targets)), (count, count))
        labels = connected_components(links, directed=False)[1][labels]
    return labels


def _propose_in_block(state: State, chosen: Bits, block: Adjacency) -> tuple[Moves, Bits]:
    rows, woken = np.flatnonzero(unpacked(chosen, block.start, block.stop)), np.zeros_like(chosen)
    return propose(block, rows, state, woken), woken


@kernel
def propose(graph: Adjacency, rows: Ints, state: State, woken: Bits) -> Moves:
    """The best move of each of these rows that has one. Sets it and its neighbours in `woken`."""
    most = 1
    for row in rows:
        most = max(most, graph.indptr[row + 1] - graph.indptr[row])
    table = Table(
        np.full(4 * most + 8, -1, np.int32), np.empty(4 * most + 8), np.empty(most, np.int32)
    )
    moves = Moves(np.empty(len(rows), np.int32), np.empty(len(rows), np.int32), np.empty(len(rows)))
    size = _propose(graph, rows, state, woken, table, moves)
    return Moves(moves.nodes[:size], moves.targets[:size], moves.weights[:size])


class Table(NamedTuple):
    """A node's weights by module, in a hash table that is small enough to stay in cache."""

    modules: Ints  # -1 in an empty cell
    weights: Floats
    cells: Ints  # those in use


@inner
def _propose(
    graph: Adjacency, rows: Ints, state: State, woken: Bits, table: Table, moves: Moves
) -> int:
    size = 0
    for place, row in enumerate(rows):
        if place + 12 < len(rows):
            _look_ahead(graph, state, rows[place:])
        node = graph.start + row
        count, inside = _fill(table, graph, row, state.labels)
        if count == 0:
            continue
        target, weight = -1, 0.0
        best = inside - _expected_at_home(state, node)
        for cell in table.cells[:count]:
            module, table.modules[cell] = table.modules[cell], -1
            if table.weights[cell] >= best:
                gain = table.weights[cell] - _expected(state, node, module)
                if gain > best or (gain == best and module < target):
                    best, target, weight = gain, module, table.weights[cell]
        if target < 0:
            continue
        moves.nodes[size], moves.targets[size], moves.weights[size] = node, target, weight - inside
        size += 1
        woken[node >> 3] |= 128 >> (node & 7)
        for other in graph.indices[graph.indptr[row] : graph.indptr[row + 1]]:
            woken[other >> 3] |= (128 >> (other & 7)) * (state.labels[other] != target)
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
def _fill(table: Table, graph: Adjacency, row: int, labels: Ints) -> tuple[int, float]:
    """Returns the number of other modules that a row has arcs to, and its weight to its own."""
    first, last, node = graph.indptr[row], graph.indptr[row + 1], graph.start + row
    mask = 7
    while mask < 2 * (last - first):
        mask += mask + 1
    home, count, inside = labels[node], 0, 0.0
    for arc in range(first, last):
        module = labels[graph.indices[arc]]
        weight = graph.weights[arc] if len(graph.weights) else 1.0
        if module == home:
            inside += weight * (graph.indices[arc] != node)
            continue
        cell = (module * 0x9E3779B1 >> 16) & mask
        while table.modules[cell] != module and table.modules[cell] >= 0:
            cell = (cell + 1) & mask
        if table.modules[cell] < 0:
            table.modules[cell], table.weights[cell], table.cells[count] = module, 0.0, cell
            count += 1
        table.weights[cell] += weight
    return count, inside


@inner
def _look_ahead(graph: Adjacency, state: State, rows: Ints) -> None:
    """Load the arcs, then the neighbours' labels, then their modules, for the rows to come."""
    far, middle, near = rows[12], rows[6], rows[3]
    prefetch(graph.indices, graph.indptr[far])
    for arc in range(graph.indptr[middle], graph.indptr[middle + 1]):
        prefetch(state.labels, graph.indices[arc])
    for arc in range(graph.indptr[near], graph.indptr[near + 1]):
        prefetch(state.totals, state.labels[graph.indices[arc]])


@kernel
def _take(active: Flags, lots: Ints, sweep: int, side: int) -> Flags:
    """The active nodes of a sub-round, which then are active no longer."""
    chosen = np.empty_like(active)
    for node in range(len(active)):
        chosen[node] = active[node] & ((lots[node] >> sweep) & 1 == side)
        active[node] ^= chosen[node]
    return chosen
