"""Edges between ids, as every format gives them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from kromfac_spark.core.arrays import Floats
from kromfac_spark.graph import Adjacency
from kromfac_spark.read.ids import take, to_arrow
from kromfac_spark.read.messages import Finding


@dataclass
class Edges:
    """Rows as listed, with their direction, loops and repeats."""

    sources: pa.Array
    targets: pa.Array
    weights: Floats | None = None
    """One for each row, if the user named a weight column."""
    dropped: Counter[str] = field(default_factory=Counter)
    nodes: pa.Array | None = None
    """If set, the batch is the whole graph, and its ends are positions in these ids."""

    @staticmethod
    def among(nodes: pa.Array, sources: Any, targets: Any, weights: Floats | None = None) -> Edges:
        ends = [to_arrow(np.asarray(end, np.int64)) for end in (sources, targets)]
        return Edges(ends[0], ends[1], weights, nodes=nodes)

    def ends(self) -> list[pa.Array]:
        """The ids of the sources and of the targets."""
        ends = [self.sources, self.targets]
        return ends if self.nodes is None else [take(self.nodes, end) for end in ends]

    def __len__(self) -> int:
        return len(self.sources)


@dataclass
class Source:
    """All the edges of an input, and how they were read."""

    batches: list[Edges]
    reading: dict[str, Any]
    findings: list[Finding] = field(default_factory=list)
    first_edge: tuple[str, str] | None = None
    """The first row, if it may be a header."""
    after_gaps: Sequence[str] = ()
    """The ends of later rows that may be a header."""
    ends_guessed: bool = False
    """Two of several columns were taken for the ends, though no name says so."""
    is_text: bool = False
    """The ids are text, even where a batch holds them as integers."""
    integer_ids: bool = False
    """As in `Numbered`."""
    weight_column: str | int | None = None
    """What to pass as --weight-column, if the input seems to have weights."""
    objects: dict[Any, Any] | None = None
    """The user's node objects by id, where an id is only their text."""
    directed: bool | None = None
    """Whether the edges have a direction, if the input says so itself."""
    adjacency: Adjacency | None = None
    """Set in place of `batches` for a matrix that is already a simple undirected graph."""
