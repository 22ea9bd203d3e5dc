"""One node's best memberships, given everyone else's.

Only communities that a neighbour is in are candidates. They are taken greedily, each at its best
strength, and the row ends where the gain net of the penalty was highest. The search goes on past a
step that loses, since `count_cost` falls as a node gains memberships.
"""

import math
from typing import NamedTuple

from kromfac_spark.communities.bigclam.objective import count_cost, odds
from kromfac_spark.core.arrays import Floats, Ints
from kromfac_spark.core.jit import inner

MAX_CANDIDATES = 256  # bounds the greedy search at a hub
MAX_STRENGTH = 3.0  # in a clique, the likelihood alone would raise strengths for ever
MAX_RATE = 200.0  # keeps exp finite; an edge is certain long before


class Links(NamedTuple):
    """A node's links by candidate: candidate k has the entries `first[k]:first[k + 1]`."""

    first: Ints
    link: Ints  # which of the node's links an entry is
    strength: Floats  # the strength of that neighbour in the candidate
    weight: Floats  # y, by link
    rate: Floats  # r, by link


class Candidates(NamedTuple):
    community: Ints
    others: Floats  # the column sum without this node
    cost: Floats  # the penalty for joining
    strength: Floats
    net: Floats  # gain less cost
    rated: Ints  # how many memberships were held when `net` was computed
    queue: Ints
    picks: Ints
    slot: Ints  # by community: which candidate it is, or -1


@inner
def best_strength(links: Links, k: int, others: float, x: float) -> tuple[float, float]:
    """Maximise Σ y g(rate + x·strength) - x·others over x, from a guess. Returns x and the gain."""
    first, last = links.first[k], links.first[k + 1]
    for _ in range(6):
        slope = bend = 0.0
        for entry in range(first, last):
            strength = links.strength[entry]
            excess = 1 / odds(min(links.rate[links.link[entry]] + x * strength, MAX_RATE))
            weighted = strength * links.weight[links.link[entry]]
            slope += weighted * (1 + excess)
            bend += weighted * strength * excess * (1 + excess)
        # Newton's step on 1/slope, which is nearly linear in x.
        step = slope * (slope - others) / (others * bend)
        x, before = min(max(x + step, 0.0), MAX_STRENGTH), x
        if abs(x - before) <= 0.1 * x:
            break
    gain, ratio = -x * others, 1.0
    for entry in range(first, last):
        rate, rise = min(links.rate[links.link[entry]], MAX_RATE), x * links.strength[entry]
        factor, weight = odds(rate + rise) / odds(rate), links.weight[links.link[entry]]
        if weight == 1:  # one logarithm serves many links
            ratio *= factor
        else:
            gain += weight * math.log(factor)
        if ratio > 1e100:
            gain, ratio = gain + math.log(ratio), 1.0
    return x, gain + math.log(ratio)


@inner
def add_rates(links: Links, k: int, x: float) -> None:
    for entry in range(links.first[k], links.first[k + 1]):
        links.rate[links.link[entry]] += x * links.strength[entry]


@inner
def total_log_odds(links: Links, degree: int) -> float:
    """Σ y g(rate) over a node's links."""
    total, product = 0.0, 1.0
    for link in range(degree):
        factor, weight = odds(min(links.rate[link], MAX_RATE)), links.weight[link]
        total += weight * max(links.rate[link] - MAX_RATE, 0.0)
        if weight == 1:
            product *= factor
        else:
            total += weight * math.log(factor)
        if not 1e-100 < product < 1e100:
            total, product = total + math.log(product), 1.0
    return total + math.log(product)


@inner
def choose(
    links: Links, candidates: Candidates, count: int, degree: int, penalty: float, most: int
) -> int:
    """Lazy greedy choice. Leaves the row in `picks`, added to the rates, and returns its length."""
    _, others, cost, x, net, rated, queue, picks, _ = candidates
    least = max(0.5 * penalty, 1e-3)  # nats; a smaller gain is never a membership
    left = 0
    for k in range(count):
        guess = min((links.first[k + 1] - links.first[k]) / others[k], MAX_STRENGTH)
        x[k], gain = best_strength(links, k, others[k], guess)
        net[k], rated[k], queue[left] = gain - cost[k], 0, k
        left += gain > least
    if left > MAX_CANDIDATES:
        for front in range(MAX_CANDIDATES):
            top = _best(queue, front, left, net)
            queue[front], queue[top] = queue[top], queue[front]
        left = MAX_CANDIDATES

    held = length = 0
    total = best = 0.0
    while left > 0 and held < min(degree, most):
        top = _best(queue, 0, left, net)
        k = queue[top]
        if rated[k] < held:
            x[k], gain = best_strength(links, k, others[k], x[k])
            net[k], rated[k] = gain - cost[k], held
            if gain > least:
                continue
        else:
            total += net[k] - penalty * count_cost(held, degree)
            add_rates(links, k, x[k])
            picks[held] = k
            held += 1
            if total > best:
                best, length = total, held
        left -= 1
        queue[top] = queue[left]
    for place in range(length, held):
        add_rates(links, picks[place], -x[picks[place]])
    if length < 2:
        return length

    # Refit each strength given the others, and drop those that have become useless.
    held = 0
    for place in range(length):
        k = picks[place]
        add_rates(links, k, -x[k])
        x[k], gain = best_strength(links, k, others[k], x[k])
        if gain > least:
            add_rates(links, k, x[k])
            picks[held] = k
            held += 1
    return held


@inner
def _best(queue: Ints, start: int, stop: int, net: Floats) -> int:
    top = start
    for place in range(start + 1, stop):
        if net[queue[place]] > net[queue[top]]:
            top = place
    return top
