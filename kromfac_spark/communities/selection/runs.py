"""Cutting the values of i into runs that can go in parallel, and the graph of each."""

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np
from scipy import sparse

from kromfac_spark.core.arrays import Flags, Floats, Pairs
from kromfac_spark.engine.base import Blocks, Engine, copies
from kromfac_spark.graph import Adjacency, Graph, larger_first
from kromfac_spark.graph.direction import as_row_pairs

T = TypeVar("T")

Run = tuple[range, tuple[list[Adjacency], list[Pairs]]]
"""A task: its values of i, and the blocks of observed rows and of added edges."""


class Added(NamedTuple):
    """The recovered nodes that may be added, as rows of the network."""

    edges: Blocks[Pairs]  # the larger end first
    sides: Flags  # by row: whether it is a target row, or on the targets' side

    @staticmethod
    def of(graph: Graph, recovered: Blocks[Pairs], count: int, sides: Flags | None) -> "Added":
        if graph.directed:
            edges = recovered.map(as_row_pairs).map(larger_first)
            return Added(edges, np.tile([False, True], count))
        return Added(recovered, np.zeros(count, bool) if sides is None else sides[:count])


class Choice(NamedTuple):
    memberships: sparse.csr_array
    losses: Floats
    selected: int


def cut(values: range, most: int) -> list[range]:
    """Up to `most` consecutive runs. They depend on the values alone, never on the cores."""
    bounds = np.linspace(values.start, values.stop, min(most, len(values)) + 1).astype(int)
    return [range(*span) for span in pairwise(bounds.tolist())]


def fit_runs(
    engine: Engine,
    observed: Blocks[Adjacency],
    added: Blocks[Pairs],
    fit: Callable[[Run], T],
    runs: list[range],
    label: str,
) -> list[T]:
    """`fit` of each run, in a task that gets all the edges."""
    # Persisted, because a Spark task that zips two shuffles starts a Python process for each.
    with ExitStack() as stack:
        rows = copies(observed, len(runs)).persist("Copy the observed edges")
        stack.callback(rows.unpersist)
        pairs = copies(added, len(runs)).persist("Copy the recovered edges")
        stack.callback(pairs.unpersist)
        return engine.scatter(runs).zip(rows.zip(pairs)).map(fit).collect(label)


def among_first(nodes: int, pairs: Pairs) -> Pairs:
    return pairs[pairs[:, 0] < nodes]


def extended(
    observed: Sequence[Adjacency], added: Sequence[Pairs], nodes: int, weight: float = 1.0
) -> Adjacency:
    """The observed rows, with the added edges among the first `nodes` nodes at this weight."""
    whole = Adjacency.stack(observed)
    if nodes == whole.stop:
        return whole
    whole = whole._replace(indptr=np.pad(whole.indptr, (0, nodes - whole.stop), "edge"))
    extra = Adjacency.from_pairs(nodes, among_first(nodes, np.concatenate(added)))
    rows, weighted = whole.matrix(), len(whole.weights) > 0 or weight != 1
    if len(whole.weights):
        rows.data = whole.weights
    return Adjacency.from_matrix(rows + np.float64(weight) * extra.matrix(), weighted=weighted)
