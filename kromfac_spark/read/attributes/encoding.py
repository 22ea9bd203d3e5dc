"""From the cells of a column to tags. An empty cell gives none."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse

from kromfac_spark.core.arrays import Floats, Ints
from kromfac_spark.graph.attributes import Column
from kromfac_spark.read.ids import to_numpy
from kromfac_spark.read.node_table import cells
from kromfac_spark.read.spelling import TEXT, concatenate, strings

YES, NO = ("yes", "y", "true", "t", "1", "1.0"), ("no", "n", "false", "f", "0", "0.0")
_NUMBER = r"^[-+]?((0|[1-9]\d*)(\.\d*)?|\.\d+)([eE][-+]?\d+)?$"
_DATE = r"^\d{4}-(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])([T ]\d\d:\d\d.*)?$"
_NO_NUMBER = r"(?i)^(n/?a|nan|nat|null|none|<na>|#n/a|\\n|[-+]?inf|[-?.])$"


class Entries(NamedTuple):
    """Row `rows[i]` of a table has `values[i]`."""

    rows: Ints
    values: pa.Array

    @staticmethod
    def of(values: pa.Array, rows: Ints | None = None) -> Entries:
        present = to_numpy(pc.indices_nonzero(values.is_valid())).astype(np.int64)
        return Entries(present if rows is None else rows[present], values.drop_null())


def encode(column: Column, values: pa.Array) -> tuple[sparse.csr_array, pa.Array]:
    """Ones for rows by tags, and the tags' labels in sorted order."""
    rows, texts = zip(*_entries(column, values), strict=True)
    coded = pa.concat_arrays(texts).dictionary_encode()
    order = pc.sort_indices(coded.dictionary)
    tags = np.argsort(to_numpy(order)).astype(np.int32)[to_numpy(coded.indices)]
    where = np.concatenate(rows, dtype=np.int32), tags
    ones = sparse.csr_array((np.ones(len(tags), bool), where), (len(values), len(order)))
    labels = coded.dictionary.take(order)
    return ones, labels if column.kind == "pairs" else concatenate(f"{column.name}=", labels)


def _entries(column: Column, values: pa.Array) -> Iterator[Entries]:
    if column.kind in ("number", "date"):
        numbers = (as_seconds if column.kind == "date" else as_numbers)(values)
        rows = np.flatnonzero(~np.isnan(numbers))
        ranges = np.searchsorted(column.cuts, numbers[rows], side="right")
        if column.cuts:
            yield Entries(rows, strings(_range_labels(column)).take(ranges))
        if column.exact:
            yield Entries.of(cells(pa.array(numbers)))
        yield words_among(values, numbers)
    elif column.kind == "yes or no":
        lower = pc.utf8_lower(trimmed(values))
        answers = strings(["yes"] * len(YES) + ["no"] * len(NO))
        yield Entries.of(answers.take(pc.index_in(lower, strings([*YES, *NO]))))
    elif column.kind == "text":
        yield words(trimmed(values))
    elif column.kind == "list" or is_list(values):
        yield items(values, column.separator or ",")
    else:
        yield Entries.of(trimmed(values))


def is_list(values: pa.Array) -> bool:
    return isinstance(values.type, pa.ListType | pa.LargeListType | pa.FixedSizeListType)


def trimmed(values: pa.Array) -> pa.Array:
    """As text without blanks around it, and null where nothing is left."""
    return cells(pc.utf8_trim_whitespace(cells(values)))


def as_numbers(values: pa.Array) -> Floats:
    """NaN where a cell is no number. Text such as `007` is a code, and none."""
    if not (pa.types.is_integer(values.type) or pa.types.is_floating(values.type)):
        values = _matching(trimmed(values), _NUMBER)
    numbers = values.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    return np.where(np.isfinite(numbers), numbers, np.nan)


def as_seconds(values: pa.Array) -> Floats:
    """The start of each date's day, and NaN where a cell is no ISO 8601 date."""
    days = pc.utf8_slice_codeunits(_matching(trimmed(values), _DATE), 0, 10)
    return as_numbers(pc.strptime(days, "%Y-%m-%d", "s", error_is_null=True).cast(pa.int64()))


def words_among(values: pa.Array, numbers: Floats) -> Entries:
    """The cells that are neither numbers nor a usual way to write a missing one."""
    rows = np.flatnonzero(np.isnan(numbers))
    others = trimmed(values.take(rows))
    missing = pc.match_substring_regex(others, _NO_NUMBER)
    return Entries.of(pc.if_else(missing, pa.scalar(None, TEXT), others), rows)


def items(values: pa.Array, separator: str) -> Entries:
    """Of lists, or of text such as `a; b` and `['a', 'b']`."""
    if is_list(values):
        return _flattened(values)
    texts = trimmed(values)
    inside = pc.replace_substring_regex(texts, r"(?s)^[\[{](.*)[\]}]$", r"\1")
    rows, parts = _flattened(pc.split_pattern(inside, separator))
    return Entries.of(cells(pc.utf8_trim(parts, "'\"")), rows)


def words(texts: pa.Array) -> Entries:
    """In lower case. Chinese and Japanese have no spaces, so each Han character is a word."""
    spaced = pc.replace_substring_regex(pc.utf8_lower(texts), r"[^\pL\pM\pN_]+", " ")
    spaced = pc.replace_substring_regex(spaced, r"\p{Han}", r" \0 ")
    return _flattened(pc.split_pattern(spaced, " "))


def _flattened(lists: pa.Array) -> Entries:
    lengths = to_numpy(pc.list_value_length(lists).fill_null(0))
    return Entries.of(trimmed(lists.flatten()), np.repeat(np.arange(len(lists)), lengths))


def _matching(texts: pa.Array, pattern: str) -> pa.Array:
    return pc.if_else(pc.match_substring_regex(texts, pattern), texts, pa.scalar(None, TEXT))


def _range_labels(column: Column) -> list[str]:
    cuts = _spelled(column.cuts, column.kind == "date")
    between = (f"{low} to under {high}" for low, high in pairwise(cuts))
    return [f"under {cuts[0]}", *between, f"from {cuts[-1]}"]


def _spelled(cuts: Sequence[float], as_dates: bool) -> list[str]:
    if as_dates:
        return [str(np.datetime64(int(cut), "s"))[:10] for cut in cuts]
    return [repr(cut).removesuffix(".0") for cut in cuts]
