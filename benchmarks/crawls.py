"""Communities, size, predicted edges and visiting order on crawls of known graphs.

    python benchmarks/crawls.py DATA [--only lastfm] [--cost cases/lfr16-rn]
    python benchmarks/crawls.py --graphs FOLDER... [--shares 0.1,0.25,0.5]

DATA holds `crawls.tsv`, which names each graph's folder and crawler and has earlier scores. The
crawls are made by the `crawl.py` beside DATA. With --graphs, any folders that hold `edges.txt` and
`truth.txt`, gzipped or not, are crawled as `kromfac sample --crawl` does.
"""

import argparse
import csv
import gzip
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from cases import print_header, print_row, score, whole
from scipy import sparse

from kromfac_spark import KroMFac, KroMFacWarning
from kromfac_spark.core.arrays import Flags, Floats, Ints
from kromfac_spark.evaluation.covers import read_cover
from kromfac_spark.evaluation.sampling import choose_nodes, crawl_graph
from kromfac_spark.evaluation.scores import PAPER_MIN_SIZE, tidy
from kromfac_spark.graph import Adjacency
from kromfac_spark.read import read_graph

BINS = (0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1)
HUB_CASE, HUBS = "cases/lfr6-ff", (100_000, 400_000)
NEXT_VISITS = 0.1
"""The share of the frontier that is visited to compare two orders."""


@dataclass
class Crawl:
    name: str
    graph: Adjacency
    truth: sparse.csr_array
    visited: Flags
    earlier: dict[str, str] = field(default_factory=dict)


def load(folder: Path) -> tuple[Ints, Adjacency, sparse.csr_array]:
    graph = read_graph(next(folder.glob("edges.txt*")))
    truth = read_cover(next(folder.glob("truth.txt*"))).over(graph.ids)
    return np.asarray(graph.ids), whole(graph), truth.tocsr()


def run_crawler(data: Path, case: str, crawler: str, out: Path) -> None:
    script = data.resolve().parent / "crawl.py"
    subprocess.run([sys.executable, "-B", script, data / case, out, crawler, "0.25"], check=True)


def listed_crawls(data: Path, only: str) -> Iterator[Crawl]:
    with (data / "crawls.tsv").open() as table:
        rows = [row for row in csv.DictReader(table, delimiter="\t") if only in row["case"]]
    for row in rows:
        ids, graph, truth = load(data / row["case"])
        with tempfile.TemporaryDirectory() as folder:
            run_crawler(data, row["case"], row["crawler"], Path(folder))
            visited = np.isin(ids, np.loadtxt(Path(folder, "crawled.txt"), ids.dtype))
        yield Crawl(f"{Path(row['case']).name}, {row['crawler']}", graph, truth, visited, row)


def own_crawls(folders: list[Path], shares: list[float]) -> Iterator[Crawl]:
    for folder in folders:
        _, graph, truth = load(folder)
        for crawler, share in product(("random", "walk", "bfs"), shares):
            visited = choose_nodes(graph, crawler, share, seed=0)
            yield Crawl(f"{folder.name}, {crawler}, {share}", graph, truth, visited)


