"""The columns that only a directed or a two-mode graph has."""

from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse

from kromfac_spark.core.arrays import Flags, Pairs
from kromfac_spark.graph import Graph, larger_first
from kromfac_spark.output.cover import Cover
from kromfac_spark.output.tables import phrases, recovered_edges_table
from kromfac_spark.read.ids import to_arrow

ROLES = (None, "source", "target", "both")


def with_roles(memberships: pa.Table, cover: Cover, factors: sparse.csr_array | None) -> pa.Table:
    """Adds which of its node's two factors each membership is in, if the graph is directed."""
    if factors is None:
        return memberships
    codes = np.zeros(len(memberships), np.int8)
    for row in range(2 if len(cover.nodes) else 0):
        codes[: len(cover.nodes)] += (factors[2 * cover.nodes + row, cover.communities] > 0) << row
    return memberships.append_column("role", phrases(ROLES, codes))


def with_side(table: pa.Table, graph: Graph, sides: Flags | None) -> pa.Table:
    """Adds the name of each row's side, if the graph has two modes."""
    if sides is None:
        return table
    return table.append_column("side", phrases(graph.modes, sides.astype(np.int8)))


def with_side_and_id(nodes: pa.Table, graph: Graph) -> pa.Table:
    """Adds to the table of nodes what joins a two-mode result back to its input."""
    if graph.sides is None:
        return nodes
    return with_side(nodes, graph, graph.sides).append_column("id", input_ids(graph))


def input_ids(graph: Graph) -> pa.Array:
    """The ids of a two-mode graph without their side: as numbers, if the input had numbers."""
    ids = without_side(graph.ids)
    if graph.reading.get("integer_ids"):
        with suppress(pa.ArrowInvalid):  # beyond the range of int64
            return ids.cast(pa.int64())
    return ids


def without_side(ids: pa.Array) -> pa.Array:
    return pc.replace_substring_regex(ids, "^[^:]*:", "", max_replacements=1)


def recovered_arcs_table(ids: pa.Array, arcs: Pairs) -> pa.Table:
    """The recovered edges, with whether each leaves the node in `recovered`."""
    outgoing = to_arrow((arcs[:, 0] > arcs[:, 1]).astype(np.int8)).cast(pa.bool_())
    return recovered_edges_table(ids, larger_first(arcs)).append_column("outgoing", outgoing)
