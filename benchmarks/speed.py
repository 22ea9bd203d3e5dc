"""Time the product beside its peers. Each ratio is from one run, in which the two take turns.

python benchmarks/speed.py [DATA] [--tables peers,edge,job,growth,install] [--bigclam PATH]

It needs NetworKit and igraph. Without the data, it generates LFR graphs of the same sizes.
"""

import argparse
import contextlib
import json
import os
import random
import statistics
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import igraph
import networkit
import numpy as np
from cases import as_igraph, generated, print_header, print_row, read_cases, whole

from kromfac_spark import KroMFac
from kromfac_spark.graph import Graph

TURNS = 3
BARE_SPARK = """
import os, sys
from pyspark.sql import SparkSession
os.environ["SPARK_LOCAL_IP"] = "127.0.0.1"
session = SparkSession.builder.master("local[2]").config("spark.ui.enabled", "false").getOrCreate()
session.read.text(sys.argv[1]).count()
"""


class Usage(NamedTuple):
    seconds: float
    mebibytes: float


def in_turns(*tasks: Callable[[], object]) -> list[float]:
    """Each task's median time. They alternate, so that a slow spell falls on all alike."""
    seconds = np.empty((TURNS, len(tasks)))
    for turn, place in np.ndindex(seconds.shape):
        start = time.perf_counter()
        tasks[place]()
        seconds[turn, place] = time.perf_counter() - start
    return np.median(seconds, axis=0).tolist()


def fitting(graph: Graph) -> Callable[[], object]:
    matrix = whole(graph).matrix()
    return lambda: KroMFac().fit(matrix)


