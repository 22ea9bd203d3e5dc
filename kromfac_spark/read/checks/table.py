"""Checks on the first rows of a table, before two of its columns are taken for the ends.

They run only where neither the user nor a familiar header names the ends.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise

from kromfac_spark.read.checks import Finding, refusal
from kromfac_spark.read.checks.ends import (
    alike,
    are_linked,
    like_edges,
    other_pairs,
    outranks,
    shared,
)
from kromfac_spark.read.checks.sample import Column, Pair, Table
from kromfac_spark.read.columns import are_generated
from kromfac_spark.read.header import is_number

_ARROW = re.compile(r"<?[-=]+>?|[→↔]")


def arrow_column(table: Table) -> Iterator[Finding]:
    if len(table.columns) > 2 and all(map(_ARROW.fullmatch, table.columns[1].distinct or "x")):
        yield refusal(
            f"column 2 holds only {table.columns[1].values[0]!r}. For the ids on its two sides, "
            "give --source-column 1 --target-column 3."
        )


def edges_as_columns(table: Table) -> Iterator[Finding]:
    """A row of sources above a row of targets, as PyTorch Geometric's `edge_index` has them."""
    if are_generated(table.names or ()) and len(table.rows) <= 3 and len(table.rows[0]) > 12:
        yield refusal(
            "the table is much wider than long, so its edges seem to be columns. Transpose it, "
            "to one edge a row."
        )


def matrix_cells(table: Table) -> Iterator[Finding]:
    """Numbers from the second column on, with a diagonal of zeros or with many zeros."""
    rows = table.rows[:100]
    if len(rows) < 3 or len(rows[0]) < 3 or not all(map(is_number, rows[0][1:])):
        return
    zero = [[re.fullmatch(r"(0([.,]0*)?(e\+00)?)?", v) is not None for v in r[:200]] for r in rows]
    width = len(zero[0])
    hollow = len(table.rows) == width and all(zero[i][i] for i in range(len(rows)))
    binary = all(len(column.distinct) <= 2 for column in table.chosen) and len(rows) > 4
    sparse = all(any(row[i] for row in zero) for i in range(1, min(width, 4)))
    fractions = width > 4 and all(column.kind == "fraction" for column in table.chosen)
    if hollow or fractions or (width > 3 and sparse and (binary or _share(zero) > 0.5 < width - 5)):
        square = abs(len(table.rows) - len(rows[0])) <= 1
        yield refusal(
            "this looks like an adjacency matrix. Pass --input-format matrix"
            f"{'' if square else ' --two-mode'}, or for an edge list {_flags(*table.chosen)}."
        )


def ids_with_blanks(table: Table) -> Iterator[Finding]:
    """In `Ann Lee Bo Chan`, the first words share values, and so do the second words."""
    if not table.blank_separated or len(table.columns) < 4 or shared(*table.chosen):
        return
    a, b, c, d = table.columns[:4]
    if (
        a.kind == c.kind == "text"
        and b.kind == d.kind != "fraction"
        and shared(a, c)
        and shared(b, d)
    ):
        yield refusal(
            "the ids seem to hold blanks, and blanks also separate the columns. Put the ids in "
            "quotes, or separate the columns with tabs or commas."
        )


def neighbour_columns(table: Table) -> Iterator[Finding]:
    """Each row is a node and its k nearest neighbours."""
    first, *rest = table.columns
    if len(rest) < 3 or len(table.rows) < 8 or not first.is_unique or table.names:
        return
    sizes = [len(column.distinct) for column in rest]
    of_ids = all(c.kind == first.kind != "fraction" and not c.counts_rows for c in rest)
    even = min(sizes) > 0.6 * max(sizes) > 0.2 * len(table.rows)
    named = first.kind == "text" and all(set() < c.distinct <= first.distinct for c in rest[:3])
    if named or (of_ids and even and all(alike(rest[0], column) for column in rest[1:])):
        yield refusal(
            "each row looks like a node and its neighbours. Pass --input-format adjacency-list, "
            "or name two columns with --source-column and --target-column."
        )


