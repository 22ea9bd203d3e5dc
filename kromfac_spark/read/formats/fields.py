"""The fields of a text whose rows differ in width, as flat arrays."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kromfac_spark.core.arrays import Flags, Floats, Ints
from kromfac_spark.core.errors import InputError
from kromfac_spark.core.read_options import ReadOptions
from kromfac_spark.read import ids, weights
from kromfac_spark.read.arcs import prefixed
from kromfac_spark.read.edges import Edges, Source
from kromfac_spark.read.files import Part
from kromfac_spark.read.matrices import VALUE, wants_values
from kromfac_spark.read.rows import BrokenRow, split_rows


@dataclass
class Fields:
    """Row r has the fields `values[starts[r]:starts[r + 1]]`, and is on line `lines[r]`."""

    part: Part
    values: pa.Array
    starts: Ints
    lines: Ints

    @staticmethod
    def split(
        part: Part,
        text: str,
        separator: str = " ",
        comment: str | None = None,
        keep_empty: bool = False,
    ) -> Fields:
        """Each line is a row, even a blank one, unless it matches the pattern `comment`."""
        lines = pc.split_pattern(
            pa.array([text.removesuffix("\n")], pa.large_string()), "\n"
        ).values
        numbers = np.arange(1, len(lines) + 1)
        if comment is not None:
            kept = pc.invert(pc.match_substring_regex(lines, rf"^\s*(?:{comment})"))
            lines, numbers = lines.filter(kept), numbers[_flags(kept)]
        if pc.any(pc.match_substring(lines, '"')).as_py():
            quoted = map(
                _quoted_fields, lines.to_pylist(), numbers.tolist(), [separator] * len(lines)
            )
            try:
                rows = pa.array(list(quoted), pa.list_(pa.large_string()))
            except BrokenRow as error:
                raise part.error(error.problem, error.line) from None
        elif separator == " ":
            rows = pc.ascii_split_whitespace(lines)
        else:
            rows = pc.split_pattern(lines, separator)
        values, starts = pc.ascii_trim(rows.values, " \t"), ids.to_numpy(rows.offsets)
        if not keep_empty:
            filled = pc.binary_length(values).cast(pa.bool_())
            values, starts = values.filter(filled), np.append(0, np.cumsum(_flags(filled)))[starts]
        return Fields(part, ids.plain(values), starts, numbers)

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
        return _flags(pc.match_substring_regex(self.take(fields), rf"^(?:{pattern})$"))

    def error(self, row: int, problem: str) -> InputError:
        return self.part.error(f"{' '.join(self.row(row))[:60]!r} {problem}", int(self.lines[row]))

    def require(self, holds: Flags, rows: Ints, problem: str) -> None:
        """Raise for the first of `rows` where `holds` is false."""
        if not holds.all():
            raise self.error(rows[np.argmin(holds)], problem)

    def node_numbers(self, fields: Ints, count: int) -> Ints:
        """These fields as integers, each of which must be from 1 to `count`."""
        problem = f"names a node that is not a number from 1 to {count:,}."
        self.require(self.matching(fields, r"\d{1,18}"), self.rows[fields], problem)
        numbers = ids.to_numpy(self.take(fields).cast(pa.int64()))
        self.require((numbers >= 1) & (numbers <= count), self.rows[fields], problem)
        return numbers

    def weights(
        self, ends: Ints, options: ReadOptions, default: str | None = None
    ) -> tuple[Floats | None, Counter[str]]:
        """The weights that follow the fields `ends`, or their count if they are ignored."""
        present = ends + 1 < self.starts[self.rows[ends] + 1]
        if not wants_values(options):
            return None, Counter(weights=int(present.sum()))
        try:
            values = self.values.take(ids.to_arrow(ends + 1, present))
            return weights.parse(values.fill_null(default) if default else values), Counter()
        except weights.BadWeight as bad:
            raise self.part.error(bad.problem, self.lines[self.rows[ends[bad.index]]]) from None

    def neighbour_lists(
        self, kind: str, heads: Ints, owners: Ints, ends: Ints, weighted: bool, options: ReadOptions
    ) -> Source:
        """The graph with an edge from each field of `owners` to that of `ends`.

        `heads` are the fields that open a list, which are nodes even if it is empty.
        """
        if not weighted:
            options.refuse(f"this {kind} file, which has no weights", "weight_column")
        default = "1" if kind == "lgl" else None
        given, dropped = self.weights(ends, options, default) if weighted else (None, Counter())
        nodes, sources, targets = self.take(heads), self.take(owners), self.take(ends)
        if options.two_mode:
            nodes, sources = prefixed("source", nodes), prefixed("source", sources)
            targets = prefixed("target", targets)
        edges = Edges(sources, targets, given, dropped, nodes)
        return Source([edges], {"format": kind}, weight_column=VALUE)


def numbered_graph(
    kind: str, count: int, ends: tuple[Ints, Ints], given: Floats | None, dropped: Counter[str]
) -> Source:
    """A graph on the nodes 1 to `count`."""
    sources, targets, nodes = map(ids.to_arrow, (*ends, np.arange(1, count + 1)))
    edges = Edges(sources, targets, given, dropped, nodes)
    return Source([edges], {"format": kind}, is_text=True, weight_column=VALUE)


def _quoted_fields(line: str, number: int, separator: str) -> list[str]:
    return next((row.fields for row in split_rows(line + "\n", separator, line=number)), [])


def _flags(array: pa.Array) -> Flags:
    return ids.to_numpy(array.cast(pa.uint8())).view(bool)
