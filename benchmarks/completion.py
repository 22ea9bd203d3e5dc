"""Does completion pay? Ways to wire the recovered nodes, each against adding none.

    python benchmarks/completion.py [--graphs 1,4] [--seeds 5]
    python benchmarks/completion.py --shapes FOLDER... [--seeds 5]

With --shapes, 30% of the nodes of each folder's `edges.txt` are hidden, and the completed graph's
degrees and clustering are compared with the true ones, by initiator size and number of rounds.
"""

import argparse
import time
from dataclasses import replace
from pathlib import Path

import igraph
import numpy as np
from cases import print_header, print_row, score, whole
from scipy import sparse, stats

from kromfac_spark.communities import find_communities
from kromfac_spark.core.arrays import Ints, Pairs
from kromfac_spark.core.settings import Settings
from kromfac_spark.evaluation.experiments.case import Case, rewired
from kromfac_spark.evaluation.lfr import generate_lfr
from kromfac_spark.evaluation.lfr_parameters import PAPER_GRAPHS
from kromfac_spark.evaluation.sampling import sample_graph
from kromfac_spark.graph import Adjacency, Graph, count_degrees
from kromfac_spark.kronecker import complete, fit_kronecker, log_likelihood
from kromfac_spark.kronecker.ranking import rank
from kromfac_spark.read import read_graph

VARIANTS = ((2, 12), ("auto", 1), ("auto", 12), ("auto", 100), (8, 12))
"""N0 and the number of rounds."""


def by_affiliation(fit: sparse.csr_array, degrees: Ints, seed: int) -> Pairs:
    """Each recovered node copies a random observed row of F, and draws its edges at F's rates."""
    rng, observed = np.random.default_rng(seed), fit.shape[0]
    copied = rng.choice(np.flatnonzero(np.diff(fit.indptr)), len(degrees) - observed)
    rows = sparse.vstack([fit, fit[copied]], "csr")
    sources = np.repeat(np.arange(observed, len(degrees)), degrees[observed:])
    communities = draw(rows.multiply(rows.sum(0)).tocsr(), sources, rng)
    targets = draw(rows.T.tocsr(), communities, rng)
    # An edge between two recovered nodes is drawn from both ends; keep it from the later one.
    pairs = np.column_stack((sources, targets))[sources > targets]
    return np.unique(pairs, axis=0).astype(np.int32)


def draw(weights: sparse.csr_array, rows: Ints, rng: np.random.Generator) -> Ints:
    """A column for each of these rows, in proportion to its weight."""
    running = np.concatenate(([0], np.cumsum(weights.data, dtype=float)))
    points = rng.uniform(running[weights.indptr[rows]], running[weights.indptr[rows + 1]])
    return weights.indices[np.searchsorted(running, points, "right") - 1]


def trial(case: Case, seed: int) -> dict[str, list[float]]:
    """By wiring: the change in nmi_max with H and with M nodes, and the completed graph's shape."""
    graph, total = Graph.from_pairs(case.pairs, case.nodes), case.nodes + case.missing
    settings = Settings(missing=case.missing, communities=case.truth.shape[1], seed=seed)
    model = fit_kronecker(graph, case.missing, settings)

    def fit(pairs: Pairs, influential: int, added: int | None = None) -> sparse.csr_array:
        blocks = graph.engine.scatter([pairs])
        ranked = rank(graph, blocks, settings).renumber(blocks)
        chosen = replace(settings, added_nodes=added)
        return find_communities(graph, ranked, influential, chosen).memberships[: graph.nodes]

    draws = [np.concatenate(complete(model, graph.engine, seed + k).collect("")) for k in range(3)]
    influential = rank(graph, graph.engine.scatter(draws[:1]), settings).influential
    alone = fit(draws[0], 0)
    base = score(case.truth, alone).max
    assert case.hidden is not None
    wirings = {
        "Kronecker (the default)": draws[0],
        "Random, same degrees": rewired(draws[0], case.nodes, case.missing, seed),
        "By affiliation, Kronecker degrees": by_affiliation(
            alone, count_degrees(total, draws[0]), seed
        ),
        "The true hidden nodes": case.hidden,
    }
    true_degrees = count_degrees(total, np.concatenate((case.pairs, case.hidden)))
    results = {}
    for name, pairs in wirings.items():
        completed = Adjacency.from_pairs(total, np.concatenate((case.pairs, pairs)))
        results[name] = [
            score(case.truth, fit(pairs, influential)).max - base,
            score(case.truth, fit(pairs, case.missing, case.missing)).max - base,
            stats.ks_2samp(completed.degrees, true_degrees).statistic,
            igraph.Graph(total, completed.pairs()).transitivity_undirected(),
        ]
    agreed = majority([fit(pairs, influential) for pairs in draws])
    results["Kronecker, majority of three"] = [score(case.truth, agreed).max - base, *[np.nan] * 3]
    return results


