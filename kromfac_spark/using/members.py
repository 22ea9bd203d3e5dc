"""A result's memberships as a matrix, and where its nodes are."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from scipy import sparse

from kromfac_spark.core.arrays import Ints
from kromfac_spark.output.contents import Contents
from kromfac_spark.output.cover import assigned
from kromfac_spark.read.ids import number, to_numpy


class Members(NamedTuple):
    ids: pa.Array  # by row
    matrix: sparse.csr_array  # nodes by communities: 1 for a member
    community_ids: Ints  # by column

    @staticmethod
    def of(contents: Contents) -> Members:
        memberships, communities = contents.current["memberships"], contents.current["communities"]
        ids, (rows,) = number([memberships["node"].combine_chunks()])
        columns = assigned(memberships, "community")
        entries = np.ones(len(columns), np.int32), (rows[: len(columns)], columns)
        matrix = sparse.csr_array(entries, (len(ids), len(communities)))
        return Members(ids, matrix, to_numpy(communities["community_id"].combine_chunks()))

    @property
    def sizes(self) -> Ints:
        return np.bincount(self.matrix.indices, minlength=self.matrix.shape[1])


def rows_of_objects(contents: Contents, nodes: Sequence[Any]) -> Ints:
    """Each node's row of the nodes table, or -1: by its object, else by its id or the id's text."""
    table = contents.current["nodes"]
    ids = table["node"].to_pylist()
    rows: dict[Any, int] = {}
    if "id" in table.column_names and len(set(plain := table["id"].to_pylist())) == len(ids):
        rows |= {str(name): row for row, name in enumerate(plain)}  # two modes, without the side
    rows |= {key: row for row, name in enumerate(ids) for key in (str(name), name)}
    if contents.objects is not None:
        names = contents.tables["memberships"]["node"].to_pylist()
        rows |= {own: rows[name] for own, name in zip(contents.objects, names, strict=True)}
    keys = (node if isinstance(node, Hashable) else str(node) for node in nodes)
    return np.array([rows.get(key, rows.get(str(key), -1)) for key in keys], np.int64)
