"""A graph that is parsed item by item: nodes with a key and perhaps a label, and edges by key."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field

import pyarrow as pa

from kromfac_spark.core.arrays import Floats
from kromfac_spark.core.errors import InputError
from kromfac_spark.core.read_options import ReadOptions
from kromfac_spark.read import columns, weights
from kromfac_spark.read.checks import note
from kromfac_spark.read.edges import Edges, Source
from kromfac_spark.read.files import Part
from kromfac_spark.read.matrices import VALUE, wants_values

MAX_DEPTH = 100


@dataclass
class Declared:
    part: Part
    options: ReadOptions
    labels: dict[str, str | None] = field(default_factory=dict)
    edges: list[tuple[str, str, int]] = field(default_factory=list)
    """Each with its line, as a node may be declared after its edges."""
    attributes: dict[str, dict[int, str]] = field(default_factory=lambda: defaultdict(dict))
    """By name, the values of the edges that have one, by their position in `edges`."""
    defaults: dict[str, str] = field(default_factory=dict)
    """By name, the value of an edge that has none, where the format or the file defines it."""
    directed: bool | None = None
    """Whether the edges have a direction, if the file says."""

    def add_node(self, key: str | None, label: str | None, line: int) -> None:
        if not key:
            raise self.part.error("a node has no id.", line)
        if key in self.labels:
            raise self.part.error(f"node {key!r} is declared twice.", line)
        self.labels[key] = label

    def add_edge(
        self, source: str | None, target: str | None, line: int, value: str | None = None
    ) -> None:
        """`value` is the weight, in a format that gives it no name."""
        if not source or not target:
            raise self.part.error("an edge lacks one of its ends.", line)
        self.edges.append((source, target, line))
        if value is not None:
            self.describe_edge({VALUE: value})

    def describe_edge(self, values: Mapping[str, str]) -> None:
        """Set attributes of the edge that was added last."""
        for name, value in values.items():
            self.attributes[name][len(self.edges) - 1] = value

    def source(self, kind: str, by_label: bool = True) -> Source:
        """The graph. With `by_label`, labels are the ids if each node has one of its own."""
        position = {key: index for index, key in enumerate(self.labels)}
        ends: tuple[list[int], list[int]] = [], []
        for source, target, line in self.edges:
            for key, column in zip((source, target), ends, strict=True):
                if key not in position:
                    raise self.part.error(f"an edge names {key!r}, which is not a node.", line)
                column.append(position[key])
        distinct = len(set(filter(None, self.labels.values()))) if by_label else 0
        labelled = 0 < distinct == len(position)
        nodes = pa.array(self.labels.values() if labelled else self.labels.keys(), pa.string())
        name = self._weight_name()
        if self.options.weight_column is None:
            ignored = Counter(weights=0 if name is None else len(self.attributes[name]))
            edges = Edges.among(nodes, ends, None, ignored)
        else:
            edges = Edges.among(nodes, ends, self._weights(str(name)), Counter())
        reading = {"format": kind, "ids": "labels" if labelled else "ids"}
        findings = []
        if distinct and not labelled:
            findings.append(
                note("Some labels are missing or shared, so nodes go by their numbers.")
            )
        varies = name is not None and len(set(self.attributes[name].values())) > 1
        column = name if varies else None
        return Source([edges], reading, findings, weight_column=column, directed=self.directed)

    def _weight_name(self) -> str | None:
        names = list(self.attributes)
        try:
            if names == [VALUE] and wants_values(self.options):
                return VALUE
            return columns.weight_attribute(names, self.options)
        except InputError as error:
            raise self.part.error(str(error)) from None

    def _weights(self, name: str) -> Floats:
        values, default = self.attributes[name], self.defaults.get(name)
        try:
            return weights.parse([values.get(edge, default) for edge in range(len(self.edges))])
        except weights.BadWeight as bad:
            raise self.part.error(bad.problem, self.edges[bad.index][2]) from None
