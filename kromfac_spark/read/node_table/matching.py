"""Which column of a table holds the ids, and which node each row is about."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kromfac_spark.core.arrays import Ints
from kromfac_spark.read import ids
from kromfac_spark.read.columns import words
from kromfac_spark.read.node_table.titles import id_score, is_numeric
from kromfac_spark.read.spelling import TEXT, as_text, concatenate, positions
from kromfac_spark.read.tables import plain_ids

_SIDE = 4
"""Above any `id_score`."""


@dataclass(frozen=True)
class NodeTable:
    table: pa.Table
    key: int
    """The position of the column of ids. If none holds a node, of the one titled most like it."""
    nodes: Ints
    """For each row, the position of its id among the graph's, or -1. Ids may repeat."""
    id_type: pa.DataType
    side: str | None = None
    """In a two-mode graph, the prefix that the table's ids lack, as `film` in `film:1`."""
    doubt: str | None = None
    """A warning, if the ids may be in another column or on the other side."""

    @property
    def ids(self) -> pa.Array:
        """Each row's id as the graph would hold it: in the graph's type if that loses nothing."""
        if self.side is not None:
            return ids.plain(concatenate(f"{self.side}:", cells(self.table.column(self.key))))
        listed = plain_ids(self.table.column(self.key))
        with suppress(pa.ArrowException):
            if (typed := listed.cast(self.id_type)).cast(listed.type) == listed:
                return typed
        return listed

    def fitness(self) -> tuple[bool, int]:
        """Among the sheets of a workbook, a table of nodes beats one of edges."""
        found = _distinct(self.nodes)
        return 2 * found > len(self.nodes), found


class _Candidate(NamedTuple):
    column: int
    side: str | None
    score: int
    nodes: Ints
    hits: int


def match(table: pa.Table, known: pa.Array, file: str = "") -> NodeTable:
    """A row counter or an age may match numeric ids too, so titles decide among the columns that
    hold at least half as many nodes as the best. An untitled column never beats one titled as ids.
    A title such as `movieId`, or `id` in the `file` movies.csv, tells the side of a two-mode graph.
    """
    if table.num_columns == 0:
        table = pa.table({"id": known[:0]})
    texts, titles = cells(known), table.column_names
    columns = [cells(column) for column in table.columns]
    sizes: dict[Any, int] = {None: len(known), **_sides(known)}
    candidates = []
    for side in sizes:
        found = _positions(pa.concat_arrays(columns), texts, side).reshape(len(columns), -1)
        for column, (title, nodes) in enumerate(zip(titles, found, strict=True)):
            hits, score = _distinct(nodes), id_score(title)
            if hits and (_is_about(title, side) or (score == 3 and _is_about(file, side))):
                score = _SIDE
            candidates.append(_Candidate(column, side, score, nodes, hits))

    def rank(one: _Candidate) -> tuple[int, float]:
        """Of two sides with the same numbers, the table is about the one most like it in size."""
        return one.score, one.hits / max(1, sizes[one.side] + table.num_rows - one.hits)

    titled = max(candidates, key=rank)
    if any(one.hits and one.score > 1 for one in candidates):
        candidates = [one for one in candidates if one.score]
    most = max(one.hits for one in candidates)
    best = max((c for c in candidates if 2 * c.hits >= most or c.score == _SIDE), key=rank)
    first = max((c for c in candidates if c.column == 0), key=rank, default=best)
    if len(columns) == 2 and first.score == best.score and most <= 2 * first.hits:
        # In pairs of a node and a tag, the tags may be numbers that are ids too.
        best = first if np.count_nonzero(first.nodes >= 0) > first.hits else best
    by_chance = 2 * best.hits <= sizes[best.side] and is_numeric(columns[best.column])
    if by_chance and best.score <= 1 < titled.score:
        best = titled
    id_type = known.type if len(known) else table.schema.types[best.column]
    doubt = None
    if best.score == 0 and titled.score > 1:
        doubt = (
            "A table was matched with the nodes by a column that may only number its rows, "
            f"as {titles[titled.column]!r} holds no node."
        )
    rivals = (c for c in candidates if c.column == best.column and c.side not in (None, best.side))
    if best.side and best.score < _SIDE and any(2 * rank(c)[1] > rank(best)[1] for c in rivals):
        doubt = (
            f"A table's ids fit both sides, and were taken for {best.side!r}. To settle it, "
            f"title their column {' or '.join(map(repr, filter(None, sizes)))}."
        )
    return NodeTable(table, best.column, best.nodes, id_type, best.side, doubt)


def _is_about(name: str, side: str | None) -> bool:
    """`movie_id` and `movies.csv` are about the side `movieId`."""
    wanted = {word.removesuffix("s") for word in words(side or "")} - {"id"}
    return bool(wanted) and wanted <= {word.removesuffix("s") for word in words(name)}


def cells(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    """A column of any type as text, with null for an empty cell."""
    if isinstance(column, pa.ChunkedArray):
        return pa.concat_arrays([pa.nulls(0, TEXT), *map(cells, column.chunks)])
    if pa.types.is_dictionary(column.type):
        return cells(column.dictionary).take(column.indices)
    if pa.types.is_floating(column.type):  # as pandas holds integers with gaps
        column = pc.if_else(pc.is_nan(column), None, column.cast(pa.float64()))
        with suppress(pa.ArrowInvalid):
            column = column.cast(pa.int64())
    if column.type.num_fields or isinstance(column.type, pa.BaseExtensionType):
        column = pa.array([c if c is None else str(c) for c in column.to_pylist()], TEXT)
    column = as_text(column)
    filled = pc.binary_length(column).cast(pa.bool_())
    return pc.if_else(filled, column, pa.nulls(len(column), TEXT))


def spellings(known: pa.Array) -> pa.Array:
    """The ids as a table may write them: those of a two-mode graph also without their side."""
    texts = as_text(known)
    if not _sides(known):
        return texts
    return pa.concat_arrays([texts, pc.replace_substring_regex(texts, "^[^:]*:", "")])


def _sides(known: pa.Array) -> dict[str, int]:
    """The number of nodes on each side, if all ids start with one of two prefixes."""
    if not ids.is_text(known.type) or pc.match_substring(known, ":").false_count:
        return {}
    counts = pc.replace_substring_regex(known, "(?s):.*", "").value_counts()
    return {c["values"]: c["counts"] for c in counts.to_pylist()} if len(counts) == 2 else {}


def _positions(values: pa.Array, known: pa.Array, side: str | None) -> Ints:
    values = values if side is None else concatenate(f"{side}:", values)
    nodes = positions(values, known).copy()
    # pandas writes 7 as 7.0 in a column with gaps.
    floats = ids.to_numpy(pc.indices_nonzero(pc.ends_with(values, ".0")))
    retried = floats[nodes[floats] < 0]
    nodes[retried] = positions(pc.utf8_slice_codeunits(ids.take(values, retried), 0, -2), known)
    return nodes


def _distinct(nodes: Ints) -> int:
    return int(np.count_nonzero(np.bincount(nodes[nodes >= 0])))
