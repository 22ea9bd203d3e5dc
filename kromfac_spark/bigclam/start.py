"""The default start: disjoint modules, at a scale chosen from the graph and from C.

Modules are found at a short Markov time, then merged as the time grows. Each such rung works on
the modules of the one below, so the whole ladder costs little more than its first rung.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import xlogy

from kromfac_spark.arrays import Floats, Ints
from kromfac_spark.bigclam.model import Affiliations
from kromfac_spark.bigclam.modules import Flows, find_modules, refine, tally
from kromfac_spark.bigclam.update import MAX_STRENGTH

FIRST_TIME = 0.75  # a little too fine: the fit can dissolve a community, but cannot split one
SLACK = 0.05  # nats an edge by which a finer rung may trail the best, and still be chosen
LITTLE_CUT = 0.01  # with this share of edges between modules, nothing is left to merge


class Partition(NamedTuple):
    labels: Ints
    sizes: Floats  # by module, as are the next two
    volumes: Floats
    cuts: Floats
    time: float

    @staticmethod
    def of(graph: Flows, labels: Ints, sizes: Floats, time: float) -> Partition:
        volumes, cuts = tally(graph, labels)[: labels.max() + 1].T
        return Partition(labels, np.bincount(labels, sizes), volumes, cuts, time)

    @property
    def groups(self) -> int:
        return int((self.sizes >= 3).sum())

    def saving(self) -> float:
        """Nats an edge saved by describing the graph as these modules, each of its own density."""
        arcs, inside = self.volumes.sum(), self.volumes - self.cuts
        expected = np.square(self.volumes) / arcs
        counts = np.append(inside, arcs - inside.sum())
        by_chance = np.maximum(np.append(expected, arcs - expected.sum()), 1e-9)
        naming = -xlogy(self.sizes, self.sizes / self.sizes.sum()).sum()
        return float((xlogy(counts, counts / by_chance).sum() - 2 * naming) / arcs)


def find_partition(graph: Flows, sizes: Floats, communities: int | None, seed: int) -> Partition:
    """Modules for the nodes of `graph`, each of which stands for `sizes` original nodes."""
    rng = np.random.default_rng(seed)
    rung = _choose(_ladder(graph, sizes, communities, rng), communities)
    if rung.time == FIRST_TIME:
        return rung
    return Partition.of(graph, refine(graph, rung.labels, rung.time, rng), sizes, rung.time)


def _ladder(
    graph: Flows, sizes: Floats, communities: int | None, rng: np.random.Generator
) -> Iterator[Partition]:
    time, labels = FIRST_TIME, np.arange(graph.nodes, dtype=np.int32)
    while True:
        merges = find_modules(graph, time, rng)
        rung = Partition.of(graph, merges, sizes, time)
        labels, sizes = merges[labels], rung.sizes
        yield rung._replace(labels=labels)
        graph = graph.contracted(merges)
        surplus = rung.groups / communities if communities else 0
        time *= float(np.clip(surplus**0.25, 1.05, 1.5)) if surplus > 1 else 1.15


def _choose(ladder: Iterator[Partition], communities: int | None) -> Partition:
    """The finest rung with about C groups; failing that, with a near-best description length."""
    rungs: list[Partition] = []
    for rung in ladder:
        merged_out = rung.cuts.sum() <= LITTLE_CUT * rung.volumes.sum()
        if communities and rung.groups > communities and not merged_out:
            rungs.clear()
            continue
        if communities and 2 * rung.groups > communities and not rungs:
            return rung
        rungs.append(rung)
        levelled = len(rungs) > 1 and rung.saving() < rungs[-2].saving() + SLACK
        if merged_out or (levelled and rung.time > 1):
            break
    best = max(rung.saving() for rung in rungs)
    return next(rung for rung in rungs if rung.saving() >= best - SLACK)


def affiliate(partition: Partition, degrees: Ints, communities: int | None) -> Affiliations:
    """F for the C largest modules, with the strengths that give each its number of edges."""
    inside = partition.volumes - partition.cuts
    largest = np.lexsort((-inside, partition.sizes < 3))[:communities]
    largest = largest[inside[largest] > 0]
    number = np.full(len(inside), -1)
    number[largest] = np.arange(len(largest))
    members = np.flatnonzero(number[partition.labels] >= 0)
    modules = partition.labels[members]
    strengths = degrees[members] * np.sqrt(inside[modules]) / partition.volumes[modules]
    entries = (np.minimum(strengths, MAX_STRENGTH), (members, number[modules]))
    return Affiliations.of(sparse.csr_array(entries, (len(degrees), len(largest))))
