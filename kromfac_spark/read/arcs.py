"""From rows between ids to distinct edges between node numbers. Both engines run this by block."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from kromfac_spark.core.arrays import Floats, Ints, Pairs
from kromfac_spark.engine.base import partition_rows
from kromfac_spark.graph.adjacency import UNWEIGHTED
from kromfac_spark.read import ids
from kromfac_spark.read.edges import Edges

MAX_NODES = 2**31 - 1
SOURCE, TARGET = 1, 2
"""The bits of a node's role: the columns in which its id appears."""


class Arcs(NamedTuple):
    """Rows between node numbers."""

    keys: Ints
    """int64: larger end << 32 | smaller end << 1 | direction."""
    weights: Floats
    """One for each key, or empty."""

    @staticmethod
    def concatenate(parts: Sequence[Arcs]) -> Arcs:
        keys = np.concatenate([np.empty(0, np.int64), *(part.keys for part in parts)])
        return Arcs(keys, np.concatenate([UNWEIGHTED, *(part.weights for part in parts)]))

    def ends(self) -> tuple[Ints, Ints]:
        return self.keys >> 32, (self.keys & 0xFFFFFFFF) >> 1

    def oriented(self) -> Pairs:
        """Each row as (source, target)."""
        pairs = np.column_stack(self.ends()).astype(np.int32)
        return np.where((self.keys & 1).astype(bool)[:, None], pairs[:, ::-1], pairs)

    def select(self, rows: np.ndarray) -> Arcs:
        return Arcs(self.keys[rows], self.weights[rows] if len(self.weights) else UNWEIGHTED)

    def partition(self, count: int) -> Iterator[tuple[int, Arcs]]:
        """Messages for a shuffle that sends all the rows of an edge to one receiver."""
        receivers = np.add(*self.ends()) % count
        for receiver, rows in partition_rows(np.arange(len(receivers)), receivers, count):
            yield receiver, self.select(rows)


class Numbered(NamedTuple):
    """Rows between positions in a list of distinct ids."""

    ids: pa.Array
    sources: Ints
    targets: Ints
    weights: Floats
    """Positive and one for each row, or empty."""
    dropped: Counter[str]
    integer_ids: bool = False
    """In two-mode data, whether the ids were integers before they got their prefix."""

    @staticmethod
    def of(
        batches: Sequence[Edges], count_repeats: bool = False, modes: Sequence[str] = ()
    ) -> Numbered:
        """`modes` names the kinds of source and target in two-mode data, and prefixes their ids."""
        ends = [edges.sources for edges in batches], [edges.targets for edges in batches]
        if modes:
            source_ids, source_codes = ids.number(ends[0])
            target_ids, target_codes = ids.number(ends[1])
            named = ids.prefixed(modes[0], source_ids), ids.prefixed(modes[1], target_ids)
            distinct = ids.concat(named)
            sources = np.concatenate(source_codes)
            targets = np.concatenate(target_codes) + len(source_ids)
        elif (nodes := batches[0].nodes) is not None:
            distinct, (numbers,) = ids.number([nodes])
            sources, targets = (numbers[ids.to_numpy(end)] for (end,) in ends)
        else:
            distinct, codes = ids.number([*ends[0], *ends[1]])
            sources = np.concatenate(codes[: len(batches)])
            targets = np.concatenate(codes[len(batches) :])
        dropped = sum((edges.dropped for edges in batches), Counter[str]())
        given = [edges.weights for edges in batches if edges.weights is not None]
        weights = np.ones(len(sources)) if count_repeats else np.concatenate([UNWEIGHTED, *given])
        if not weights.all():
            kept = weights > 0
            dropped["zeros"] += int((~kept).sum())
            sources, targets, weights = sources[kept], targets[kept], weights[kept]
        integers = bool(modes) and all(pa.types.is_integer(e.type) for e in ends[0] + ends[1])
        return Numbered(distinct, sources, targets, weights, dropped, integers)

    def arcs(self, numbers: Ints) -> Arcs:
        """The rows, given the node number of each id."""
        sources, targets = numbers[self.sources], numbers[self.targets]
        keys = np.maximum(sources, targets).astype(np.int64) << 32
        keys |= np.minimum(sources, targets).astype(np.int64) << 1
        keys |= sources < targets
        return Arcs(keys, self.weights)

    def roles(self) -> Ints:
        """For each id, its SOURCE and TARGET bits."""
        roles = np.zeros((2, len(self.ids)), np.uint8)
        roles[0][self.sources], roles[1][self.targets] = SOURCE, TARGET
        return roles[0] | roles[1]


def distinct_edges(arcs: Arcs) -> tuple[Pairs, Floats, Counter[str]]:
    """The edges (larger end first, sorted), their total weights, and the rows dropped by cause."""
    rows = len(arcs.keys)
    keys, weights = arcs.select(np.not_equal(*arcs.ends()))
    if len(weights):
        order = np.argsort(keys)
        keys = keys[order]
        weights = _sums(keys >> 1, weights[order])
    else:
        keys.sort()
    directed = keys[_run_starts(keys)]
    edges = directed >> 1
    edges = edges[_run_starts(edges)]
    pairs = np.empty((len(edges), 2), np.int32)
    pairs[:, 0], pairs[:, 1] = edges >> 31, edges & MAX_NODES
    dropped = Counter(
        loops=rows - len(keys),
        repeats=len(keys) - len(directed),
        reversed=len(directed) - len(edges),
        overflows=int(np.isinf(weights).sum()),
    )
    return pairs, weights, dropped


def distinct_arcs(arcs: Arcs) -> tuple[Pairs, Floats]:
    """The arcs (source, target) without loops or repeats, and their total weights."""
    arcs = arcs.select(np.not_equal(*arcs.ends()))
    keys, weights = arcs.select(np.argsort(arcs.keys))
    weights = _sums(keys, weights) if len(weights) else weights
    return Arcs(keys[_run_starts(keys)], UNWEIGHTED).oriented(), weights


def _sums(edges: Ints, weights: Floats) -> Floats:
    """The total weight of each run of equal `edges`.

    Floating-point addition is commutative but not associative, so runs of three or more are sorted
    first. The sums are then the same to the bit for any order or partitioning of the rows.
    """
    starts = np.flatnonzero(_run_starts(edges))
    lengths = np.diff(starts, append=len(edges))
    long = np.flatnonzero(np.repeat(lengths > 2, lengths))
    weights[long] = weights[long[np.lexsort((weights[long], edges[long]))]]
    with np.errstate(over="ignore"):
        return np.add.reduceat(weights, starts)


def _run_starts(ordered: Ints) -> np.ndarray:
    starts = np.ones(len(ordered), bool)
    starts[1:] = ordered[1:] != ordered[:-1]
    return starts
