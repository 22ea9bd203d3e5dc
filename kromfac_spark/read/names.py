"""Display names for the nodes, with any further columns about them (`--names`).

A names table has the columns `node`, in the graph's ids, and `name`, and then the further ones as
text. It has at most one row a node.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kromfac_spark.core.arrays import Ints
from kromfac_spark.core.errors import InputError
from kromfac_spark.read import find_parts
from kromfac_spark.read.columns import is_node, words
from kromfac_spark.read.ids import to_arrow
from kromfac_spark.read.node_table import NodeTable, cells, read_node_table
from kromfac_spark.read.node_table.titles import distinct_titles, id_score, is_numeric, name_score
from kromfac_spark.read.spelling import as_text, concatenate, positions

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_FEW_NAMED = 0.5
"""With names for a smaller share of the nodes than this, the note becomes a warning."""


@dataclass(frozen=True)
class Names:
    table: pa.Table
    notes: list[str]
    warnings: list[str]


def read_names(source: Any, ids: pa.Array, session: SparkSession | None = None) -> Names:
    """The names of the nodes `ids`, from a path, a table or a mapping."""
    try:
        return _names(read_node_table(source, ids, partial(find_parts, session=session)), ids)
    except InputError as error:
        raise InputError(f"--names: {error}") from None


def look_up(names: pa.Table, nodes: pa.Array) -> pa.Table:
    """`name` and the further columns for each of `nodes`; null where `names` has no row."""
    rows = positions(nodes, names["node"].combine_chunks())
    return names.drop_columns("node").take(to_arrow(rows, rows >= 0)).combine_chunks()


def _names(found: NodeTable, ids: pa.Array) -> Names:
    table, key, nodes = found.table, found.key, found.nodes
    if table.num_columns < 2 or table.num_rows == 0:
        lack = "one column" if table.num_rows else "no rows"
        raise InputError(f"the table has {lack}. Give a row a node, with its id and its name.")
    titles, columns = table.column_names, [cells(column) for column in table.columns]
    if nodes.max() < 0:
        raise InputError(
            f"no column holds ids of the graph. The nodes are {_some(as_text(ids))}, but "
            f"{_quoted(titles[key])} has {_some(columns[key].drop_null())}."
        )
    _add_full_name(titles, columns)
    name = _name_column(titles, columns, key)
    further = [
        index
        for index, title in enumerate(titles)
        if index != name
        and id_score(title) > 0
        and columns[index].null_count < len(nodes)
        and not columns[index].equals(columns[key])
    ]

    named, rows = np.unique(nodes, return_index=True)  # the first row of each node
    named, rows = named[named >= 0], to_arrow(rows[named >= 0])
    names = pa.table(
        [ids.take(to_arrow(named)), *(columns[index].take(rows) for index in (name, *further))],
        ["node", "name", *distinct_titles((titles[i] for i in further), ("node", "name"))],
    )

    notes = [f"The names are from {_quoted(titles[name])}, by the ids in {_quoted(titles[key])}."]
    warnings = list(_conflicts(nodes, columns[key], columns[name]))
    if id_score(titles[key]) == 0 and id_score(passed_over := max(titles, key=id_score)) > 1:
        warnings.append(
            f"The names were matched by {_quoted(titles[key])}, which may only number the rows, "
            f"as {_quoted(passed_over)} holds no node."
        )
    unnamed = as_text(ids).filter(np.bincount(named, minlength=len(ids)) == 0)
    unknown = columns[key].filter(nodes < 0).drop_null()
    if len(unnamed):
        (warnings if len(named) < _FEW_NAMED * len(ids) else notes).append(
            f"The names have no row for {len(unnamed):,} of the {len(ids):,} nodes, "
            f"which are shown by id: {_some(unnamed)}."
        )
    if len(unknown):
        notes.append(f"Ids in the names that are not nodes were left out: {_some(unknown)}.")
    if len(unnamed) == len(unknown) == 1 and _are_shifted(unnamed, unknown, len(ids)):
        warnings.append(
            f"The names have the id {unknown[0]} and lack {unnamed[0]}. If one file counts from 0 "
            "and the other from 1, every node has the wrong name."
        )
    return Names(names, notes, warnings)


def _add_full_name(titles: list[str], columns: list[pa.Array]) -> None:
    """Join a first and a last name, unless the table has a whole one."""
    found = {"".join(words(title)): cells for title, cells in zip(titles, columns, strict=True)}
    first, last = found.get("firstname"), found.get("lastname", found.get("surname"))
    if first is not None and last is not None and max(map(name_score, titles)) < 2:
        titles.append("full name")
        columns.append(pc.coalesce(concatenate(first, " ", last), last, first))


def _name_column(titles: Sequence[str], columns: list[pa.Array], key: int) -> int:
    """The column titled most like a name, or else the first of words. It may be that of the ids."""

    def evidence(index: int) -> tuple[int, bool, bool]:
        score = name_score(titles[index])
        if index == key:
            return 1 if score == 2 else -1, False, False
        has_words = not is_numeric(columns[index])
        names_node = has_words and is_node(titles[index]) and "id" not in words(titles[index])
        return max(score, names_node), has_words, id_score(titles[index]) > 0

    return max(range(len(titles)), key=evidence)


def _conflicts(nodes: Ints, keys: pa.Array, names: pa.Array) -> Iterator[str]:
    _, first, inverse = np.unique(nodes, return_index=True, return_inverse=True)
    differs = pc.and_(pc.not_equal(names, names.take(first[inverse])), nodes >= 0)
    if len(repeated := keys.filter(differs).unique()):
        yield f"Some ids have several names, of which the first is used: {_some(repeated)}."


def _are_shifted(unnamed: pa.Array, unknown: pa.Array, nodes: int) -> bool:
    return {unnamed[0].as_py(), unknown[0].as_py()} == {"0", str(nodes)}


def _quoted(title: str) -> str:
    if re.fullmatch(r"column \d+", title):
        return title
    return f"the column {title[:40]!r}" if title else "the untitled column"


def _some(ids: pa.Array) -> str:
    listed = ", ".join(repr(text[:40]) for text in ids[:3].to_pylist()) or "none"
    return listed if len(ids) <= 3 else f"{listed} and {len(ids) - 3:,} more"
