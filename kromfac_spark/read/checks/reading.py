"""A graph as it was read, for the checks on it. They use only what the driver holds."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kromfac_spark.core.arrays import Ints
from kromfac_spark.core.read_options import ReadOptions
from kromfac_spark.graph import Graph
from kromfac_spark.read.edges import Source
from kromfac_spark.read.ids import is_text, to_numpy

ENOUGH = 20
"""The fewest edges or ids in which a pattern is unlikely to be chance."""


@dataclass
class Reading:
    """A graph, and what was learnt while reading it."""

    graph: Graph
    source: Source
    options: ReadOptions
    rows: int
    dropped: Counter[str]
    roles: Ints
    """By node, the bits SOURCE and TARGET."""

    @cached_property
    def is_text(self) -> bool:
        return is_text(self.graph.ids.type)

    @cached_property
    def words(self) -> pa.Array:
        """The text ids that are not whole numbers."""
        if not self.is_text:
            return pa.nulls(0, pa.string())
        return self.graph.ids.filter(pc.invert(pc.ascii_is_decimal(self.graph.ids)))

    def nodes_of(self, names: pa.Array) -> Ints:
        if len(names) == 0:
            return np.empty(0, np.int64)
        return to_numpy(pc.indices_nonzero(pc.is_in(self.graph.ids, names))).astype(np.int64)

    def nodes_named(self, names: Sequence[str]) -> Ints:
        """The nodes of a few text ids."""
        found = np.array([pc.index(self.graph.ids, name).as_py() for name in names], np.int64)
        return found[found >= 0]


def matching(ids: pa.Array, pattern: str) -> pa.Array:
    return ids.filter(pc.match_substring_regex(ids, pattern)) if len(ids) else ids


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
