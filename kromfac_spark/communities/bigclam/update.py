"""Updating rows of F: the compiled sweep over a list of nodes."""

from typing import NamedTuple

import numpy as np

from kromfac_spark.communities.bigclam.affiliations import Affiliations, Rows, is_observed, put_row
from kromfac_spark.communities.bigclam.objective import (
    MAX_MEMBERSHIPS,
    Objective,
    count_cost,
    membership_cost,
    tie_cost,
)
from kromfac_spark.communities.bigclam.row import (
    Candidates,
    Links,
    add_rates,
    choose,
    total_log_odds,
)
from kromfac_spark.core.arrays import Floats, Ints
from kromfac_spark.core.jit import inner, kernel, prefetch
from kromfac_spark.graph import Adjacency


class Scope(NamedTuple):
    """Which nodes take part in an update."""

    present: int  # nodes from this number on have not been added yet
    observed: int  # nodes below this number may only join communities that such a neighbour is in
    in_turn: bool
    """Whether each row goes into F before the next is computed. If not, F is only read."""


class Update(NamedTuple):
    rows: Rows
    likelihood: float  # by how much the rows, each taken alone, lower D
    progress: Floats  # the same by row, net of the penalty


def row_room(graph: Adjacency, nodes: Ints) -> int:
    """The most entries that new rows for these nodes can have."""
    rows = nodes - graph.start
    return int(np.minimum(graph.indptr[rows + 1] - graph.indptr[rows], MAX_MEMBERSHIPS).sum())


@kernel
def update_rows(
    graph: Adjacency,
    nodes: Ints,
    model: Affiliations,
    objective: Objective,
    scope: Scope,
    room: int,
) -> Update:
    """Better rows for those of `nodes` that have one. `room` is their `row_room`."""
    size = len(model.sizes)
    reals, integers = np.empty((4, size)), np.full((5, size + 1), -1, np.int32)
    community, rated, queue, picks = integers[0], integers[1], integers[2], integers[3]
    candidates = Candidates(
        community, reals[0], reals[1], reals[2], reals[3], rated, queue, picks, integers[4]
    )
    links = _new_links(np.zeros(size + 2, np.int64), 0)
    changed, counts = np.empty(len(nodes), np.int32), np.empty(len(nodes), np.int32)
    communities, strengths = np.empty(room, np.int32), np.empty(room, np.float32)
    progress = np.empty(len(nodes))
    rows = end = 0
    likelihood = 0.0

    for turn, node in enumerate(nodes):
        if turn + 6 < len(nodes):
            _look_ahead(graph, model, objective.background, nodes[turn:])
        first, last = graph.indptr[node - graph.start], graph.indptr[node - graph.start + 1]
        while last > first and graph.indices[last - 1] >= scope.present:
            last -= 1
        neighbours = graph.indices[first:last]
        needed = len(neighbours)
        for other in neighbours:
            needed += model.spans[other, 1] - model.spans[other, 0]
        if needed > len(links.rate):
            links = _new_links(links.first, 2 * needed)
        if len(graph.weights):
            for j in range(len(neighbours)):
                links.weight[j] = graph.weights[first + j]

        trusted = scope.observed if node < scope.observed else scope.present
        count = _gather(neighbours, model, trusted, links, candidates)
        length, gain, saved = _refit_row(
            node, neighbours, model, objective, links, candidates, count
        )
        if gain + saved <= 1e-4:
            continue
        for place in range(length):
            communities[end + place] = candidates.community[candidates.picks[place]]
            strengths[end + place] = candidates.strength[candidates.picks[place]]
        if scope.in_turn:
            put_row(model, node, communities[end : end + length], strengths[end : end + length])
        changed[rows], counts[rows], progress[rows] = node, length, gain + saved
        rows, end, likelihood = rows + 1, end + length, likelihood + gain
    packed = Rows(changed[:rows], counts[:rows], communities[:end], strengths[:end])
    return Update(packed, likelihood, progress[:rows])


@kernel
def _new_links(first: Ints, size: int) -> Links:
    return Links(first, np.empty(size, np.int32), np.empty(size), np.ones(size), np.empty(size))


