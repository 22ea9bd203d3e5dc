"""Which engine a run gets."""

from __future__ import annotations

from typing import TYPE_CHECKING

from kromfac_spark.engine.base import Engine
from kromfac_spark.engine.local import LocalEngine

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

    from kromfac_spark.engine.spark.blocks import SessionEngine


def engine_on(session: SparkSession | None) -> Engine:
    if session is None:
        return LocalEngine()
    return spark_engine(session)


def spark_engine(session: SparkSession) -> SessionEngine:
    from kromfac_spark.engine.spark.session import is_connect, require_usable

    require_usable(session)
    if is_connect(session):
        from kromfac_spark.engine.spark.connect import ConnectEngine

        return ConnectEngine(session)
    from kromfac_spark.engine.spark.engine import SparkEngine

    return SparkEngine(session)
