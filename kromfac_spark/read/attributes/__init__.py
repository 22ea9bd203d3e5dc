"""Node attributes: a row for each node, or pairs of a node and a tag."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse

from kromfac_spark.core.arrays import Flags, Ints
from kromfac_spark.core.errors import InputError
from kromfac_spark.graph.attributes import Attributes, Column
from kromfac_spark.read import ids, tables
from kromfac_spark.read.attributes.encoding import encode, is_list
from kromfac_spark.read.attributes.kinds import judge
from kromfac_spark.read.dataframes import is_instance
from kromfac_spark.read.messages import Finding, note, warning
from kromfac_spark.read.node_table import FindParts, NodeTable, read_node_table
from kromfac_spark.read.node_table.matching import match
from kromfac_spark.read.node_table.titles import distinct_titles
from kromfac_spark.read.spelling import TEXT, strings

RARE = 0.25
"""A column with a smaller share of `yes` has no tag for `no`, which keeps wide tables sparse."""


class Selection(NamedTuple):
    """Some of the node attributes of a graph object or a graph file."""

    graph: Any
    titles: Sequence[str]


class AsFitted(NamedTuple):
    """The attributes of new nodes, to be read as those of a fit were."""

    source: Any
    columns: Sequence[Column]


@dataclass(frozen=True)
class AttributeTable:
    """Attributes by id, before the nodes are numbered."""

    ids: pa.Array  # distinct
    tags: sparse.csr_array  # ones, `ids` by tags
    labels: pa.Array
    origins: Ints
    columns: tuple[Column, ...]
    findings: list[Finding]
    is_new: bool

    def of_nodes(self, numbers: Ints, private: Flags) -> Attributes:
        """Given the node number of each id. A tag that only one node has tells a fit nothing."""
        counts = np.bincount(self.tags.indices, minlength=len(self.labels))
        shared = np.flatnonzero(counts > (not self.is_new))
        tags = _by_owner(self.tags[:, shared], numbers, len(private))
        labels = ids.take(self.labels, shared)
        return Attributes(tags, labels, self.origins[shared], self.columns, private)


def source_of(attributes: Any, edges: Any) -> Any:
    """A list of titles stands for those node attributes of the graph itself."""
    if isinstance(attributes, AsFitted):
        return attributes._replace(source=source_of(attributes.source, edges))
    if isinstance(attributes, str) and not attributes:  # as from an unset shell variable
        raise InputError("--attributes is empty. Give a path, or leave it out.")
    if not (isinstance(attributes, list | tuple) and all(isinstance(t, str) for t in attributes)):
        return attributes
    if is_instance(edges, "graphframes", "GraphFrame"):
        return Selection(edges.vertices, attributes)
    is_object = any(is_instance(edges, module, "Graph") for module in ("networkx", "igraph"))
    if not (is_object or isinstance(edges, str | os.PathLike)):
        raise InputError("--attributes is a list of titles, but only a graph has node attributes.")
    return Selection(edges, attributes)


def read_attributes(
    source: Any,
    known: pa.Array,
    find_parts: FindParts,
    *,
    encoding: str | None = None,
) -> AttributeTable:
    """`known` are the graph's ids."""
    is_new = isinstance(source, AsFitted)
    source, columns = source if is_new else (source, None)
    try:
        origin = source.graph if isinstance(source, Selection) else source
        table = read_node_table(origin, known, find_parts, encoding=encoding)
        table = _keyed(table, known, columns) if columns else table
        cells = _cells(table, source.titles if isinstance(source, Selection) else None)
        if columns is None:
            _require_match(table, known)
        listed = table.ids
        if (row := tables.first_missing(listed)) is not None:
            raise InputError(f"row {row + 1} has no id.")
        distinct, (owners,) = ids.number([listed])
        repeats = len(distinct) < len(listed)
        if repeats and len(cells) > 1:
            raise _repeated_id(listed, owners)
        findings = [warning(table.doubt)] if table.doubt else []
        if columns is None:
            columns = list(_judged(cells, repeats, findings))
        else:
            cells = _as_fitted(cells, columns)
    except InputError as error:
        raise InputError(f"The attributes: {error}") from None
    tags, labels, origins = _encoded(cells, columns, len(listed))
    tags = _by_owner(tags, owners, len(distinct))
    return AttributeTable(distinct, tags, labels, origins, tuple(columns), findings, is_new)


def describe(attributes: Attributes) -> dict[str, str]:
    """How each column was read, for `inspect` and run.json."""
    counts = np.bincount(attributes.origins, minlength=len(attributes.columns))
    return {
        column.name: f"{column.kind}, {count:,} {'tag' if count == 1 else 'tags'}"
        for column, count in zip(attributes.columns, counts, strict=True)
    }


def check_private(attributes: Attributes, names: pa.Array) -> Iterator[Finding]:
    if count := int(attributes.private.sum()):
        text = (
            f"Ids in the attributes that match no node of the edges: {count:,}, such as "
            f"{names[int(np.argmax(attributes.private))].as_py()!r}. They are taken for private "
            "accounts, whose edges are unknown, and placed by their attributes."
        )
        doubt = " If that is not meant, check that both inputs write ids in the same way."
        yield warning(text + doubt) if 2 * count > len(names) else note(text)


