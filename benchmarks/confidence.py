"""Measure how well `confidence` is calibrated, or fit its coefficients on generated graphs.

python benchmarks/confidence.py [DATA] [--fit]
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from cases import detect, generated, print_header, print_row, read_cases
from scipy import optimize, sparse
from scipy.special import expit

from kromfac_spark.communities.cover.statistics import Statistics
from kromfac_spark.communities.network import Network
from kromfac_spark.graph import Graph

BINS = 10


def random_lfr(seeds: range) -> Iterator[tuple[Graph, sparse.sparray, int | str]]:
    """Graphs from easy to hard, each with its truth and the setting of C."""
    for seed in seeds:
        rng = np.random.default_rng(seed)
        nodes, degree = rng.choice([2000, 4000, 10_000]), rng.choice([7, 10, 10, 16, 25])
        smallest, largest = rng.choice([(1, 5), (1, 5), (2, 10), (3, 30)]) * degree
        share, memberships = rng.choice([(0, 1), (0.05, 3), (0.05, 10), (0.05, 30), (0.3, 2)])
        graph, truth = generated(
            seed,
            rng.choice(["rn", "ff"]),
            nodes=int(nodes),
            average_degree=degree,
            max_degree=int(5 * degree),
            min_community=int(smallest),
            max_community=int(largest),
            mixing=rng.uniform(0.05, 0.55),
            overlapping_nodes=int(share * nodes),
            memberships=int(min(memberships, nodes // largest + 1)),
        )
        yield graph, truth, truth.shape[1] if seed % 2 else "auto"


def are_right(truth: sparse.sparray, found: sparse.csr_array) -> np.ndarray:
    """For each membership: is the node in the true community most like the found one?"""
    true, ours = sparse.csr_array(truth > 0).astype(float), (found > 0).astype(float)
    common = (ours.T @ true).tocoo()
    rows, columns = common.coords
    common.data /= ours.sum(axis=0)[rows] + true.sum(axis=0)[columns] - common.data
    nodes, communities = found.tocoo().coords
    return true[nodes, common.tocsr().argmax(axis=1)[communities]] > 0


def calibration_error(confidence: np.ndarray, right: np.ndarray) -> float:
    bins = np.minimum((confidence * BINS).astype(int), BINS - 1)
    return float(np.abs(np.bincount(bins, confidence - right)).sum() / len(right))


def fit() -> None:
    """Logistic regression, in which each graph weighs the same."""
    parts = []
    for graph, truth, communities in random_lfr(range(1000, 1200)):
        found = detect(graph, communities=communities).memberships
        if found.nnz:
            features = Statistics.of(found, Network.of(graph)).features()
            parts.append((features, are_right(truth, found), np.full(found.nnz, 1 / found.nnz)))
    features, right, weights = (np.concatenate(p).astype(float) for p in zip(*parts, strict=True))

    def loss(coefficients: np.ndarray) -> tuple[float, np.ndarray]:
        logits = features @ coefficients
        value = weights @ (np.logaddexp(0, logits) - right * logits)
        return value, (weights * (expit(logits) - right)) @ features

    best = optimize.minimize(loss, np.zeros(features.shape[1]), jac=True).x
    print("COEFFICIENTS =", tuple(best.round(3).tolist()))


def measure(
    graph: Graph, truth: sparse.sparray, communities: int | str, *, labelled: bool = False
) -> tuple[float, float, float] | None:
    """The mean confidence, the share that is right, and the calibration error."""
    detection = detect(graph, communities=communities)
    found = detection.memberships.copy()
    found.data = detection.confidence
    if labelled:
        nodes = np.flatnonzero(truth.sum(axis=1))
        truth, found = sparse.csr_array(truth)[nodes], found[nodes]
    if not found.nnz:
        return None
    right = are_right(truth, found)
    return float(found.data.mean()), float(right.mean()), calibration_error(found.data, right)


def report(data: Path | None) -> None:
    groups = {"Generated LFR": [measure(*each) for each in random_lfr(range(40))]}
    if data is not None:
        lfr = [case for name, case in read_cases(data / "cases").items() if name.startswith("lfr")]
        for title, given in (("LFR cases, given C", True), ("LFR cases, auto", False)):
            groups[title] = [
                measure(case.graph, case.truth, case.communities if given else "auto")
                for case in lfr
            ]
        for case in read_cases(data / "real").values():
            groups[f"`{case.name}`"] = [
                measure(case.graph, case.truth, case.communities, labelled=True)
            ]
    print_header("Graphs", "Number", "Mean confidence", "Right", "Mean ECE", "Worst ECE")
    for title, results in groups.items():
        rows = np.array([row for row in results if row])
        print_row(title, len(rows), *rows.mean(axis=0), rows[:, 2].max())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", nargs="?", type=Path, help="the folder with cases and real")
    parser.add_argument("--fit", action="store_true", help="print new coefficients")
    args = parser.parse_args()
    if args.fit:
        fit()
    else:
        report(args.data)


if __name__ == "__main__":
    main()
