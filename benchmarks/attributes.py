"""The figures of docs/attributes.md.

    python benchmarks/attributes.py accuracy DATA/more     # the cases that have attributes.txt.gz
    python benchmarks/attributes.py private DATA/more
    python benchmarks/attributes.py peers DATA/more --cesna PROGRAM     # needs scikit-learn
    python benchmarks/attributes.py speed DATA/cases --cases lfr10-rn lfr16-rn

`peers` prints the columns that `accuracy` takes from the folder's table. All are told C.
"""

import argparse
import os
import random
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import igraph
import numpy as np
import pyarrow as pa
from cases import Case, as_cover, print_header, print_row, read_cases, whole
from pyarrow import csv
from scipy import sparse

from kromfac_spark import pipeline
from kromfac_spark.core.arrays import Floats, Ints
from kromfac_spark.core.settings import Settings
from kromfac_spark.graph import Graph
from kromfac_spark.output.outcome import Outcome
from kromfac_spark.read import ReadOptions, read_graph

PEERS = ("leiden", "leiden_auto", "infomap", "kmeans", "smoothed", "leiden_knn", "cesna")
HIDDEN = 0.3
TAGS, VOCABULARY, TELLING = 20, 20_000, 0.25
CESNA_SECONDS = 120


def with_attributes(case: Case) -> Case:
    """Without the nodes that have no edge, which the peers did not have either."""
    pairs = np.loadtxt(case.folder / "attributes.txt.gz", str)
    pairs = pairs[np.isin(pairs[:, 0], case.graph.ids.to_pylist())]
    tags = pa.table({"node": pairs[:, 0], "tag": pairs[:, 1]})
    case.graph = read_graph(case.edges, ReadOptions(attributes=tags))
    case.figures["labelled"] = "yes"
    return case


def fit(case: Case, graph: Graph, seed: int, auto: bool = False) -> Outcome:
    settings = Settings(communities="auto" if auto else case.communities, seed=seed)
    return pipeline.run(graph, settings, pipeline.Stages())


def accuracy(cases: list[Case], args: argparse.Namespace) -> None:
    titles = "Edges alone", "Attributes", "Shuffled", "Weight", "Best peer"
    print_header("Graph", *titles, "Over peer", "Over edges", "Shuffled over edges")
    ratios = []
    for case in map(with_attributes, cases):
        graph, attributes, runs = case.graph, case.graph.attributes, []
        for seed in range(args.seeds):
            order = np.random.default_rng(seed).permutation(graph.nodes)
            given = None, attributes, replace(attributes, tags=attributes.tags[order])
            found = [fit(case, replace(graph, attributes=a), seed, args.auto) for a in given]
            scores = [case.nmi(outcome.detection.memberships) for outcome in found]
            runs.append([*scores, found[1].detection.attribute_weights.sum()])
        alone, ours, shuffled, weight = np.mean(runs, axis=0)
        peer = max(float(case.figures.get(name) or 0) for name in PEERS)
        ratios.append(np.minimum([ours / peer, ours / alone, shuffled / alone], 1.5))
        print_row(case.name, alone, ours, shuffled, weight, peer, *ratios[-1])
    print_row("Mean", *[""] * len(titles), *np.mean(ratios, axis=0))


def private(cases: list[Case], args: argparse.Namespace) -> None:
    """A node is placed right if it has the commonest label of its strongest community."""
    print_header("Graph", "Right, with edges", "Right, private", "Ratio", "Mean confidence")
    for case in map(with_attributes, cases):
        pairs, truth, runs = whole(case.graph).pairs(), case.truth.toarray() > 0, []
        for seed in range(args.seeds):
            hidden = np.random.default_rng(seed).random(len(truth)) < HIDDEN
            graph = Graph.from_pairs(pairs[~hidden[pairs].any(axis=1)], case.graph.ids)
            graph = replace(graph, attributes=replace(case.graph.attributes, private=hidden))
            detection = fit(case, graph, seed).detection
            cover = detection.memberships.copy()
            cover.data = detection.confidence
            best, linked = cover.argmax(axis=1), graph.degrees > 0
            labels = ((cover[linked] > 0).T @ truth[linked].astype(float)).argmax(axis=1)
            right = truth[np.arange(len(best)), labels[best]] & (np.diff(cover.indptr) > 0)
            shares = [right[group & truth.any(axis=1)].mean() for group in (linked, hidden)]
            runs.append([*shares, cover.max(axis=1).toarray()[hidden].mean()])
        known, placed, confidence = np.mean(runs, axis=0)
        print_row(case.name, known, placed, placed / known, confidence)


