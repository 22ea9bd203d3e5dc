"""A user's graph and truth, as a data set for the experiments."""

import hashlib
import re
from pathlib import Path

import numpy as np

from kromfac_spark.core.hashing import fingerprints
from kromfac_spark.evaluation.covers import read_cover, require_members
from kromfac_spark.evaluation.experiments.case import Case
from kromfac_spark.evaluation.experiments.plan import Dataset
from kromfac_spark.graph import Adjacency
from kromfac_spark.read import ReadOptions, read_graph
from kromfac_spark.tracking.digest import graph_digest

PAPER_NAMES = {n.lower(): n for n in ("Amazon", "DBLP", "YouTube", "Facebook", "Twitter", "Orkut")}


def read_given(
    edges: str,
    options: ReadOptions,
    truth: str,
    *,
    layout: str | None,
    name: str | None,
    missing: int | None,
) -> tuple[Dataset, Case]:
    """With `missing`, the graph is a sample already."""
    known, graph = read_cover(truth, layout), read_graph(edges, options)
    cover = require_members(known.over(graph.ids), truth, edges)
    pairs = np.concatenate(graph.blocks.map(Adjacency.pairs).collect("Gather the graph"))
    case = Case.of(pairs, cover, missing or 0)
    digest = hashlib.sha256(f"{graph_digest(graph)} {missing}".encode())
    digest.update(np.sort(fingerprints(case.truth.T)).tobytes())
    name = name or _name_of(Path(edges))
    dataset = Dataset(
        PAPER_NAMES.get(name.lower(), name),
        graph.nodes + case.missing,
        sampled=missing is not None,
        digest=digest.hexdigest(),
    )
    return dataset, case


def _name_of(path: Path) -> str:
    """SNAP's files are named com-dblp.ungraph.txt.gz, facebook_combined.txt.gz and so on."""
    match = re.match(r"com-([a-z]+)\.ungraph|([a-z]+)_combined", path.name)
    return PAPER_NAMES.get(match[1] or match[2], "Given") if match else "Given"
