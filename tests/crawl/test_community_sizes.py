from dataclasses import replace

import numpy as np
import pytest
from crawling import adjacency, small_crawls, with_visited
from hypothesis import given, settings
from planted import lfr, random_pairs
from runs import planted
from scipy import sparse

from kromfac_spark import KroMFac
from kromfac_spark.crawl import estimate_size
from kromfac_spark.crawl.community_sizes import estimate_community_sizes, thin_sample_warnings
from kromfac_spark.evaluation.sampling import choose_nodes, crawl_graph, sample_graph
from kromfac_spark.graph import Adjacency, Graph


def test_the_unseen_nodes_of_a_crawl_go_to_the_community_that_was_seen_less():
    random = np.random.default_rng(0)
    pairs = np.vstack([random_pairs(600, 0.08, random), 600 + random_pairs(600, 0.015, random)])
    whole = Adjacency.from_pairs(1200, pairs)
    visited = choose_nodes(whole, "random", 0.1, 0)
    nodes, pairs = crawl_graph(whole, visited)
    graph, truth = with_visited(pairs, visited[nodes]), sparse.csr_array(np.eye(2)[nodes // 600])
    assert truth.sum(axis=0)[1] < 450
    crawl = estimate_size(graph)
    size, _, _ = estimate_community_sizes(graph, truth, 1200 - len(nodes), crawl)
    assert size == pytest.approx([600, 600], rel=0.05)
    _, low, high = estimate_community_sizes(graph, truth, 0, crawl)
    assert (low <= 600).all()
    assert (high >= 600).all()


def test_intervals_hold_the_sizes_behind_a_random_sample():
    whole, truth = lfr(3000)
    nodes, pairs = sample_graph(adjacency(whole), "rn", 0.6, 0)
    graph, truth = Graph.from_pairs(pairs, len(nodes)), sparse.csr_array(truth > 0)
    size, low, high = estimate_community_sizes(graph, truth[nodes], 3000 - len(nodes), None)
    true = truth.sum(axis=0)
    assert size.sum() == pytest.approx(true.sum(), rel=0.02)
    assert np.mean((low <= true) & (true <= high)) > 0.85
    assert np.median(high / low) < 2


@settings(max_examples=40, deadline=None, derandomize=True)
@given(small_crawls())
def test_sizes_are_ordered_and_within_the_missing_nodes(case):
    graph, memberships = case
    seen = (memberships > 0).sum(axis=0)
    size, low, high = estimate_community_sizes(graph, memberships, 1000, estimate_size(graph))
    assert (np.diff([seen, low, size, high, seen + 1000], axis=0) >= 0).all()


def test_only_a_thin_sample_is_warned_of():
    whole = adjacency(lfr(3000)[0])
    nodes, pairs = sample_graph(whole, "rn", 0.15, 0)
    thin = Graph.from_pairs(pairs, len(nodes))
    assert "fragments" in thin_sample_warnings(thin, 3000 - thin.nodes, None)[0]
    assert thin_sample_warnings(thin, thin.nodes // 2, None) == []
    assert thin_sample_warnings(replace(thin, degrees=thin.degrees * 5), 3000, None) == []


def test_the_columns_come_with_a_count_of_missing_nodes():
    table = KroMFac(observed_fraction=0.5).fit(planted()).community_table.to_pydict()
    assert table["estimated_size"] == [2 * size for size in table["size"]]
    assert "estimated_size" not in KroMFac().fit(planted()).community_table.column_names
