"""The edges of pandas objects, which may hold ids in their index or be a labelled matrix."""

from __future__ import annotations

from typing import Any

import numpy as np

from kromfac_spark.core.errors import InputError
from kromfac_spark.core.read_options import ReadOptions
from kromfac_spark.read import columns, matrices, tables
from kromfac_spark.read.checks.ends import are_linked
from kromfac_spark.read.checks.sample import ROWS, Table
from kromfac_spark.read.edges import Source


def read_frame(frame: Any, options: ReadOptions) -> Source:
    if frame.ndim == 1:
        frame = frame.to_frame(matrices.VALUE if frame.name is None else frame.name)
    if options.source_column is None:
        frame = _labelled_by_first_column(frame)
        if options.input_format == "matrix" or _is_matrix(frame):
            return _read_matrix(frame, options)
    _refuse_ambiguous_positions(list(frame.columns), options)
    if 0 in (options.source_column, options.target_column):  # no position, so both are labels
        options = options.with_ends(str(options.source_column), str(options.target_column))
    names = [str(name) for name in frame.columns]
    values = [frame.iloc[:, position] for position in range(len(names))]
    index = frame.index
    levels = ["" if name is None else str(name) for name in index.names]
    if index.nlevels > 1 or (levels[0] and levels[0] not in names):
        # The index goes last, so that positions count the columns as the user sees them.
        if options.source_column is None and _index_holds_ends(frame, levels, names):
            options = options.with_ends(len(names) + 1, len(names) + 2)
        if options.source_column is not None or not _names_ends(names, levels):
            names += [name or f"level_{level}" for level, name in enumerate(levels)]
            values += [index.get_level_values(level).to_series() for level in range(len(levels))]
    return tables.read_columns("pandas", names, values, options)


def _index_holds_ends(frame: Any, levels: list[str], names: list[str]) -> bool:
    """Whether the first two levels of the index are the ends, by their names or their values."""
    named = columns.endpoint_pairs(names)
    if len(levels) < 2 or any(name and columns.is_attribute(name) for name in levels[:2]):
        return False
    if columns.endpoint_pairs(names, by_suffix=False) or any(
        columns.is_node(names[i]) for i, _ in named
    ):
        return False
    if pairs := columns.endpoint_pairs(levels):
        return sorted(pairs[0]) == [0, 1]
    head = frame.iloc[:ROWS]
    if _are_linked([head.index.get_level_values(level) for level in (0, 1)]):
        return True
    if len(names) > 1 and _are_linked([head.iloc[:, 0], head.iloc[:, 1]]):
        return False  # the index only labels the rows, as after concat(keys=...)
    return len(levels) == 2 and not named


def _are_linked(pair: list[Any]) -> bool:
    return len(pair[0]) > 0 and are_linked(*Table.of_columns(pair, ()).chosen)


def _names_ends(names: list[str], levels: list[str]) -> bool:
    """Whether the columns are enough, so that the index is only a row label."""
    if columns.endpoint_pairs(names):
        return True
    candidates = [name for name in names if not columns.is_attribute(name)]
    return len(candidates) >= 2 and not columns.endpoint_pairs(names + levels)


def _refuse_ambiguous_positions(labels: list[Any], options: ReadOptions) -> None:
    """An integer may be a column's label, or its position from 1."""
    choices: list[list[Any]] = [
        [options.source_column, options.target_column],
        [options.weight_column],
    ]
    for given in choices:
        if all(isinstance(column, int | np.integer) and column in labels for column in given):
            as_labels = sorted(labels.index(column) + 1 for column in given)
            if as_labels != sorted(given) and 1 <= min(given) <= max(given) <= len(labels):
                raise InputError(
                    f"The table: {' and '.join(map(str, given))} is ambiguous: integers are both "
                    "column labels here and positions from 1. Give labels as text, as in "
                    f"'{given[0]}', or rename the columns."
                )


def _labelled_by_first_column(frame: Any) -> Any:
    """The frame indexed by its first column, if that holds the labels of the others."""
    if frame.shape[1] == len(frame) + 1 > 2 and frame.columns.nlevels == 1:
        first, labels = frame.iloc[:, 0], frame.columns[1:]
        if set(map(str, first)) == set(map(str, labels)):
            return frame.iloc[:, 1:].set_axis(first.to_list())
    return frame


def _is_matrix(frame: Any) -> bool:
    """Whether the cells are numbers, and the columns are labelled as nodes."""
    rows, labels = frame.index, frame.columns
    if rows.nlevels > 1 or labels.nlevels > 1 or not (rows.is_unique and labels.is_unique):
        return False
    if len(labels) < 2 or not all(dtype.kind in "biuf" for dtype in frame.dtypes):
        return False
    if columns.endpoint_pairs([str(label) for label in labels], by_suffix=False):
        return False
    if rows.name is not None and labels.name is not None:  # from pivot or crosstab
        return True
    if rows.dtype.kind not in "iu" and len(rows) < 10 * len(labels):
        shared = set(map(str, labels)) & set(map(str, rows))
        return 2 * len(shared) > len(labels)
    if len(rows) != len(labels):
        return False
    cells = frame.to_numpy(float, na_value=0)
    hollow, symmetric = not cells.diagonal().any(), np.array_equal(cells, cells.T)
    return (hollow or symmetric or len(rows) > 9) if len(rows) > 3 else (hollow and symmetric)


def _read_matrix(frame: Any, options: ReadOptions) -> Source:
    try:
        cells = frame.to_numpy(float, na_value=np.nan)
    except (TypeError, ValueError):
        raise InputError(
            "The cells of a matrix must be numbers, with labels in the index."
        ) from None
    beside, above = (tables.plain_ids(side.to_series()) for side in (frame.index, frame.columns))
    return matrices.read_dense(cells, beside, above, options, "pandas")
