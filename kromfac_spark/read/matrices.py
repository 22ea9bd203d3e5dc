"""The edges of an adjacency matrix, from memory or from any file format."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse

from kromfac_spark.core.arrays import Floats, Ints
from kromfac_spark.core.errors import InputError
from kromfac_spark.core.read_options import ReadOptions
from kromfac_spark.read import columns, ids, weights
from kromfac_spark.read.edges import Edges, Source
from kromfac_spark.read.messages import note

VALUE = "value"
"""The name of a matrix's entries, for --weight-column."""
_NOT_SQUARE = (
    "an adjacency matrix must be square, and this one is {}. "
    "If its rows and columns are different kinds of node, pass --two-mode."
)


def wants_values(options: ReadOptions) -> bool:
    """Whether the user asked for the weights of an input that has one unnamed value an edge."""
    column = options.weight_column
    if column is not None and str(column).lower() not in (VALUE, "weight", "3"):
        raise InputError(
            f"there is no column {column!r}. For its weights, pass --weight-column value."
        )
    return column is not None


def read_matrix(
    matrix: Any,
    options: ReadOptions,
    kind: str,
    labels: tuple[pa.Array, pa.Array] | None = None,
    first_id: int = 0,
    line: Callable[[int, int], int] | None = None,
) -> Source:
    """Every row and column is a node, and a zero is no edge.

    `labels` are the ids of the rows and of the columns; without them, both count from `first_id`.
    `line` gives an entry's line in a file, from its position among the stored entries and its row.
    """
    if len(matrix.shape) != 2:
        raise InputError(f"an adjacency matrix must be square, and this one is {matrix.shape}.")
    integers = labels is None and bool(options.two_mode)
    if labels is None:
        if matrix.shape[0] != matrix.shape[1] and not options.two_mode:
            raise InputError(_NOT_SQUARE.format(matrix.shape))
        labels = ids.counting(first_id, matrix.shape[0]), ids.counting(first_id, matrix.shape[1])
    if options.two_mode:
        labels = ids.prefixed("row", labels[0]), ids.prefixed("column", labels[1])
    entries, (beside, above) = sparse.coo_array(matrix), labels
    (rows, cols), stored = entries.coords, entries.data != 0

    def place(entry: int) -> str:
        cell = f"row {beside[rows[entry]]}, column {above[cols[entry]]}"
        return f"line {line(entry, rows[entry])}, {cell}" if line else cell

    nodes, targets = ids.concat(labels), cols[stored] + np.int64(len(beside))
    edges = Edges.among(nodes, rows[stored], targets)
    edges.dropped["zeros"] = int((~stored).sum())
    if wants_values(options):
        edges.weights = weights.parse(entries.data, place)[stored]
        mirrored = beside == above and not options.directed
        if mirrored and (entries.tocsr() != entries.T.tocsr()).nnz == 0:
            edges.weights /= 2  # the two entries of an edge add up to its value
    elif np.any(entries.data[stored] != 1):
        edges.dropped["weights"] = len(edges)
    return Source([edges], {"format": kind}, integer_ids=integers, weight_column=VALUE)


def read_dense(
    cells: Floats,
    beside: pa.Array | None,
    above: pa.Array | None,
    options: ReadOptions,
    kind: str,
    lines: Ints | None = None,
) -> Source:
    """A table of numbers with the labels beside and above it. NaN is a blank cell."""
    labels = None
    if beside is not None or above is not None:
        labels = _labels(cells, beside, above, bool(options.two_mode))
        if labels[0] != labels[1] and set(labels[0].to_pylist()) == set(labels[1].to_pylist()):
            cells = cells[:, ids.to_numpy(pc.index_in(*labels))]
            labels = labels[0], labels[0]
    blank = np.isnan(cells)
    diagonal = np.eye(len(cells), cells.shape[1], dtype=np.bool_)
    triangular = not np.triu(~blank, 1).any() or not np.tril(~blank, -1).any()
    if options.weight_column is not None and (cells == 0).any() and not triangular:
        blank &= diagonal  # 0 stands for no edge here, so any other blank is a missing weight
    line = None if lines is None else lambda entry, row: int(lines[row])
    source = read_matrix(np.where(blank, 0, cells), options, kind, labels, line=line)
    if labels and not options.two_mode and not pc.is_in(*labels).true_count:
        source.findings.append(note("Rows and columns share no label, so the graph is two-mode."))
    return source


def _labels(
    cells: Floats, beside: pa.Array | None, above: pa.Array | None, two_mode: bool
) -> tuple[pa.Array, pa.Array]:
    """The ids of the rows and of the columns, of which at least one side is labelled."""
    for side in (beside, above):
        names = [] if side is None else side.to_pylist()
        if len(set(names) - {None, ""}) < len(names):
            raise InputError("each row and each column of a matrix needs a label of its own.")
    for side, lines in ((beside, cells), (above, cells.T)):
        if side is not None and _ends_with_totals(side, lines):
            raise InputError(f"{side[-1].as_py()!r} holds the matrix's totals. Remove it.")
    is_square = cells.shape[0] == cells.shape[1] and not two_mode
    if beside is None or above is None:
        if is_square:
            return (above, above) if beside is None else (beside, beside)
        if not two_mode:
            raise InputError(_NOT_SQUARE.format(cells.shape))
    numbers = [ids.counting(0, count) for count in cells.shape]
    beside, above = ids.unify(
        [numbers[0] if beside is None else beside, numbers[1] if above is None else above]
    )
    rows, names = (ids.as_text(side).to_pylist() for side in (beside, above))
    if is_square and set(rows) != set(names):
        # R and pandas make up the labels of one side, and R respells those of the columns.
        made_up = [columns.are_generated(side) for side in (rows, names)]
        respelled = list(map(_as_r_name, rows)) == names
        symmetric = np.array_equal(cells, cells.T, equal_nan=True)
        if respelled or symmetric or (any(made_up) and not np.nan_to_num(cells.diagonal()).any()):
            return (above, above) if made_up == [True, False] else (beside, beside)
    return beside, above


def _ends_with_totals(labels: pa.Array, rows: Floats) -> bool:
    if str(labels[-1].as_py()).lower() not in ("all", "total", "totals", "sum", "grand total"):
        return False
    return bool(np.allclose(np.nansum(rows[:-1], axis=0), np.nan_to_num(rows[-1])))


def _as_r_name(name: str) -> str:
    """A name as R's `make.names` spells it."""
    return ("" if name[:1].isalpha() else "X") + re.sub(r"[^\w.]", ".", name)
