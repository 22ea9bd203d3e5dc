"""What is known of the nodes, as tags that each has or lacks."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np
import pyarrow as pa
from scipy import sparse

from kromfac_spark.core.arrays import Flags, Ints

Kind = Literal["category", "yes or no", "number", "date", "list", "text", "pairs"]


class Column(NamedTuple):
    """How the cells of a column become tags. All fields are JSON values."""

    name: str
    kind: Kind
    cuts: tuple[float, ...] = ()
    """Where the ranges of a number meet. A date is in seconds since 1970."""
    exact: bool = False
    """Whether a number is a tag too, beside its range: whole numbers that repeat may be codes."""
    separator: str = ""
    """Between the items of a list that is held as text."""


@dataclass(frozen=True)
class Attributes:
    tags: sparse.csr_array  # ones, nodes by tags
    labels: pa.Array  # by tag, such as `team=sales`
    origins: Ints  # by tag: a position in `columns`
    columns: tuple[Column, ...]
    private: Flags
    """By node: whether only the attributes have it, so that its edges are unknown."""

    def padded(self, added: int) -> Attributes:
        """With this many more nodes, of which nothing is known."""
        tags = self.tags.copy()
        tags.resize(tags.shape[0] + added, tags.shape[1])
        return replace(self, tags=tags, private=np.pad(self.private, (0, added)))
