"""The number of blocks follows the cores, and no result depends on it."""

import numpy as np
import pytest
from runs import findings, kromfac, planted, record, write_edges

from kromfac_spark.graph import Adjacency, Graph, block_count


def test_blocks_follow_the_cores_until_they_are_too_small():
    large, small = np.full(2_000_000, 10), np.full(10_000, 10)
    assert [block_count(large, cores) for cores in (1, 2, 12, 64, 1000)] == [16, 16, 24, 64, 1000]
    assert [block_count(small, cores) for cores in (1, 2, 64)] == [4, 4, 6]


@pytest.mark.parametrize("count", [1, 3, 40])
def test_a_graph_is_cut_anew_with_its_arcs_and_weights(count):
    random = np.random.default_rng(count)
    arcs = np.unique(np.column_stack([random.integers(1, 30, 60), [0, 30] * 30]), axis=0)
    arcs, weights = arcs.astype(np.int32), random.random(len(arcs))
    graph = Graph.from_pairs(arcs, 33, weights)
    graph = graph.with_arcs(graph.engine.scatter([(arcs, weights)]))
    cut = graph.in_blocks(count)
    for before, after, rows in ((graph, cut, 1), (graph.direction, cut.direction, 2)):
        blocks = after.blocks.collect("test")
        assert [block.start for block in blocks] == list(rows * cut.bounds[:-1])
        whole = Adjacency.stack(before.blocks.collect("test"))
        np.testing.assert_equal(Adjacency.stack(blocks), whole)


@pytest.mark.parametrize(
    "flags",
    [
        "--missing 40 --influence-threshold 3",
        "--missing 40 --weight-column 3 --fit-mode distributed",
        "--missing 40 --directed",
        "--crawled visited.txt",
    ],
)
def test_the_result_and_the_digest_do_not_depend_on_the_blocks(tmp_path, monkeypatch, flags):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("kromfac_spark.graph.adjacency.LEAST_BLOCK_WORK", 1)
    monkeypatch.setattr("kromfac_spark.crawl.links.EXAMPLES", 64)  # so that they are a sample
    pairs = [(a, b) for a, b in planted() if "--crawled" not in flags or a % 2 or b % 2]
    write_edges(tmp_path / "edges.txt", [(a, f"{b} {1 + a * b % 7 / 3}") for a, b in pairs])
    np.savetxt("visited.txt", np.arange(1, 120, 2), "%d")
    found = []
    for cores in (1, 7, 32):
        command = f"detect edges.txt --output {cores} --cores {cores} --quiet {flags}"
        assert kromfac(*command.split()) == 0
        folder = tmp_path / str(cores)
        found.append((findings(folder) | {"losses.csv": None}, record(folder)["input"]["digest"]))
    assert found[0] == found[1] == found[2]
