"""The row update: a node's best memberships, given everyone else's.

Only communities that a neighbour is in are candidates. They are taken greedily, each at its best
strength, and the row ends where the gain net of prices was highest. Looking past the first loss
matters, since memberships get cheaper as a node collects them.
"""

import math
from typing import NamedTuple

import numpy as np

from kromfac_spark.arrays import Flags, Floats, Ints
from kromfac_spark.bigclam.model import Affiliations, Rows, put_row
from kromfac_spark.bigclam.objective import Objective, odds, price_of_another, price_of_naming
from kromfac_spark.graph import Adjacency
from kromfac_spark.jit import kernel

MAX_MEMBERSHIPS = 64
MAX_CANDIDATES = 256  # bounds the greedy search at a hub
MAX_STRENGTH = 3.0  # in a clique, the likelihood alone would raise strengths for ever
MAX_RATE = 200.0  # keeps exp finite; an edge is certain long before
NEWS = 0.1  # nats that a row must gain for its neighbours to be worth another visit


class Scope(NamedTuple):
    """Which nodes take part in an update."""

    present: int  # nodes from this number on have not been added yet
    observed: int  # nodes below this number may only join communities that such a neighbour is in


class Update(NamedTuple):
    rows: Rows
    likelihood: float  # by how much the rows, each taken alone, lower D
    progress: float  # the same, net of prices


class Links(NamedTuple):
    """A node's links by candidate: candidate k has the entries `first[k]:first[k + 1]`."""

    community: Ints
    first: Ints
    link: Ints  # which of the node's links an entry is
    strength: Floats  # the strength of that neighbour in the candidate


def row_room(graph: Adjacency, nodes: Ints) -> int:
    """The most entries that new rows for these nodes can have."""
    rows = nodes - graph.start
    return int(np.minimum(graph.indptr[rows + 1] - graph.indptr[rows], MAX_MEMBERSHIPS).sum())


@kernel
def best_strength(
    links: Links, k: int, rates: Floats, others: float, x: float
) -> tuple[float, float]:
    """Maximise Σ g(rate + x·strength) - x·others over x, from a guess. Returns x and the gain."""
    first, last = links.first[k], links.first[k + 1]
    for _ in range(6):
        slope = bend = 0.0
        for entry in range(first, last):
            strength = links.strength[entry]
            excess = 1 / odds(min(rates[links.link[entry]] + x * strength, MAX_RATE))
            slope += strength * (1 + excess)
            bend += strength * strength * excess * (1 + excess)
        # Newton's step on 1/slope, which is nearly linear in x.
        step = slope * (slope - others) / (others * bend)
        x, before = min(max(x + step, 0.0), MAX_STRENGTH), x
        if abs(x - before) <= 0.1 * x:
            break
    gain, ratio = -x * others, 1.0
    for entry in range(first, last):
        rate, rise = min(rates[links.link[entry]], MAX_RATE), x * links.strength[entry]
        ratio *= odds(rate + rise) / odds(rate)
        if ratio > 1e100:
            gain, ratio = gain + math.log(ratio), 1.0
    return x, gain + math.log(ratio)


@kernel
def _add(links: Links, k: int, x: float, rates: Floats) -> None:
    for entry in range(links.first[k], links.first[k + 1]):
        rates[links.link[entry]] += x * links.strength[entry]


@kernel
def _log_odds(rates: Floats, degree: int) -> float:
    total, product = 0.0, 1.0
    for link in range(degree):
        total += max(rates[link] - MAX_RATE, 0.0)
        product *= odds(min(rates[link], MAX_RATE))
        if not 1e-100 < product < 1e100:
            total, product = total + math.log(product), 1.0
    return total + math.log(product)


@kernel
def _gather(
    neighbours: Ints, model: Affiliations, trusted: int, slot: Ints, links: Links
) -> tuple[int, Links]:
    """Sort the neighbours' memberships by community, noting in `slot` which candidate each is."""
    community, first, link, strength = links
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
    if first[count + 1] > len(link):
        link, strength = np.empty(2 * first[count + 1], np.int32), np.empty(2 * first[count + 1])
    for j in range(len(neighbours)):
        for entry in range(model.spans[neighbours[j], 0], model.spans[neighbours[j], 1]):
            k = slot[model.communities[entry]]
            if k >= 0:
                link[first[k + 1]], strength[first[k + 1]] = j, model.strengths[entry]
                first[k + 1] += 1
    return count, Links(community, first, link, strength)


