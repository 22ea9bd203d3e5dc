"""Communities, crawls and cost on directed and two-mode graphs.

    python benchmarks/direction.py DATA/more [--tables real,planted,crawls,cost] [--only NAME,...]

The folder is laid out as `cases.py` says. Graphs named `dir-` are directed and those named `two-`
have two modes. A third column of the edges is their weight.
"""

import argparse
import csv
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from cases import print_header, print_row, score
from scipy import sparse

from kromfac_spark import KroMFac, KroMFacWarning
from kromfac_spark.core.arrays import Pairs
from kromfac_spark.crawl import estimate_size
from kromfac_spark.read import ReadOptions, read_graph

SEEDS = range(3)
CRAWLS, VISITED = 40, 0.3
NOT_PEERS = ("case", "kind", "nodes", "edges", "weighted", "communities", "released")


class Labelled(NamedTuple):
    name: str
    edges: pd.DataFrame
    truth: pd.DataFrame
    """A row for each `id` and its `community`."""
    communities: int
    peers: dict[str, float]

    @property
    def flag(self) -> str:
        return "directed" if self.name.startswith("dir-") else "two_mode"

    def nmi(self, seed: int, *, flagged: bool = True, **settings: Any) -> float:
        weights = 3 if self.edges.shape[1] > 2 else None
        result = KroMFac(seed=seed, **settings).fit(
            self.edges, weight_column=weights, **{self.flag: flagged}
        )
        found = result.memberships.to_pandas().dropna(subset="community")
        if "id" in result.nodes.column_names:
            found["node"] = found.node.map(result.nodes.to_pandas().set_index("node").id)
        labelled = pd.Index(self.truth.id.unique())
        truth = indicator(labelled, self.truth.id, self.truth.community)
        return score(truth, indicator(labelled, found.node, found.community)).max


def indicator(nodes: pd.Index, members: pd.Series, communities: pd.Series) -> sparse.csr_array:
    rows, columns = nodes.get_indexer(members), communities.to_numpy(int)
    entries = np.ones(np.sum(rows >= 0)), (rows[rows >= 0], columns[rows >= 0])
    return sparse.csr_array(entries, (len(nodes), columns.max(initial=0) + 1))


def read_labelled(folder: Path, only: list[str]) -> Iterator[Labelled]:
    with folder.resolve().with_suffix(".tsv").open() as table:
        rows = list(csv.DictReader(table, delimiter="\t"))
    for row in rows:
        name = row["case"]
        if name.startswith(("dir-", "two-")) and any(part in name for part in only):
            edges = pd.read_csv(
                folder / name / "edges.txt.gz", sep=r"\s+", header=None, dtype={0: str, 1: str}
            )
            lines = pd.read_csv(folder / name / "truth.txt.gz", sep="|", header=None, dtype=str)
            truth = lines[0].str.split().explode().rename("id").rename_axis("community")
            peers = {k: float(v) for k, v in row.items() if v and not k.startswith(NOT_PEERS)}
            yield Labelled(name, edges, truth.reset_index(), int(row["communities"]), peers)


