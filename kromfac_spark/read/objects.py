"""The edges of Python objects: tables, matrices, other libraries' graphs and lists of pairs."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
from scipy import sparse

from kromfac_spark.core.errors import InputError
from kromfac_spark.core.read_options import DIALECT_OPTIONS, ReadOptions
from kromfac_spark.read import columns, frames, ids, matrices, tables, weights
from kromfac_spark.read.dataframes import is_instance
from kromfac_spark.read.edges import Edges, Source
from kromfac_spark.read.messages import located


def read_object(value: Any, options: ReadOptions) -> Source:
    kind = f"a {type(value).__name__}"
    options.refuse(kind, *DIALECT_OPTIONS, "encoding", "network")
    if options.input_format != "matrix":
        options.refuse(kind, "input_format")
    if is_instance(value, "pandas", "DataFrame") or is_instance(value, "pandas", "Series"):
        return frames.read_frame(value, options)
    if isinstance(value, pa.Table | pa.RecordBatch) or hasattr(value, "__arrow_c_stream__"):
        table = pa.table(value)
        is_square = 3 < table.num_rows in (table.num_columns, table.num_columns - 1)
        if is_square or options.input_format == "matrix":
            return frames.read_frame(table.to_pandas(), options)
        return tables.read_columns("arrow", table.column_names, table.columns, options)
    options.refuse(kind, "source_column")
    if sparse.issparse(value):
        return _read_sparse(value, options)
    if _is_dense_matrix(value, options):
        return matrices.read_matrix(np.asarray(value), options, "numpy")
    if is_instance(value, "networkx", "Graph"):
        return _read_networkx(value, options)
    if is_instance(value, "igraph", "Graph"):
        return _read_igraph(value, options)
    if isinstance(value, Iterable) and not isinstance(value, bytes | dict):
        return _read_pairs(value, options)
    raise InputError(
        f"Edges cannot be read from {kind}. Give a path, a table, a matrix, "
        "a NetworkX or igraph graph, a GraphFrame or a list of pairs."
    )


def _read_sparse(matrix: Any, options: ReadOptions) -> Source:
    from kromfac_spark.read.symmetric import as_adjacency  # imports numba

    lists = options.node_list, options.crawled, options.attributes
    renumbers = options.two_mode or any(listed is not None for listed in lists)
    if not (renumbers or options.count_repeats or options.directed):
        weighted = matrices.wants_values(options)
        if (adjacency := as_adjacency(matrix, weighted)) is not None:
            ignored = not weighted and bool(np.any(matrix.data != 1))
            column = matrices.VALUE if ignored else None
            return Source([], {"format": "scipy"}, weight_column=column, adjacency=adjacency)
    return matrices.read_matrix(matrix, options, "scipy")


def _is_dense_matrix(value: Any, options: ReadOptions) -> bool:
    """A square array of up to three columns may as well be a list of edges."""
    is_table = isinstance(value, np.ndarray) and value.ndim == 2 and value.dtype.kind in "biuf"
    return is_table and (options.input_format == "matrix" or value.shape[0] == value.shape[1] > 3)


@located("The graph")
def _read_networkx(graph: Any, options: ReadOptions) -> Source:
    position = {node: index for index, node in enumerate(graph)}
    rows = list(graph.edges(data=True))
    ends = [[position[row[end]] for row in rows] for end in (0, 1)]
    names = dict.fromkeys(name for _, _, attributes in rows for name in attributes)
    name = columns.weight_attribute(list(names), options)
    values = [] if name is None else [attributes.get(name) for _, _, attributes in rows]
    source = _graph_source("networkx", list(position), ends, values, options)
    return replace(source, directed=graph.is_directed(), weight_column=name)


@located("The graph")
def _read_igraph(graph: Any, options: ReadOptions) -> Source:
    named = [name for name in ("_nx_name", "name") if name in graph.vertex_attributes()]
    nodes = graph.vs[named[0]] if named else range(graph.vcount())
    if len(set(nodes)) < len(nodes):
        raise InputError(f"several vertices are named {Counter(nodes).most_common(1)[0][0]!r}.")
    ends = np.array(graph.get_edgelist(), np.int64).reshape(-1, 2).T
    name = columns.weight_attribute(graph.edge_attributes(), options)
    source = _graph_source("igraph", nodes, ends, [] if name is None else graph.es[name], options)
    return replace(source, directed=graph.is_directed(), weight_column=name)


def _graph_source(kind: str, nodes: Any, ends: Any, values: Any, options: ReadOptions) -> Source:
    """`ends` are two rows of positions in `nodes`, and `values` are what may be the weights."""
    if options.two_mode:
        options.refuse("a graph whose nodes are already distinct", "two_mode")
    names, objects = _ids_of(nodes)
    if names.null_count:
        raise InputError("a node has None or NaN for its id.")
    edges = Edges.among(names, *ends)
    if options.weight_column is None:
        edges.dropped["weights"] = sum(value is not None for value in values)
    else:
        edges.weights = weights.parse(values, lambda i: f"edge {tuple(nodes[e[i]] for e in ends)}")
    return Source([edges], {"format": kind}, objects=objects)


def _ids_of(nodes: Sequence[Any]) -> tuple[pa.Array, dict[Any, Any] | None]:
    """An id for each node, and the nodes by id if the ids are not the nodes themselves."""
    if set(map(type, nodes)) <= {int, str}:
        names = ids.from_objects(nodes)
    else:
        nodes = [node if isinstance(node, Hashable) else str(node) for node in nodes]
        names = ids.from_objects(_with_unique_text(nodes))
    names = tables.plain_ids(names)
    listed = names.to_pylist()
    return names, None if listed == list(nodes) else dict(zip(listed, nodes, strict=True))


def _with_unique_text(nodes: Sequence[Any]) -> Sequence[Any]:
    """The nodes, or numbered names if their text is shared or holds a memory address."""
    texts = {node: str(node) for node in nodes if not isinstance(node, str | int | float | None)}
    if len(set(texts.values())) == len(texts) and not any(" at 0x" in t for t in texts.values()):
        return nodes
    names = {node: f"{type(node).__name__} {index}" for index, node in enumerate(texts)}
    return [names.get(node, node) for node in nodes]


def _read_pairs(pairs: Iterable[Any], options: ReadOptions) -> Source:
    """Pairs of ids, or triples with a weight."""
    weighted = matrices.wants_values(options)
    width, objects = 3 if weighted else 2, None
    shape = "a source, a target and a weight" if weighted else "a pair of ids"
    advice = "" if weighted else " If a third value is the weight, pass weight_column=3."
    if isinstance(pairs, np.ndarray) and (pairs.ndim != 2 or pairs.shape[1] != width):
        if pairs.shape[:1] == (width,):
            advice = " If each column is an edge, transpose it."
        raise InputError(
            f"An array of edges must have the shape (E, {width}), not {pairs.shape}.{advice} "
            "Give an adjacency matrix as scipy.sparse.csr_array(matrix)."
        )
    if isinstance(pairs, np.ndarray) and pairs.dtype.kind in "iu" and pairs.dtype.isnative:
        values = [ids.to_arrow(column) for column in np.asarray(pairs).T]
    else:
        rows = [
            _row(row, number, width, shape + "." + advice) for number, row in enumerate(pairs, 1)
        ]
        ends = [end for row in rows for end in row[:2]]
        if weighted and all(isinstance(end, float) and end.is_integer() for end in ends):
            ends = list(map(int, ends))  # an array with weights holds its ids as floats
        names, objects = _ids_of(ends)
        values = [names.take(ids.to_arrow(np.arange(first, len(ends), 2))) for first in (0, 1)]
        if weighted:
            values.append([row[2] for row in rows])
    with located("The edges"):
        edges = tables.of_columns(values, weighted)
    return Source([edges], {"format": "pairs", "columns": [1, 2]}, objects=objects)


def _row(row: Any, number: int, width: int, expected: str) -> tuple[Any, ...]:
    if type(row) is tuple and len(row) == width:
        return row
    if isinstance(row, str | bytes | Mapping) or not hasattr(row, "__len__") or len(row) != width:
        raise InputError(f"The edges, row {number}: {row!r} is not {expected}")
    return tuple(row)