def run(*command: object) -> Usage:
    """A small interpreter stands between, as a child's peak memory starts at its parent's."""
    start = time.perf_counter()
    script = (
        "import resource, subprocess, sys;"
        "subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    peak = subprocess.check_output([sys.executable, "-c", script, *map(str, command)])
    return Usage(time.perf_counter() - start, int(peak) / 1024)


def detect(edges: Path, *flags: object) -> Usage:
    options = "--output", edges.with_name("out"), "--overwrite", "--quiet"
    return run(sys.executable, "-m", "kromfac_spark", "detect", edges, *options, *flags)


def written(pairs: np.ndarray, path: Path) -> Path:
    np.savetxt(path, pairs, "%d", "\t")
    return path


def peers(graphs: dict[str, Graph]) -> None:
    networkit.setNumberOfThreads(2)
    print_header("Graph", "Edges", "Ours, s", "PLM, s", "Ratio", "Leiden, s", "Ratio")
    ratios = []
    for name, graph in graphs.items():
        ends = tuple(np.ascontiguousarray(whole(graph).pairs().T, np.uint64))
        theirs, other = networkit.GraphFromCoo(ends, n=graph.nodes), as_igraph(graph)
        ours, plm, leiden = in_turns(
            fitting(graph),
            lambda theirs=theirs: networkit.community.PLM(theirs, refine=True).run(),
            lambda other=other: other.community_leiden("modularity"),
        )
        ratios.append((ours / plm, ours / leiden))
        cells = ours, plm, ratios[-1][0], leiden, ratios[-1][1]
        print_row(f"`{name}`", f"{graph.edges:,}", *(f"{cell:.2f}" for cell in cells))
    plm, leiden = (f"{statistics.geometric_mean(column):.2f}" for column in np.transpose(ratios))
    print_row("Geometric mean", "", "", "", plm, "", leiden)


def snap(graphs: dict[str, tuple[Graph, int]], bigclam: Path, folder: Path) -> None:
    print_header("Graph", "SNAP, s", "Our command, s", "Ratio")
    for name, (graph, count) in graphs.items():
        edges = written(whole(graph).pairs(), folder / "edges.txt")
        theirs = run(bigclam, f"-i:{edges}", f"-o:{folder}/", f"-c:{count}", "-nt:2").seconds
        ours = detect(edges, "--communities", count).seconds
        print_row(f"`{name}`", *(f"{cell:.2f}" for cell in (theirs, ours, ours / theirs)))


def per_edge(reference: Graph, graphs: dict[str, Graph]) -> None:
    random.seed(0)  # igraph draws from it
    pairs = np.array(igraph.Graph.Erdos_Renyi(10_000, m=150_000).get_edgelist(), np.int32)
    graphs = {"random": Graph.from_pairs(pairs, 10_000)} | graphs
    print_header("Graph", "µs an edge", "Of the reference")
    for name, graph in graphs.items():
        seconds = in_turns(fitting(graph), fitting(reference))
        own, usual = np.divide(seconds, [graph.edges, reference.edges])
        print_row(f"`{name}`", f"{own * 1e6:.1f}", f"{own / usual:.2f}")


def job(graph: Graph, folder: Path) -> None:
    edges = written(whole(graph).pairs(), folder / "edges.txt")
    runs = {
        "Two cores": [],
        "One core": ["--cores", 1],
        "Spark `local[2]`": ["--master", "local[2]"],
    }
    turns: dict[str, list[tuple[Usage, str]]] = {title: [] for title in runs}
    for _ in range(TURNS):
        for title, flags in runs.items():
            usage = detect(edges, "--observed-fraction", 0.7, *flags)
            stages = json.loads((folder / "out" / "run.json").read_text())["seconds"]
            turns[title].append((usage, ", ".join(f"{k} {v:.1f}" for k, v in stages.items())))
    (bare,) = in_turns(lambda: run(sys.executable, "-c", BARE_SPARK, edges))
    print_header("Whole job", "Seconds", "Of the first", "Peak MiB", "Seconds by stage")
    medians = {title: statistics.median_low(results) for title, results in turns.items()}
    first = medians["Two cores"][0].seconds
    for title, ((seconds, peak), stages) in medians.items():
        memory = "" if "Spark" in title else f"{peak:,.0f}"
        print_row(title, f"{seconds:.1f}", f"{seconds / first:.2f}", memory, stages)
    print_row(
        "The same, less a bare session",
        f"{seconds - bare:.1f}",
        f"{(seconds - bare) / first:.2f}",
        "",
        "",
    )


def growth(small: Graph, large: Graph, folder: Path) -> None:
    usages = []
    for graph in (small, large):
        pairs, rng = whole(graph).pairs(), np.random.default_rng(0)
        weights = np.ceil(rng.lognormal(1, 1, len(pairs)))
        edges = written(np.column_stack((pairs, weights)), folder / "edges.txt")
        visited = rng.random(graph.nodes) < 0.25
        crawl = written(pairs[visited[pairs].any(axis=1)], folder / "crawl.txt")
        nodes = written(np.flatnonzero(visited), folder / "visited.txt")
        missing = "--observed-fraction", 0.7
        weighted = detect(edges, *missing, "--weight-column", 3)
        usages.append([detect(edges, *missing), weighted, detect(crawl, "--crawled", nodes)])
    print_header(f"{large.edges / small.edges:.1f} times the edges", "Time", "Memory")
    for title, ratios in zip(("Plain", "Weights", "Crawl"), np.divide(*usages[::-1]), strict=True):
        print_row(title, *(f"{ratio:.1f}" for ratio in ratios))


def install(folder: Path) -> None:
    """The first runs after `pip install`, with an empty cache of kernels."""
    pip = sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target"
    subprocess.run([*pip, folder / "site", Path(__file__).parents[1]], check=True)
    edges = written(whole(generated(0, nodes=10_000)[0]).pairs(), folder / "edges.txt")
    environment = {"PYTHONPATH": str(folder / "site"), "NUMBA_CACHE_DIR": str(folder / "cache")}
    with mock.patch.dict(os.environ, environment), contextlib.chdir(folder):
        first, second = (detect(edges, "--observed-fraction", 0.7).seconds for _ in range(2))
    print_header("First run, s", "Second, s", "Ratio", "Kernels compiled")
    compiled = len(list(folder.glob("cache/**/*.nbc")))
    print_row(*(f"{cell:.2f}" for cell in (first, second, first / second)), compiled)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", nargs="?", type=Path, help="the folder with real and cases")
    parser.add_argument("--tables", default="peers,edge,job,growth,install")
    parser.add_argument("--bigclam", type=Path, help="SNAP's program, for one more table")
    args = parser.parse_args()
    if args.data:
        cases = read_cases(args.data / "cases") | read_cases(args.data / "real")
        small, large = cases["lfr10-rn"].graph, cases["lfr16-rn"].graph
        raced = {name: cases[name].graph for name in ("lfr16-rn", "dblp-ff", "cora-full")}
    else:
        cases = {}
        small, large = (
            generated(0, nodes=n, max_community=n // 200, overlapping_nodes=n // 20)[0]
            for n in (100_000, 1_000_000)
        )
        raced = {"lfr": large}
    warnings.simplefilter("ignore")  # that the random graph has no structure
    fitting(small)()  # compiles the kernels
    with tempfile.TemporaryDirectory() as name:
        if "peers" in args.tables:
            peers(raced)
        if "edge" in args.tables:
            others = (c for c in cases.values() if int(c.figures["edges"]) > 50_000)
            per_edge(small, {case.name: case.graph for case in others})
        if "job" in args.tables:
            job(large, Path(name))
        if "growth" in args.tables:
            growth(small, large, Path(name))
        if "install" in args.tables:
            install(Path(name))
        if args.bigclam and cases:
            chosen = (cases[name] for name in ("lfr1-rn", "facebook-ff", "lfr10-rn"))
            snap({c.name: (c.graph, c.communities) for c in chosen}, args.bigclam, Path(name))


if __name__ == "__main__":
    main()
