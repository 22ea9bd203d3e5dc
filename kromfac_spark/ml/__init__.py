"""KroMFac as stages of a `pyspark.ml` pipeline. See docs/using.md."""

from __future__ import annotations

import json
from typing import Any

from pyspark.ml import Estimator, Model
from pyspark.ml.util import (
    DefaultParamsWritable,
    DefaultParamsWriter,
    MLReadable,
    MLReader,
    MLWritable,
    MLWriter,
)
from pyspark.sql import DataFrame

from kromfac_spark.api import KroMFac
from kromfac_spark.core.errors import InputError
from kromfac_spark.engine.spark.session import is_connect
from kromfac_spark.ml.params import COLUMNS, READING, SETTINGS, KroMFacParams
from kromfac_spark.result import Result

__all__ = ["KroMFacEstimator", "KroMFacModel"]


class _Readable(KroMFacParams, MLReadable):
    @classmethod
    def read(cls) -> MLReader:
        return _Reader(cls)


class KroMFacEstimator(Estimator, _Readable, DefaultParamsWritable):
    """Finds overlapping communities in a DataFrame of edges.

    model = KroMFacEstimator(srcCol="user", dstCol="friend", maxMemberships=2).fit(edges)
    """

    def _fit(self, dataset: DataFrame) -> KroMFacModel:
        result = KroMFac(**self._keywords(SETTINGS)).fit(dataset, **self._keywords(READING))
        model = KroMFacModel(result)
        model._resetUid(self.uid)
        return self._copyValues(model)


class KroMFacModel(Model, _Readable, MLWritable):
    """`transform` takes edges, and gives a row for each of their nodes, as in nodes.parquet.

    A node of the fit keeps its row, and any other is placed as by `Result.transform`.
    """

    def __init__(self, result: Result | None = None, **params: Any) -> None:
        super().__init__(**params)
        self._result = result

    @property
    def result(self) -> Result:
        if self._result is None:
            raise InputError("This model has no result: fit a KroMFacEstimator, or load one.")
        return self._result

    def write(self) -> MLWriter:
        return _ModelWriter(self)

    def _transform(self, dataset: DataFrame) -> DataFrame:
        reading = self._keywords(COLUMNS | {"attributes": "attributes"})
        return self.result.transform(dataset, include_known=True, **reading)


class _ModelWriter(DefaultParamsWriter):
    """The Params as Spark saves them, and the result's folder as `data`."""

    instance: KroMFacModel

    def saveImpl(self, path: str) -> None:
        result = Result(self.instance.result._contents, _classic(self.sparkSession))
        super().saveImpl(path)
        result.save(f"{path}/data")


class _Reader(MLReader):
    """Spark's own reader would import whichever class the metadata names."""

    def __init__(self, kind: type[KroMFacParams]) -> None:
        super().__init__()
        self._kind = kind

    def load(self, path: str) -> Any:
        metadata = json.loads(self.sparkSession.read.text(f"{path}/metadata").head(1)[0][0])
        kind = self._kind
        if metadata.get("class") != f"{kind.__module__}.{kind.__name__}":
            raise InputError(f"{path} holds a {metadata.get('class')!r}, not a {kind.__name__}.")
        stage = kind()
        if isinstance(stage, KroMFacModel):
            stage._result = Result.load(f"{path}/data", session=_classic(self.sparkSession))
        stage._resetUid(metadata["uid"])
        stage._set(**metadata["paramMap"])
        return stage


def _classic(session: Any) -> Any:
    return None if is_connect(session) else session
