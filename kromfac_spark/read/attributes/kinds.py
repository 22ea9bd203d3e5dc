"""What kind of attribute a column holds, judged by its cells."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kromfac_spark.core.arrays import Floats
from kromfac_spark.graph.attributes import Column
from kromfac_spark.read.attributes import encoding
from kromfac_spark.read.node_table.titles import id_score, name_score
from kromfac_spark.read.spelling import strings

RANGES = 8
"""A number is cut into this many ranges with equally many nodes."""
PHRASE = 3
"""The most words that a name or an item of a list has, on average."""


class Verdict(NamedTuple):
    column: Column | None
    remark: str = ""
    """Why the column is left out, or what is doubtful about it. It follows the column's name."""


_AN_ID = Verdict(None, "is left out: it is an id, as hardly any two nodes share a value.")


def judge(name: str, values: pa.Array) -> Verdict:
    """The verdict does not depend on the order of the rows, or on whether numbers are text."""
    if encoding.is_list(values):
        return Verdict(Column(name, "list"))
    texts = encoding.trimmed(values).drop_null()
    distinct = texts.unique()
    if len(distinct) == 0:
        return Verdict(None, "is left out: it is empty.")
    if len(distinct) == 1 and (len(texts) == len(values) > 1):
        return Verdict(None, f"is left out: it is a constant, {distinct[0].as_py()[:40]!r}.")
    answers = strings([*encoding.YES, *encoding.NO])
    if pc.is_in(pc.utf8_lower(distinct), answers).false_count == 0:
        return Verdict(Column(name, "yes or no"))
    if 2 * _count(encoding.as_seconds(distinct)) > len(distinct):
        return Verdict(Column(name, "date", _cuts(encoding.as_seconds(texts))))

    numbers = encoding.as_numbers(texts)
    words = encoding.words_among(texts, numbers).values
    if _count(numbers) > len(words):
        verdict = _of_numbers(name, numbers[~np.isnan(numbers)])
    else:
        verdict = _of_words(name, texts, len(distinct))
    is_code = pc.all(pc.utf8_is_decimal(words), min_count=0).as_py()  # postcodes such as 02134
    if verdict.column and verdict.column.kind != "list" and _count(numbers) and not is_code:
        return verdict._replace(remark=_mixed(verdict.column, _count(numbers), words))
    return verdict


def _of_numbers(name: str, numbers: Floats) -> Verdict:
    distinct = np.unique(numbers)
    if len(distinct) <= RANGES and len(distinct) < len(numbers):
        return Verdict(Column(name, "number", exact=True))
    is_whole = bool((distinct == np.rint(distinct)).all())
    is_counter = distinct[-1] - distinct[0] == len(numbers) - 1
    if is_whole and len(distinct) == len(numbers) and (is_counter or id_score(name) != 1):
        return _AN_ID
    repeats = is_whole and 2 * len(distinct) <= len(numbers)
    return Verdict(Column(name, "number", _cuts(numbers), exact=repeats))


def _of_words(name: str, texts: pa.Array, distinct: int) -> Verdict:
    """Cells are split if most differ, or if their parts are fewer than they are."""
    varied = 2 * distinct > len(texts)

    def is_worth_splitting(parts: pa.Array) -> bool:
        return len(parts) > 1.1 * len(texts) and (varied or len(parts.unique()) < distinct)

    spaces = pc.sum(pc.count_substring_regex(texts, r"\s+|\p{Han}")).as_py()
    is_short = spaces + len(texts) <= PHRASE * len(texts)
    if varied and is_short and (name_score(name) or id_score(name) > 1):
        return _AN_ID
    separator = max(",;|", key=lambda mark: pc.match_substring(texts, mark).true_count)
    parts = encoding.items(texts, separator).values
    is_bracketed = pc.match_substring_regex(texts, r"(?s)^\[.*\]$").false_count == 0
    recur = spaces <= PHRASE * len(parts) and 2 * len(parts.unique()) <= len(parts)
    if is_bracketed or (recur and is_worth_splitting(parts)):
        return Verdict(Column(name, "list", separator=separator))
    if 2 * spaces >= len(texts) and is_worth_splitting(encoding.words(texts).values):
        return Verdict(Column(name, "text"))
    return _AN_ID if distinct > 0.95 * len(texts) else Verdict(Column(name, "category"))


def _mixed(column: Column, numbers: int, words: pa.Array) -> str:
    if column.kind == "text" or len(words) == 0:
        return ""
    reading = "Each word" if column.kind == "number" else "Each value"
    return (
        f"mixes numbers ({numbers:,}) and words ({len(words):,}, such as "
        f"{pc.min(words).as_py()[:40]!r}). {reading} is read as a category. "
        "Leave a cell empty where its value is unknown."
    )


def _cuts(numbers: Floats) -> tuple[float, ...]:
    """Quantiles that are values of the column. The least, such as 0, may be a range of its own."""
    numbers = numbers[~np.isnan(numbers)]
    cuts = np.quantile(numbers, np.arange(1, RANGES) / RANGES, method="higher")
    above = numbers[numbers > numbers.min()]
    return tuple(np.unique(np.maximum(cuts, above.min() if len(above) else cuts)).tolist())


def _count(numbers: Floats) -> int:
    return int(np.count_nonzero(~np.isnan(numbers)))
