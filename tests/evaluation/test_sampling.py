import re
import shlex

import numpy as np
import pytest
from planted import lfr
from runs import kromfac, record
from scipy.sparse.csgraph import connected_components, shortest_path

from kromfac_spark.evaluation.sampling import choose_nodes
from kromfac_spark.graph import Adjacency
from kromfac_spark.read import ReadOptions, read_graph


def weighted_edges(path, **options):
    graph = read_graph(path, ReadOptions(weight_column="weight", **options))
    whole, ids = Adjacency.stack(graph.blocks.collect("")), graph.ids.to_pylist()
    ends = (frozenset((ids[u], ids[v])) for u, v in whole.pairs())
    return graph, dict(zip(ends, whole.pair_weights(), strict=True))


def test_each_crawler_visits_in_its_own_way():
    whole = Adjacency.stack(lfr(2000)[0].blocks.collect(""))
    matrix = whole.matrix()
    visits = {way: choose_nodes(whole, way, 0.1, 0) for way in ("random", "walk", "bfs")}
    parts = {way: connected_components(matrix[v][:, v])[0] for way, v in visits.items()}
    assert [visited.sum() for visited in visits.values()] == [200] * 3
    assert parts["bfs"] == 1 <= parts["walk"] < 10 < parts["random"]
    steps = shortest_path(matrix, unweighted=True, indices=np.flatnonzero(visits["bfs"]))
    assert (steps[:, visits["bfs"]].max(axis=1) <= steps[:, ~visits["bfs"]].min(axis=1)).any()


@pytest.mark.parametrize("name", ["{}", "0{}", "#a, {}", 'say "{}"'])
def test_a_crawl_has_every_edge_of_its_visited_nodes(tmp_path, capsys, name):
    pairs = Adjacency.stack(lfr(300)[0].blocks.collect("")).pairs()
    names = [name.format(node) if node % 2 else str(node) for node in range(300)]
    ids = ['"' + text.replace('"', '""') + '"' for text in names]
    rows = (f"{ids[u]},{ids[v]},{1 + (u + v) / 8}\n" for u, v in pairs)
    edges, truth, out = tmp_path / "edges.csv", tmp_path / "truth.txt", tmp_path / "crawl"
    edges.write_text("source,target,weight\n" + "".join(rows))
    truth.write_text("\t".join(names[::2]) + "\n")
    flags = "--crawl", "walk", "--weight-column", "weight", "--output", out
    assert kromfac("sample", edges, "--truth", truth, *flags) == 0

    graph, seen = weighted_edges(out / "edges.txt", crawled=out / "crawled.txt")
    visited = set(graph.ids.filter(graph.visited).to_pylist())
    assert len(visited) == 75
    assert seen == {ends: w for ends, w in weighted_edges(edges)[1].items() if ends & visited}
    advice = shlex.split(re.search("kromfac (detect .*) result", capsys.readouterr().out)[1])
    assert "--weight-column" in advice
    assert kromfac(*advice, tmp_path / "result") == 0
    assert record(tmp_path / "result")["crawl"]["visited"] == 75