def pointing_to_next(groups: int, size: int, degree: int, noise: float, seed: int) -> Pairs:
    """Group g has the nodes from g · size on. Its arcs lead to group g + 1, or else anywhere."""
    random, nodes = np.random.default_rng(seed), groups * size
    sources = np.repeat(np.arange(nodes), random.poisson(degree, nodes))
    targets = (sources // size + 1) % groups * size + random.integers(size, size=len(sources))
    stray = random.random(len(sources)) < noise
    return np.column_stack((sources, np.where(stray, random.permutation(targets), targets)))


def real(graphs: list[Labelled]) -> None:
    print_header("Graph", "C", "Given C", "No flag", "`auto`", "Best peer", "Which", "Ratio")
    ratios: dict[str, list[float]] = {}
    for graph in graphs:
        peer, best = max(graph.peers.items(), key=lambda item: item[1])
        given, plain, auto = (
            np.array([graph.nmi(seed, flagged=flagged, communities=count) for seed in SEEDS])
            for flagged, count in (
                (True, graph.communities),
                (False, graph.communities),
                (True, "auto"),
            )
        )
        ratio = np.minimum(given / best, 1.5).mean()
        ratios.setdefault(graph.flag, []).append(ratio)
        means = given.mean(), plain.mean(), auto.mean()
        print_row(f"`{graph.name}`", graph.communities, *means, best, peer, ratio)
    for flag, values in ratios.items():
        print_row(f"Mean, {flag}", *[""] * 6, np.mean(values))


def planted(_: list[Labelled]) -> None:
    print_header("Five groups of 200: arcs a node", "Stray arcs", "Given C", "`auto`")
    for degree, noise in product((5, 10, 20), (0.0, 0.2)):
        scores = np.zeros((2, len(SEEDS)))
        for (row, count), seed in product(enumerate((5, "auto")), SEEDS):
            arcs = pointing_to_next(5, 200, degree, noise, seed)
            result = KroMFac(communities=count, seed=seed).fit(arcs, directed=True)
            found = result.memberships.to_pandas().query("role in ('source', 'both')")
            nodes = pd.Series(np.unique(arcs[:, 0]))
            truth = indicator(pd.Index(nodes), nodes, nodes // 200)
            sources = indicator(pd.Index(nodes), found.node, found.community)
            scores[row, seed] = score(truth, sources).lfk
        print_row(degree, noise, *scores.mean(axis=1))


def crawls(graphs: list[Labelled]) -> None:
    """Shares of the crawls. A node is visited with its outgoing arcs, or with all its edges."""
    print_header(
        "Graph", "Edges within 25%", "In the interval", "Nodes within 10%", "In the interval"
    )
    for graph in graphs:
        edges, random, rows = graph.edges.iloc[:, :2], np.random.default_rng(0), []
        if graph.flag == "two_mode":
            edges = pd.DataFrame({"source": "source:" + edges[0], "target": "target:" + edges[1]})
        nodes = np.unique(edges)
        for _ in range(CRAWLS):
            visited = random.choice(nodes, round(VISITED * len(nodes)), replace=False)
            shown = edges.isin(visited).to_numpy()[:, : 1 if graph.flag == "directed" else 2]
            seen = graph.edges.iloc[shown.any(axis=1), :2].set_axis(["source", "target"], axis=1)
            size = estimate_size(
                read_graph(seen, ReadOptions(crawled=visited, **{graph.flag: True}))
            )
            rows.append(
                (
                    abs(size.edges / len(edges) - 1) <= 0.25,
                    size.edges_interval[0] <= len(edges) <= size.edges_interval[1],
                    abs(size.nodes / len(nodes) - 1) <= 0.1,
                    size.nodes_interval[0] <= len(nodes) <= size.nodes_interval[1],
                )
            )
        print_row(f"`{graph.name}`", *(f"{share:.0%}" for share in np.mean(rows, axis=0)))


def cost(_: list[Labelled]) -> None:
    """Of a whole `kromfac detect` job on a million arcs, of which 70% stay in groups of 100."""
    random, nodes = np.random.default_rng(0), 100_000
    sources, targets = random.integers(nodes, size=(2, 10 * nodes))
    targets = np.where(
        random.random(len(sources)) < 0.7, sources // 100 * 100 + targets % 100, targets
    )
    print_header("Flag", "Seconds", "CPU seconds", "Peak MiB", "Each over those without the flag")
    with tempfile.TemporaryDirectory() as folder:
        for flag, offset in (("directed", 0), ("two-mode", nodes)):
            path = Path(folder, "edges.csv")
            pd.DataFrame({"source": sources, "target": targets + offset}).to_csv(path, index=False)
            runs = [[_job(path, f"--{no}{flag}") for no in ("", "no-")] for _ in range(2)]
            flagged, plain = np.min(runs, axis=0)
            ratios = ", ".join(f"{ratio:.2f}" for ratio in flagged / plain)
            print_row(f"`--{flag}`", *(f"{figure:.1f}" for figure in flagged), ratios)


def _job(edges: Path, flag: str) -> tuple[float, float, float]:
    command = [sys.executable, "-m", "kromfac_spark", "detect", str(edges), flag, "--overwrite"]
    start = time.perf_counter()
    job = subprocess.Popen(
        [*command, "--quiet", "--output", str(edges.with_name("result"))], stdout=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(job.pid, 0)
    if status:
        raise subprocess.CalledProcessError(status, command)
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


TABLES = {table.__name__: table for table in (real, planted, crawls, cost)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--tables", default=",".join(TABLES))
    parser.add_argument("--only", default="")
    args = parser.parse_args()
    warnings.simplefilter("ignore", KroMFacWarning)
    chosen = list(read_labelled(args.folder, args.only.split(",")))
    for name in args.tables.split(","):
        TABLES[name](chosen)
