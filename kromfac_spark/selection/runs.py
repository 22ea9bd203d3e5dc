"""Cutting the values of i into runs that can go in parallel, and sending each its edges."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np
from scipy import sparse

from kromfac_spark.arrays import Floats, Pairs
from kromfac_spark.engine import Blocks
from kromfac_spark.graph import Adjacency

T = TypeVar("T")


class Choice(NamedTuple):
    memberships: sparse.csr_array
    losses: Floats
    selected: int


def cut(values: range, most: int) -> list[range]:
    """Up to `most` consecutive runs. They depend on the values alone, never on the cores."""
    bounds = np.linspace(values.start, values.stop, min(most, len(values)) + 1).astype(int)
    return [range(*span) for span in pairwise(bounds.tolist())]


def copies(blocks: Blocks[T], count: int) -> Blocks[list[T]]:
    """Each of `count` tasks gets all the blocks."""
    return blocks.exchange(partial(_to_all, count), count)


def among_first(nodes: int, pairs: Pairs) -> Pairs:
    return pairs[pairs[:, 0] < nodes]


def extended(observed: Sequence[Adjacency], added: Sequence[Pairs], nodes: int) -> Adjacency:
    """The observed rows, with the added edges among the first `nodes` nodes."""
    whole = Adjacency.stack(observed)
    if nodes == whole.stop:
        return whole
    whole = whole._replace(indptr=np.pad(whole.indptr, (0, nodes - whole.stop), "edge"))
    extra = Adjacency.from_pairs(nodes, among_first(nodes, np.concatenate(added)))
    return Adjacency.from_matrix(whole.matrix() + extra.matrix())


def _to_all(count: int, block: T) -> Iterator[tuple[int, T]]:
    for receiver in range(count):
        yield receiver, block
