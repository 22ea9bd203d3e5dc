"""Display names for the nodes, with any further columns about them (`--names`).

A names table has the columns `node`, in the graph's ids, and `name`, and then the further ones as
text. It has at most one row a node.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kromfac_spark.core.errors import InputError
from kromfac_spark.read import find_parts
from kromfac_spark.read.columns import find_column, is_node, words
from kromfac_spark.read.files import local_parts
from kromfac_spark.read.ids import flags, from_objects, to_arrow
from kromfac_spark.read.messages import Finding, listed, located, note, warning
from kromfac_spark.read.node_table import NodeTable, cells, read_node_table
from kromfac_spark.read.node_table.titles import distinct_titles, id_score, is_numeric, name_score
from kromfac_spark.read.spelling import TEXT, as_text, concatenate, positions
from kromfac_spark.read.values import valid_text

if TYPE_CHECKING:
    from pyspark.sql import SparkSession


@dataclass(frozen=True)
class Names:
    table: pa.Table
    notes: list[str]
    warnings: list[str]


def read_names(
    given: Any, ids: pa.Array, session: SparkSession | None = None, column: str | int | None = None
) -> Names:
    """The names of the nodes `ids`, from a path, a table or a mapping, or a list of those.

    Where several have a value for a node, the first counts. `column` holds the names.
    """
    find = partial(find_parts, session=session)
    with located("--names"):
        tables = [_Table(read_node_table(one, ids, find), ids) for one in _sources(given, ids)]
        has_column = [column is not None and table.has(column) for table in tables]
        if column is not None and not any(has_column):
            find_column(column, tables[0].titles, len(tables[0].titles), "--name-column")
    merged: dict[str, pa.Array] = {}
    findings: list[Finding] = []
    for table, is_given in zip(tables, has_column, strict=True):
        name = table.name_column(column if is_given else None)
        for title, values in table.by_node(name).items():
            merged[title] = pc.coalesce(merged.get(title, values), values)
        findings += table.findings(name)
    named = np.any([table.rows >= 0 for table in tables], axis=0)
    findings += _coverage(tables, as_text(ids), named)
    titles = ["node", "name", *distinct_titles(list(merged)[1:], ("node", "name"))]
    notes, warnings = ([f.text for f in findings if f.level == x] for x in ("note", "warning"))
    return Names(pa.table([ids, *merged.values()], titles).filter(named), notes, warnings)


def look_up(names: pa.Table, nodes: pa.Array) -> pa.Table:
    """`name` and the further columns for each of `nodes`; null where `names` has no row."""
    rows = positions(nodes, names["node"].combine_chunks())
    return names.drop_columns("node").take(to_arrow(rows, rows >= 0)).combine_chunks()


def _sources(given: Any, ids: pa.Array) -> Sequence[Any]:
    """A list holds several sources, unless it holds the rows of one."""

    @valid_text()
    def is_source(item: Any) -> bool:
        if isinstance(item, Mapping):
            return bool(item) and positions(from_objects(item), ids).max() >= 0
        if isinstance(item, str):
            return len(given) == 1 or bool(re.search("[./]", item) or local_parts(item))
        return any(hasattr(item, name) for name in ("__fspath__", "columns", "iloc"))

    is_list = isinstance(given, list | tuple) and len(given) > 0
    return given if is_list and all(map(is_source, given)) else [given]


class _Table:
    """One source, as columns of text."""

    def __init__(self, found: NodeTable, ids: pa.Array) -> None:
        table, self.key, self.found = found.table, found.key, found
        if table.num_columns < 2 or table.num_rows == 0:
            lack = "one column" if table.num_rows else "no rows"
            raise InputError(f"the table has {lack}. Give a row a node, with its id and its name.")
        self.titles, self.columns = table.column_names, list(map(cells, table.columns))
        if found.nodes.max() < 0:
            raise InputError(
                f"no column holds ids of the graph. The nodes are {listed(as_text(ids))}, but "
                f"{self._quoted(self.key)} has {listed(self.columns[self.key].drop_null())}."
            )
        self._add_full_name()
        nodes, firsts = np.unique(found.nodes, return_index=True)
        self.rows = np.full(len(ids), -1)
        """The first row of each node, or -1."""
        self.rows[nodes[nodes >= 0]] = firsts[nodes >= 0]

    def has(self, column: str | int) -> bool:
        wanted = str(column).strip().casefold()
        numbers = map(str, range(1, len(self.titles) + 1))
        return wanted in (*numbers, *(title.strip().casefold() for title in self.titles))

    def name_column(self, given: str | int | None) -> int | None:
        """The column titled most like a name, or else the first of words. It may hold the ids."""
        if given is not None:
            return find_column(given, self.titles, len(self.titles), "--name-column")

        def evidence(index: int) -> tuple[int, bool]:
            title, column = self.titles[index], self.columns[index]
            score, has_words = name_score(title), not is_numeric(column)
            values = column.take(to_arrow(self.rows[self.rows >= 0])).drop_null()
            repeats = 2 * len(values.unique()) <= len(values)  # as a category does
            is_alias = has_words or id_score(title) > 1 or re.fullmatch(r"column \d+", title)
            if score < 2 and (index == self.key or repeats or not is_alias or not id_score(title)):
                return -1, False
            if index == self.key:
                return 1, False
            return max(score, has_words and is_node(title) and "id" not in words(title)), has_words

        best = max(range(len(self.titles)), key=evidence)
        return best if evidence(best)[0] >= 0 else None

    def by_node(self, name: int | None) -> dict[str, pa.Array]:
        """The names under an empty title, then the further columns. Each has a value a node."""
        further = [
            index
            for index, column in enumerate(self.columns)
            if index != name
            and id_score(self.titles[index]) > 0
            and column.null_count < len(column)
            and not column.equals(self.columns[self.key])
        ]
        names = pa.nulls(len(self.found.nodes), TEXT) if name is None else self.columns[name]
        titles = distinct_titles((self.titles[index] for index in further), ())
        columns = zip(["", *titles], [names, *(self.columns[i] for i in further)], strict=True)
        return {t: values.take(to_arrow(self.rows, self.rows >= 0)) for t, values in columns}

    def findings(self, name: int | None) -> Iterator[Finding]:
        key, nodes, side = self._quoted(self.key), self.found.nodes, self.found.side
        whose = "" if side is None else f" of the side {side!r}"
        if name is None:
            yield note(
                f"No column beside {key} looks like names{whose}, so nodes are shown by id, with "
                "the further columns. Choose one with --name-column."
            )
        else:
            yield note(f"The names{whose} are from {self._quoted(name)}, by the ids in {key}.")
            names = self.columns[name]
            differs = pc.not_equal(names, names.take(to_arrow(np.maximum(self.rows[nodes], 0))))
            if len(some := self.columns[self.key].filter(pc.and_(differs, nodes >= 0)).unique()):
                yield warning(
                    f"Some ids have several names, of which the first is used: {listed(some)}."
                )
        if self.found.doubt:
            yield warning(self.found.doubt)

    def _add_full_name(self) -> None:
        """Join a first and a last name, unless the table has a whole one."""
        found = dict(zip(("".join(words(t)) for t in self.titles), self.columns, strict=True))
        first, last = found.get("firstname"), found.get("lastname", found.get("surname"))
        if first is not None and last is not None and max(map(name_score, self.titles)) < 2:
            self.titles.append("full name")
            self.columns.append(pc.coalesce(concatenate(first, " ", last), last, first))

    def _quoted(self, index: int) -> str:
        if re.fullmatch(r"column \d+", title := self.titles[index]):
            return title
        return f"the column {title[:40]!r}" if title else "the untitled column"


def _coverage(tables: Sequence[_Table], ids: pa.Array, named: np.ndarray) -> Iterator[Finding]:
    """In a two-mode graph, a side without a table is not missed."""
    prefixes = {"" if t.found.side is None else f"{t.found.side}:" for t in tables}
    meant = np.any([flags(pc.starts_with(ids, p)) for p in prefixes], axis=0)
    unnamed, count = ids.filter(meant & ~named), int(meant.sum())
    strays = (t.columns[t.key].filter(t.found.nodes < 0).drop_null() for t in tables)
    unknown = pa.concat_arrays(list(strays))
    if len(unnamed):
        yield (warning if 2 * len(unnamed) > count else note)(
            f"The names have no row for {len(unnamed):,} of the {count:,} nodes, "
            f"which are shown by id: {listed(unnamed)}."
        )
    if len(unknown):
        yield note(f"Ids in the names that are not nodes were left out: {listed(unknown)}.")
    odd = [*unnamed[:2].to_pylist(), *unknown[:2].to_pylist()]
    if len(unnamed) == 1 and sorted(odd) == ["0", str(count)]:
        yield warning(
            f"The names have the id {unknown[0]} and lack {unnamed[0]}. If one file counts from 0 "
            "and the other from 1, every node has the wrong name."
        )
