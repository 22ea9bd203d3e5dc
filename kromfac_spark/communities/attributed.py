"""The network with the attributes' term: light edges between similar nodes, beside the real ones.

The search and the fit see one weighted network, so they know nothing of attributes.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.special import rel_entr

from kromfac_spark.attributes.sample import borrowed, sample_edges, two_steps
from kromfac_spark.attributes.similarity import EdgesAlone, similarity_edges
from kromfac_spark.communities.components import graph_components
from kromfac_spark.communities.cover.rows import node_network
from kromfac_spark.communities.network import Network
from kromfac_spark.communities.search import Level
from kromfac_spark.communities.search.lengths import planted_saving
from kromfac_spark.communities.search.louvain import louvain
from kromfac_spark.communities.weights import rounded
from kromfac_spark.core.arrays import Flags, Floats, Pairs
from kromfac_spark.core.settings import Settings
from kromfac_spark.graph import Adjacency, Graph


def with_similarity(network: Network, graph: Graph, settings: Settings) -> tuple[Network, Floats]:
    """The network, and by column of the attributes its share of all the weight."""
    if graph.attributes is None or not (graph.edges and settings.is_default_fit):
        return network, np.zeros(len(graph.attributes.columns) if graph.attributes else 0)
    nodes, seed = node_network(network), settings.seed
    sample, alone = sample_edges(nodes.edges, nodes.degrees, seed), _edges_alone(nodes, seed)
    samples = [sample]
    if graph.sides is not None:  # nodes are compared within their side
        samples = [two_steps(sample, side, seed) for side in (graph.sides, ~graph.sides)]
    found = [similarity_edges(graph.attributes, each, alone, seed) for each in samples]
    pairs = np.concatenate([each.pairs for each in found])
    weights = np.concatenate([each.weights for each in found])
    columns = np.sum([each.columns for each in found], axis=0)
    pairs = borrowed(pairs, ~_is_observed(pairs, nodes), sample, seed)
    if graph.directed:  # an arc each way, from a source row to a target row
        pairs = 2 * np.concatenate((pairs, pairs[:, ::-1])) + np.array([0, 1], np.int32)
        weights = np.tile(weights / 2, 2)
    if not (kept := _is_observed(pairs, network)).any():
        return network, np.zeros_like(columns)

    pairs, weights = pairs[kept], weights[kept] * (2 * network.weight / network.arcs)
    added = Adjacency.from_pairs(network.nodes, pairs, weights)
    spans = network.edges.map(_span).collect("Add the similarity edges")
    parts = graph.engine.scatter([added.rows(*span) for span in spans])
    edges = network.edges.zip(parts).map(_summed).persist("Add the similarity edges")
    components = graph_components(edges, network.nodes)
    both = Network.fitted(edges, network.kinds, network.observed, components)
    share = 1 - network.weight / both.weight
    return replace(both, scale=network.scale, width=network.width), columns * (
        share / columns.sum()
    )


def _edges_alone(network: Network, seed: int) -> EdgesAlone:
    """From the modules of greatest modularity."""
    level, total = Level.of(network), 2 * network.weight
    labels = louvain(level, np.ones(len(network.sizes)), seed)[0]
    modules = level.modules(labels)
    inside, chance = modules.internal.sum() / total, np.square(modules.volumes / total).sum()
    nats = rel_entr([inside, max(1 - inside, 0)], [chance, max(1 - chance, 1e-9)]).sum()
    is_real = planted_saving(modules)[network.main_component] > 0
    degree = network.arcs / np.count_nonzero(network.degrees)
    return EdgesAlone(labels if is_real else None, float(nats), degree)


def _is_observed(pairs: Pairs, network: Network) -> Flags:
    """The null model expects nothing of any other pair, so edges there would merge modules."""
    return network.observed[network.kinds[pairs[:, 0]], network.kinds[pairs[:, 1]]]


def _span(block: Adjacency) -> tuple[int, int]:
    return block.start, block.stop


def _summed(blocks: tuple[Adjacency, Adjacency]) -> Adjacency:
    """A pair that is in both weighs at most 1, as any edge does."""
    shape = len(blocks[0].degrees), max(int(b.indices.max(initial=0)) for b in blocks) + 1
    real, added = (
        sparse.csr_array((weights if len(weights) else np.ones(len(ends)), ends, indptr), shape)
        for _, indptr, ends, weights in blocks
    )
    both = Adjacency.from_matrix(real + added, blocks[0].start, weighted=True)
    return both._replace(weights=rounded(both.weights))