def peers(cases: list[Case], args: argparse.Namespace) -> None:
    from sklearn.cluster import KMeans
    from sklearn.decomposition import TruncatedSVD
    from sklearn.feature_extraction.text import TfidfTransformer
    from sklearn.neighbors import kneighbors_graph
    from sklearn.preprocessing import normalize

    print_header("Graph", *PEERS[3:], "CESNA's seconds")
    for case in map(with_attributes, cases):
        edges = whole(case.graph).matrix()
        rows = TfidfTransformer().fit_transform(case.graph.attributes.tags.astype(float))
        points = normalize(TruncatedSVD(min(64, rows.shape[1] - 1)).fit_transform(rows))
        nearest = sparse.csr_array(kneighbors_graph(points, 10))
        nearest = (nearest + nearest.T) * (edges.nnz / nearest.nnz / 2)
        for _ in range(3):
            points = (points + edges @ points / np.maximum(case.graph.degrees, 1)[:, None]) / 2
        scores = []
        for seed in range(args.seeds):
            means = KMeans(case.communities, n_init=3, random_state=seed)
            covers = [as_cover(means.fit_predict(x)) for x in (rows, normalize(points))]
            covers.append(leiden(edges + nearest, case.communities, seed))
            scores.append(list(map(case.nmi, covers)))
        print_row(case.name, *np.mean(scores, axis=0), *cesna(case, args.cesna))


def leiden(weights: sparse.csr_array, count: int, seed: int) -> sparse.csr_array:
    """The `count` largest parts, at a resolution that gives that many of some size."""
    upper, (low, high) = sparse.triu(weights, 1), (0.01, 100.0)
    graph = igraph.Graph(weights.shape[0], np.column_stack(upper.coords))
    for _ in range(12):
        random.seed(seed)
        resolution = (low * high) ** 0.5
        parts = graph.community_leiden("modularity", upper.data, resolution)
        found = sum(size >= max(3, graph.vcount() / 20 / count) for size in parts.sizes())
        if found == count:
            break
        low, high = (resolution, high) if found < count else (low, resolution)
    return as_cover(parts.membership)[:, np.argsort(parts.sizes())[-count:]]


def cesna(case: Case, program: Path | None) -> tuple[float | str, float | str]:
    """The score and the seconds of SNAP's program, if it finishes."""
    if program is None:
        return "", ""
    ids, tags = np.array(case.graph.ids.to_pylist(), int), case.graph.attributes.tags.tocoo()
    files = {
        "i": ids[whole(case.graph).pairs()],
        "a": np.column_stack((ids[tags.row], tags.col)),
        "n": np.arange(tags.shape[1]).repeat(2).reshape(-1, 2),
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, rows in files.items():
            np.savetxt(Path(folder, name), rows, "%d", "\t")
        command = [program.resolve(), f"-c:{case.communities}", "-nt:1"]
        command += [f"-{name}:{name}" for name in files]
        start = time.perf_counter()
        try:
            subprocess.run(command, cwd=folder, capture_output=True, timeout=CESNA_SECONDS)
        except subprocess.TimeoutExpired:
            return "", f"over {CESNA_SECONDS}"
        seconds = time.perf_counter() - start
        return case.nmi(case.cover_in(Path(folder, "cmtyvv.txt"))), seconds


def speed(cases: list[Case], args: argparse.Namespace) -> None:
    """`kromfac detect` with the case's M, and a CSV file of pairs of a node and a tag."""
    print_header("Graph", "Tags", "Seconds", "CPU seconds", "Peak MB", "NMI")
    for case in cases:
        with tempfile.TemporaryDirectory() as folder:
            tags = planted_tags(case.truth.tocsr().argmax(axis=1))
            nodes = case.graph.ids.take(np.arange(len(tags)).repeat(TAGS))
            csv.write_csv(pa.table({"node": nodes, "tag": tags.ravel()}), f"{folder}/tags.csv")
            command = [sys.executable, "-m", "kromfac_spark", "detect", str(case.edges), "-q"]
            command += ["-o", f"{folder}/result", "--overwrite", f"--missing={case.missing}"]
            runs = {0: command, TAGS: [*command, f"--attributes={folder}/tags.csv"]}
            if case is cases[0]:
                measured(runs[TAGS])  # compiles the kernels
            for count, run in runs.items():
                figures = measured(run)
                score = case.nmi(case.cover_in(Path(folder, "result", "communities.txt")))
                print_row(case.name, count, *figures, score)


def planted_tags(labels: Ints) -> Ints:
    """Each community has TAGS of its own, from which the share TELLING of a member's are drawn."""
    rng, shape = np.random.default_rng(0), (len(labels), TAGS)
    own = rng.integers(VOCABULARY, size=(labels.max() + 1, TAGS))
    telling = own[labels[:, None], rng.integers(TAGS, size=shape)]
    return np.where(rng.random(shape) < TELLING, telling, rng.integers(VOCABULARY, size=shape))


def measured(command: list[str]) -> Floats:
    """Seconds, CPU seconds and the peak of resident megabytes."""
    start = time.perf_counter()
    _, status, usage = os.wait4(os.posix_spawn(command[0], command, os.environ), 0)
    assert status == 0, command
    seconds = time.perf_counter() - start
    return np.array([seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024])


def main() -> None:
    measures = {measure.__name__: measure for measure in (accuracy, private, peers, speed)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("measure", choices=measures)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--cases", nargs="+", help="default: all that have attributes")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--auto", action="store_true", help="accuracy: do not tell C")
    parser.add_argument("--cesna", type=Path, help="peers: SNAP's program")
    args = parser.parse_args()
    cases = read_cases(args.folder)
    tagged = [name for name, case in cases.items() if (case.folder / "attributes.txt.gz").exists()]
    measures[args.measure]([cases[name] for name in args.cases or tagged], args)


if __name__ == "__main__":
    main()
