"""The pairs that may be linked: a node and a frontier node with a visited neighbour in common.

Nodes are ranked by their number of visited neighbours, the frontier first. Each visited node sends
its shortlist, the ranks of its best-ranked frontier neighbours, to the blocks of its neighbours.
A node's candidates are the entries of its neighbours' shortlists that rank before it, so a pair of
frontier nodes arises once, and a visited node is paired with the frontier alone.

In a directed graph a visited node lists itself and its targets of any rank, and sends the list to
its targets. Every other entry is then a candidate for an arc from the receiver.

In a two-mode graph those pairs lie within a side. So a visited node's best candidates become its
second shortlist, and its neighbours' candidates are then three steps away, on the other side.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse

from kromfac_spark.core.arrays import Flags, Floats, Ints
from kromfac_spark.core.jit import kernel
from kromfac_spark.engine import Blocks
from kromfac_spark.graph import Adjacency, Graph
from kromfac_spark.graph.direction import incoming, outgoing
from kromfac_spark.graph.products import as_rows, block_product

PATHS_PER_NODE, SHORTEST_LIST = 2**16, 8
"""A visited node with f frontier neighbours lists 2^16 / f of them, and at least 8. So a list is
whole up to f = 256, and an edge leads to at most 256 candidates."""
SECOND_LIST = 64
PATHS_PER_BATCH = 2**16
_KINDS = (np.int32, np.int32, np.float32, np.float32, np.float32, bool, bool)


class Neighbourhood(NamedTuple):
    """A block of rows, with the shortlists of all its visited neighbours."""

    block: Adjacency
    """For each node, the nodes whose visit shows it."""
    known: Adjacency
    """For each node, its edges as a source. The same as `block`, unless the graph is directed."""
    directed: bool
    senders: Ints
    """The visited neighbours, in order."""
    degrees: Ints
    """Of the senders, as is `outward`."""
    outward: Ints
    """The number of frontier neighbours."""
    indptr: Ints
    shortlists: Ints
    """Ranks, in CSR form with a sorted row for each sender."""


_Shortlists = tuple[Ints, Ints, Ints, sparse.csr_array]


class Candidates(NamedTuple):
    """Pairs of ranks, and sums over their common visited neighbours w."""

    sources: Ints
    targets: Ints
    common: Floats
    """Σ 1."""
    allocation: Floats
    """Σ 1 / degree(w): the resource allocation index of Zhou, Lü and Zhang (2009)."""
    outward: Floats
    """Σ of the share of w's edges that lead to the frontier."""
    linked: Flags
    """Whether the pair is an observed edge."""
    returned: Flags
    """Whether the target has an observed edge to the source."""


def order_by_sightings(visited: Flags, sightings: Ints) -> Ints:
    """The node of each rank."""
    keys = np.where(visited, 1, -sightings)
    return np.argsort(keys, kind="stable").astype(np.int32)