@kernel
def _choose(
    links: Links, count: int, degree: int, priced: bool, rates: Floats, work: Floats, picks: Ints
) -> int:
    """Lazy greedy choice. Leaves the row in `picks`, added to `rates`, and returns its length."""
    others, price, x, net = work[0], work[1], work[2], work[3]
    least = 0.5 if priced else 1e-3
    waiting = len(picks) - 1  # candidates queue from the far end of `picks`
    for k in range(count):
        guess = min((links.first[k + 1] - links.first[k]) / others[k], MAX_STRENGTH)
        x[k], gain = best_strength(links, k, rates, others[k], guess)
        net[k] = gain - price[k]
        if gain > least:
            picks[waiting] = k
            waiting -= 1
    queue = picks[waiting + 1 :]
    if len(queue) > MAX_CANDIDATES:
        _keep_best(queue, net)
    left = min(len(queue), MAX_CANDIDATES)

    held = length = 0
    total = best = 0.0
    while left > 0 and held < min(degree, MAX_MEMBERSHIPS):
        top = 0
        for place in range(1, left):
            if net[queue[place]] > net[queue[top]]:
                top = place
        k = queue[top]
        if held > 0 and work[4, k] != held:
            x[k], gain = best_strength(links, k, rates, others[k], x[k])
            net[k], work[4, k] = gain - price[k], held
            if gain > least:
                continue
        else:
            total += net[k] - (price_of_another(held, degree) if priced else 0.0)
            _add(links, k, x[k], rates)
            picks[held] = k
            held += 1
            if total > best:
                best, length = total, held
        left -= 1
        queue[top] = queue[left]
    for k in picks[length:held]:
        _add(links, k, -x[k], rates)
    if length < 2:
        return length

    # The first picks took credit for links that later ones explain as well.
    held = 0
    for k in picks[:length]:
        _add(links, k, -x[k], rates)
        x[k], gain = best_strength(links, k, rates, others[k], x[k])
        if gain > least:
            _add(links, k, x[k], rates)
            picks[held] = k
            held += 1
    return held


@kernel
def _keep_best(queue: Ints, net: Floats) -> None:
    """Move the MAX_CANDIDATES best to the front."""
    for front in range(MAX_CANDIDATES):
        top = front
        for place in range(front + 1, len(queue)):
            if net[queue[place]] > net[queue[top]]:
                top = place
        queue[front], queue[top] = queue[top], queue[front]


@kernel
def update_rows(
    graph: Adjacency,
    nodes: Ints,
    model: Affiliations,
    objective: Objective,
    scope: Scope,
    room: int,
    woken: Flags,
    in_turn: bool,
) -> Update:
    """Better rows for those of `nodes` that have one, flagging in `woken` who should look again.

    With `in_turn`, each row goes into `model` before the next is computed. Without, `model` is only
    read, so that many calls can share it.
    """
    size = len(model.totals)
    slot = np.full(size, -1, np.int32)
    links = Links(np.empty(size, np.int32), np.zeros(size + 2, np.int64), slot[:0], np.empty(0))
    work, picks, rates = (
        np.empty((5, size)),
        np.empty(size + MAX_MEMBERSHIPS, np.int32),
        np.empty(0),
    )
    others, price, x = work[0], work[1], work[2]
    changed, counts = np.empty(len(nodes), np.int32), np.empty(len(nodes), np.int32)
    communities, strengths = np.empty(room, np.int32), np.empty(room, np.float32)
    background, priced = objective
    memberships = max(model.sizes.sum(), 1)
    rows = entries = 0
    likelihood = progress = 0.0

    for node in nodes:
        first, last = graph.indptr[node - graph.start], graph.indptr[node - graph.start + 1]
        while last > first and graph.indices[last - 1] >= scope.present:
            last -= 1
        neighbours, degree = graph.indices[first:last], last - first
        trusted = scope.observed if node < scope.observed else scope.present
        count, links = _gather(neighbours, model, trusted, slot, links)
        if degree > len(rates):
            rates = np.empty(2 * degree)
        for k in range(count):
            c = links.community[k]
            others[k], price[k], work[4, k] = model.totals[c], model.sizes[c], 0

        # What the row is worth as it stands.
        for j in range(degree):
            rates[j] = np.float64(background[node]) * background[neighbours[j]]
        before = paid = 0.0
        for held in range(model.spans[node, 1] - model.spans[node, 0]):
            entry = model.spans[node, 0] + held
            c, own = model.communities[entry], np.float64(model.strengths[entry])
            before -= own * (model.totals[c] - own)
            k, reach = slot[c], 0
            if k >= 0:
                _add(links, k, own, rates)
                others[k] -= own
                price[k] -= 1
                reach = links.first[k + 1] - links.first[k]
            if priced:
                paid += price_of_naming(model.sizes[c] - 1, memberships, reach)
                paid += price_of_another(held, degree)
        before += _log_odds(rates, degree)

        for j in range(degree):
            rates[j] = np.float64(background[node]) * background[neighbours[j]]
        for k in range(count):
            slot[links.community[k]] = -1
            others[k] = max(others[k], 1e-9)
            reach = links.first[k + 1] - links.first[k]
            price[k] = price_of_naming(int(price[k]), memberships, reach) if priced else 0.0
        length = _choose(links, count, degree, priced, rates, work, picks)
        gain = _log_odds(rates, degree) - before
        for held in range(length):
            k = picks[held]
            gain -= x[k] * others[k]
            paid -= price[k] + (price_of_another(held, degree) if priced else 0.0)
            communities[entries + held], strengths[entries + held] = links.community[k], x[k]

        if gain + paid > 1e-4:
            row = slice(entries, entries + length)
            if in_turn:
                put_row(model, node, communities[row], strengths[row])
            changed[rows], counts[rows] = node, length
            rows, entries = rows + 1, entries + length
            likelihood, progress = likelihood + gain, progress + gain + paid
            if gain + paid > NEWS:
                for other in neighbours:
                    woken[other] = True
    packed = Rows(changed[:rows], counts[:rows], communities[:entries], strengths[:entries])
    return Update(packed, likelihood, progress)
