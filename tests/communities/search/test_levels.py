"""Levels with more nodes than a hash table has cells."""

import numpy as np
import pytest
from scipy import sparse

from kromfac_spark.communities.network import Network
from kromfac_spark.communities.search.level import Level, compacted
from kromfac_spark.communities.search.tree import grown
from kromfac_spark.graph import Adjacency, Graph

NODES = 6000


def random_graph(edges):
    pairs = np.random.default_rng(0).integers(NODES, size=(edges, 2), dtype=np.int32)
    pairs[:2000, 0] = 0  # a hub
    return Graph.from_pairs(pairs, NODES)


@pytest.mark.parametrize("modules", [1, 3, 4000])
@pytest.mark.parametrize("blocks", [1, 9])
def test_a_contraction_is_the_matrix_product(monkeypatch, modules, blocks):
    monkeypatch.setattr("kromfac_spark.communities.search.level.BLOCK_ARCS", 1)
    graph = random_graph(60_000).in_blocks(blocks)
    labels = compacted(np.random.default_rng(1).integers(modules, size=NODES))
    members = sparse.csr_array((np.ones(NODES), labels, np.arange(NODES + 1)))
    expected = members.T @ Adjacency.stack(graph.blocks.collect("test")).matrix() @ members
    above = Level.of(Network.of(graph)).contracted(labels)
    _, indptr, indices, weights = Adjacency.stack(above.edges.collect("test"))
    assert above.arcs == expected.nnz
    assert (sparse.csr_array((weights, indices, indptr), expected.shape) != expected).nnz == 0
    np.testing.assert_array_equal(above.nodes.internal, expected.diagonal())


def test_noise_is_not_contracted_again_for_a_few_merges(monkeypatch):
    shares, contracted = [], Level.contracted

    def noted(level, labels):
        shares.append((labels.max() + 1) / len(labels))
        return contracted(level, labels)

    monkeypatch.setattr(Level, "contracted", noted)
    monkeypatch.setattr("kromfac_spark.communities.search.tree._coarsened", lambda *_: [])
    grown(Level.of(Network.of(random_graph(30_000))), 0)
    assert len(shares) > 2
    assert max(shares) < 0.99
