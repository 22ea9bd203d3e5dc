from itertools import combinations
from math import comb

import numpy as np
import pytest
from crawling import crawl_of_lfr, small_crawls, with_visited
from hypothesis import given, settings
from planted import random_pairs

from kromfac_spark.core.settings import Settings
from kromfac_spark.crawl import estimate_size
from kromfac_spark.crawl.estimators import is_random
from kromfac_spark.evaluation.sampling import crawl_graph
from kromfac_spark.graph import Adjacency
from kromfac_spark.graph.products import visited_neighbours


@pytest.mark.parametrize("method", ["random", "walk", "bfs"])
def test_the_estimates_are_near_the_whole_graph(method):
    graph, whole, _, _ = crawl_of_lfr(method)
    size, counts = estimate_size(graph), visited_neighbours(graph)
    assert is_random(counts[graph.visited], counts[~graph.visited]) == (method == "random")
    assert size.nodes == pytest.approx(whole.stop, rel=0.1)
    assert 0.5 < (size.edges - graph.edges) / (len(whole.pairs()) - graph.edges) < 2
    assert (size.lower_bound, size.warnings) == (False, [])


def test_the_intervals_of_random_visits_hold_about_nine_times_in_ten():
    random, held = np.random.default_rng(0), []
    pairs = random_pairs(2000, 0.003, random)
    whole = Adjacency.from_pairs(2000, pairs)
    for _ in range(150):
        visited = random.random(2000) < 0.2
        nodes, seen = crawl_graph(whole, visited)
        size = estimate_size(with_visited(seen, visited[nodes]))
        intervals = (size.nodes_interval, 2000), (size.edges_interval, len(pairs))
        held.append([low <= truth <= high for (low, high), truth in intervals])
    nodes_held, edges_held = np.mean(held, axis=0)
    assert nodes_held == pytest.approx(0.9, abs=0.05)
    assert edges_held > 0.85


@pytest.mark.parametrize(
    ("pairs", "visited", "reason"),
    [
        ([(0, 1), (1, 2)], [1, 1, 1], "no frontier"),
        (
            [*combinations(range(40), 2), *((i, 40 + i) for i in range(20))],
            [1] * 40 + [0] * 20,
            "one region",
        ),
        ([(i // 5, 20 + i) for i in range(100)], [1] * 20 + [0] * 100, "too few nodes"),
    ],
)
def test_a_lower_bound_comes_with_its_reason(pairs, visited, reason):
    size = estimate_size(with_visited(pairs, visited))
    assert size.lower_bound
    assert reason in size.warnings[0]


@pytest.mark.parametrize("method", ["random", "walk"])
def test_the_private_neighbours_of_a_hub_are_not_extrapolated(method):
    graph, whole, nodes, _ = crawl_of_lfr(method)
    visited = np.isin(np.arange(whole.stop), nodes[graph.visited])
    leaves = graph.nodes + np.arange(100_000)
    star = np.column_stack((np.full_like(leaves, graph.visited.argmax()), leaves))
    pairs = np.concatenate((crawl_graph(whole, visited).pairs, star))
    size = estimate_size(with_visited(pairs, np.pad(graph.visited, (0, len(leaves)))))
    assert size.missing < len(leaves) / 4


@settings(derandomize=True, deadline=None, max_examples=100)
@given(small_crawls())
def test_any_crawl_gets_a_possible_size(case):
    graph, _ = case
    size = estimate_size(graph)
    assert size.visited + size.frontier == graph.nodes
    assert graph.nodes <= size.nodes_interval[0] <= size.nodes <= size.nodes_interval[1]
    assert graph.edges <= size.edges_interval[0] <= size.edges <= size.edges_interval[1]
    assert 0 <= size.frontier_edges <= comb(size.frontier, 2)
    assert size.edges == graph.edges + size.frontier_edges + size.missing_edges
    assert size.edges <= comb(size.nodes, 2)


def test_what_the_user_gives_overrides_the_estimate():
    graph = crawl_of_lfr("random").graph
    size = estimate_size(graph)

    def applied(settings):
        return size.applied_to(graph, settings)[1]

    estimated = applied(Settings())
    assert (estimated.missing, estimated.missing_edges) == (size.missing, size.missing_edges)
    doubled = applied(Settings(total_nodes=graph.nodes + 2 * size.missing))
    assert (doubled.missing, doubled.missing_edges) == (None, 2 * size.missing_edges)
    assert applied(Settings(missing=0)).missing_edges == 0
    assert applied(Settings(missing_edges=7)).missing_edges == 7
