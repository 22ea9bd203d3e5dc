"""The network with the attributes' term: light edges between similar nodes, beside the real ones.

The search and the fit see one weighted network, so they know nothing of attributes.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.special import rel_entr

from kromfac_spark.attributes.sample import sample_edges, two_steps
from kromfac_spark.attributes.similarity import EdgesAlone, similarity_edges
from kromfac_spark.communities.components import graph_components
from kromfac_spark.communities.network import Network
from kromfac_spark.communities.search import Level
from kromfac_spark.communities.search.lengths import planted_saving
from kromfac_spark.communities.search.louvain import louvain
from kromfac_spark.communities.weights import rounded
from kromfac_spark.core.arrays import Floats
from kromfac_spark.core.settings import Settings
from kromfac_spark.graph import Adjacency, Graph


def with_similarity(network: Network, graph: Graph, settings: Settings) -> tuple[Network, Floats]:
    """The network, and by column of the attributes its share of all the weight."""
    if graph.attributes is None or not (graph.edges and settings.is_default_fit):
        return network, np.zeros(len(graph.attributes.columns) if graph.attributes else 0)
    seed, width = settings.seed, network.width
    samples = [sample_edges(network.edges, network.degrees, width, seed)]
    if graph.sides is not None:  # nodes are compared within their side
        samples = [two_steps(samples[0], side, seed) for side in (graph.sides, ~graph.sides)]
    alone = _edges_alone(network, width, seed)
    found = [similarity_edges(graph.attributes, sample, alone, seed) for sample in samples]
    pairs = np.concatenate([width * each.pairs + row for each in found for row in range(width)])
    weights = np.concatenate([each.weights for each in found for _ in range(width)])
    columns = np.sum([each.columns for each in found], axis=0)
    if not len(pairs):
        return network, columns

    weights *= 2 * network.weight / network.arcs / width
    added = Adjacency.from_pairs(network.nodes, pairs, weights)
    spans = network.edges.map(_span).collect("Add the similarity edges")
    parts = graph.engine.scatter([added.rows(*span) for span in spans])
    edges = network.edges.zip(parts).map(_summed).persist("Add the similarity edges")
    components = graph_components(edges, network.nodes)
    both = Network.fitted(edges, network.kinds, network.observed, components)
    share = 1 - network.weight / both.weight
    return replace(both, scale=network.scale, width=width), columns * (share / columns.sum())


def _edges_alone(network: Network, width: int, seed: int) -> EdgesAlone:
    """From the modules of greatest modularity. A node is in that of its busier row."""
    level, volumes = Level.of(network), network.volumes.reshape(-1, width)
    labels = louvain(level, np.ones(len(network.sizes)), seed)[0]
    modules, total = level.modules(labels), volumes.sum()
    inside, chance = modules.internal.sum() / total, np.square(modules.volumes / total).sum()
    nats = rel_entr([inside, max(1 - inside, 0)], [chance, max(1 - chance, 1e-9)]).sum()
    is_real = planted_saving(modules)[network.main_component] > 0
    labels = labels[np.arange(0, network.nodes, width) + volumes.argmax(axis=1)]
    degree = network.arcs / np.count_nonzero(volumes.sum(axis=1))
    return EdgesAlone(labels if is_real else None, float(nats), degree)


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