@inner
def _look_ahead(graph: Adjacency, model: Affiliations, background: Floats, nodes: Ints) -> None:
    """Load the arcs, then the neighbours' spans, then their rows, for the nodes to come."""
    far, middle, near = nodes[6] - graph.start, nodes[3] - graph.start, nodes[1] - graph.start
    prefetch(graph.indices, graph.indptr[far])
    for arc in range(graph.indptr[middle], graph.indptr[middle + 1]):
        prefetch(model.spans, graph.indices[arc])
        prefetch(background, graph.indices[arc])
    for arc in range(graph.indptr[near], graph.indptr[near + 1]):
        if graph.indices[arc] < len(model.spans):
            prefetch(model.communities, model.spans[graph.indices[arc], 0])
            prefetch(model.strengths, model.spans[graph.indices[arc], 0])


@inner
def _gather(
    neighbours: Ints, model: Affiliations, trusted: int, links: Links, candidates: Candidates
) -> int:
    """Sort the neighbours' memberships by community. Returns the number of candidates."""
    first, link, strength = links.first, links.link, links.strength
    community, slot = candidates.community, candidates.slot
    count = 0
    for other in neighbours:
        for entry in range(model.spans[other, 0], model.spans[other, 1]):
            c = model.communities[entry]
            if slot[c] < 0 and other < trusted:
                slot[c], community[count], first[count + 2] = count, c, 0
                count += 1
            if slot[c] >= 0:
                first[slot[c] + 2] += 1
    first[1] = 0
    for k in range(count):
        first[k + 2] += first[k + 1]
    for j in range(len(neighbours)):
        for entry in range(model.spans[neighbours[j], 0], model.spans[neighbours[j], 1]):
            k = slot[model.communities[entry]]
            if k >= 0:
                link[first[k + 1]], strength[first[k + 1]] = j, model.strengths[entry]
                first[k + 1] += 1
    return count


@inner
def _refit_row(
    node: int,
    neighbours: Ints,
    model: Affiliations,
    objective: Objective,
    links: Links,
    candidates: Candidates,
    count: int,
) -> tuple[int, float, float]:
    """Choose a new row. Returns its length, and what it saves in loss and in penalty."""
    component, kind, slot = objective.components[node], model.kinds[node], candidates.slot
    penalty, memberships = objective.penalty[component], objective.memberships[component]
    itself, sees_all = model.observed[kind, kind], True
    for other in range(len(model.observed)):
        sees_all &= model.observed[kind, other]
    degree, others, cost = len(neighbours), candidates.others, candidates.cost
    for k in range(count):
        c, reach = candidates.community[k], links.first[k + 1] - links.first[k]
        others[k] = max(model.totals[c, kind], 1e-9)
        cost[k] = penalty * membership_cost(model.sizes[c], memberships, reach)
        cost[k] += penalty * tie_cost(model, objective, node, c)
        if not sees_all:  # any edge is an observed pair
            for entry in range(links.first[k], links.first[k + 1]):
                if not is_observed(model, node, neighbours[links.link[entry]]):
                    others[k] += links.strength[entry]

    gain = saved = 0.0
    _fill_background(node, neighbours, objective.background, links.rate)
    for held in range(model.spans[node, 1] - model.spans[node, 0]):
        entry = model.spans[node, 0] + held
        c, own = model.communities[entry], np.float64(model.strengths[entry])
        k = slot[c]
        reach = links.first[k + 1] - links.first[k] if k >= 0 else 0
        paid = penalty * membership_cost(model.sizes[c] - 1, memberships, reach)
        paid += penalty * tie_cost(model, objective, node, c)
        paid -= penalty * objective.inertia * (k >= 0)
        saved += paid + penalty * count_cost(held, degree)
        if k < 0:
            gain += own * (model.totals[c, kind] - own * itself)
            continue
        add_rates(links, k, own)
        rest = others[k] - own * itself
        gain += own * rest
        others[k], cost[k] = max(rest, 1e-9), paid
    gain -= total_log_odds(links, degree)

    _fill_background(node, neighbours, objective.background, links.rate)
    length = choose(links, candidates, count, degree, penalty, objective.max_memberships)
    gain += total_log_odds(links, degree)
    for held in range(length):
        k = candidates.picks[held]
        gain -= candidates.strength[k] * others[k]
        saved -= cost[k] + penalty * count_cost(held, degree)
    for k in range(count):
        slot[candidates.community[k]] = -1
    return length, gain, saved


@inner
def _fill_background(node: int, neighbours: Ints, background: Floats, rates: Floats) -> None:
    for j in range(len(neighbours)):
        rates[j] = np.float64(background[node]) * background[neighbours[j]]
