"""A graph as it was read, and the signs in its edges that the rules of `graph` look for."""

from __future__ import annotations

import shlex
from collections import Counter
from collections.abc import Sequence
from functools import cached_property, partial
from operator import add
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kromfac_spark.core.arrays import Flags, Ints
from kromfac_spark.core.read_options import ReadOptions
from kromfac_spark.graph import Adjacency, Graph
from kromfac_spark.read.arcs import SOURCE, TARGET
from kromfac_spark.read.columns import are_two_modes
from kromfac_spark.read.edges import Source
from kromfac_spark.read.ids import flags, is_text
from kromfac_spark.read.messages import counted, listed
from kromfac_spark.read.spelling import strings

ENOUGH = 20
"""The fewest edges or ids in which a pattern is unlikely to be chance."""
_TITLE = (
    r"(?i)^(source|target|src|dst|from|to|id|node|label|name|group|type|class|category|community"
    r"|person|user|gene|role|team|dept|department|attribute|value|cluster|colou?r|country|city"
    r"|(source|target|src|dst|from|to|node)[ _]?(id|name|node|1|2|a|b))$"
)


class Reading:
    def __init__(
        self, graph: Graph, source: Source, options: ReadOptions, dropped: Counter[str], roles: Ints
    ) -> None:
        self.graph, self.source, self.options, self.dropped = graph, source, options, dropped
        self.format: str = source.reading["format"]
        self.ends: Any = source.reading.get("columns")
        self.rows = graph.edges + dropped["loops"] + dropped["repeats"] + dropped["reversed"]
        self.sources, self.targets = (roles & SOURCE) > 0, (roles & TARGET) > 0
        self.words = pa.nulls(0, pa.string())  # the text ids that are not whole numbers
        if is_text(graph.ids.type):
            self.words = graph.ids.filter(pc.invert(pc.ascii_is_decimal(graph.ids)))
        self.leaves = int((graph.degrees == 1).sum())
        self.lone_edges_are_rare = graph.edges >= max(ENOUGH, self.leaves)
        self.is_dense = graph.nodes > 5 and graph.edges >= 0.45 * graph.nodes * (graph.nodes - 1)
        self.lacks_direction = options.directed and source.directed is False
        self.may_have_modes = self.ends and options.two_mode is None and not options.directed
        self.shared = int((self.sources & self.targets).sum())
        self.is_bipartite = self.may_have_modes and not self.shared and graph.edges >= ENOUGH / 2

    def matching(self, pattern: str) -> pa.Array:
        words = self.words
        return words.filter(pc.match_substring_regex(words, pattern)) if len(words) else words

    def nodes_of(self, names: pa.Array | Sequence[str]) -> Ints:
        if len(names) == 0:
            return np.empty(0, np.int64)
        names = names if isinstance(names, pa.Array) else strings(names).cast(self.graph.ids.type)
        return np.flatnonzero(flags(pc.is_in(self.graph.ids, names)))

    def counts_as_first_row(self) -> Any:
        """Some programs write the numbers of nodes and edges above the edges."""
        size, (nodes, edges) = self.graph.nodes, self.source.first_edge or ("", "")
        are_counts = nodes in map(str, range(size - 2, size + 1)) and edges == str(self.rows - 1)
        return are_counts and self.rows > max(ENOUGH, size + 1) and (nodes, edges)

    def lone_first_row(self) -> Any:
        """A first row whose two words appear nowhere else is more likely a header than an edge."""
        edge = self.source.first_edge
        if edge is None or edge[0].isdecimal() or self.options.two_mode:
            return None
        advice = "Pass --header if it names the columns, or --no-header if it is an edge."
        if self.source.reading["header"]:
            advice = "Delete it if it holds units, or pass --header to read it as an edge."
        return (self.graph.degrees[self.nodes_of(edge)] <= 1).all() and (*edge, advice)

    def second_headers(self) -> Any:
        """An isolated edge such as `id,label`, or one of words after a blank row, is a header."""
        graph = self.graph
        if self.format != "text" or graph.edges < ENOUGH / 2:
            return None
        after_gaps = self.source.after_gaps if self.leaves <= graph.edges else ()
        suspects = np.union1d(self.nodes_of(self.matching(_TITLE)), self.nodes_of(after_gaps))
        if len(suspects := suspects[graph.degrees[suspects] == 1]) < 2:
            return None
        pairs = graph.blocks.map(partial(_edges_among, suspects)).reduce(add, "Look for a header")
        return [tuple(graph.ids[node].as_py() for node in pair) for pair in pairs]

    def labels_among_rows(self) -> Any:
        """Rows such as `7,Ann` among edges between numbers are a table of nodes."""
        if not self.ends or not 0.1 < len(self.words) / self.graph.nodes < 0.9:
            return None
        are_labels = (self.targets & ~self.sources)[self.nodes_of(self.words)].all()
        return are_labels and self.targets.sum() > len(self.words) and listed(self.words)

    def attribute_as_end(self) -> Any:
        """A key or an attribute gives each row or node one edge, and a category a few hubs."""
        edges = self.graph.edges
        if not self.source.ends_guessed or self.options.two_mode is not None or edges < ENOUGH:
            return None
        sizes = self.sources.sum(), self.targets.sum()
        (fewest, narrow), (most, wide) = sorted(zip(sizes, self.ends, strict=True))
        if 1 < fewest <= min(10, most / 2):
            return f"Column {narrow!r} holds only {fewest} ids, as a layer or a rating would."
        is_branching = fewest > 1 and self.graph.degrees.max() > 2  # not a star, a path or a ring
        is_key = edges <= most and not self.dropped["reversed"] and is_branching
        return is_key and f"Each id in column {wide!r} has one partner, as a row number or key has."

    def ids_on_both_sides(self) -> Any:
        """The columns are named as two kinds, or each fills its own range of the lowest ids."""
        if not (self.may_have_modes and self.shared):
            return None
        sides = self.sources, self.targets
        spans = [int(np.flatnonzero(side)[-1]) + 1 for side in sides]  # ids are in numeric order
        filled = all(side.sum() >= 0.95 * span for side, span in zip(sides, spans, strict=True))
        meet = not len(self.words) and self.dropped["loops"] and self.graph.edges >= ENOUGH
        apart = meet and filled and min(spans) < 0.8 * max(spans)
        return (apart or are_two_modes(*map(str, self.ends))) and counted(self.shared, "id")

    @property
    def is_node_table(self) -> bool:
        most = (self.graph.degrees[side].max() for side in (self.sources, self.targets))
        return self.options.source_column is None and min(most) == 1

    def many_comments(self) -> Any:
        count = self.dropped["comments"]
        return self.options.comments is None and count >= max(5, self.rows / 10) and count

    def added_directions(self) -> Any:
        count = self.dropped["reversed"]
        return self.options.weighted and 0 < count < self.graph.edges and counted(count, "edge")

    def unused_weights(self) -> Any:
        column, are_ignored = self.source.weight_column, not self.options.weighted
        has_some = column is not None and self.dropped["weights"]
        return are_ignored and has_some and shlex.quote(str(column))

    def unused_repeats(self) -> Any:
        count = 0 if self.options.weighted or self.unused_weights() else self.dropped["repeats"]
        return count and counted(count, "row")

    @property
    def from_frontier(self) -> int:
        visited, direction = self.graph.visited, self.graph.direction
        return (
            int(direction.out_degrees[~visited].sum()) if direction and visited is not None else 0
        )

    @cached_property
    def in_frontier(self) -> int:
        visited = self.graph.visited
        return 0 if visited is None or self.graph.direction else self._count_edges(~visited)

    def outgoing_crawl(self) -> Any:
        """If a visit showed all edges, one between two visited nodes would be seen from both."""
        visited = self.graph.visited
        if visited is None or self.options.directed is not None or self.graph.sides is not None:
            return None
        if self.sources[~visited].any() or self.targets[~visited].sum() < ENOUGH:
            return None
        inside = self._count_edges(visited)
        one_way = inside - self.dropped["reversed"]
        return one_way > max(inside / 10, 2) and (one_way, inside)

    def _count_edges(self, among: Flags) -> int:
        counts = self.graph.blocks.map(partial(_count_arcs_among, among))
        return counts.reduce(add, "Count the edges of the crawl") // 2


def _edges_among(nodes: Ints, block: Adjacency) -> list[list[int]]:
    pairs = block.pairs()
    return pairs[np.isin(pairs, nodes).all(axis=1)].tolist()


def _count_arcs_among(nodes: Flags, block: Adjacency) -> int:
    return int(np.count_nonzero(nodes[block.sources()] & nodes[block.indices]))
