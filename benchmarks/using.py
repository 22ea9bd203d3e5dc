"""The figures of docs/using.md: new nodes, link probabilities and the sizes of communities.

    python benchmarks/using.py place DATA/real/lastfm DATA/real/polblogs ...
    python benchmarks/using.py links FOLDER...
    python benchmarks/using.py sizes FOLDER...
    python benchmarks/using.py speed DATA/cases/lfr16-rn

Each folder holds `edges.txt` and `truth.txt`, gzipped or not, and perhaps `attributes.txt`.
Weights are ignored.
"""

import argparse
import tempfile
import time
import warnings
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
import pyarrow as pa
from cases import print_header, print_row, whole
from scipy import sparse, stats

from kromfac_spark import KroMFac, KroMFacWarning, Result
from kromfac_spark.core.arrays import Floats, Ints, Pairs
from kromfac_spark.evaluation.covers import read_cover
from kromfac_spark.evaluation.sampling import choose_nodes, crawl_graph, sample_graph
from kromfac_spark.graph import Adjacency
from kromfac_spark.read import ReadOptions, read_graph

HELD_OUT = 0.1
RANDOM_PAIRS = 200_000
BINS = (0, 0.001, 0.01, 0.1, 0.3, 0.6, 1)
LEAST_SIZE, LEAST_JACCARD = 10, 0.3


@dataclass
class Known:
    name: str
    graph: Adjacency
    truth: sparse.csr_array
    tags: pa.Table | None  # pairs of a node and a tag

    @staticmethod
    def load(folder: Path) -> "Known":
        options = ReadOptions(attributes=next(folder.glob("attributes.txt*"), None))
        graph = read_graph(next(folder.glob("edges.txt*")), options)
        truth = read_cover(next(folder.glob("truth.txt*"))).over(graph.ids)
        tags = None
        if graph.attributes is not None:
            tags = pa.table(graph.attributes.tags.nonzero(), ["node", "tag"])
        return Known(folder.name, whole(graph), sparse.csr_array(truth > 0).astype(float), tags)


def fit(pairs: Pairs, seed: int, **settings: object) -> Result:
    reading = {name: settings.pop(name, None) for name in ("crawled", "attributes")}
    return KroMFac(seed=seed, **settings).fit(pairs, **reading)


def indicator(table: pa.Table, nodes: int, count: int) -> sparse.csr_array:
    """Nodes by communities, from the columns `node` and `community_id`."""
    table = table.select(["node", "community_id"]).drop_null()
    return sparse.csr_array((np.ones(len(table)), tuple(map(np.asarray, table))), (nodes, count))


def placing(case: Known, seed: int) -> list[float]:
    """How often a held-out node has the commonest label of its community: ours, and the vote's.

    With attributes, also ours with the new nodes' attributes, and with those alone.
    """
    nodes, pairs = case.graph.stop, case.graph.pairs()
    random = np.random.default_rng(seed)
    new = random.random(nodes) < HELD_OUT
    later = new[pairs].any(axis=1)
    old, fresh = (case.tags and case.tags.filter(x[case.tags[0]]) for x in (~new, new))
    result = fit(pairs[~later], seed, attributes=old)
    count = len(result.communities)
    labels = (indicator(result.memberships, nodes, count).T @ case.truth).argmax(axis=1)
    votes = case.graph.matrix() @ indicator(result.nodes, nodes, count)
    judged = np.flatnonzero(new & (case.truth.sum(axis=1) > 0) & (votes.sum(axis=1) > 0))
    votes.data += random.random(votes.nnz) / 2  # breaks ties
    placed = indicator(result.transform(pairs[later]), nodes, count)

    def right(choices: sparse.csr_array) -> float:
        chosen = choices[judged]
        has_label = case.truth[judged, labels[chosen.argmax(axis=1)]] > 0
        return float(np.mean(has_label & (chosen.sum(axis=1) > 0)))

    inputs = [(pairs[later], fresh), ([], fresh)] if fresh else []
    others = (indicator(result.transform(*given), nodes, count) for given in inputs)
    return list(map(right, (placed, votes, *others)))


def linking(case: Known, seed: int) -> tuple[float, Floats]:
    """The AUC of hidden edges against unlinked pairs; and by bin, pairs, predicted and true edges.

    The true edges are the hidden ones, scaled to the number that the fit saw.
    """
    pairs, random = case.graph.pairs(), np.random.default_rng(seed)
    hidden = random.random(len(pairs)) < HELD_OUT
    result, seen = fit(pairs[~hidden], seed), np.unique(pairs[~hidden])
    edges = pairs[hidden & np.isin(pairs, seen).all(axis=1)]
    others = random.choice(seen, (RANDOM_PAIRS, 2))
    others = others[(others[:, 0] != others[:, 1]) & (case.graph.matrix()[*others.T] == 0)]
    high, low = (np.asarray(result.link_probability(p)["probability"]) for p in (edges, others))
    auc = stats.mannwhitneyu(high, low).statistic / len(high) / len(low)

    fitted = np.count_nonzero(~hidden)
    counts = fitted, len(seen) * (len(seen) - 1) / 2 - fitted
    weights = np.repeat(np.divide(counts, (len(high), len(low))), (len(high), len(low))) / fitted
    p, is_edge = np.append(high, low), np.arange(len(weights)) < len(high)
    return auc, np.array([np.histogram(p, BINS, weights=weights * v)[0] for v in (1, p, is_edge)])


