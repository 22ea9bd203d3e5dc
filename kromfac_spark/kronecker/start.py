"""The model that KronEM starts from, and the statistics of the graph that it is held to."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from kromfac_spark.core.arrays import Flags, Floats, Ints
from kromfac_spark.core.settings import Settings
from kromfac_spark.graph import Graph
from kromfac_spark.graph.products import visited_neighbours
from kromfac_spark.kronecker.initiator import (
    DegreeProfile,
    degree_inequality,
    match_degrees,
    random_initiator,
    smallest_size,
)
from kromfac_spark.kronecker.model import KroneckerModel, levels_for
from kromfac_spark.kronecker.placement import initial_positions, positions_by_rank
from kromfac_spark.kronecker.unseen import all_sides, count_pairs


class Start(NamedTuple):
    model: KroneckerModel
    profile: DegreeProfile
    pairs: float
    """The number of pairs in the likelihood."""


def initial_model(
    graph: Graph, missing: int, settings: Settings, random: np.random.Generator
) -> Start:
    sides = all_sides(graph, missing)
    keys: Floats | None = None
    if graph.visited is not None and graph.edges > 0:
        profile, pairs, keys = _of_crawl(graph, graph.visited, missing, random)
    else:
        pairs = count_pairs(graph, 0)
        profile = DegreeProfile(graph.edges / max(pairs, 1), *map(degree_inequality, _ends(graph)))
        if sides is not None:
            keys = _degrees_by_side(graph.degrees, sides, random)
    initiator, levels = _initiator(profile, graph.nodes + missing, settings, random)
    if keys is None:
        positions = initial_positions(graph.degrees, missing, initiator, levels, random)
    else:
        positions = positions_by_rank(_within_sides(keys, sides), initiator, levels, random)
    model = KroneckerModel(initiator, levels, positions, graph.nodes, visited=graph.visited)
    return Start(replace(model, directed=graph.directed, sides=sides), profile, pairs)


def _ends(graph: Graph) -> list[Ints]:
    """The degrees of the sources and of the targets, or one array where those are the same."""
    if graph.direction is not None:
        return [graph.direction.out_degrees, graph.direction.in_degrees]
    if graph.sides is not None:
        return [graph.degrees[~graph.sides], graph.degrees[graph.sides]]
    return [graph.degrees]


def _degrees_by_side(degrees: Ints, sides: Flags, random: np.random.Generator) -> Floats:
    """Of all N + M nodes, with random ties. A missing node is as any observed node of its side."""
    observed, keys = len(degrees), random.random(len(sides))
    keys[:observed] += degrees
    for side in (~sides, sides):
        added = observed + np.flatnonzero(side[observed:])
        keys[added] += random.choice(degrees[side[:observed]], len(added))
    return keys


def _of_crawl(
    graph: Graph, visited: Flags, missing: int, random: np.random.Generator
) -> tuple[DegreeProfile, float, Floats]:
    """The profile, the number of known pairs, and for each node a rate that stands for its degree.

    A crawl cuts the frontier's degrees short, so nodes are compared by k, their number of visited
    neighbours. That is a thinned degree for every node, and 0 for the missing ones.
    """
    counts, visited = np.pad(visited_neighbours(graph), (0, missing)), np.pad(visited, (0, missing))
    sides = all_sides(graph, missing)
    rates, inequalities, unknown = np.zeros(len(counts)), [], []
    for side in [slice(None)] if sides is None else [~sides, sides]:
        k, seen = counts[side], visited[side]
        if seen.any() and not k.any():  # only this side was visited, and k says nothing
            degrees = np.pad(graph.degrees, (0, missing))[side]
            k = np.where(seen, degrees, random.choice(degrees[seen], len(k)))
        inequalities.append(degree_inequality(k))
        # Gamma rates of shape a have a Theil index near 1 / 2a, and given k they have shape a + k.
        rates[side] = random.gamma(k + 1 / (2 * inequalities[-1] + 0.01))
        unknown.append(1 - rates[side][seen].sum() / rates[side].sum())
    # The known pairs are those with a visited end. Each counts by the product of its rates.
    known = 1 - unknown[0] * unknown[-1]
    if graph.direction is not None:
        known = float(visited.mean())
        inequalities.insert(0, degree_inequality(_ends(graph)[0][visited[: graph.nodes]]))
    pairs = max(known * count_pairs(graph, missing), graph.edges)
    return DegreeProfile(graph.edges / pairs, *inequalities), pairs, rates


def _within_sides(keys: Floats, sides: Flags | None) -> Floats:
    """The keys as quantiles within each side, so that both spread over all positions."""
    if sides is not None:
        for nodes in map(np.flatnonzero, (~sides, sides)):
            keys[nodes[np.argsort(keys[nodes])]] = (np.arange(len(nodes)) + 0.5) / len(nodes)
    return keys


def _initiator(
    profile: DegreeProfile, nodes: int, settings: Settings, random: np.random.Generator
) -> tuple[Floats, int]:
    """Θ and K."""
    size = settings.initiator_size
    if isinstance(size, str):
        size = 2 if settings.preset == "paper" else smallest_size(profile, nodes)
    initiator = np.array(settings.initiator or random_initiator(size, random))
    levels = levels_for(nodes, len(initiator))
    return match_degrees(initiator, levels, profile), levels
