"""Score the default against its peers, on real graphs, sampled graphs and fresh LFR graphs.

python benchmarks/accuracy.py [DATA] [--tables real,shapes,cases,fresh]
"""

import argparse
import csv
import random
from pathlib import Path
from typing import Any

import igraph
import numpy as np
from cases import (
    HELD_OUT,
    Case,
    as_cover,
    as_igraph,
    detect,
    generated,
    print_header,
    print_row,
    read_cases,
    real_graphs,
    score,
    whole,
)
from scipy import sparse

from kromfac_spark.evaluation.covers import read_cover
from kromfac_spark.evaluation.scores import on_labelled_nodes
from kromfac_spark.graph import Graph
from kromfac_spark.read import ReadOptions, read_graph

SEEDS = range(3)
CAP = 1.5  # of a ratio
FRESH: dict[str, dict[str, Any]] = {
    "mixing 0.05": {"mixing": 0.05},
    "mixing 0.35": {"mixing": 0.35, "average_degree": 12},
    "mixing 0.55, degree 25": {"mixing": 0.55, "average_degree": 25, "max_degree": 80},
    "no overlap": {"overlapping_nodes": 0, "mixing": 0.3},
    "40% in 2": {"overlapping_nodes": 3200, "memberships": 2, "average_degree": 15},
    "10% in 8": {"overlapping_nodes": 800, "memberships": 8, "max_community": 100},
    "degree 6": {"average_degree": 6, "max_degree": 40},
    "sizes 200-1,200": {"min_community": 200, "max_community": 1200},
    "hubs, sizes 20-500": {
        "degree_exponent": 2,
        "average_degree": 20,
        "max_degree": 300,
        "min_community": 20,
        "max_community": 500,
    },
}


def ratios(case: Case, seeds: range = SEEDS) -> tuple[float, float]:
    """Told C, against the best peer, and with `auto`, against Leiden's and Infomap's defaults."""
    default = max(float(case.figures[peer]) for peer in ("leiden_auto", "infomap"))

    def ratio(count: int | str, peer: float) -> float:
        covers = (detect(case.graph, communities=count, seed=seed).memberships for seed in seeds)
        return np.mean([min(case.nmi(cover) / peer, CAP) for cover in covers])

    auto = np.nan if "@" in case.name else ratio("auto", default)
    return ratio(case.communities, case.best_peer()[1]), auto


def levels(graph: Graph, seed: int = 0) -> list[sparse.csr_array]:
    tree = detect(graph, hierarchy=True, seed=seed).hierarchy
    return [tree.memberships[:, tree.levels == level] for level in np.unique(tree.levels)]


def real(cases: list[Case]) -> None:
    print_header("Graph", "C", "Best peer", "Its score", "Told C", "`auto`", "Best level")
    rows = {}
    for case in cases:
        peer, best = case.best_peer()
        tops = [max(map(case.nmi, levels(case.graph, seed))) / best for seed in SEEDS]
        rows[case.name] = *ratios(case), np.minimum(tops, CAP).mean()
        print_row(f"`{case.name}`", case.communities, peer, best, *rows[case.name])
    held = [row for name, row in rows.items() if name in HELD_OUT]
    for title, part in (("all", list(rows.values())), ("held out", held)):
        for name, average in (("Mean", np.nanmean), ("Median", np.nanmedian)):
            print_row(f"{name}, {title}", "", "", "", *average(part, axis=0))


def shapes(folder: Path) -> None:
    print_header("Shape", "C", "LFK NMI, least of the seeds", "Needed")
    with folder.with_suffix(".tsv").open() as table:
        for row in csv.DictReader(table, delimiter="\t"):
            options = ReadOptions(weight_column=row["weight_column"] or None)
            graph = read_graph(folder / f"{row['case']}.csv", options)
            truth = read_cover(folder / f"{row['case']}.truth.txt").over(graph.ids)
            count = row["communities"] if row["communities"] == "auto" else int(row["communities"])
            runs = (
                levels(graph, seed)
                if row["where"] == "level"
                else [detect(graph, communities=count, seed=seed).memberships]
                for seed in SEEDS
            )
            least = min(max(score(*on_labelled_nodes(truth, c)).lfk for c in run) for run in runs)
            print_row(f"`{row['case']}`", count, least, row["least_lfk"])


def sampled(cases: list[Case]) -> None:
    titles = "Told C", "`auto`", "M = 0", "SNAP", "Best peer", "Which", "Our LFK", "Paper's"
    print_header("Case", *titles)
    rows = []
    for case in cases:
        given = {"missing": case.missing, "communities": case.communities}
        told, auto, alone = (
            score(case.truth, detect(case.graph, **given | change).memberships)
            for change in ({}, {"communities": "auto"}, {"missing": 0})
        )
        snap, (peer, best) = float(case.figures["snap_max"] or "nan"), case.best_peer()
        rows.append([told.max, auto.max, alone.max, snap, best])
        print_row(f"`{case.name}`", *rows[-1], peer, told.lfk, case.figures["paper_lfk"])
    is_lfr = np.array([case.name.startswith("lfr") for case in cases])
    for title, part in (("real", ~is_lfr), ("LFR", is_lfr)):
        print_row(f"Mean, {title}", *np.nanmean(np.array(rows)[part], axis=0), "", "", "")


def fresh() -> None:
    print_header("LFR graph", "Told C", "`auto`", "Leiden at C", "Leiden", "Infomap")
    rows = []
    for name, changes in FRESH.items():
        graph, truth = generated(100, **{"nodes": 8000, "overlapping_nodes": 400} | changes)
        rows.append([score(truth, found).max for found in all_covers(graph, truth.shape[1])])
        print_row(name, *rows[-1])
    print_row("Mean", *np.mean(rows, axis=0))


def all_covers(graph: Graph, communities: int) -> list[sparse.csr_array]:
    """Ours with and without C, and igraph's."""
    random.seed(0)  # igraph draws from it
    peer, weights = as_igraph(graph), whole(graph).pair_weights().tolist() or None
    return [
        *(detect(graph, communities=count).memberships for count in (communities, "auto")),
        leiden(peer, weights, communities),
        as_cover(peer.community_leiden("modularity", weights).membership),
        as_cover(peer.community_infomap(weights, trials=1).membership),
    ]


def leiden(graph: igraph.Graph, weights: list[float] | None, communities: int) -> sparse.csr_array:
    """Bisects the resolution until about C parts have three nodes or more."""
    low, high, tried = 0.03, 300.0, {}
    for _ in range(12):
        resolution = (low * high) ** 0.5
        labels = graph.community_leiden("modularity", weights, resolution).membership
        surplus = (np.bincount(labels) >= 3).sum() - communities
        low, high = (low, resolution) if surplus > 0 else (resolution, high)
        tried[abs(surplus)] = labels
    return as_cover(tried[min(tried)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument(
        "data", nargs="?", type=Path, help="the folder with real, more, shapes and cases"
    )
    parser.add_argument("--tables", default="real,shapes,cases,fresh", help="fresh needs no data")
    args = parser.parse_args()
    if args.data and "real" in args.tables:
        real(real_graphs(args.data))
    if args.data and "shapes" in args.tables:
        shapes(args.data / "shapes")
    if args.data and "cases" in args.tables:
        sampled([c for c in read_cases(args.data / "cases").values() if c.figures["infomap_max"]])
    if "fresh" in args.tables:
        fresh()


if __name__ == "__main__":
    main()
