"""Graphs with known communities, and BIGCLAM's loss written the slow way."""

import networkx as nx
import numpy as np
from scipy import sparse

from kromfac_spark.communities import find_communities
from kromfac_spark.core.settings import Settings
from kromfac_spark.evaluation.lfr import generate_lfr
from kromfac_spark.evaluation.lfr_parameters import LfrParameters
from kromfac_spark.evaluation.scores import overlapping_nmi, tidy
from kromfac_spark.graph import Adjacency, Graph

NOTHING = np.empty((0, 2), np.int32)


def lfr(nodes=1500, seed=0, **parameters):
    parameters = {"overlapping_nodes": nodes // 20} | parameters
    pairs, truth = generate_lfr(LfrParameters(nodes=nodes, **parameters), seed)
    return Graph.from_pairs(pairs, nodes), truth


def nmi(truth, memberships):
    return overlapping_nmi(tidy(truth, 3), tidy(memberships[: truth.shape[0]], 3)).max


def random_pairs(nodes, density, rng):
    return np.argwhere(np.tril(rng.random((nodes, nodes)) < density, -1)).astype(np.int32)


def two_levels(groups=4, parts=4, size=25, densities=(0.5, 0.08, 0.004), seed=0):
    """A graph of groups that have parts, and the covers of the two levels."""
    fine = np.arange(groups * parts * size) // size
    coarse = fine // parts
    chances = np.select([fine[:, None] == fine, coarse[:, None] == coarse, True], densities)
    pairs = random_pairs(len(fine), chances, np.random.default_rng(seed))
    return Graph.from_pairs(pairs, len(fine)), as_cover(coarse), as_cover(fine)


def as_cover(labels):
    return sparse.csr_array((np.ones(len(labels)), (np.arange(len(labels)), labels)))


def side_by_side(*graphs):
    offsets = np.cumsum([0, *(graph.nodes for graph in graphs)])
    pairs = [pairs_of(graph) + offset for graph, offset in zip(graphs, offsets[:-1], strict=True)]
    return Graph.from_pairs(np.concatenate(pairs).astype(np.int32), int(offsets[-1]))


def pairs_of(graph):
    return Adjacency.stack(graph.blocks.collect("")).pairs()


def from_networkx(graph):
    graph = nx.convert_node_labels_to_integers(graph)
    graph.remove_edges_from(list(nx.selfloop_edges(graph)))
    return Graph.from_pairs(np.array(graph.edges, np.int32), len(graph))


def dense_weights(graph):
    """Of an `Adjacency`."""
    weights = graph.weights if len(graph.weights) else np.ones(len(graph.indices))
    return sparse.csr_array((weights, graph.indices, graph.indptr), (graph.stop,) * 2).toarray()


def detect(graph, added=NOTHING, influential=0, **settings):
    recovered = graph.engine.scatter([added])
    return find_communities(graph, recovered, influential, Settings(missing=0, **settings))


def members(detection):
    return sorted(np.flatnonzero(column).tolist() for column in detection.memberships.toarray().T)


def dense_loss(weights, strengths, background, seen=True):
    """`seen` says which pairs were observed, besides the edges."""
    f, b = strengths.toarray().astype(float), background.astype(float)
    observed = np.tri(len(f), k=-1, dtype=bool) & (seen | (weights > 0))
    rates, y = (f @ f.T + np.outer(b, b))[observed], weights[observed]
    return -(y * np.log(-np.expm1(-rates)) - (1 - y) * rates).sum()
