"""The fitted model as model.parquet, in the order of nodes.parquet. See docs/using.md."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa
from scipy import sparse

from kromfac_spark.communities.links import LinkModel
from kromfac_spark.core.errors import InputError
from kromfac_spark.read.ids import to_arrow

if TYPE_CHECKING:
    from kromfac_spark.graph import Graph
    from kromfac_spark.output.contents import Contents
    from kromfac_spark.output.outcome import Outcome


@dataclass(frozen=True)
class SavedModel:
    ids: pa.Array  # by node
    directed: bool  # if so, node u has the rows 2u and 2u + 1
    modes: tuple[str, ...]
    links: LinkModel

    @staticmethod
    def of(contents: Contents) -> SavedModel:
        run, table = contents.detected().run, contents.tables.get("model")
        if table is None:
            raise InputError(
                f"This result is in format {run['format_version']}, which does not hold its model. "
                "Fit again, with it as --previous to keep the ids of its communities."
            )
        ids, count = contents.tables["nodes"]["node"].combine_chunks(), run["communities"]
        try:
            if len(table) != len(ids) * (1 + run["directed"]):
                raise ValueError("it does not agree with nodes.parquet")
            links = LinkModel(
                strengths=_matrix(table, "communities", "strengths", count),
                reach=_matrix(table, "linked_communities", "linked_shares", count),
                degrees=_values(table["degree"].combine_chunks(), np.float32),
                sides=_values(table["side"].combine_chunks(), np.int8).clip(0, 1),
            )
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            raise InputError(f"The result's model.parquet is damaged: {error}.") from None
        modes = tuple(run["input"]["reading"].get("sides", ()))
        return SavedModel(ids, run["directed"], modes, links)


def model_table(graph: Graph, outcome: Outcome) -> pa.Table:
    links = _link_model(graph, outcome)
    return pa.table(
        {
            "side": to_arrow(links.sides),
            "degree": to_arrow(links.degrees),
            **_lists(links.strengths, "communities", "strengths"),
            **_lists(links.reach, "linked_communities", "linked_shares"),
        }
    )


def _link_model(graph: Graph, outcome: Outcome) -> LinkModel:
    assert outcome.detection is not None
    rows, width = graph.direction or graph, 1 + graph.directed
    strengths = outcome.detection.memberships[np.repeat(np.arange(graph.nodes), width)]
    sides = np.tile(np.arange(width), graph.nodes) if graph.sides is None else graph.sides
    degrees = rows.degrees.astype(float)
    if (crawl := outcome.predictions) is not None:  # with direction, the unseen arcs are outgoing
        degrees[width * crawl.frontier] += crawl.expected_degrees - crawl.seen_degrees
    return LinkModel.fit(rows.blocks, strengths, degrees, sides.astype(np.int8))


def _lists(matrix: sparse.csr_array, columns: str, values: str) -> dict[str, pa.Array]:
    lists = pa.ListArray if matrix.nnz < 2**31 else pa.LargeListArray  # which Spark 3 cannot take
    offsets = to_arrow(matrix.indptr.astype(np.int32 if lists is pa.ListArray else np.int64))
    parts = {columns: matrix.indices.astype(np.int32), values: matrix.data.astype(np.float32)}
    return {name: lists.from_arrays(offsets, to_arrow(x)) for name, x in parts.items()}


def _matrix(table: pa.Table, columns: str, values: str, width: int) -> sparse.csr_array:
    indices, data = (table[name].combine_chunks() for name in (columns, values))
    offsets = _values(indices.offsets, np.int64)
    entries = _values(data.values, np.float32), _values(indices.values, np.int32)
    matrix = sparse.csr_array((*entries, offsets), (len(table), width))
    matrix.check_format()  # kernels do not check their indices
    return matrix


def _values(array: pa.Array, kind: type) -> np.ndarray:
    return array.to_numpy().astype(kind, copy=False)
