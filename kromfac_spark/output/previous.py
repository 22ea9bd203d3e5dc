"""The result that a run starts from (`--previous`), and its alignment with the current graph."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
from scipy import sparse

from kromfac_spark.communities import Previous
from kromfac_spark.core.arrays import Ints
from kromfac_spark.core.errors import InputError
from kromfac_spark.core.settings import WAYS_TO_GIVE_M, Settings, flag
from kromfac_spark.graph import Graph
from kromfac_spark.output.contents import Contents
from kromfac_spark.output.digest import digest_of, graph_digest
from kromfac_spark.output.loading import read_contents
from kromfac_spark.output.storage import Location
from kromfac_spark.output.tables import assigned, community_sizes, sketch_of
from kromfac_spark.output.text import as_text, positions
from kromfac_spark.read.ids import to_numpy

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

LEAST_SHARED = 0.05
"""Below this share of the larger graph's nodes, a result is taken to be of another graph."""
_SCALE = (
    "communities",
    "resolution",
    "max_memberships",
    "membership_threshold",
    "preset",
    "detector",
)
"""A warm start would keep the effect of these settings, so a change to one starts afresh."""
_NEUTRAL = (*WAYS_TO_GIVE_M, "seed", "initiator", "initiator_size", "fit_mode", "predictions")
"""A change to these does not ask for other communities. M is compared as a number."""


@dataclass(frozen=True)
class Alignment:
    """The previous communities, by their numbers then, on the nodes of the current graph."""

    strengths: sparse.csr_array
    ids: Ints
    sizes: Ints
    """As they were, with the members that have left the graph."""
    next_id: int
    shared_nodes: int
    start: Previous | None
    """What the fit starts from, or None if it starts afresh."""
    notes: list[str]
    warnings: list[str]


@dataclass(frozen=True)
class PreviousResult:
    source: str
    run: dict[str, Any]
    memberships: pa.Table
    ids: Ints
    """The `community_id` of each community."""
    sketch: Ints | None

    @staticmethod
    def load(folder: Location, session: SparkSession | None) -> PreviousResult:
        try:
            contents = read_contents(folder, session)
        except InputError as error:
            raise InputError(f"--previous: {error}") from None
        return PreviousResult.of(contents, os.fspath(folder))

    @staticmethod
    def of(contents: Contents, source: str) -> PreviousResult:
        if "memberships" not in contents.tables:
            raise InputError(
                f"--previous: {source} is a result of kromfac complete, which finds no communities."
            )
        memberships, communities = contents.current["memberships"], contents.current["communities"]
        ids = to_numpy(communities["community_id"].combine_chunks())
        return PreviousResult(source, contents.run, memberships, ids, sketch_of(communities))

    @property
    def next_id(self) -> int:
        """The least id that neither this result nor any before it has used."""
        return self.run.get("next_community_id", len(self.ids))

    def digest(self) -> str:
        """Of all that a run takes from this result, wherever the result is stored."""
        columns = (assigned(self.memberships, name) for name in ("community_id", "strength"))
        nodes = self.memberships["node"].combine_chunks()
        return digest_of(nodes, *(column.tobytes() for column in columns), b"%d" % self.next_id)

    def align(self, graph: Graph, settings: Settings, missing: int) -> Alignment:
        """Match the nodes by their ids, even if the type of the ids has changed."""
        nodes = self.memberships["node"].combine_chunks()
        rows = positions(nodes, graph.ids)
        known = np.bincount(rows[rows >= 0], minlength=graph.nodes) > 0
        shared = int(known.sum())
        communities = assigned(self.memberships, "community")
        stayed = np.flatnonzero(rows[: len(communities)] >= 0)
        values = assigned(self.memberships, "strength")[stayed].astype(np.float32)
        shape = (graph.nodes, len(self.ids))
        strengths = sparse.csr_array((values, (rows[stayed], communities[stayed])), shape)

        changed = [n for n in settings.changed_since(self.run["settings"]) if n not in _NEUTRAL]
        causes = [flag(name) for name in changed if name in _SCALE]
        causes += ["the use of weights"] * (graph.weighted != self.run.get("weighted", False))
        start, notes, warnings = None, [], []
        if shared < LEAST_SHARED * max(graph.nodes, self.run["nodes"]):
            then, now = (as_text(ids[:1])[0].as_py() for ids in (nodes, graph.ids))
            warnings.append(
                f"Only {shared:,} of the {graph.nodes:,} nodes are among the {self.run['nodes']:,} "
                f"of the previous result, so the fit starts afresh. Is {self.source} of this "
                f"graph? Its ids are like {then!r}, and this graph's like {now!r}."
            )
        elif causes:
            notes.append(
                f"The previous run differed in {' and '.join(causes)}, so the fit starts "
                "afresh. Communities keep their ids where their members match."
            )
        else:
            built_in = isinstance(settings.detector, str)  # a user's code may have changed
            unchanged = built_in and not changed and self._is_of(graph, missing)
            start = Previous(strengths, known, unchanged, self.sketch)
        sizes = community_sizes(self.memberships)
        return Alignment(strengths, self.ids, sizes, self.next_id, shared, start, notes, warnings)

    def _is_of(self, graph: Graph, missing: int) -> bool:
        """False for a format 1 result that was saved from Python, which has no digest."""
        counts = [self.run[key] for key in ("nodes", "edges", "missing")]
        if counts != [graph.nodes, graph.edges, missing]:
            return False
        return self.run["input"].get("digest") == graph_digest(graph)