def _keyed(table: NodeTable, known: pa.Array, columns: Sequence[Column]) -> NodeTable:
    """A fitted attribute is not the id, though its values may match more of a few new nodes."""
    fitted = {column.name for column in columns}
    others = [i for i, title in enumerate(table.table.column_names) if title not in fitted]
    if table.key in others or not others:
        return table
    found = match(table.table.select(others), known)
    return replace(found, table=table.table, key=others[found.key])


def _cells(table: NodeTable, wanted: Sequence[str] | None) -> dict[str, pa.Array]:
    """The columns but for the ids, with structs and vectors of floats as a column a part."""
    rest = table.table.remove_column(table.key)
    if rest.column_names[:1] == [""] and pa.types.is_integer(rest.schema.types[0]):
        rest = rest.remove_column(0)  # the row numbers of pandas
    if wanted is not None:
        if unknown := [title for title in wanted if title not in rest.column_names]:
            have = ", ".join(map(repr, rest.column_names)) or "none"
            raise InputError(f"the nodes have no attribute {unknown[0]!r}. They have: {have}.")
        rest = rest.select([rest.column_names.index(title) for title in dict.fromkeys(wanted)])
    if rest.num_columns == 0 or rest.num_rows == 0:
        raise InputError("there are none. Give a column of ids and at least one more.")
    rest = rest.flatten()
    titles = distinct_titles([title or "unnamed" for title in rest.column_names], ())
    columns = zip(titles, rest.columns, strict=True)
    return {title: part for name, values in columns for title, part in _parts(name, values)}


def _parts(name: str, column: pa.ChunkedArray) -> Iterator[tuple[str, pa.Array]]:
    is_nested = column.type.num_fields or isinstance(column.type, pa.BaseExtensionType)
    values = column.combine_chunks() if is_nested else ids.plain(column)
    if is_list(values) and pa.types.is_floating(values.type.value_type):
        lengths = pc.list_value_length(values).drop_null().unique().to_pylist()
        if len(lengths) == 1:
            yield from ((f"{name}[{i}]", pc.list_element(values, i)) for i in range(lengths[0]))
            return
    yield name, values


def _require_match(table: NodeTable, known: pa.Array) -> None:
    if len(known) and table.nodes.max() < 0:
        raise InputError(
            f"no id matches a node. They have {table.ids[0].as_py()!r}, and the edges have "
            f"{known[0].as_py()!r}. Give a column with the same ids as the edges."
        )


def _repeated_id(listed: pa.Array, owners: Ints) -> InputError:
    first, second = np.flatnonzero(owners == owners[np.argmax(np.bincount(owners)[owners] > 1)])[:2]
    return InputError(
        f"the id {listed[first].as_py()!r} is repeated, in rows {first + 1:,} and {second + 1:,}. "
        "Give one row for each node, or only two columns: a node and a tag."
    )


def _judged(cells: dict[str, pa.Array], repeats: bool, found: list[Finding]) -> Iterator[Column]:
    for name, values in cells.items():
        if repeats:
            found.append(note("Ids repeat in the attributes, so each row is a node and a tag."))
            yield Column(name, "pairs")
            continue
        column, remark = judge(name, values)
        if remark:
            found.append((warning if column else note)(f"The attribute {name!r} {remark}"))
        if column:
            yield column


def _as_fitted(cells: dict[str, pa.Array], columns: Sequence[Column]) -> dict[str, pa.Array]:
    if len(cells) == len(columns) == 1:  # a file of pairs often has no header
        return {columns[0].name: next(iter(cells.values()))}
    if not any(column.name in cells for column in columns):
        names = ", ".join(repr(column.name) for column in columns[:20]) or "none"
        raise InputError(f"they have no column that the result was fitted with: {names}.")
    return cells


def _encoded(
    cells: dict[str, pa.Array], columns: Sequence[Column], rows: int
) -> tuple[sparse.csr_array, pa.Array, Ints]:
    """Rows by tags, and each tag's label and column. A column that `cells` lacks is unknown."""
    matrices, labels = [sparse.csr_array((rows, 0), dtype=bool)], [strings([])]
    for column in columns:
        ones, names = encode(column, cells.get(column.name, pa.nulls(rows, TEXT)))
        if column.kind == "yes or no" and len(names) == 2 and ones[:, [1]].nnz < RARE * ones.nnz:
            ones, names = ones[:, [1]], names[1:]
        matrices.append(ones)
        labels.append(names)
    origins = np.repeat(np.arange(len(columns)), [len(names) for names in labels[1:]])
    return sparse.hstack(matrices, format="csr"), pa.concat_arrays(labels), origins


def _by_owner(tags: sparse.csr_array, owners: Ints, count: int) -> sparse.csr_array:
    """Row r of `tags` is added to row `owners[r]` of `count` new ones."""
    rows = np.repeat(owners.astype(np.int32), np.diff(tags.indptr))
    return sparse.csr_array((tags.data, (rows, tags.indices)), (count, tags.shape[1]))
