"""The graphs that benchmarks run on, and how covers are scored.

A folder `NAME` has a subfolder for each graph, with `edges.txt.gz` and `truth.txt.gz`. Beside it,
`NAME.tsv` has a row for each, with its C and the peers' scores. A row `GRAPH@2` is for the labels
in `truth-2.txt.gz` of that graph.
"""

import csv
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import igraph
import numpy as np
from scipy import sparse

from kromfac_spark import pipeline
from kromfac_spark.communities import Detection
from kromfac_spark.core.settings import Settings
from kromfac_spark.evaluation.covers import read_cover
from kromfac_spark.evaluation.experiments.case import Case as Generated
from kromfac_spark.evaluation.lfr import generate_lfr
from kromfac_spark.evaluation.lfr_parameters import LfrParameters
from kromfac_spark.evaluation.scores import (
    PAPER_MIN_SIZE,
    Nmi,
    on_labelled_nodes,
    overlapping_nmi,
    tidy,
)
from kromfac_spark.graph import Adjacency, Graph
from kromfac_spark.read import ReadOptions, read_graph

PEERS = {
    "leiden": "Leiden at C",
    "leiden_auto": "Leiden",
    "infomap": "Infomap",
    "mcl": "MCL",
    "clusterone": "ClusterONE",
    "snap": "SNAP",
    "lfm": "LFM",
    "slpa": "SLPA",
    "louvain_levels": "Louvain's levels",
    "infomap_levels": "Infomap's levels",
    "leiden_recursive": "Recursive Leiden",
}
HELD_OUT = (
    *("krogan-ext", "polblogs", "dir-polblogs", "dir-fly"),
    *("attr-wiki", "attr-eurosis", "plain-brain", "plain-digits"),
)
"""The real graphs that set no default of the search or the fit."""


@dataclass
class Case:
    folder: Path
    figures: dict[str, str]

    @property
    def name(self) -> str:
        return self.figures.get("case", self.folder.name)

    @property
    def edges(self) -> Path:
        return self.folder / "edges.txt.gz"

    @property
    def missing(self) -> int:
        return int(self.figures.get("missing", 0))

    @property
    def communities(self) -> int:
        return int(self.figures["communities"])

    @cached_property
    def graph(self) -> Graph:
        weighted = self.figures.get("weighted") == "yes"
        return read_graph(self.edges, ReadOptions(weight_column=3 if weighted else None))

    @cached_property
    def truth(self) -> sparse.csc_array:
        level = self.name.partition("@")[2]
        return self.cover_in(self.folder / f"truth{level and '-'}{level}.txt.gz")

    def comparable(self, found: sparse.sparray) -> tuple[sparse.sparray, sparse.sparray]:
        """The truth and a cover. Where only some nodes have a label, the others are left out."""
        covers = self.truth, sparse.csr_array(found)[: self.graph.nodes]
        return covers if "missing" in self.figures else on_labelled_nodes(*covers)

    def nmi(self, found: sparse.sparray) -> float:
        return score(*self.comparable(found)).max

    def best_peer(self) -> tuple[str, float]:
        scores = {
            name: float(figure)
            for key, name in PEERS.items()
            if (figure := self.figures.get(key) or self.figures.get(f"{key}_max"))
        }
        return max(scores.items(), key=lambda item: item[1])

    def cover_in(self, location: Path) -> sparse.csc_array:
        return read_cover(location).over(self.graph.ids)


def read_cases(folder: Path) -> dict[str, Case]:
    with folder.resolve().with_suffix(".tsv").open() as table:
        rows = csv.DictReader(table, delimiter="\t")
        return {row["case"]: Case(folder / row["case"].partition("@")[0], row) for row in rows}


def real_graphs(data: Path) -> list[Case]:
    """The whole graphs of one mode, without their direction and attributes."""
    cases = read_cases(data / "real") | read_cases(data / "more")
    return [case for case in cases.values() if case.figures.get("kind") != "two-mode"]


def generated(seed: int, sampling: str = "rn", **parameters: Any) -> tuple[Graph, sparse.sparray]:
    """An LFR graph with 70% of its nodes kept, and its communities."""
    case = Generated.of(*generate_lfr(LfrParameters(**parameters), seed)).sample(sampling, seed)
    return Graph.from_pairs(case.pairs, case.nodes), case.truth


def detect(graph: Graph, **settings: Any) -> Detection:
    detection = pipeline.run(graph, Settings.checked(settings), pipeline.Stages()).detection
    assert detection is not None
    return detection


def score(truth: sparse.sparray, found: sparse.sparray) -> Nmi:
    observed = sparse.csr_array(found)[: truth.shape[0]]
    return overlapping_nmi(tidy(truth, PAPER_MIN_SIZE), tidy(observed, PAPER_MIN_SIZE))


def whole(graph: Graph) -> Adjacency:
    return Adjacency.stack(graph.blocks.collect("Gather the graph"))


def as_igraph(graph: Graph) -> igraph.Graph:
    return igraph.Graph(graph.nodes, whole(graph).pairs())


def as_cover(labels: list[int] | np.ndarray) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(labels)), labels, np.arange(len(labels) + 1)))


def print_header(*titles: str) -> None:
    print()
    print_row(*titles)
    print_row("---", *["---:"] * (len(titles) - 1))


def print_row(*cells: object) -> None:
    texts = [f"{cell:.3f}" if isinstance(cell, float) else str(cell) for cell in cells]
    print(f"| {' | '.join(texts)} |", flush=True)
