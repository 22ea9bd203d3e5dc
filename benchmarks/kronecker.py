"""Time and judge stages 1 to 3 on sampled graphs, beside SNAP's KronEM if it is given.

    python benchmarks/kronecker.py DATA/cases [--kronem PATH] [--cases lfr1-rn,...]

SNAP's program does not print its permutation, and the likelihood that it prints is an approximation
over ordered pairs of all 2^K positions. Its exact likelihood is shown only for a build that also
writes a line of `Permutation`, a tab and `KronLL.GetPermV()` to its KronEM-*.tab file.
"""

import argparse
import csv
import subprocess
import tempfile
import time
from math import comb
from pathlib import Path

import numpy as np

from kromfac_spark.core.settings import Settings
from kromfac_spark.graph import Adjacency, Graph
from kromfac_spark.kronecker import KroneckerModel, complete, fit_kronecker, log_likelihood
from kromfac_spark.kronecker.model import levels_for
from kromfac_spark.kronecker.ranking import rank
from kromfac_spark.read import read_graph

SNAP_CASE = "lfr1-rn"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="the folder of cases, with cases.tsv beside it")
    parser.add_argument("--cases", default="facebook-rn,lfr1-rn,lfr4-rn,lfr10-rn,lfr16-rn")
    parser.add_argument("--kronem", type=Path, help="SNAP's kronem; it takes several minutes")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    with (args.folder.resolve().parent / "cases.tsv").open() as table:
        cases = {case["case"]: case for case in csv.DictReader(table, delimiter="\t")}

    graph = read_graph(args.folder / SNAP_CASE / "edges.txt.gz")
    measure(graph, 100, args.seed)  # compiles the kernels
    versus_snap(graph, args.seed, args.kronem)

    print("\n| Case | Fit s | All s | CPU s | Log-likelihood | Uniform | Lost | Recovered | H |")
    print("|---" * 9 + "|")
    for name in args.cases.split(","):
        graph = read_graph(args.folder / name / "edges.txt.gz")
        found = measure(graph, int(cases[name]["missing"]), args.seed)
        lost = int(cases[name]["complete_edges"]) - graph.edges
        print(
            f"| {name} | {found['fit']:.2f} | {found['all']:.2f} | {found['cpu']:.2f} "
            f"| {found['likelihood']:,.0f} | {uniform_log_likelihood(graph):,.0f} "
            f"| {lost:,} | {found['edges']:,} | {found['influential']:,} |",
            flush=True,
        )


def measure(graph: Graph, missing: int, seed: int) -> dict[str, float]:
    settings = Settings(missing=missing, seed=seed)
    start, cpu_start = time.perf_counter(), time.process_time()
    model = fit_kronecker(graph, missing, settings)
    fitted = time.perf_counter()
    ranking = rank(graph, complete(model, graph.engine, seed), settings)
    return {
        "fit": fitted - start,
        "all": time.perf_counter() - start,
        "cpu": time.process_time() - cpu_start,
        "likelihood": log_likelihood(graph, model),
        "edges": ranking.edges,
        "influential": ranking.influential,
    }


def uniform_log_likelihood(graph: Graph) -> float:
    pairs = comb(graph.nodes, 2)
    density = graph.edges / pairs
    return graph.edges * np.log(density) + (pairs - graph.edges) * np.log1p(-density)


def versus_snap(graph: Graph, seed: int, kronem: Path | None) -> None:
    """SNAP takes as missing the nodes that fill up the next power of two."""
    levels = levels_for(graph.nodes, 2)
    missing = 2**levels - graph.nodes
    ours = measure(graph, missing, seed)
    print(f"{SNAP_CASE} with M = {missing:,} and K = {levels}")
    print(f"  kromfac  {ours['fit']:8.2f} s   exact log-likelihood {ours['likelihood']:,.0f}")
    if kronem is None:
        return
    seconds, output = run_snap(graph, kronem)
    if "Permutation" in output:
        entries = output["Estimated initiator"].translate(str.maketrans("[],;", "    ")).split()
        directed = np.array(entries, float).reshape(2, 2)
        positions = np.array(output["Permutation"].split(), np.int64)
        model = KroneckerModel((directed + directed.T) / 2, levels, positions, graph.nodes)
        likelihood = f"exact log-likelihood {log_likelihood(graph, model):,.0f}"
    else:
        likelihood = "no exact log-likelihood: this build does not write its permutation"
    print(f"  SNAP     {seconds:8.2f} s   {likelihood}")
    print(f"  SNAP's initiator is {output['Estimated initiator']}")
    print(f"  kromfac is {seconds / ours['fit']:,.0f} times as fast")


def run_snap(graph: Graph, kronem: Path) -> tuple[float, dict[str, str]]:
    """Run it with its defaults. It reads a directed graph, so it gets each edge both ways."""
    whole = Adjacency.stack(graph.blocks.collect("Write the graph"))
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "graph.txt"), np.c_[whole.sources(), whole.indices], "%d", "\t")
        command = [str(kronem.resolve()), "-i:graph.txt"]
        start = time.perf_counter()
        subprocess.run(command, cwd=folder, stdout=subprocess.DEVNULL, check=True)
        seconds = time.perf_counter() - start
        lines = Path(folder, "KronEM-graph.tab").read_text().splitlines()
    return seconds, dict(line.split("\t", 1) for line in lines if "\t" in line)


if __name__ == "__main__":
    main()
