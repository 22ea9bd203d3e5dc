"""The fields of a text whose rows differ in width, as flat arrays."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kromfac_spark.core.arrays import Flags, Ints
from kromfac_spark.core.read_options import ReadOptions
from kromfac_spark.read import ids, weights
from kromfac_spark.read.edges import Edges, Source
from kromfac_spark.read.matrices import VALUE, wants_values
from kromfac_spark.read.messages import BrokenRow
from kromfac_spark.read.rows import split_rows
from kromfac_spark.read.spelling import TEXT, strings


@dataclass
class Fields:
    """Row r has the fields `values[starts[r]:starts[r + 1]]`, and is on line `lines[r]`."""

    values: pa.Array
    starts: Ints
    lines: Ints

    @staticmethod
    def split(
        text: str, separator: str = " ", comment: str = "$", keep_empty: bool = False
    ) -> Fields:
        """Each line is a row, even a blank one, unless it matches the pattern `comment`."""
        lines = pc.split_pattern(strings([text.removesuffix("\n")]), "\n").values
        kept = pc.invert(pc.match_substring_regex(lines, rf"^\s*(?:{comment})"))
        lines, numbers = lines.filter(kept), np.flatnonzero(ids.flags(kept)) + 1
        if pc.any(pc.match_substring(lines, '"')).as_py():
            quoted = map(partial(_quoted_fields, separator), lines.to_pylist(), numbers.tolist())
            rows = pa.array(list(quoted), pa.list_(TEXT))
        elif separator == " ":
            rows = pc.ascii_split_whitespace(lines)
        else:
            rows = pc.split_pattern(lines, separator)
        values, starts = pc.ascii_trim(rows.values, " \t"), ids.to_numpy(rows.offsets)
        if not keep_empty:
            filled = pc.binary_length(values).cast(pa.bool_())
            values, starts = (
                values.filter(filled),
                np.append(0, np.cumsum(ids.flags(filled)))[starts],
            )
        return Fields(ids.plain(values), starts, numbers)

    @cached_property
    def widths(self) -> Ints:
        return np.diff(self.starts)

    @cached_property
    def rows(self) -> Ints:
        """The row of each field."""
        return np.repeat(np.arange(len(self.lines)), self.widths)

    @cached_property
    def positions(self) -> Ints:
        """The position of each field in its row, from 0."""
        return np.arange(len(self.values)) - self.starts[self.rows]

    def row(self, row: int) -> list[str]:
        return self.values[self.starts[row] : self.starts[row + 1]].to_pylist()

    def take(self, fields: Ints) -> pa.Array:
        return self.values.take(ids.to_arrow(fields))

    def matching(self, fields: Ints, pattern: str) -> Flags:
        return ids.flags(pc.match_substring_regex(self.take(fields), rf"^(?:{pattern})$"))

    def require(self, holds: Flags, rows: Ints, problem: str) -> None:
        """Raise for the first of `rows` where `holds` is false."""
        if not holds.all():
            row = rows[np.argmin(holds)]
            raise BrokenRow(self.lines[row], f"{' '.join(self.row(row))[:60]!r} {problem}")

    def node_numbers(self, fields: Ints, count: int) -> Ints:
        """These fields, each of which must be from 1 to `count`, as positions from 0."""
        problem = f"names a node that is not a number from 1 to {count:,}."
        self.require(self.matching(fields, r"\d{1,18}"), self.rows[fields], problem)
        numbers = ids.to_numpy(self.take(fields).cast(pa.int64()))
        self.require((numbers >= 1) & (numbers <= count), self.rows[fields], problem)
        return numbers - 1

    def weighed(
        self, kind: str, edges: Edges, ends: Ints | None, options: ReadOptions, default: str = ""
    ) -> Source:
        """With the weights that follow the fields `ends`. None: the file has no weights."""
        if ends is None:
            options.refuse(f"this {kind} file, which has no weights", "weight_column")
        elif wants_values(options):
            values = self.values.take(ids.to_arrow(ends + 1, self._is_followed(ends)))
            lines = self.lines[self.rows[ends]]
            edges.weights = weights.parse(values.fill_null(default), lines.__getitem__)
        else:
            edges.dropped["weights"] = int(self._is_followed(ends).sum())
        return Source([edges], {"format": kind}, is_text=True, weight_column=VALUE)

    def neighbour_lists(self, heads: Ints, ends: Ints, options: ReadOptions) -> Edges:
        """An edge to each field of `ends` from the last of `heads` before it. All are nodes."""
        sides = [self.take(heads), self.take(ends)]
        if options.two_mode:
            sides = list(map(ids.prefixed, ("source", "target"), sides))
        sources, targets = np.searchsorted(heads, ends) - 1, len(heads) + np.arange(len(ends))
        return Edges.among(ids.concat(sides), sources, targets)

    def _is_followed(self, fields: Ints) -> Flags:
        return fields + 1 < self.starts[self.rows[fields] + 1]


def _quoted_fields(separator: str, line: str, number: int) -> list[str]:
    return next((row.fields for row in split_rows(line + "\n", separator, line=number)), [])
