"""How much two columns of a table look like the ends of edges.

Sorted edge lists start with few sources, and weights may equal small ids. So the chosen columns
are doubted only where another pair is clearly better.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from itertools import combinations
from math import comb
from statistics import median

from kromfac_spark.read import columns
from kromfac_spark.read.checks.sample import Column, Pair, Table, shared

_UNLIKELY = 6
"""Where this many events are expected, none happens with a probability of e^-6."""


def other_pairs(table: Table) -> list[Pair]:
    """The other pairs that could be the ends: leftmost first, then those that share most ids."""
    names = table.names or ["node"] * len(table.columns)
    usable = [
        column
        for column, name in zip(table.columns, names, strict=False)
        if column.may_hold_ids and len(column.distinct) > 1 and not columns.is_attribute(name)
    ]
    usable = [column for column in usable if not any(_describes(column, key) for key in usable)]
    pairs = [
        (a, b)
        for a, b in combinations(usable, 2)
        if a.kind == b.kind and {a.position, b.position} != set(table.ends)
    ]
    return sorted(pairs, key=lambda pair: (pair[1].position, -_jaccard(*pair)))


def outranks(pair: Pair, chosen: Pair) -> bool:
    """Whether `pair` is clearly more like two ends than `chosen`."""
    suspect = [column for column in chosen if column not in pair]
    if all(column.kind == "whole" for column in (*pair, *suspect)):
        return len(suspect) == 1 and _outranks_numbers(pair, suspect[0], chosen)
    return _outranks_words(pair, suspect, chosen)


def like_edges(a: Column, b: Column) -> bool:
    """Whether two columns hold ids of one kind, and not an id and a weight."""
    rows = list(zip(a.values, b.values, strict=True))
    if a.kind == "text" or (_jaccard(a, b) >= 0.3 and _is_simple((a, b))):
        return True
    if _loops((a, b)) > 0.15 * len(rows):
        return False
    return alike(a, b) or (a.is_sorted and len(set(rows)) > 0.9 * len(rows) and len(b.distinct) > 5)


def are_linked(a: Column, b: Column) -> bool:
    """Whether two columns share ids but avoid each other within a row, as two ends do."""
    if not (a.may_hold_ids and a.kind == b.kind and len(a.distinct & b.distinct) >= 3):
        return False
    is_apart = _loops((a, b)) <= _expected_loops((a, b)) / 4
    return is_apart and (a.kind == "text" or alike(a, b) or _jaccard(a, b) >= 0.3)


def alike(a: Column, b: Column) -> bool:
    """Whether two columns seem drawn from one set of ids."""
    if a.kind != "whole" or b.kind != "whole":
        return shared(a, b) or a.form == b.form
    low, high = sorted((median(a.numbers), median(b.numbers)))
    tops = sorted((max(a.numbers), max(b.numbers)))
    return high <= 4 * low + 2 and tops[1] <= 2 * tops[0] + 2


def _describes(column: Column, key: Column) -> bool:
    """Whether a column is a function of a repeated id to its left, as an age or a class is."""
    if key.position >= column.position or not 5 < len(key.distinct) <= len(key.values) / 2:
        return False
    return len(set(zip(key.values, column.values, strict=True))) == len(key.distinct)


def _outranks_numbers(pair: Pair, suspect: Column, chosen: Pair) -> bool:
    """`outranks` for whole numbers. `suspect` is the chosen column that is not in `pair`."""
    a, b = pair
    if len(a.distinct | b.distinct) < 6:
        return False
    overlap, ids = _jaccard(a, b), a.numbers + b.numbers
    has_counter = a.counts_rows or b.counts_rows
    if overlap >= 0.15 and not has_counter and _is_simpler_than_chance(pair, chosen):
        return True
    common = len(a.distinct & b.distinct) >= 5 and not _loops(pair)
    linked = common and _is_simple(pair) and not has_counter
    if common and suspect.has_time_steps:
        return True
    if linked and not suspect.is_sorted:  # so not the start of a sorted edge list
        if overlap >= 0.15 and not shared(*chosen):
            return True
        if suspect.position == 0 and alike(a, b) and not alike(*chosen):
            return True
    if suspect.position == 0 and len(suspect.distinct) > 1 and not shared(*chosen):  # a time?
        if linked and alike(a, b) and overlap >= 0.1:
            return True
        if suspect.is_sorted and suspect.numbers[0] > max(ids):
            return linked or (alike(a, b) and (overlap > 0.2 or not _is_simple(chosen)))
    if _is_simple(chosen) or not alike(a, b) or overlap < 0.5:
        return False
    if _is_simple(pair) and not has_counter:
        return _dropped_share(chosen) > 0.2
    within = suspect.is_sorted and suspect.numbers[-1] <= 2 * max(ids)  # as sorted sources are
    return _jaccard(*chosen) < 0.15 and not within and _dropped_share(pair) < _dropped_share(chosen)


def _outranks_words(pair: Pair, suspect: list[Column], chosen: Pair) -> bool:
    """`outranks` where a column holds text, so that shared values are unlikely to be chance."""
    a, b = pair
    fewest, most = sorted(len(column.distinct) for column in pair)
    rows, size = len(a.values), max(len(column.distinct) for column in suspect)
    if shared(*chosen):
        return False
    if len(suspect) > 1:  # two columns of categories may share values too
        return (shared(a, b) if a.kind == "text" else are_linked(a, b)) and fewest > size
    if a.kind == "text" and shared(a, b):
        return True
    if suspect[0].kind != "text":
        return a.kind == "text" and suspect[0].is_sorted and a.form == b.form and fewest > 5
    if a.kind == "whole":
        if size == 1 or (
            fewest > 5 and (_jaccard(a, b) >= 0.3 or (10 * size <= rows and _is_simple(pair)))
        ):
            return shared(a, b) or _is_simple(pair)
        if not alike(a, b):
            return False
        if shared(a, b) and most > 5:
            return True
    # As in a two-mode graph, no pair shares a value. The suspect column must be a key or a label.
    is_key = suspect[0].is_unique and a.form == b.form != suspect[0].form and fewest > 5
    is_label = suspect[0].position == 1 and 5 * size <= min(len(b.distinct), rows / 2)
    return rows >= 8 and (is_key or (is_label and (a.form == b.form or size == 1)))


def _is_simpler_than_chance(pair: Pair, chosen: Pair) -> bool:
    """Whether `pair` lacks the loops or repeats that independent columns have, unlike `chosen`.

    An id and a weight are independent, while the ends of an edge avoid each other.
    """
    if _loops(pair):
        return False
    avoided = 0 if _loops(chosen) else _expected_loops(chosen)
    if _expected_loops(pair) >= max(_UNLIKELY, 4 * avoided):
        return True
    return _is_simple(pair) and _repeats(chosen) > 0 and _expected_repeats(pair) >= _UNLIKELY


def _loops(pair: Pair) -> int:
    return sum(a == b for a, b in zip(pair[0].values, pair[1].values, strict=True))


def _repeats(pair: Pair) -> int:
    """The number of pairs of equal rows."""
    return _equal_pairs(Counter(zip(pair[0].values, pair[1].values, strict=True)).values())


def _expected_loops(pair: Pair) -> float:
    """The mean of `_loops` if one column were shuffled."""
    a, b = pair
    return sum(count * b.counts[value] for value, count in a.counts.items()) / len(a.values)


def _expected_repeats(pair: Pair) -> float:
    """The mean of `_repeats` if one column were shuffled."""
    a, b = (_equal_pairs(column.counts.values()) for column in pair)
    return a * b / comb(len(pair[0].values), 2)


def _equal_pairs(counts: Iterable[int]) -> int:
    return sum(comb(count, 2) for count in counts)


def _dropped_share(pair: Pair) -> float:
    """The share of rows that would be loops or repeats."""
    rows = zip(pair[0].values, pair[1].values, strict=True)
    return 1 - len({(a, b) for a, b in rows if a != b}) / len(pair[0].values)


def _is_simple(pair: Pair) -> bool:
    return _dropped_share(pair) == 0


def _jaccard(a: Column, b: Column) -> float:
    return len(a.distinct & b.distinct) / max(1, len(a.distinct | b.distinct))
