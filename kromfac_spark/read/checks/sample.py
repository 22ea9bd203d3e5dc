"""The first rows of a table, as text, and what each column seems to hold."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import gcd
from typing import Any

ROWS = 1000
"""How many rows the checks look at."""

_MAX_COLUMNS = 12
_KINDS = {
    "whole": re.compile(r"-?\d{1,30}(\.0*)?"),
    "grouped": re.compile(r"0|[1-9]\d{0,2}([.,]\d{3})*"),  # with thousands separators
    "fraction": re.compile(r"[-+]?(\d+[.,]?\d*|\.\d+)([eE][-+]?\d+)?"),
    "date": re.compile(r"(\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?:\d\d)\b.*"),
}


@dataclass
class Column:
    position: int
    values: list[str]

    def __str__(self) -> str:
        return str(self.position + 1)

    @cached_property
    def distinct(self) -> set[str]:
        return set(self.counts) - {""}

    @cached_property
    def counts(self) -> Counter[str]:
        return Counter(self.values)

    @cached_property
    def kind(self) -> str:
        """A key of `_KINDS`, or `text`."""
        fits = (kind for kind, form in _KINDS.items() if all(map(form.fullmatch, self.distinct)))
        return next(fits, "text") if self.distinct else "empty"

    @cached_property
    def numbers(self) -> list[int]:
        whole = self.kind == "whole"
        return [int(value.partition(".")[0]) for value in self.values if value and whole]

    @cached_property
    def form(self) -> str:
        """The commonest spelling, with runs of digits and of letters folded: `a9` for `gene12`."""
        digits = (re.sub(r"\d+", "9", value) for value in self.values[:100])
        return Counter(re.sub(r"[^\W\d]+", "a", value) for value in digits).most_common(1)[0][0]

    @property
    def is_unique(self) -> bool:
        return len(self.distinct) == len(self.values)

    @property
    def is_sorted(self) -> bool:
        return bool(self.numbers) and all(a <= b for a, b in pairwise(self.numbers))

    @property
    def counts_rows(self) -> bool:
        steps = {b - a for a, b in pairwise(self.numbers)}
        enough = 8 if steps == {1} else 20
        return len(self.numbers) >= enough and min(steps) > 0

    @property
    def has_time_steps(self) -> bool:
        """Whether it rises in multiples of one step, as the clock of a sensor does."""
        steps = (b - a for a, b in pairwise(self.numbers))
        return self.is_sorted and len(self.distinct) >= 8 and gcd(*steps) >= 5

    @property
    def is_unix_time(self) -> bool:
        """Seconds, milli-, micro- or nanoseconds between 1990 and 2040."""
        low, high = min(self.numbers, default=0), max(self.numbers, default=0)
        return any(6.3e8 * unit <= low <= high <= 2.2e9 * unit for unit in (1, 1e3, 1e6, 1e9))

    @property
    def may_hold_ids(self) -> bool:
        return self.kind in ("whole", "text") and 10 * self.values.count("") <= len(self.values)


Pair = tuple[Column, Column]


def shared(a: Column, b: Column) -> bool:
    return not a.distinct.isdisjoint(b.distinct)


@dataclass
class Table:
    rows: Sequence[Sequence[str]]
    """Equally long, as text."""
    names: Sequence[str] | None
    ends: tuple[int, int] = 0, 1
    blank_separated: bool = False

    @staticmethod
    def of_columns(values: Sequence[Any], names: Sequence[str]) -> Table:
        """From short Arrow or pandas columns."""
        cells = [v.to_pylist() if hasattr(v, "to_pylist") else v.tolist() for v in values]
        rows = [["" if v is None else str(v) for v in row] for row in zip(*cells, strict=True)]
        return Table(rows, names)

    @cached_property
    def columns(self) -> list[Column]:
        width = min(len(self.rows[0]), max(_MAX_COLUMNS, max(self.ends) + 1)) if self.rows else 0
        return [Column(i, [row[i] for row in self.rows]) for i in range(width)]

    @property
    def chosen(self) -> Pair:
        return self.columns[self.ends[0]], self.columns[self.ends[1]]
