"""A result's memberships as a matrix."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pyarrow as pa
from scipy import sparse

from kromfac_spark.core.arrays import Ints
from kromfac_spark.output.contents import Contents
from kromfac_spark.output.tables import assigned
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
