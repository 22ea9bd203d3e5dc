"""Faults that people report against similar tools, each tried from end to end."""

import csv
import os
import random
import re
import tracemalloc

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from runs import (
    COMMAND,
    LEFT,
    RIGHT,
    as_sets,
    cliques,
    findings,
    kromfac,
    planted,
    python,
    write_edges,
)

from kromfac_spark import KroMFac, Result

B = cliques(LEFT, RIGHT)
TEXT_IDS = ["alice", "007", "7", "NA", "Zoë", "a, b"]
LONG_IDS = ["2601296972838024192", "2601296972838024193", "1234567890123456789012345"]


@pytest.fixture
def detect(tmp_path):
    def run(edges, *flags, missing=0):
        if isinstance(edges, list):
            edges = write_edges(tmp_path / "edges.txt", edges)
        out = tmp_path / "out"
        assert kromfac("detect", edges, "-o", out, "--missing", missing, "--overwrite", *flags) == 0
        return Result.load(out)

    return run


def renamed(names):
    """B with its first nodes under these ids, and the right cover of that."""
    ids = [*names, *(str(100 + node) for node in range(len(names), 14))]
    cover = as_sets([ids[node] for node in clique] for clique in (LEFT, RIGHT))
    return [(ids[a], ids[b]) for a, b in B], cover


@pytest.mark.parametrize("seed", range(10))
def test_shared_nodes_are_in_both_cliques(detect, seed):
    result = detect(B, "--communities", 2, "--seed", seed)
    assert as_sets(result.communities) == as_sets([LEFT, RIGHT])


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_no_community_is_repeated_or_empty(detect, preset):
    result = detect(B, "--communities", 10, "--preset", preset)
    assert all(result.communities)
    assert 0 < len(as_sets(result.communities)) == result.run["communities"] <= 10


def test_no_node_vanishes(detect):
    result = detect([*B, (13, 14), (14, 15), (15, 16), (17, 17)], "--communities", 2)
    assigned, unassigned = (
        set().union(*as_sets(result.communities)),
        set(map(str, result.unassigned)),
    )
    assert assigned | unassigned == set(map(str, range(18)))
    assert "17" in unassigned
    assert not assigned & unassigned


def test_gaps_in_ids_change_nothing(detect):
    pairs, cover = renamed([str(1000 * node + 7) for node in range(14)])
    assert as_sets(detect(pairs, "--communities", 2).communities) == cover


@pytest.mark.parametrize("names", [TEXT_IDS, LONG_IDS[:2], LONG_IDS])
@pytest.mark.parametrize("suffix", ["csv", "parquet"])
def test_ids_come_back_exact_and_distinct(detect, tmp_path, names, suffix):
    pairs, cover = renamed(names)
    path = tmp_path / f"edges.{suffix}"
    if suffix == "csv":
        with path.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([("source", "target"), *pairs])
    else:
        pq.write_table(pa.table(list(zip(*pairs, strict=True)), ["source", "target"]), path)
    assert as_sets(detect(path, "--communities", 2).communities) == cover
    lines = (tmp_path / "out/communities.txt").read_text("utf-8").splitlines()
    assert as_sets(line.split("\t") for line in lines) == cover


@pytest.mark.parametrize(("names", "kind"), [(LONG_IDS[:2], int), (LONG_IDS + TEXT_IDS, str)])
def test_ids_come_back_exact_through_spark(spark, names, kind):
    pairs, cover = renamed(names)
    edges = spark.createDataFrame([(kind(a), kind(b)) for a, b in pairs], ["src", "dst"])
    result = KroMFac(missing=0, communities=2).fit(edges)
    assert as_sets(result.communities) == cover
    assert {row.node for row in result.memberships.collect()} == set(map(kind, set().union(*cover)))


def test_a_disconnected_graph_is_taken(detect):
    parts = [range(5), range(5, 10)]
    assert as_sets(detect(cliques(*parts), "--communities", 2).communities) == as_sets(parts)