def samples(case: Known, seed: int) -> Iterator[tuple[str, Ints, Result]]:
    for method in ("random", "walk", "bfs"):
        visited = choose_nodes(case.graph, method, HELD_OUT, seed)
        nodes, pairs = crawl_graph(case.graph, visited)
        crawled = np.flatnonzero(visited[nodes])
        yield f"Crawl, {method}", nodes, fit(pairs, seed, missing=0, predictions=0, crawled=crawled)
    for method in ("rn", "ff"):
        nodes, pairs = sample_graph(case.graph, method, 0.7, seed)
        yield f"70% kept, {method}", nodes, fit(pairs, seed, total_nodes=case.graph.stop)


def sizing(case: Known, nodes: Ints, result: Result) -> list[float] | None:
    """Errors without a correction, with one factor and of the estimate; and the intervals' hits.

    The true size of a community is its size over the share of its best known match that was seen.
    """
    found = indicator(result.memberships, len(nodes), len(result.communities))
    sizes, seen = found.sum(axis=0), case.truth[nodes].sum(axis=0)
    common = (found.T @ case.truth[nodes]).toarray()
    jaccard = common / np.maximum(np.add.outer(sizes, seen) - common, 1)
    judged = (sizes >= LEAST_SIZE) & (jaccard.max(axis=1) >= LEAST_JACCARD)
    if not judged.any():
        return None
    match, sizes = jaccard[judged].argmax(axis=1), sizes[judged]
    true = np.rint(sizes * case.truth.sum(axis=0)[match] / seen[match])
    table, run = result.community_table.filter(judged), result.run
    estimate, low, high = (np.asarray(table[f"estimated_size{e}"]) for e in ("", "_low", "_high"))
    total = run["crawl"]["estimated_nodes"] if "crawl" in run else case.graph.stop
    guesses = sizes, np.rint(sizes * total / len(nodes)), estimate
    errors = [np.abs(np.log(guess / true)).mean() for guess in guesses]
    return [*errors, np.mean((low <= true) & (true <= high)), np.mean(high / low)]


def place(cases: list[Known], seeds: range) -> None:
    print_header("Graph", "`transform`", "Vote", "With attributes", "Attributes alone")
    for case in cases:
        print_row(case.name, *np.mean([placing(case, seed) for seed in seeds], axis=0))


def links(cases: list[Known], seeds: range) -> None:
    print_header("Graph", "AUC")
    means, bins = [], 0
    for case in cases:
        aucs, counts = zip(*(linking(case, seed) for seed in seeds), strict=True)
        means.append(np.mean(aucs))
        bins += np.sum(counts, axis=0)
        print_row(case.name, means[-1])
    print_row("Mean", np.mean(means))
    print_header("Probability up to", "Predicted", "Observed")
    for top, (pairs, predicted, observed) in zip(BINS[1:], np.transpose(bins), strict=True):
        print_row(top, f"{predicted / pairs:.2g}", f"{observed / pairs:.2g}")


def sizes(cases: list[Known], seeds: range) -> None:
    rows = defaultdict(list)
    for case, seed in product(cases, seeds):
        for name, nodes, result in samples(case, seed):
            if row := sizing(case, nodes, result):
                for key in (name, "All crawls")[: 1 + name.startswith("Crawl")]:
                    rows[key].append(row)
    print_header("Sample", "Runs", "As seen", "One factor", "Estimate", "Held", "High over low")
    for name, found in sorted(rows.items()):
        print_row(name, len(found), *np.mean(found, axis=0))


def speed(cases: list[Known], seeds: range) -> None:
    print_header(
        "Graph", "CPU s: fit", "Load", "First `transform` of 1,000", "Second", "Fit over first"
    )
    for case in cases:
        pairs = case.graph.pairs()
        new = np.random.default_rng(0).choice(case.graph.stop, 1000, replace=False)
        later, clock = np.isin(pairs, new).any(axis=1), time.process_time
        with tempfile.TemporaryDirectory() as folder:
            start, result, fitted = clock(), fit(pairs[~later], 0), clock()
            result.save(folder)
            saved, result, loaded = clock(), Result.load(folder), clock()
        edges = pairs[later]
        before, _, first = clock(), result.transform(edges), clock()
        _, second = result.transform(edges), clock()
        seconds = fitted - start, loaded - saved, first - before, second - first
        print_row(case.name, *seconds, round(seconds[0] / seconds[2]))


def main() -> None:
    measures = {measure.__name__: measure for measure in (place, links, sizes, speed)}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("measure", choices=measures)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--seeds", type=int, default=3)
    args = parser.parse_args()
    warnings.simplefilter("ignore", KroMFacWarning)
    measures[args.measure](list(map(Known.load, args.folders)), range(args.seeds))


if __name__ == "__main__":
    main()
