"""The degrees of the recovered edges, by GraphFrames. The query caches nothing."""

from typing import cast

import numpy as np
import pyarrow as pa
from graphframes import GraphFrame

from kromfac_spark.core.arrays import Ints, Pairs
from kromfac_spark.engine.spark.engine import SparkEngine
from kromfac_spark.kronecker.ranking.centrality import RecoveredGraph


class RecoveredGraphFrame(RecoveredGraph):
    def recovered_degrees(self) -> Ints:
        engine, label = cast(SparkEngine, self.graph.engine), "Ranking: degrees"
        edges = engine.to_dataframe(self.recovered.map(_as_table), "src int, dst int")
        rows = GraphFrame(engine.session.range(self.nodes), edges).degrees
        degrees = np.zeros(self.nodes, np.int64)
        with engine.job(label):
            for nodes, counts in engine.blocks_from_arrow(rows, _columns).collect(label):
                degrees[nodes] = counts
        return degrees


def _as_table(pairs: Pairs) -> pa.Table:
    return pa.table({"src": pairs[:, 0], "dst": pairs[:, 1]})


def _columns(table: pa.Table) -> list[Ints]:
    return [column.to_numpy() for column in table.columns]
