"""Whole runs on directed and two-mode graphs, and the crawls and samples that are made of them."""

import shlex

import numpy as np
import pandas as pd
import pytest
from directed import planted_arcs

from kromfac_spark import KroMFac
from kromfac_spark.cli import main
from kromfac_spark.core.errors import InputError
from kromfac_spark.result import Result

CYCLE = planted_arcs([1, 2, 3, 4, 0], 40, 10)
RATINGS = pd.DataFrame(planted_arcs(range(4), 40, 10), columns=["user", "film"])


def test_recovered_arcs_have_a_direction():
    result = KroMFac(missing=50, initiator="0.9,0.7;0.3,0.4").fit(CYCLE, directed=True)
    initiator, edges = np.array(result.run["initiator"]), result.recovered_edges.to_pandas()
    assert not np.allclose(initiator, initiator.T)
    assert 0.3 < edges.outgoing.mean() < 0.7
    assert not edges.duplicated().any()
    with pytest.raises(InputError, match="symmetric"):
        KroMFac(missing=50, initiator="0.9,0.7;0.3,0.4").fit(CYCLE)


def test_each_recovered_node_has_a_side_and_no_edge_lies_within_one():
    result = KroMFac(missing=60).fit(RATINGS, two_mode=True)
    sides = result.recovered_nodes.to_pandas().set_index("recovered").side
    edges = result.recovered_edges.to_pandas()
    other = edges.node.str.partition(":")[0].fillna(edges.other_recovered.map(sides))
    assert set(zip(edges.recovered.map(sides), other, strict=True)) == {
        ("user", "film"),
        ("film", "user"),
    }


@pytest.mark.parametrize("spell", [int, str, "a:{}".format])
def test_two_mode_nodes_join_back_to_the_input(spell):
    ratings = RATINGS.map(spell)
    nodes = KroMFac().fit(ratings, two_mode=True).nodes.to_pandas()
    for side in ratings:
        joined = ratings.merge(nodes[nodes.side == side], left_on=side, right_on="id")
        assert len(joined) == len(ratings)


def test_a_full_list_of_nodes_leaves_none_missing():
    visited = np.arange(0, 200, 9)
    seen = CYCLE[np.isin(CYCLE, visited).any(axis=1)]
    result = KroMFac(total_nodes=200).fit(seen, crawled=visited, node_list=range(200))
    assert (result.run["missing"], result.run["crawl"]["estimated_nodes"]) == (0, 200)


@pytest.mark.parametrize("kind", ["--directed", "--two-mode"])
@pytest.mark.parametrize("way", ["--crawl=random", "--crawl=bfs", "--method=rn"])
def test_any_graph_is_sampled_and_the_command_that_is_printed_runs(
    kind, way, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    RATINGS.to_csv("whole.csv", index=False)
    assert main(["sample", "whole.csv", kind, way, "--keep", "0.5", "--output", "part"]) == 0
    assert main(shlex.split(capsys.readouterr().out.splitlines()[-1])[1:]) == 0
    part = pd.read_csv("part/edges.txt", sep="\t", header=0 if kind == "--two-mode" else None)
    assert set(map(tuple, part.to_numpy())) < set(map(tuple, RATINGS.to_numpy()))
    run = Result.load("result").run
    assert run["edges"] == len(part)
    whole = (
        run["crawl"]["estimated_edges"] if "crawl" in run else len(part) + run["recovered_edges"]
    )
    assert whole == pytest.approx(len(RATINGS), rel=0.35)
