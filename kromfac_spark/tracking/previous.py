"""The result that a run starts from (`--previous`), and its alignment with the current graph."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from scipy import sparse

from kromfac_spark.communities import Previous
from kromfac_spark.core.arrays import Flags, Ints
from kromfac_spark.core.errors import InputError
from kromfac_spark.core.settings import WAYS_TO_GIVE_M, Settings, flag
from kromfac_spark.graph import Graph
from kromfac_spark.graph.products import neighbour_sums
from kromfac_spark.read.spelling import as_text, positions
from kromfac_spark.tracking.digest import digest_of, graph_digest

LEAST_SHARED = 0.05
"""Below this share of the larger graph's nodes, a result is taken to be of another graph."""
LEAST_EDGES = 0.25
"""Below this share of their former edges, the previous nodes' rows are taken to be left out."""
_SCALE = (
    "communities",
    "resolution",
    "max_memberships",
    "membership_threshold",
    "min_size",
    "max_size",
    "min_confidence",
    "assign_all",
    "preset",
    "detector",
)
"""A warm start would keep the effect of these settings, so a change to one starts afresh."""
_NEUTRAL = (
    *WAYS_TO_GIVE_M,
    "seed",
    "initiator",
    "initiator_size",
    "fit_mode",
    "predictions",
    "hierarchy",
)
"""A change to these does not ask for other communities. M is compared as a number."""


class Tree(NamedTuple):
    """The communities of all levels of a hierarchy, as columns."""

    members: sparse.csr_array
    ids: Ints
    sizes: Ints
    levels: Ints


@dataclass(frozen=True)
class Alignment:
    """A previous result, and where its nodes are in the current graph."""

    previous: PreviousResult
    rows: Ints
    """For each previous node, its number now, or -1 if it has gone."""
    known: Flags
    """For each current node, whether the previous result had it."""
    start: Previous | None = None
    """What the fit starts from, or None for a cold start."""
    is_warm: bool = False
    """False also where the fit cannot start from `start`, which then only tells of no change."""
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def on_graph(self, matrix: sparse.csr_array) -> sparse.csr_array:
        """A matrix with one or two rows for each previous node, as one of the current nodes."""
        stayed = np.flatnonzero(self.rows >= 0)
        entries = (np.ones(len(stayed), matrix.dtype), (self.rows[stayed], stayed))
        move = sparse.csr_array(entries, (len(self.known), len(self.rows)))
        if matrix.shape[0] > len(self.rows):
            move = sparse.kron(move, sparse.eye_array(2, dtype=matrix.dtype), format="csr")
        return (move @ matrix).sorted_indices()


@dataclass(frozen=True)
class PreviousResult:
    source: str
    run: dict[str, Any]
    nodes: pa.Array
    strengths: sparse.csr_array
    """`nodes` by communities."""
    ids: Ints
    """The `community_id` of each community."""
    sketch: Ints | None
    tree: Tree | None
    names: pa.Table | None
    factors: sparse.csr_array | None = None
    """With direction, two rows for each of `nodes`: as a source and as a target."""

    @property
    def sizes(self) -> Ints:
        return np.bincount(self.strengths.indices, minlength=len(self.ids))

    @property
    def next_id(self) -> int:
        """The least id that neither this result nor any before it has used."""
        return self.run.get("next_community_id", len(self.ids))

    @property
    def has_two_modes(self) -> bool:
        return bool(self.run["input"].get("options", {}).get("two_mode"))

    def digest(self) -> str:
        """Of all that a run takes from this result, wherever the result is stored."""
        rows = self.strengths if self.factors is None else self.factors
        arrays = [rows.indptr, self.ids[rows.indices], rows.data]
        arrays += [self.tree.ids[self.tree.members.indices]] if self.tree else []
        return digest_of(self.nodes, *(a.tobytes() for a in arrays), b"%d" % self.next_id)

    def align(self, graph: Graph, settings: Settings, missing: int) -> Alignment:
        """Match the nodes by their ids, even if the type of the ids has changed.

        `settings` are as the user gave them, without what was estimated from a crawl.
        """
        rows = positions(self.nodes, graph.ids)
        known = np.bincount(rows[rows >= 0], minlength=graph.nodes) > 0
        if not known.any() and bool(graph.modes) != self.has_two_modes:
            raise InputError(
                f"--previous: {self.source} was fitted with{'out' * bool(graph.modes)} --two-mode, "
                "so none of its nodes is in this graph. Read both graphs in the same way, or "
                "leave out --previous."
            )
        aligned = Alignment(self, rows, known, warnings=self._lacking_edges(graph, known))
        if known.sum() < LEAST_SHARED * max(graph.nodes, len(rows)):
            then, now = (as_text(ids[:1])[0].as_py() for ids in (self.nodes, graph.ids))
            warning = (
                f"Only {known.sum():,} of the {graph.nodes:,} nodes are among the {len(rows):,} "
                f"of the previous result, so the fit starts afresh. Is {self.source} of this "
                f"graph? Its ids are like {then!r}, and this graph's like {now!r}."
            )
            return replace(aligned, warnings=(warning, *aligned.warnings))

        changed = [n for n in settings.changed_since(self.run["settings"]) if n not in _NEUTRAL]
        causes = [flag(name) for name in changed if name in _SCALE]
        causes += ["the use of weights"] * (graph.weighted != self.run.get("weighted", False))
        causes += ["the use of direction"] * (graph.directed != self.run.get("directed", False))
        if causes:
            note = (
                f"The previous run differed in {' and '.join(causes)}, so the fit starts "
                "afresh. Communities keep their ids where their members match."
            )
            return replace(aligned, notes=(note,))
        built_in = isinstance(settings.detector, str)  # a user's code may have changed
        unchanged = built_in and not changed and self._is_of(graph, missing)
        strengths = aligned.on_graph(self.strengths if self.factors is None else self.factors)
        known_rows = np.repeat(known, 1 + graph.directed)
        fraction = self.run.get("model", {}).get("fraction")
        start = Previous(strengths, known_rows, unchanged, self.sketch, fraction)
        is_warm = settings.is_default_fit and not settings.added_nodes
        return replace(aligned, start=start, is_warm=is_warm)

    def _lacking_edges(self, graph: Graph, known: Flags) -> tuple[str, ...]:
        """A warning if the input seems to hold only what is new."""
        least = LEAST_EDGES * self.run["edges"]
        if not known.any() or graph.degrees.sum() / 2 - graph.degrees[~known].sum() >= least:
            return ()
        ends = neighbour_sums(graph, known.astype(np.int32), "Count the previous nodes' edges")
        if (edges := ends[known].sum() // 2) >= least:
            return ()
        return (
            f"The nodes of the previous result had {self.run['edges']:,} edges, and have only "
            f"{edges:,} among them here. A run with --previous needs the whole graph, and not only "
            "its new rows. To place new nodes in the previous communities, use kromfac assign.",
        )

    def _is_of(self, graph: Graph, missing: int) -> bool:
        """False for a format 1 result that was saved from Python, which has no digest."""
        counts = [self.run[key] for key in ("nodes", "edges", "missing")]
        if counts != [graph.nodes, graph.edges, missing]:
            return False
        return self.run["input"].get("digest") == graph_digest(graph)