def row_counter(table: Table) -> Iterator[Finding]:
    """A path or a ring has a counter in both columns, and a star has one beside its hub."""
    first, second = sorted(table.chosen, key=lambda column: column.position)
    if first.position > 0 or not first.counts_rows or len(second.distinct) == 1:
        return
    if sum(b - a == 1 for a, b in pairwise(second.numbers)) >= len(second.values) - 2:
        return
    pairs = [pair for pair in other_pairs(table) if first not in pair and like_edges(*pair)]
    pairs = [pair for pair in pairs if not pair[1].counts_rows]
    if pairs:
        linked = (pair for pair in pairs if shared(*pair))
        yield _refuse(table, "column 1 counts the rows", next(linked, pairs[0]))


def time_or_measure(table: Table) -> Iterator[Finding]:
    for end, other in (table.chosen, table.chosen[::-1]):
        is_measure = end.kind in ("date", "fraction")
        if not is_measure and not _holds_times(table, end, other):
            continue
        what = {"date": "dates or times", "fraction": "fractions"}.get(end.kind, "times")
        cause = f"column {end.position + 1} holds {what}, such as {end.values[0]!r}"
        pairs = [pair for pair in other_pairs(table) if end not in pair]
        if not is_measure or other.kind == end.kind:  # ids may look so, so the pair must be better
            pairs = [pair for pair in pairs if like_edges(*pair) and alike(*pair)]
            pairs = [] if shared(end, other) else pairs
        elif not pairs and len(table.rows) >= 5 and not shared(end, other):
            yield _refuse(table, cause, None)
        if pairs:
            yield _refuse(table, cause, pairs[0])


def better_pair(table: Table) -> Iterator[Finding]:
    """A chosen column is a time step, an edge id or a relation, and another pair holds the ids."""
    if len(table.rows) < 3:
        return
    for pair in other_pairs(table):
        if outranks(pair, table.chosen):
            suspect = next(column for column in table.chosen if column not in pair)
            cause = (
                f"column {suspect.position + 1}, with values such as {suspect.values[0][:40]!r},"
            )
            yield _refuse(table, f"{cause} does not seem to hold nodes", pair)


CHECKS = (
    arrow_column,
    edges_as_columns,
    matrix_cells,
    ids_with_blanks,
    neighbour_columns,
    row_counter,
    time_or_measure,
    better_pair,
)


def advice_on_ends(table: Table) -> str:
    """The flags for the first two columns that look like the ends, where no names tell."""
    for a, b in combinations(table.columns, 2):
        if are_linked(a, b) and not (a.counts_rows or b.counts_rows):
            places = f"{a.position + 1} and {b.position + 1}"
            return f" Columns {places} share ids; for those, give {_flags(a, b)}."
    return ""


def _refuse(table: Table, cause: str, pair: Pair | None) -> Finding:
    kept = _flags(*table.chosen)
    if pair is None:
        return refusal(f"{cause}. If it holds ids all the same, give {kept}.")
    a, b = (column.position + 1 for column in pair)
    return refusal(
        f"{cause}, and columns {a} and {b} look like the ends of the edges. "
        f"Give {_flags(*pair)} to read those, or name two other columns."
    )


def _holds_times(table: Table, end: Column, other: Column) -> bool:
    """Phone numbers are in the range of Unix times too, but they recur in another column."""
    if not end.is_unix_time or other.is_unix_time:
        return False
    return not any(are_linked(end, column) for column in table.columns if column is not end)


def _share(flags: Sequence[Sequence[bool]]) -> float:
    return sum(map(sum, flags)) / sum(map(len, flags))


def _flags(source: Column, target: Column) -> str:
    return f"--source-column {source.position + 1} --target-column {target.position + 1}"