def test_a_triangle_is_not_split(detect):
    assert as_sets(detect(cliques("abc"), "--communities", 1).communities) == as_sets(["abc"])


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("preset", ["default", "paper"])
@pytest.mark.parametrize("missing", [0, 3])
@pytest.mark.parametrize(
    "pairs",
    [[(1, 1)], [(1, 1), (2, 2)], [(1, 2)], [(0, leaf) for leaf in range(1, 9)], [*B, (20, 21)]],
    ids=["one node", "no edges", "one edge", "star", "edge outside every community"],
)
def test_a_degenerate_graph_gives_no_nan(detect, tmp_path, pairs, missing, preset):
    result = detect(pairs, "--preset", preset, "--communities", 1, missing=missing)
    assert np.isfinite(result.memberships["strength"].drop_null().to_numpy()).all()
    assert np.isfinite(result.losses["regularized_loss"].to_numpy()).all()
    for name in ("run.json", "report.html"):
        assert not re.search(r"\b(nan|inf)\b", (tmp_path / "out" / name).read_text("utf-8"), re.I)


def test_a_node_without_edges_can_gain_recovered_ones(detect):
    result = detect([*B, (17, 17)], "--communities", 2, "--influence-threshold", 1, missing=14)
    assert "17" in map(str, result.recovered_edges["node"].to_pylist())
    assert np.isfinite(result.losses["loss"].to_numpy()).all()


def test_an_empty_file_gets_a_clear_message(tmp_path, capsys):
    edges = write_edges(tmp_path / "empty.txt", [])
    assert kromfac("detect", edges, "--output", tmp_path / "out", "--missing", 0) == 2
    assert "empty.txt" in capsys.readouterr().err


def shuffled(pairs):
    chance = random.Random(0)
    return [pair[:: chance.choice((1, -1))] for pair in chance.sample(pairs, len(pairs))]


def test_one_seed_gives_one_result(detect, tmp_path):
    pairs = [(f"n{a}", f"n{b}") for a, b in planted()]
    detect(pairs, missing=40)
    edges, out = write_edges(tmp_path / "shuffled.txt", shuffled(pairs)), tmp_path / "again"
    environment = {**os.environ, "PYTHONHASHSEED": "123"}
    python(COMMAND, "detect", edges, "--output", out, "--missing", 40, env=environment)
    assert findings(out) == findings(tmp_path / "out")


@pytest.mark.parametrize("partitions", [1, 7])
def test_one_seed_gives_one_result_on_any_partitions(spark, partitions):
    model, pairs = KroMFac(missing=0), planted()
    local = model.fit(pa.table(list(zip(*pairs, strict=True)), ["src", "dst"]))
    uncached = spark.createDataFrame(shuffled(pairs), ["src", "dst"]).repartition(partitions)
    assert model.fit(uncached).communities == local.communities


@pytest.mark.parametrize(
    ("flags", "named"),
    [
        ("--missing 3 --total-nodes 20", "--missing and --total-nodes"),
        ("--missing 0 --missing-edges 9", "--missing-edges"),
        ("--missing 0 --config run.toml", "'comunities' in run.toml"),
        ("--missing -1", "--missing"),
        ("--missing 0 --communities 15", "--communities"),
    ],
)
def test_no_option_is_silently_ignored(tmp_path, capsys, monkeypatch, flags, named):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "run.toml").write_text("comunities = 2")
    assert kromfac("detect", write_edges(tmp_path / "b.txt", B), "-o", "out", *flags.split()) == 2
    assert named in capsys.readouterr().err


def test_choosing_c_takes_memory_in_proportion_to_the_edges():
    def peak(nodes):
        sources = np.repeat(np.arange(nodes), 4)
        targets = sources // 20 * 20 + np.random.default_rng(0).integers(20, size=len(sources))
        edges = pa.table({"source": sources, "target": targets})
        tracemalloc.start()
        found = KroMFac(missing=0).fit(edges).run["communities"]
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        assert found > nodes / 100
        return most

    KroMFac(missing=0).fit(pa.table(list(zip(*planted(), strict=True)), ["src", "dst"]))  # compile
    assert peak(10**5) < 15 * peak(10**4)
