"""The graph as the search and the fit see it: weights, observed pairs and a null model.

Each node has a kind, and a K×K matrix says which kinds of pair could have been seen as an edge. A
plain graph has one kind. A crawl has two, and no pair of frontier nodes was observed. Any other
pair counts as observed if it is an edge.

A two-mode graph has a kind for each side, and no pair within a side. So has a directed graph, whose
sides are its source rows and its target rows: each of its nodes is two nodes of the network.

The null model is the configuration model of each connected component: an observed pair in it
expects the weight θ_u θ_v. So nothing about one component depends on another.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from kromfac_spark.communities.components import NO_TWINS, graph_components
from kromfac_spark.communities.weights import Scale, row_sums
from kromfac_spark.core.arrays import Flags, Floats, Ints, places, sums
from kromfac_spark.engine import Blocks
from kromfac_spark.graph import Adjacency, Graph

GROUP = 3
"""The fewest nodes of a community that is not a whole component."""
EVERY_PAIR = np.ones((1, 1), bool)
CRAWL = np.array([[True, True], [True, False]])
ACROSS = np.array([[False, True], [True, False]])


@dataclass(frozen=True)
class Network:
    edges: Blocks[Adjacency]  # with weights y in (0, 1], or with none
    degrees: Ints  # by node, as are the next four
    volumes: Floats  # Σ y
    kinds: Ints
    components: Ints
    propensities: Floats  # θ
    observed: Flags  # K×K
    dispersion: Floats
    """Σ y² / Σ y by component. A log-likelihood over this is in nats, as in a quasi-likelihood."""
    scale: Scale | None = None  # how the weights became y
    width: int = 1  # rows for each node of the graph: 2 with direction
    twins: Ints = field(default_factory=NO_TWINS.copy)
    """By row: the row that it is tied to, or itself. Empty if there are no ties."""

    @staticmethod
    def of(graph: Graph) -> Network:
        rows = graph.direction or graph
        edges, scale, (kinds, observed) = rows.blocks, None, kinds_of(graph)
        components = graph_components(edges, len(kinds))
        if graph.weighted and graph.edges:
            scale = Scale.of(
                edges, rows.degrees, components, pair_counts(components, kinds, observed)
            )
            edges = edges.map(scale.rescaled).persist("Rescale the weights")
        network = Network.fitted(edges, kinds, observed, components)
        return replace(network, scale=scale, width=1 + graph.directed)

    @staticmethod
    def fitted(edges: Blocks[Adjacency], kinds: Ints, observed: Flags, components: Ints) -> Network:
        """Fits the null model to edges whose weights are already y."""
        parts = edges.map(partial(_sums, kinds, observed)).collect("Sum the weights")
        degrees, volumes, squares, seen = (
            np.concatenate(part) for part in zip(*parts, strict=True)
        )
        totals = sums(components, volumes)
        dispersion = np.where(totals > 0, sums(components, squares), 1) / _or_one(totals)
        theta = _propensities(volumes, seen, components * len(observed) + kinds, observed)
        return Network(edges, degrees, volumes, kinds, components, theta, observed, dispersion)

    @property
    def nodes(self) -> int:
        return len(self.degrees)

    @cached_property
    def arcs(self) -> int:
        return int(self.degrees.sum())

    @property
    def weight(self) -> float:
        """Σ y over the edges."""
        return float(self.volumes.sum()) / 2

    @cached_property
    def mean_weights(self) -> Floats:
        """By component."""
        return _or_one(self.by_component(self.volumes)) / _or_one(self.by_component(self.degrees))

    @cached_property
    def main_component(self) -> int:
        """The one with the most edges."""
        return int(np.argmax(self.by_component(self.degrees)))

    @cached_property
    def sizes(self) -> Ints:
        """Of the components."""
        return np.bincount(self.components)

    @cached_property
    def node_counts(self) -> Ints:
        """Of the components, with the two rows of a node as one."""
        if self.width == 1:
            return self.sizes
        sources, targets = self.components.reshape(-1, 2).T
        return self.sizes - np.bincount(sources[sources == targets], minlength=len(self.sizes))

    @cached_property
    def ranks(self) -> Ints:
        """Each node's place in its component, from which its random numbers are made."""
        return places(self.components)

    @cached_property
    def units(self) -> Ints:
        """By row: its node in a search, which twins share."""
        rows = np.arange(self.nodes, dtype=np.int32)
        if not len(self.twins):
            return rows
        return (np.cumsum(rows <= self.twins, dtype=np.int32) - 1)[np.minimum(rows, self.twins)]

    def by_component(self, values: Floats | Ints | Flags) -> Floats:
        return sums(self.components, values)


