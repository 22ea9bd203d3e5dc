"""From a source's rows to a Graph: its nodes, its edges, and the report of how it was read."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kromfac_spark.core import memory
from kromfac_spark.core.arrays import Flags, Ints
from kromfac_spark.core.errors import InputError
from kromfac_spark.core.read_options import ReadOptions
from kromfac_spark.graph import Graph
from kromfac_spark.graph.attributes import Attributes
from kromfac_spark.graph.direction import MAX_DIRECTED_NODES
from kromfac_spark.read import columns, ids
from kromfac_spark.read.arcs import (
    MAX_NODES,
    SOURCE,
    TARGET,
    Numbered,
    distinct_arcs,
    distinct_edges,
)
from kromfac_spark.read.attributes import AsFitted, check_private, describe, read_attributes
from kromfac_spark.read.checks import apply_rules
from kromfac_spark.read.checks.graph import RULES
from kromfac_spark.read.checks.reading import Reading
from kromfac_spark.read.edges import Edges, Source
from kromfac_spark.read.messages import Finding, located
from kromfac_spark.read.node_list import FindParts, listed_nodes, visited_nodes


class NodeSet(NamedTuple):
    ids: pa.Array
    """Every id, in node order."""
    numbers: Ints
    """The node number of each id in the edges."""
    added: int
    """The number of nodes that only the node list or the crawl has."""
    visited: Flags | None
    attributes: Attributes | None = None
    findings: Sequence[Finding] = ()


def numbering(source: Source, options: ReadOptions) -> Callable[[Sequence[Edges]], Numbered]:
    """The function that numbers batches of this source. It can be sent to executors."""
    ends = source.reading.get("columns")
    modes = columns.mode_names(ends) if options.two_mode and ends else ()
    return partial(Numbered.of, count_repeats=bool(options.count_repeats), modes=modes)


def node_set(
    known: pa.Array, source: Source, options: ReadOptions, find_parts: FindParts, origin: str
) -> NodeSet:
    """The nodes, from the distinct ids in the edges, the node list, the crawl and attributes."""
    count, lists = len(known), []
    codes: list[Ints] = [np.arange(count)]
    if options.node_list is not None:
        lists.append(listed_nodes(options, find_parts, known))
    if options.crawled is not None:
        lists.append(visited_nodes(options, find_parts, known))
    if lists:
        known, codes = ids.number([known, *lists])
    listed, table = len(known), None
    if options.attributes is not None and (listed or isinstance(options.attributes, AsFitted)):
        table = read_attributes(options.attributes, known, find_parts, encoding=options.encoding)
        known, (kept, described) = ids.number([known, table.ids])
        codes = [kept[code] for code in codes]
    if len(known) > (limit := MAX_DIRECTED_NODES if options.directed else MAX_NODES):
        raise InputError(f"{origin}: there are more nodes than the limit of {limit:,}.")
    if len(known) == 0:
        raise InputError(f"{origin}: there are no edges. It is empty, or has only a header.")
    order = ids.order(known)
    numbers = np.empty(len(order), np.int32)
    numbers[order] = np.arange(len(order))
    ordered = ids.take(known, order)
    visited = None
    if options.crawled is not None:
        visited = np.zeros(len(order), bool)
        visited[numbers[codes[-1]]] = True
    ordered = ids.as_text(ordered) if source.is_text else ordered
    nodes = NodeSet(ordered, numbers[codes[0]], listed - count, visited)
    if table is None:
        return nodes
    private = np.ones(len(order), bool)
    private[numbers[kept]] = False
    attributes = table.of_nodes(numbers[described], private)
    findings = [*table.findings, *(() if table.is_new else check_private(attributes, ordered))]
    return nodes._replace(attributes=attributes, findings=findings)


def local_graph(
    source: Source, options: ReadOptions, find_parts: FindParts, origin: str, whole_job: bool
) -> Graph:
    """The graph in this process. With `whole_job`, only if all the later stages fit here too."""
    arcs = None
    if (whole := source.adjacency) is not None:
        names = np.arange(whole.stop)
        nodes = NodeSet(ids.to_arrow(names), names, 0, None)
        edges = len(whole.indices) // 2
        dropped = Counter(reversed=edges, weights=2 * edges * (source.weight_column is not None))
        roles = np.zeros(whole.stop, np.uint8)
        build = partial(Graph.from_adjacency, whole, nodes.ids)
    else:
        nothing = pa.nulls(0, pa.string())
        numbered = numbering(source, options)(source.batches or [Edges(nothing, nothing)])
        source.batches = []
        source.integer_ids |= numbered.integer_ids
        nodes = node_set(numbered.ids, source, options, find_parts, origin)
        pairs, weights, dropped = distinct_edges(numbered.arcs(nodes.numbers))
        if options.directed:
            arcs = distinct_arcs(numbered.arcs(nodes.numbers))
        edges = len(pairs)
        dropped += numbered.dropped
        roles = np.zeros(len(nodes.ids), np.uint8)
        roles[nodes.numbers] = numbered.roles()
        build = partial(Graph.from_pairs, pairs, nodes.ids, weights)
    if whole_job:
        size = memory.BYTES_PER_EDGE * edges + memory.BYTES_PER_NODE * len(nodes.ids)
        memory.require(size, f"{origin}: {len(nodes.ids):,} nodes and {edges:,} edges")
    graph = build()
    if arcs is not None:
        graph = graph.with_arcs(graph.engine.scatter([arcs]))
    return finish(graph, source, nodes, dropped, roles, options, origin)


def finish(
    graph: Graph,
    source: Source,
    nodes: NodeSet,
    dropped: Counter[str],
    roles: Ints,
    options: ReadOptions,
    origin: str,
) -> Graph:
    """The graph with its crawl, the user's node objects and its report, once it passes the checks.

    `roles` is `Numbered.roles` by node number.
    """
    graph = replace(graph, weighted=options.weighted and graph.edges > 0, visited=nodes.visited)
    if options.two_mode:
        graph = _with_sides(graph, roles)
    if graph.directed:
        del dropped["reversed"]
    counts = {name: dropped[name] for name in ("loops", "repeats", "reversed")}
    read = Reading(graph, source, options, dropped, roles)
    with located(origin):
        findings = apply_rules(RULES, read)
    findings = list(dict.fromkeys([*source.findings, *findings, *nodes.findings]))
    reading = source.reading | {
        "rows": read.rows,
        "dropped": counts | {"weights": 0} | dict(sorted((+dropped).items())),
        "isolated": int((graph.degrees == 0).sum()),
        "added_by_node_list": nodes.added,
        "notes": [finding.text for finding in findings],
        "warnings": [finding.text for finding in findings if finding.level == "warning"],
    }
    if options.weighted:
        reading["weights"] = "repeats" if options.count_repeats else options.weight_column
    if graph.directed:
        reading["directed"] = True
    if graph.modes:
        reading["sides"] = list(graph.modes)
        reading["integer_ids"] = source.integer_ids and not source.is_text
    if nodes.visited is not None:
        reading["visited"] = int(nodes.visited.sum())
    if nodes.attributes is not None:
        reading |= {"private": int(nodes.attributes.private.sum())}
        reading |= {"attributes": describe(nodes.attributes)}
    objects = None
    if source.objects is not None:
        names = graph.ids.to_pylist()
        objects = np.fromiter(map(source.objects.get, names, names), object, len(names))
    return replace(graph, reading=reading, objects=objects, attributes=nodes.attributes)


def _with_sides(graph: Graph, roles: Ints) -> Graph:
    """Every format prefixes a two-mode id with the name of its side, which has no colon."""
    if graph.edges == 0:
        return graph
    examples = (graph.ids[int(np.argmax(roles == role))].as_py() for role in (SOURCE, TARGET))
    modes = tuple(example.partition(":")[0] for example in examples)
    sides = pc.starts_with(graph.ids, f"{modes[1]}:").to_numpy(zero_copy_only=False)
    return replace(graph, sides=sides, modes=modes)