def shortlist_lengths(frontier_neighbours: Ints) -> Ints:
    most = np.maximum(PATHS_PER_NODE // np.maximum(frontier_neighbours, 1), SHORTEST_LIST)
    return np.minimum(frontier_neighbours, most)


def neighbourhoods(graph: Graph, ranks: Ints, frontier: int) -> Blocks[Neighbourhood]:
    """One shuffle. The caller unpersists the result."""
    rows = graph.direction.blocks.map(outgoing) if graph.direction else graph.blocks
    return _deliver(graph, rows.map(partial(_shortlists, ranks, frontier, graph.directed)))


def second_neighbourhoods(
    graph: Graph, first: Blocks[Neighbourhood], ranks: Ints, frontier: int, held_out: Flags
) -> Blocks[Neighbourhood]:
    """For a two-mode graph. No path leads through a node that is `held_out`, to train on."""
    return _deliver(graph, first.map(partial(_second_shortlists, ranks, frontier, held_out)))


def candidates(around: Neighbourhood, ranks: Ints, chosen: Flags) -> Iterator[Candidates]:
    """The candidates of the block's `chosen` rows, in batches of bounded size and in node order."""
    lists = np.full(len(ranks), -1, np.int32)
    lists[around.senders] = np.arange(len(around.senders))
    lists = lists[around.block.indices]  # by arc: the shortlist at its far end, or -1
    running = np.cumsum(np.append(np.diff(around.indptr), 0)[lists])
    rows = np.flatnonzero(chosen)
    paths = np.diff(np.append(0, running)[around.block.indptr])[rows]
    cuts = np.flatnonzero(np.diff(np.cumsum(paths) // PATHS_PER_BATCH)) + 1
    slots = np.zeros(len(ranks), np.int32)
    for first, last in pairwise([0, *cuts.tolist(), len(rows)]):
        size = paths[first:last].sum()
        batch = Candidates._make(np.zeros(size, kind) for kind in _KINDS)
        count = _sum_paths(around, lists, ranks, rows[first:last], slots, batch)
        yield Candidates._make(column[:count] for column in batch)


def _deliver(graph: Graph, lists: Blocks[tuple[Adjacency, _Shortlists]]) -> Blocks[Neighbourhood]:
    inboxes = lists.shuffle(partial(_send, graph.bounds), len(graph.blocks))
    blocks = (graph.direction or graph).blocks.zip(inboxes).map(partial(_receive, graph.directed))
    return blocks.persist("Crawl: send shortlists")


def _shortlists(
    ranks: Ints, frontier: int, directed: bool, block: Adjacency
) -> tuple[Adjacency, _Shortlists]:
    senders = np.flatnonzero(ranks[block.start : block.stop] >= frontier)
    rows = as_rows(block, len(ranks), bool)[senders]
    ranked = sparse.csr_array((rows.data, ranks[rows.indices], rows.indptr), rows.shape)
    outward = np.diff(ranked[:, :frontier].indptr)
    ranked = (ranked if directed else ranked[:, :frontier]).sorted_indices()
    lengths = np.diff(ranked.indptr)
    limits = ranked.indptr[:-1] + shortlist_lengths(lengths)
    ranked.data = np.arange(ranked.nnz) < np.repeat(limits, lengths)
    ranked.eliminate_zeros()
    if directed:
        own = np.arange(len(senders)), ranks[block.start + senders]
        ranked = ranked + sparse.csr_array((np.ones(len(senders), bool), own), ranked.shape)
    return block, (block.start + senders, block.degrees[senders], outward, ranked)


def _second_shortlists(
    ranks: Ints, frontier: int, held_out: Flags, around: Neighbourhood
) -> tuple[Adjacency, _Shortlists]:
    block, visited = around.block, ranks[around.block.start : around.block.stop] >= frontier
    lengths = np.diff(around.indptr) * ~held_out[around.senders]
    entries = np.repeat(~held_out[around.senders], np.diff(around.indptr))
    around = around._replace(
        indptr=np.append(0, np.cumsum(lengths)), shortlists=around.shortlists[entries]
    )
    best = []
    for pairs in candidates(around, ranks, visited):
        order = np.lexsort((pairs.targets, -pairs.allocation, pairs.sources))
        sources = pairs.sources[order]
        kept = np.arange(len(order)) - np.searchsorted(sources, sources) < SECOND_LIST
        best.append((sources[kept], pairs.targets[order[kept]]))
    sources, targets = map(np.concatenate, zip(*best, strict=True))
    senders = np.flatnonzero(visited)
    rows = np.searchsorted(ranks[block.start + senders], sources)  # visited nodes rank in order
    lists = sparse.csr_array((np.ones(len(rows), bool), (rows, targets)), (len(senders), frontier))
    outward = block_product((ranks < frontier).astype(np.int32), block)[senders]
    return block, (block.start + senders, block.degrees[senders], outward, lists)


def _send(bounds: Ints, work: tuple[Adjacency, _Shortlists]) -> Iterator[tuple[int, _Shortlists]]:
    """Each list goes to the blocks of its sender's neighbours."""
    block, (senders, degrees, outward, lists) = work
    rows = as_rows(block, int(bounds[-1]), bool)[senders - block.start]
    for receiver, (start, stop) in enumerate(pairwise(bounds)):
        needed = np.flatnonzero(
            (np.diff(rows[:, start:stop].indptr) > 0) & (np.diff(lists.indptr) > 0)
        )
        names, counts, leaving = (c[needed].astype(np.int32) for c in (senders, degrees, outward))
        yield receiver, (names, counts, leaving, lists[needed])


def _receive(directed: bool, work: tuple[Adjacency, list[_Shortlists]]) -> Neighbourhood:
    block, inbox = work
    *columns, parts = zip(*inbox, strict=True)
    senders, degrees, outward = map(np.concatenate, columns)
    lists = Adjacency.from_matrix(sparse.vstack(parts, "csr"))
    rows = (incoming(block), outgoing(block)) if directed else (block, block)
    return Neighbourhood(*rows, directed, senders, degrees, outward, lists.indptr, lists.indices)


@kernel
def _sum_paths(
    around: Neighbourhood, lists: Ints, ranks: Ints, rows: Ints, slots: Ints, out: Candidates
) -> int:
    """Fill `out` and return its length, as Gustavson's sparse matrix product does.

    `slots[rank]` is where that candidate is in `out`. A stale slot fails the check, so `slots` is
    never cleared.
    """
    block, count = around.block, 0
    sources, targets, common, allocation, outward, linked, returned = out
    for row in rows:
        source, first = ranks[block.start + row], count
        for arc in range(block.indptr[row], block.indptr[row + 1]):
            sender = lists[arc]
            if sender < 0:
                continue
            share = 1 / around.degrees[sender]
            for entry in range(around.indptr[sender], around.indptr[sender + 1]):
                target = around.shortlists[entry]
                if target >= source and not around.directed:
                    break
                if target == source:
                    continue
                slot = slots[target]
                if not (first <= slot < count and targets[slot] == target):
                    slot = slots[target] = count
                    sources[slot], targets[slot] = source, target
                    count += 1
                common[slot] += 1
                allocation[slot] += share
                outward[slot] += share * around.outward[sender]
        for edges, flags in ((around.known, linked), (block, returned)):
            for arc in range(edges.indptr[row], edges.indptr[row + 1]):
                target = ranks[edges.indices[arc]]
                slot = slots[target]
                if first <= slot < count and targets[slot] == target:
                    flags[slot] = True
    return count