def kinds_of(graph: Graph) -> tuple[Ints, Flags]:
    """The kind of each row, and which pairs of kinds were observed.

    Where there are sides, the kind is the side, plus 2 for a row that a crawl has not visited. A
    directed crawl visits only source rows.
    """
    sides, visited = graph.sides, graph.visited
    if graph.directed:
        sides = np.tile([False, True], graph.nodes)
        visited = None if visited is None else np.repeat(visited, 2) & ~sides
    if sides is None and visited is None:
        return np.zeros(graph.nodes, np.int8), EVERY_PAIR
    if visited is None:
        return np.asarray(sides, np.int8), ACROSS
    if sides is None:
        return (~visited).astype(np.int8), CRAWL
    return (sides + 2 * ~visited).astype(np.int8), np.kron(CRAWL, ACROSS)


def pair_counts(components: Ints, kinds: Ints, observed: Flags) -> Floats:
    """By component, the ordered pairs that may be an edge: with sides, only those across them."""
    sizes = np.bincount(components).astype(float)
    if observed[0, 0]:
        return sizes * (sizes - 1)
    targets = sums(components, kinds % 2)
    return 2 * targets * (sizes - targets)


def observed_sums(
    groups: Ints, values: Floats, kinds: Ints, observed: Flags, count: int = 0
) -> Floats:
    """For each entry, the sum of the other values of its group whose pair with it was observed."""
    size = len(observed)
    cells = size * max(count, int(groups.max(initial=-1)) + 1)
    totals = np.bincount(groups.astype(np.int64) * size + kinds, values, cells).reshape(-1, size)
    return (totals @ observed)[groups, kinds] - values * observed.diagonal()[kinds]


def density(arcs: Floats | int, nodes: Ints | int) -> Floats:
    """Capped at ½, since its logarithms have no value for a complete graph."""
    return np.clip(arcs / np.maximum(nodes * (nodes - 1.0), 1), 1e-300, 0.5)


def loss_by_chance(arcs: Floats | int, nodes: Ints | int) -> Floats:
    """About the loss of a uniform random graph: the scale that η is relative to."""
    return arcs / 2 * (1 - np.log(density(arcs, nodes)))


def log_likelihood_ratio(observed: Floats, expected: Floats) -> Floats:
    """Of a Poisson rate that fits `observed`, to the rate `expected`. It is 0 without an excess."""
    expected = np.maximum(expected, 1e-12)
    observed = np.maximum(observed, expected)
    return observed * np.log(observed / expected) - (observed - expected)


def _or_one(values: Floats) -> Floats:
    return np.where(values > 0, values, 1.0)


def _sums(kinds: Ints, observed: Flags, block: Adjacency) -> tuple[Ints, Floats, Floats, Floats]:
    """By row: the degree, Σ y, Σ y², and Σ y over the kinds of pair that are observed."""
    volumes = squares = block.degrees.astype(float)
    if len(block.weights):
        volumes, squares = row_sums(block, block.weights), row_sums(block, block.weights**2)
    if observed.all():
        return block.degrees, volumes, squares, volumes
    is_seen = observed[kinds[block.sources()], kinds[block.indices]]
    seen = is_seen * (block.weights if len(block.weights) else 1.0)
    return block.degrees, volumes, squares, row_sums(block, seen)


def _propensities(volumes: Floats, seen: Floats, cells: Ints, observed: Flags) -> Floats:
    """θ in proportion to volume, so that each kind of each component expects the weight `seen`.

    `cells` is component × K + kind. The sums t of θ by kind solve t ∘ (observed t) = seen, by
    iterative proportional fitting. A node without edges counts as having one in the whole graph.
    """
    size = len(observed)
    count = (int(cells.max(initial=0)) // size + 1) * size
    totals, wanted = (sums(cells, x, count).reshape(-1, size) for x in (volumes, seen))
    t = np.sqrt(totals)
    for _ in range(0 if size == 1 else 50):
        t = np.where(wanted > 0, np.sqrt(t * wanted / _or_one(t @ observed)), t)
    theta = volumes * (t / _or_one(totals)).ravel()[cells]
    return np.where(volumes > 0, theta, 1 / np.sqrt(max(volumes.sum(), 1)))
