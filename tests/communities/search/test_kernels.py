"""The search's kernels and description lengths, against dense formulas."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from planted import dense_weights, lfr, random_pairs, two_levels
from scipy import sparse
from scipy.stats import entropy

from kromfac_spark.communities.network import CRAWL, Network
from kromfac_spark.communities.search import Level, Search, cuts, lengths
from kromfac_spark.communities.search.level import compacted
from kromfac_spark.communities.search.louvain import louvain, natural_resolution, refined
from kromfac_spark.communities.search.moving import Start, State, absorbed, propose
from kromfac_spark.communities.structure import swapped
from kromfac_spark.communities.subgraphs import subgraphs
from kromfac_spark.graph import Adjacency, Graph

quick = settings(max_examples=25, derandomize=True, deadline=None)
seeds = st.integers(0, 10**6)


def rows(holder):
    return Adjacency.stack(holder.edges.collect(""))


def problem(seed, nodes=30):
    """A connected network, its dense weights and null model, and labels.

    Odd seeds have weights, and every third one is a crawl.
    """
    rng = np.random.default_rng(seed)
    visited = (np.arange(nodes) < 18) | (seed % 3 != 2)
    chances = np.where(np.arange(nodes) == 0, 1, 0.2) * (visited | visited[:, None])
    pairs = random_pairs(nodes, chances, rng)
    graph = Graph.from_pairs(pairs, nodes, rng.uniform(1, 9, len(pairs) * (seed % 2)))
    network = Network.of(replace(graph, visited=visited if seed % 3 == 2 else None))
    null = np.outer(network.propensities, network.propensities) * (visited | visited[:, None])
    return network, dense_weights(rows(network)), null, compacted(rng.integers(5, size=nodes))


def modularity(weights, null, labels, resolution):
    return (weights - resolution * null)[labels[:, None] == labels].sum()


@quick
@given(seeds)
def test_a_contraction_sums_the_weights_and_the_null_model(seed):
    network, weights, null, labels = problem(seed)
    level, member = Level.of(network), np.eye(labels.max() + 1)[labels]
    above = level.contracted(labels)
    np.testing.assert_allclose(dense_weights(rows(above)), member.T @ weights @ member)
    for modules in (above.nodes, level.modules(labels)):
        np.testing.assert_allclose(modules.internal, np.diag(member.T @ weights @ member))
        np.testing.assert_allclose(modules.expected, np.diag(member.T @ null @ member))
    assert null.sum() == pytest.approx(weights.sum())


@quick
@given(seeds)
def test_each_proposal_is_the_move_that_raises_modularity_most(seed):
    network, weights, null, labels = problem(seed)
    masses, observed = Level.of(network).nodes.masses * np.sqrt(1.3), network.observed
    totals = np.eye(labels.max() + 1)[labels].T @ masses @ observed
    state = State(labels, masses, totals, observed)
    moves = propose(rows(network), np.arange(30), state)
    targets = labels.copy()
    targets[moves.nodes] = moves.targets
    for node in range(30):
        gains = {
            target: modularity(weights, null, np.where(np.arange(30) == node, target, labels), 1.3)
            for target in {labels[node], *labels[weights[node] > 0]}
        }
        assert gains[targets[node]] == pytest.approx(max(gains.values()))


@quick
@given(seeds)
def test_louvain_and_its_refinement_raise_modularity(seed):
    network, weights, null, labels = problem(seed)
    level, before = Level.of(network), modularity(weights, null, labels, 1)
    assert modularity(weights, null, louvain(level, np.ones(1), seed)[0], 1) > max(before, 0)
    assert modularity(weights, null, refined(level, Start(labels, np.ones(30)), seed), 1) > before


@quick
@given(seeds)
def test_small_modules_are_absorbed_and_sizes_that_must_stay_do(seed):
    network, _, _, labels = problem(seed)
    level, sizes = Level.of(network), np.bincount(labels)
    assert np.bincount(absorbed(level, np.arange(30, dtype=np.int32), 4)).min() >= 4
    moved = refined(level, Start(labels, np.full(30, 0.1), np.minimum(sizes, 3)), seed)
    assert (np.bincount(moved) >= np.minimum(sizes, 3)).all()


@pytest.mark.parametrize("crawl", [False, True])
def test_the_planted_partitions_saving_matches_the_dense_formula(crawl):
    graph, _, fine = two_levels(2, 2, 15)
    visited = np.arange(60) % 3 > 0 if crawl else np.ones(60, bool)
    pairs = Adjacency.stack(graph.blocks.collect("")).pairs()
    graph = Graph.from_pairs(np.vstack((pairs[visited[pairs].any(axis=1)], [(1, 59)])), 60)
    network, labels = Network.of(replace(graph, visited=visited)), fine.indices
    weights, theta = dense_weights(rows(network)), network.propensities
    null = np.outer(theta, theta) * (visited | visited[:, None])
    blocks = np.where(labels[:, None] == labels, labels, 4).ravel()
    seen, expected = np.bincount(blocks, weights.ravel()), np.bincount(blocks, null.ravel())
    ratio = (seen * np.log(seen / expected)).sum() / 2 / (1 - weights.sum() / (60 * 59))
    costs = 60 * entropy(np.bincount(labels)) + np.log1p(seen[:4] / 2).sum() / 2
    modules = Level.of(network).modules(labels)
    assert lengths.planted_saving(modules) == pytest.approx([ratio - costs])

    inside, outside = seen[:4].sum() / expected[:4].sum(), seen[4] / expected[4]
    mean = (inside - outside) / np.log(inside / outside)
    assert natural_resolution(modules, np.ones(1)) == pytest.approx([mean])

    volume = weights[labels == 0].sum()
    ratio = volume / 2 * entropy([seen[0], volume - seen[0]], [expected[0], volume - expected[0]])
    saving = lengths.module_savings(modules, np.zeros(1, int))[0]
    assert saving == pytest.approx(ratio - 15 * np.log(4))


def test_the_map_equations_savings_match_its_codebooks():
    graph, coarse, fine = two_levels(3, 3, 10, (0.7, 0.2, 0.03))
    level, weights = Level.of(Network.of(graph)), dense_weights(rows(Network.of(graph)))
    lower, upper, degrees = fine.indices, coarse.indices, weights.sum(1)

    def book(*rates):
        return np.hstack(rates).sum() * entropy(np.hstack(rates)) / 2

    def exits(labels):
        return np.bincount(labels, (weights * (labels[:, None] != labels)).sum(1))

    leaves = sum(book(exits(lower)[m], degrees[lower == m]) for m in range(9))
    two = book(exits(lower)) + leaves
    middle = sum(book(exits(upper)[m], exits(lower)[3 * m : 3 * m + 3]) for m in range(3))
    three = book(exits(upper)) + middle + leaves
    assert lengths.map_saving(level.modules(lower)) == pytest.approx([book(degrees) - two])
    saving = lengths.upper_saving(level.modules(lower), level.modules(upper), np.arange(9) // 3)
    assert saving == pytest.approx([two - three - 9 * np.log(3)])


@pytest.mark.parametrize(("seed", "whole"), list(product(range(3), [False, True])))
def test_the_best_cut_is_the_best_of_all_cuts(seed, whole):
    tree = Search.of(Network.of(lfr(200, seed, max_degree=20, max_community=30)[0]), 0).tree
    rng = np.random.default_rng(seed)
    gains = [rng.normal(size=layer.modules.total) * layer.modules.sizes for layer in tree.layers]

    def best(place, module):
        if place == 0:
            return gains[0][module] if whole else max(gains[0][module], 0)
        children = np.flatnonzero(tree.layers[place - 1].parents == module)
        return max(gains[place][module], sum(best(place - 1, child) for child in children))

    cut, lineage = cuts.best_cut(tree, gains, whole), list(tree.lineage())
    chosen = {
        (cut.layers[leaf], lineage[cut.layers[leaf]][leaf]) for leaf in np.flatnonzero(cut.kept)
    }
    assert sum(gains[place][module] for place, module in chosen) == pytest.approx(
        best(len(gains) - 1, 0)
    )


@quick
@given(seeds)
def test_subgraphs_have_the_edges_within_each_community(seed):
    network, weights, _, _ = problem(seed)
    cover = sparse.csr_array(np.random.default_rng(seed).random((30, 3)) < 0.5)
    nodes, communities = cover.nonzero()
    with subgraphs(network, cover) as inner:
        expected = weights[np.ix_(nodes, nodes)] * (communities[:, None] == communities)
        np.testing.assert_array_equal(dense_weights(rows(inner)), expected)


def test_rewiring_keeps_the_degrees_and_joins_only_observed_pairs():
    rng, kinds = np.random.default_rng(0), (np.arange(60) >= 30).astype(np.int8)
    before = random_pairs(60, 0.2 * CRAWL[np.ix_(kinds, kinds)], rng).astype(np.int64)
    after = swapped(before, kinds, CRAWL, rng)
    edges = {frozenset(pair) for pair in after.tolist()}
    assert len(edges) == len(before) > 1.2 * len(edges & set(map(frozenset, before.tolist())))
    assert np.bincount(after.ravel()).tolist() == np.bincount(before.ravel()).tolist()
    assert not kinds[after].all(axis=1).any()
