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
from kromfac_spark.read.checks import Finding
from kromfac_spark.read.ids import compact, take


@dataclass
class Edges:
    """Rows as listed, with their direction, loops and repeats."""

    sources: pa.Array
    targets: pa.Array
    weights: Floats | None = None
    """One for each row, if the user named a weight column."""
    dropped: Counter[str] = field(default_factory=Counter)
    nodes: pa.Array | None = None
    """Nodes that the input declares, with or without edges."""

    @staticmethod
    def of_text(
        sources: pa.Array, targets: pa.Array, weights: Floats | None, dropped: Counter[str]
    ) -> Edges:
        return Edges(compact(sources), compact(targets), weights, dropped)

    @staticmethod
    def among(
        nodes: pa.Array, ends: Sequence[Any], weights: Floats | None, dropped: Counter[str]
    ) -> Edges:
        """Edges given as two sequences of positions in `nodes`."""
        sources, targets = (take(nodes, np.asarray(end, np.int64)) for end in ends)
        return Edges(sources, targets, weights, dropped, nodes)

    def __len__(self) -> int:
        return len(self.sources)

    def __bool__(self) -> bool:
        return True


@dataclass
class Source:
    """All the edges of an input, and how they were read."""

    batches: list[Edges]
    reading: dict[str, Any]
    findings: list[Finding] = field(default_factory=list)
    first_edge: tuple[str, str] | None = None
    """The first row, if it may be a header."""
    after_gaps: Sequence[tuple[str, str]] = ()
    """Later rows that may be a header."""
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
