"""A graph that is parsed item by item: nodes with a key and attributes, and edges by key."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from kromfac_spark.core.errors import InputError
from kromfac_spark.core.read_options import ReadOptions
from kromfac_spark.read import columns, ids, weights
from kromfac_spark.read.edges import Edges, Source
from kromfac_spark.read.formats import networks
from kromfac_spark.read.matrices import VALUE, wants_values
from kromfac_spark.read.messages import BrokenRow, listed, note, warning
from kromfac_spark.read.spelling import concatenate, positions
from kromfac_spark.read.values import to_column

MAX_DEPTH = 100
_LABELS = ("_nx_name", "name", "id", "label", "shared name")
"""The attributes that name a node, best first, in a format that has no place for a label."""


class Edge(NamedTuple):
    source: str
    target: str
    line: int
    values: dict[str, Any]
    relation: str


@dataclass
class Declared:
    name: str = ""
    nodes: dict[str, dict[str, Any]] = field(default_factory=dict)
    edges: list[Edge] = field(default_factory=list)
    roster: pa.Array | None = None
    """All the keys, if the file gives their number. Edges may then name no others."""
    labels: Sequence[str] = _LABELS
    by_label: bool = True
    """Whether the keys are made up, so that labels are the ids if each node has one of its own."""
    defaults: dict[str, dict[str, str]] = field(default_factory=lambda: defaultdict(dict))
    """For `node` and `edge`, the values that the format or the file gives those that have none."""
    relations: dict[str, str] = field(default_factory=dict)
    """The name of each relation, by the key that its edges have."""
    noun: str = "relation"
    directed: bool | None = None

    def add_node(self, key: str | None, line: int, values: Mapping[str, Any]) -> None:
        if not key:
            raise BrokenRow(line, "a node has no id.")
        if key in self.nodes:
            raise BrokenRow(line, f"node {key!r} is declared twice.")
        self.nodes[key] = dict(values)

    def add_edge(
        self, ends: Sequence[str | None], line: int, values: Mapping[str, Any], relation: str = ""
    ) -> None:
        source, target = [*ends, None, None][:2]
        if not source or not target:
            raise BrokenRow(line, "an edge lacks one of its ends.")
        self.edges.append(Edge(source, target, line, dict(values), relation))
        self.relations.setdefault(relation, relation)

    def node_table(self) -> pa.Table:
        """The ids as `node`, the keys without a title if they differ, and the attributes."""
        keys, nodes = self._keys_and_ids(self._ends(self.edges))
        rows = [self.defaults["node"] | self.nodes.get(key, {}) for key in keys.to_pylist()]
        titles = list(dict.fromkeys(title for row in rows for title in row))
        values = [to_column([row.get(title) for row in rows]) for title in titles]
        differ = nodes is not keys
        return pa.table([nodes, *values, *[keys] * differ], ["node", *titles, *[""] * differ])

    def source(self, kind: str, options: ReadOptions, relation: str | None) -> Source:
        edges = [edge for edge in self.edges if relation in (None, edge.relation)]
        ends = self._ends(edges)
        keys, nodes = self._keys_and_ids(ends)
        rows = positions(ends, keys)
        for end in (rows < 0).nonzero()[0][:1]:
            problem = f"an edge names {ends[end].as_py()!r}, which is not a node."
            raise BrokenRow(edges[end // 2].line, problem)

        name = self._weight_name(edges, options)
        given = [edge.values[name] for edge in edges if edge.values.get(name) is not None]
        batch = Edges.among(nodes, rows[::2], rows[1::2])
        if options.weight_column is None:
            batch.dropped["weights"] = len(given)
        else:
            cells = [edge.values.get(name, self.defaults["edge"].get(name)) for edge in edges]
            batch.weights = weights.parse(cells, lambda index: edges[index].line)

        source = Source(
            [batch],
            {"format": kind, "ids": "ids" if nodes is keys else "labels"},
            weight_column=name if len(set(map(str, given))) > 1 else None,
            directed=self.directed,
        )
        if nodes is keys and self._label():
            cause = "Some labels are missing or shared, so nodes" if self.by_label else "Nodes"
            text = f"{cause} go by their ids. To show the labels, give this file as --names too."
            source.findings.append(note(text))
        if self.roster is None and 0 < len(self.nodes) < len(keys):
            strays = listed(keys[len(self.nodes) :])
            text = f"Edges name nodes that the file does not declare, which were added: {strays}."
            source.findings.append(warning(text))
        return source

    @staticmethod
    def _ends(edges: Sequence[Edge]) -> pa.Array:
        return pa.array([key for edge in edges for key in edge[:2]], pa.string())

    def _label(self) -> str | None:
        """The attribute that names the nodes, if it says more than their keys."""
        titles = {title for values in self.nodes.values() for title in values}
        label = next((title for title in self.labels if title in titles), "")
        differ = (values.get(label) not in (None, "", key) for key, values in self.nodes.items())
        return label if label and any(differ) else None

    def _keys_and_ids(self, ends: pa.Array) -> tuple[pa.Array, pa.Array]:
        keys = self.roster
        if keys is None:
            keys = pc.unique(ids.concat([pa.array(self.nodes, pa.string()), ends]))
        if self.by_label and len(keys) == len(self.nodes) and (label := self._label()):
            names = [self.nodes.get(key, {}).get(label) for key in keys.to_pylist()]
            if len(set(filter(None, names))) == len(keys):
                return keys, pa.array(names, pa.string())
        return keys, keys

    def _weight_name(self, edges: Sequence[Edge], options: ReadOptions) -> Any:
        names = list(dict.fromkeys(name for edge in edges for name in edge.values))
        if options.weight_column is not None:
            taken = {name.casefold() for name in names}
            names += [name for name in self.defaults["edge"] if name.casefold() not in taken]
        if names == [VALUE] and wants_values(options):
            return VALUE
        return columns.weight_attribute(names, options)


def read_declared(graphs: Sequence[Declared], kind: str, options: ReadOptions) -> Source:
    """The graph, or the relation of a graph, that `--network` asks for."""
    if not graphs:
        raise InputError("there is no graph in the file.")
    choices = [(graph, key) for graph in graphs for key in graph.relations or [""]]
    names = [_title(graph, key, among_others=len(graphs) > 1) for graph, key in choices]
    if len(graphs) == 1 and networks.are_merged(names, options.network):
        return graphs[0].source(kind, options, None)
    noun = graphs[0].noun if len(graphs) == 1 and names[1:] else "network"
    graph, relation = choices[networks.choose(names, options.network, noun)]
    return graph.source(kind, options, relation)


def _title(graph: Declared, relation: str, among_others: bool) -> str:
    own = graph.relations.get(relation, "")
    if len(graph.relations) <= 1:
        return graph.name or own
    return f"{graph.name}/{own}" if among_others else own


def numbered_keys(count: int, prefix: str = "") -> pa.Array:
    """A roster of the keys 1 to `count`."""
    return ids.plain(concatenate(prefix, ids.counting(1, count)))
