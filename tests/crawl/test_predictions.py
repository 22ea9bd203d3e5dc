import re
from dataclasses import replace

import documented
import numpy as np
import pytest
from crawling import adjacency, crawl_of_lfr, dense, small_crawls, with_visited
from hypothesis import given, settings
from runs import findings, kromfac, planted, python, record, write_edges
from scipy import sparse

from kromfac_spark import KroMFac
from kromfac_spark.core.settings import Settings
from kromfac_spark.crawl import estimate_size, predict
from kromfac_spark.kronecker import complete, fit_kronecker

examples = settings(derandomize=True, deadline=None, max_examples=50)
METHODS = ["random", "walk", "bfs"]


@pytest.mark.parametrize("method", METHODS)
def test_predictions_beat_resource_allocation_and_mean_what_they_say(method):
    graph, whole, nodes, truth = crawl_of_lfr(method)
    true, frontier = whole.matrix()[nodes][:, nodes], ~graph.visited
    guesses = true[frontier][:, frontier].nnz // 8
    found = predict(graph, truth, Settings(predictions=guesses))
    precision = true[tuple(found.pairs.T)].mean()

    seen = dense(graph)[np.ix_(frontier, graph.visited)]
    index = np.tril(seen / graph.degrees[graph.visited] @ seen.T, -1)
    best = np.argsort(-index, axis=None)[:guesses]
    assert precision > 1.1 * true[frontier][:, frontier].toarray().flat[best].mean()
    assert found.probabilities.mean() == pytest.approx(precision, abs=0.12)


@pytest.mark.parametrize("method", ["walk", "bfs"])
def test_the_first_nodes_to_visit_bring_more_than_the_best_seen_ones(method):
    graph, whole, nodes, truth = crawl_of_lfr(method)
    found = predict(graph, truth, Settings(predictions=0))
    new, first = whole.degrees[nodes] - graph.degrees, len(found.frontier) // 10
    by_degree = np.argsort(-graph.degrees * ~graph.visited, kind="stable")
    assert new[found.frontier[:first]].sum() > new[by_degree[:first]].sum()
    assert (found.expected_degrees - found.seen_degrees).sum() == pytest.approx(new.sum(), rel=0.5)


@examples
@given(small_crawls())
def test_any_crawl_gets_distinct_unknown_pairs_and_its_whole_frontier(case):
    graph, memberships = case
    found = predict(graph, memberships, Settings(predictions=1000))
    a = dense(graph)
    unknown = (a * graph.visited @ a) * (1 - a) * np.outer(~graph.visited, ~graph.visited)
    assert sorted(np.sort(found.pairs).tolist()) == np.argwhere(np.triu(unknown, 1)).tolist()
    assert (np.diff([1, *found.probabilities, 0]) <= 1e-6).all()
    assert sorted(found.frontier) == np.flatnonzero(~graph.visited).tolist()
    assert np.array_equal(found.seen_degrees, graph.degrees[found.frontier])
    assert (np.diff([*(found.expected_degrees - found.seen_degrees), 0]) <= 1e-4).all()
    assert len(predict(graph, memberships, Settings()).pairs) <= graph.edges


def test_fewer_predictions_are_the_first_of_more_even_if_one_block_has_them_all():
    random = np.random.default_rng(0)
    close = np.argwhere(np.tril(random.random((200, 200)) < 0.7, -1))
    pairs = np.concatenate((close, random.integers(200, 8000, size=(100_000, 2))))
    visited = random.random(8000) < 0.3
    graph = with_visited(pairs[visited[pairs].any(axis=1)], visited)
    none = sparse.csr_array((8000, 0))
    few, many = (predict(graph, none, Settings(predictions=k)) for k in (6000, 10**7))
    assert np.array_equal(few.pairs, many.pairs[:6000])
    assert (few.pairs < 200).mean() > 0.9


@examples
@given(small_crawls())
def test_no_recovered_edge_touches_a_visited_node(case):
    graph, _ = case
    for options in (Settings(missing=9), estimate_size(graph).applied_to(graph, Settings())[1]):
        model = fit_kronecker(graph, options.missing, options)
        edges = np.concatenate(complete(model, graph.engine, 0).collect("test"))
        assert not np.pad(graph.visited, (0, options.missing))[edges].any()


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_a_fit_recovers_the_estimated_nodes_and_edges_beyond_the_frontier(preset):
    graph = crawl_of_lfr("walk").graph
    visited, size = np.flatnonzero(graph.visited), estimate_size(graph)
    model = KroMFac(communities=20, preset=preset, added_nodes=0)
    result = model.fit(adjacency(graph).pairs(), crawled=visited)
    assert result.run["missing"] == size.missing
    assert len(result.recovered_edges) == pytest.approx(size.missing_edges, rel=0.15)
    ends = set(result.recovered_edges["node"].drop_null().to_pylist())
    assert ends
    assert ends <= set(result.frontier["node"].to_pylist())
    assert ends.isdisjoint(visited.tolist())


@pytest.mark.slow
def test_the_worked_example_gives_what_the_docs_say(tmp_path):
    page = (documented.ROOT / "docs" / "crawls.md").read_text()
    summary, check = re.findall(r"(?s)```(?:text|python)\n(.*?)```", page)
    commands = documented.command("crawls.md", "A worked example")
    assert summary in documented.run(commands, documented.environment(), tmp_path)
    figures = python(check, cwd=tmp_path).stdout.split()
    assert list(map(float, figures)) == pytest.approx([2 / 3, 2 / 3], abs=0.06)


def test_weights_do_not_change_the_size():
    graph = crawl_of_lfr("walk").graph
    pairs = adjacency(graph).pairs()
    weighted = graph.from_pairs(pairs, graph.nodes, np.arange(1.0, len(pairs) + 1))
    assert estimate_size(replace(weighted, visited=graph.visited)) == estimate_size(graph)


@pytest.mark.parametrize("mode", ["single", pytest.param("distributed", marks=pytest.mark.slow)])
def test_spark_gives_the_same(spark, tmp_path, mode):
    visited = [*range(0, 120, 5), 999]  # 999 has no edge
    seen = [pair for pair in planted() if set(pair) & set(visited)] + [(1, 2)]
    edges, crawled = write_edges(tmp_path / "edges.txt", seen), tmp_path / "crawled.txt"
    crawled.write_text("".join(f"{node}\n" for node in visited))
    flags = "--crawled", crawled, "--fit-mode", mode, "--missing", 20
    assert kromfac("detect", edges, "-o", tmp_path / "local", *flags) == 0
    result = KroMFac(missing=20, fit_mode=mode).fit(edges, session=spark, crawled=crawled)
    result.save(tmp_path / "spark")
    assert result.run["engine"] == "spark"
    assert result.run["crawl"] == record(tmp_path / "local")["crawl"]
    assert result.run["crawl"]["visited"] == len(visited)
    assert result.predicted_edges.count() > 0
    assert findings(tmp_path / "spark") == findings(tmp_path / "local")
