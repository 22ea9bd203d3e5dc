"""The recovered edges, from the completion stage to their table."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import pyarrow as pa

from kromfac_spark.core.arrays import Pairs
from kromfac_spark.engine import Blocks, Engine, LocalEngine
from kromfac_spark.engine.driver import most_rows_to_write
from kromfac_spark.kronecker import KroneckerModel, complete
from kromfac_spark.kronecker.ranking import Ranking
from kromfac_spark.output.direction import recovered_arcs_table
from kromfac_spark.output.tables import recovered_edges_table

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

Table: TypeAlias = "pa.Table | DataFrame"

NO_EDGES = np.empty((0, 2), np.int32)


@dataclass(frozen=True)
class RecoveredEdges:
    ids: pa.Array
    model: KroneckerModel | None
    seed: int
    ranking: Ranking
    blocks: Blocks[Pairs] | list[Pairs] | None
    """On the run's engine or on the driver. If None, the model and the seed draw them again."""

    def detached(self, engine: Engine) -> RecoveredEdges:
        """In a form that outlives `engine`. Edges too many for the driver are dropped."""
        if not isinstance(self.blocks, Blocks):
            return self
        if not self._fit_on_driver(engine):
            return replace(self, blocks=None)
        label = "Collect the recovered edges"
        return replace(
            self, blocks=self.blocks.collect(label) if self.ranking.edges else [NO_EDGES]
        )

    def table(self, engine: Engine) -> Table:
        """An Arrow table if the driver can hold it, and else a DataFrame on `engine`."""
        blocks = self.blocks
        if blocks is None:
            assert self.model is not None
            drawn = complete(self.model, engine, self.seed)
            edges = replace(self, blocks=drawn).table(engine)
            drawn.unpersist()
            return edges
        name = partial(
            recovered_arcs_table if self.ranking.directed else recovered_edges_table, self.ids
        )
        if isinstance(blocks, list):
            tables = self.ranking.renumber(LocalEngine().scatter(blocks)).map(name)
            return pa.concat_tables(tables.collect("Name the recovered edges"))
        if self._fit_on_driver(engine):
            return self.detached(engine).table(engine)
        from kromfac_spark.output.frames import dataframe_of_blocks

        tables = self.ranking.renumber(blocks).map(name)
        return dataframe_of_blocks(tables, name(NO_EDGES).schema, engine)

    def _fit_on_driver(self, engine: Engine) -> bool:
        return not engine.remote or self.ranking.edges <= most_rows_to_write()