def measure(crawl: Crawl, seed: int) -> tuple[dict[str, float], pd.DataFrame]:
    """The crawl's figures, and each predicted edge with whether it is one."""
    graph, visited, matrix = crawl.graph, crawl.visited, crawl.graph.matrix()
    nodes, pairs = crawl_graph(graph, visited)
    frontier = nodes[~visited[nodes]]
    hidden = matrix[frontier][:, frontier].nnz // 2
    result = KroMFac(
        communities=max(tidy(crawl.truth[nodes], PAPER_MIN_SIZE).shape[1], 1),
        predictions=hidden,
        seed=seed,
    ).fit(pd.DataFrame(nodes[pairs], columns=["source", "target"]), crawled=np.flatnonzero(visited))

    members = result.memberships.to_pandas().dropna(subset="community")
    shape = graph.stop, max(len(result.communities), 1)
    found = sparse.csr_array(
        (members.strength, (members.node, members.community.astype(int))), shape
    )
    labelled = np.flatnonzero(visited)
    labelled = labelled[tidy(crawl.truth[labelled], PAPER_MIN_SIZE).sum(axis=1) > 0]

    guesses = result.predicted_edges.to_pandas()
    guesses["right"] = is_edge(matrix, guesses.source.to_numpy(), guesses.target.to_numpy())
    order = result.frontier.to_pandas()
    by_degree = order.sample(frac=1, random_state=0).sort_values(
        "seen_degree", ascending=False, kind="stable"
    )

    size, edges, quarter = result.run["crawl"], matrix.nnz // 2, hidden // 4
    earlier = {name: float(value or "nan") for name, value in list(crawl.earlier.items())[2:]}
    allocation = earlier.get("resource_allocation") or allocation_precision(
        crawl, frontier, quarter
    )
    figures = {
        "nmi": score(crawl.truth[labelled], found[labelled]).max,
        "earlier": max(earlier.get(f"{k}_visited", np.nan) for k in ("released", "induced")),
        "nodes": size["estimated_nodes"] / graph.stop,
        "edges": (size["estimated_edges"] - len(pairs)) / max(edges - len(pairs), 1),
        "nodes_held": holds(size["estimated_nodes_interval"], graph.stop),
        "edges_held": holds(size["estimated_edges_interval"], edges),
        "warned": size["lower_bound"],
        "precision": guesses.right[:quarter].sum() / quarter if quarter else np.nan,
        "allocation": allocation,
        "order": new_edges(crawl, order.node) / max(new_edges(crawl, by_degree.node), 1),
    }
    return figures, guesses


def is_edge(matrix: sparse.csr_array, sources: Ints, targets: Ints) -> Flags:
    return matrix[sources, targets] > 0 if len(sources) else np.empty(0, bool)


def holds(interval: Floats, value: int) -> bool:
    return interval[0] <= value <= interval[1]


def allocation_precision(crawl: Crawl, frontier: Ints, guesses: int) -> float:
    matrix = crawl.graph.matrix()
    seen = matrix[frontier][:, crawl.visited]
    shares = sparse.diags_array(1 / np.maximum(crawl.graph.degrees[crawl.visited], 1))
    index = sparse.tril(seen @ shares @ seen.T, -1, "coo")
    best = np.argsort(-index.data, kind="stable")[:guesses]
    right = is_edge(matrix, frontier[index.row[best]], frontier[index.col[best]])
    return right.sum() / guesses if guesses else np.nan


def new_edges(crawl: Crawl, order: pd.Series) -> int:
    """How many edges the next visits in this order would add."""
    visited = crawl.visited.copy()
    visited[order[: max(round(NEXT_VISITS * len(order)), 1)]] = True
    after, before = (crawl_graph(crawl.graph, flags) for flags in (visited, crawl.visited))
    return len(after.pairs) - len(before.pairs)


def summarise(table: pd.DataFrame, guesses: pd.DataFrame) -> None:
    def count(flags: pd.Series) -> str:
        return f"{flags.sum()} of {len(flags)}"

    print_header("Measure", "Result")
    print_row("Mean `nmi_max` on the visited nodes", table.nmi.mean())
    if table.earlier.notna().all():
        print_row(
            "The same, over the better earlier score", table.nmi.mean() / table.earlier.mean()
        )
        print_row(
            "Over 0.05 under the better earlier score", count(table.nmi < table.earlier - 0.05)
        )
    print_row("Nodes within 10%", count(table.nodes.between(0.9, 1.1)))
    print_row("Unseen edges within a factor of 2", count(table.edges.between(0.5, 2)))
    print_row("The interval holds the nodes", count(table.nodes_held))
    print_row("The interval holds the edges", count(table.edges_held))
    print_row("Warned, of those with nodes over 10% low", count(table.warned[table.nodes < 0.9]))
    print_row("Warned, of the others", count(table.warned[table.nodes >= 0.9]))
    ratios = (table.precision / table.allocation).replace(np.inf, np.nan)
    print_row(
        "Precision over resource allocation's, mean and median",
        f"{ratios.mean():.3f}, {ratios.median():.3f}",
    )
    print_row(
        "Mean precision over resource allocation's mean",
        table.precision.mean() / table.allocation.mean(),
    )
    print_row(
        "New edges over those by seen degree, mean and median",
        f"{table.order.mean():.3f}, {table.order.median():.3f}",
    )
    print_row("Fewer new edges than by seen degree", count(table.order < 1))

    print_header("Probability", "Pairs", "Mean predicted", "Observed")
    for span, rows in guesses.groupby(pd.cut(guesses.probability, BINS), observed=True):
        predicted = float(rows.probability.mean())
        print_row(f"{span.left} to {span.right}", f"{len(rows):,}", predicted, rows.right.mean())


