"""The rules on the first rows of a table, before two of its columns are taken for the ends.

They apply only where neither the user nor a familiar header names the ends.
"""

from __future__ import annotations

import re
from itertools import combinations, pairwise
from typing import Any

import numpy as np

from kromfac_spark.core.errors import InputError
from kromfac_spark.core.read_options import ReadOptions
from kromfac_spark.read.checks import Rule
from kromfac_spark.read.checks.ends import alike, are_linked, like_edges, other_pairs, outranks
from kromfac_spark.read.checks.sample import Column, Pair, Table, shared
from kromfac_spark.read.columns import UnclearEnds, are_generated, choose
from kromfac_spark.read.header import is_number

_ARROW = re.compile(r"<?[-=]+>?|[→↔]")
_ZERO = re.compile(r"(0([.,]0*)?(e\+00)?)?")


def choose_ends(table: Table, width: int, options: ReadOptions) -> tuple[int, int]:
    """By the names. If they do not tell, the error gives the first columns that look like ends."""
    try:
        return choose(table.names, width, options)
    except UnclearEnds as error:
        for a, b in combinations(table.columns, 2):
            if are_linked(a, b) and not (a.counts_rows or b.counts_rows):
                advice = f"Columns {a} and {b} share ids; for those, give {_flags((a, b))}."
                raise InputError(f"{error} {advice}") from None
        raise


def arrow_column(table: Table) -> Any:
    values = table.columns[1].distinct if len(table.columns) > 2 else set()
    return all(map(_ARROW.fullmatch, values)) and min(values, default="")


def matrix_cells(table: Table) -> Any:
    """Numbers from the second column on, with a diagonal of zeros or with many zeros."""
    rows = table.rows[:100]
    if len(rows) < 3 or len(rows[0]) < 3 or not all(map(is_number, rows[0][1:])):
        return None
    zero = np.array([[_ZERO.fullmatch(value) is not None for value in row[:200]] for row in rows])
    width = zero.shape[1]
    hollow = len(table.rows) == width and zero.diagonal().all()
    binary = all(len(column.distinct) <= 2 for column in table.chosen) and len(rows) > 4
    sparse = width > 3 and zero[:, 1:4].any(axis=0).all()
    fractions = width > 4 and all(column.kind == "fraction" for column in table.chosen)
    is_matrix = hollow or fractions or (sparse and (binary or (zero.mean() > 0.5 and width > 5)))
    is_square = abs(len(table.rows) - len(rows[0])) <= 1
    return is_matrix and ("" if is_square else " --two-mode", _flags(table.chosen))


def ids_with_blanks(table: Table) -> bool:
    """In `Ann Lee Bo Chan`, the first words share values, and so do the second words."""
    if not table.blank_separated or len(table.columns) < 4 or shared(*table.chosen):
        return False
    a, b, c, d = table.columns[:4]
    are_words = a.kind == c.kind == "text" and b.kind == d.kind != "fraction"
    return are_words and shared(a, c) and shared(b, d)


def neighbour_columns(table: Table) -> bool:
    """Each row is a node and its k nearest neighbours."""
    first, *rest = table.columns
    if len(rest) < 3 or len(table.rows) < 8 or not first.is_unique or table.names:
        return False
    sizes = [len(column.distinct) for column in rest]
    of_ids = all(c.kind == first.kind != "fraction" and not c.counts_rows for c in rest)
    even = min(sizes) > 0.6 * max(sizes) > 0.2 * len(table.rows)
    named = first.kind == "text" and all(set() < c.distinct <= first.distinct for c in rest[:3])
    return named or (of_ids and even and all(alike(rest[0], column) for column in rest[1:]))


def row_counter(table: Table) -> Any:
    """A path or a ring has a counter in both columns, and a star has one beside its hub."""
    first, second = sorted(table.chosen, key=lambda column: column.position)
    if first.position > 0 or not first.counts_rows or len(second.distinct) == 1:
        return None
    if sum(b - a == 1 for a, b in pairwise(second.numbers)) >= len(second.values) - 2:
        return None
    pairs = [pair for pair in other_pairs(table) if first not in pair and like_edges(*pair)]
    pairs = [pair for pair in pairs if not pair[1].counts_rows]
    return pairs and _instead(max(pairs, key=lambda pair: shared(*pair)))


def time_or_measure(table: Table) -> Any:
    for end, other in (table.chosen, table.chosen[::-1]):
        is_measure = end.kind in ("date", "fraction")
        if not is_measure and not _holds_times(table, end, other):
            continue
        what = {"date": "dates or times", "fraction": "fractions"}.get(end.kind, "times")
        pairs = [pair for pair in other_pairs(table) if end not in pair]
        if not is_measure or other.kind == end.kind:  # ids may look so, so the pair must be better
            pairs = [p for p in pairs if like_edges(*p) and alike(*p) and not shared(end, other)]
        elif not pairs and len(table.rows) >= 5 and not shared(end, other):
            return end, what, f". If it holds ids all the same, give {_flags(table.chosen)}."
        if pairs:
            return end, what, _instead(pairs[0])
    return None


def better_pair(table: Table) -> Any:
    """A chosen column is a time step, an edge id or a relation, and another pair holds the ids."""
    for pair in other_pairs(table) if len(table.rows) >= 3 else ():
        if outranks(pair, table.chosen):
            return next(column for column in table.chosen if column not in pair), _instead(pair)
    return None


# fmt: off
RULES: list[Rule] = [
    ("refusal", arrow_column, "column 2 holds only {!r}. For the ids on its two sides, give "
     "--source-column 1 --target-column 3."),
    ("refusal", lambda t: are_generated(t.names or ()) and len(t.rows) <= 3 and len(t.rows[0]) > 12,
     "the table is much wider than long, so its edges seem to be columns. Transpose it, to one "
     "edge a row."),
    ("refusal", matrix_cells,
     "this looks like an adjacency matrix. Pass --input-format matrix{}, or for an edge list {}."),
    ("refusal", ids_with_blanks, "the ids seem to hold blanks, and blanks also separate the "
     "columns. Put the ids in quotes, or separate the columns with tabs or commas."),
    ("refusal", neighbour_columns, "each row looks like a node and its neighbours. Pass "
     "--input-format adjacency-list, or name two columns with --source-column and "
     "--target-column."),
    ("refusal", row_counter, "column 1 counts the rows{}"),
    ("refusal", time_or_measure, "column {0} holds {1}, such as {0.values[0]!r}{2}"),
    ("refusal", better_pair,
     "column {0}, with values such as {0.values[0]!r:.42}, does not seem to hold nodes{1}"),
]
# fmt: on


def _instead(pair: Pair) -> str:
    return (
        f", and columns {pair[0]} and {pair[1]} look like the ends of the edges. "
        f"Give {_flags(pair)} to read those, or name two other columns."
    )


def _flags(pair: Pair) -> str:
    return f"--source-column {pair[0]} --target-column {pair[1]}"


def _holds_times(table: Table, end: Column, other: Column) -> bool:
    """Phone numbers are in the range of Unix times too, but they recur in another column."""
    if not end.is_unix_time or other.is_unix_time:
        return False
    return not any(are_linked(end, column) for column in table.columns if column is not end)