def majority(fits: list[sparse.csr_array]) -> sparse.csr_array:
    """The first fit's communities, with the members on which most of their best matches agree."""
    first, *others = [(fit > 0).astype(int) for fit in fits]
    votes = sum((other[:, (first.T @ other).argmax(axis=1)] for other in others), first)
    return votes > len(fits) / 2


def shape(true: Adjacency, size: int | str, rounds: int, seed: int) -> list[float]:
    nodes, pairs = sample_graph(true, "rn", 0.7, seed)
    graph, missing = Graph.from_pairs(pairs, len(nodes)), true.stop - len(nodes)
    settings = Settings(missing=missing, initiator_size=size, seed=seed)
    start = time.process_time()
    model = fit_kronecker(graph, missing, settings, rounds=rounds)
    seconds = time.process_time() - start
    recovered = complete(model, graph.engine, seed)
    ranking = rank(graph, recovered, settings)
    completed = igraph.Graph(true.stop, np.concatenate([pairs, *recovered.collect("")]))
    return [
        len(model.initiator),
        seconds,
        log_likelihood(graph, model) / graph.edges,
        stats.ks_2samp(ranking.degrees, true.degrees).statistic,
        completed.transitivity_undirected(),
        ranking.degrees[graph.nodes :].max(),
        ranking.influential,
    ]


def compare_shapes(folder: Path, seeds: int) -> None:
    true = whole(read_graph(next(folder.glob("edges.txt*"))))
    clustering = igraph.Graph(true.stop, true.pairs()).transitivity_undirected()
    print_header(
        f"{folder.name}: clustering {clustering:.3f}, largest degree {true.degrees.max()}",
        "N0", "CPU seconds", "Log-likelihood an edge", "Degrees, KS", "Clustering",
        "Largest recovered degree", "H",
    )  # fmt: skip
    shape(true, "auto", 3, seed=0)  # compiles the kernels
    for size, rounds in VARIANTS:
        figures = np.mean([shape(true, size, rounds, seed) for seed in range(seeds)], axis=0)
        print_row(f"N0 {size}, {rounds} rounds", *figures)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--graphs", default="1,4", help="of the paper's 18")
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--shapes", type=Path, nargs="+", help="folders of graphs")
    args = parser.parse_args()
    if args.shapes:
        for folder in args.shapes:
            compare_shapes(folder, args.seeds)
        return
    print_header("Graph: wiring", "Gain, î nodes", "Gain, all M", "Degrees, KS", "Clustering")
    for number in map(int, args.graphs.split(",")):
        trials = [
            trial(Case.of(*generate_lfr(PAPER_GRAPHS[number], seed)).sample("rn", seed), seed)
            for seed in range(args.seeds)
        ]
        for name in trials[0]:
            columns = np.transpose([each[name] for each in trials])
            gains = [f"{c.mean():+.4f} ± {c.std(ddof=1):.4f}" for c in columns[:2]]
            cells = [*gains, *(f"{column.mean():.3f}" for column in columns[2:])]
            print_row(f"{number}: {name}", *("" if "nan" in cell else cell for cell in cells))


if __name__ == "__main__":
    main()