def cost(title: str, crawl: Path, repeats: int = 3) -> None:
    """Whole `kromfac detect` jobs with and without --crawled. The first run of each warms up."""
    print_header(title, "Seconds", "CPU seconds", "Peak MiB")
    plain = [sys.executable, "-m", "kromfac_spark", "detect", f"{crawl}/edges.txt.gz"]
    plain += ["--output", f"{crawl}/result", "--overwrite"]
    commands = plain, [*plain, "--crawled", f"{crawl}/crawled.txt"]
    runs = [[resources(command) for command in commands] for _ in range(repeats + 1)]
    without, crawled = np.median(runs[1:], axis=0)
    print_row("Without `--crawled`", *without)
    print_row("With it", *crawled)
    print_row("Ratio", *(crawled / without))


def costs(data: Path, case: str) -> None:
    """Of a crawl of `case`, and of a small crawl to which a visited hub is added."""
    with tempfile.TemporaryDirectory() as folder:
        run_crawler(data, case, "random", Path(folder))
        cost(case, Path(folder))
    for neighbours in HUBS:
        with tempfile.TemporaryDirectory() as folder:
            run_crawler(data, HUB_CASE, "random", Path(folder))
            hub = 10**7
            with gzip.open(Path(folder, "edges.txt.gz"), "at") as edges:
                edges.writelines(f"{hub}\t{hub + 1 + i}\n" for i in range(neighbours))
            with Path(folder, "crawled.txt").open("a") as visited:
                visited.write(f"{hub}\n")
            cost(f"A hub with {neighbours:,} frontier neighbours", Path(folder))


def resources(command: list[str]) -> tuple[float, float, float]:
    start = time.perf_counter()
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"Failed: {' '.join(command)}")
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("data", type=Path, nargs="?", help="the folder with crawls.tsv")
    source.add_argument("--graphs", type=Path, nargs="+", help="folders of graphs to crawl")
    parser.add_argument("--only", default="", help="the listed graphs whose name has this text")
    parser.add_argument("--shares", default="0.25", help="the shares of --graphs to visit")
    parser.add_argument("--cost", default="cases/lfr16-rn", help="the graph to time, or ''")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    warnings.simplefilter("ignore", KroMFacWarning)  # the table has a column for them
    shares = [float(share) for share in args.shares.split(",")]
    crawls = listed_crawls(args.data, args.only) if args.data else own_crawls(args.graphs, shares)

    if args.data and args.cost:  # first, because a child's peak memory starts at its parent's
        costs(args.data, args.cost)
    print_header(
        "Crawl", "NMI", "Earlier", "Nodes / true", "Unseen edges / true", "Nodes held",
        "Edges held", "Warned", "Precision", "Resource allocation", "New edges / by degree",
    )  # fmt: skip
    results = []
    for crawl in crawls:
        results.append(measure(crawl, args.seed))
        print_row(crawl.name, *results[-1][0].values())
    if results:
        figures, guesses = zip(*results, strict=True)
        summarise(pd.DataFrame(figures), pd.concat(guesses))


if __name__ == "__main__":
    main()
