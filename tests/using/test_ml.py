"""The stages of a pyspark.ml pipeline."""

import json

import pytest
from pyspark.ml import Pipeline, PipelineModel
from pyspark.ml.feature import SQLTransformer
from runs import planted

from kromfac_spark import InputError, KroMFac
from kromfac_spark.ml import KroMFacEstimator, KroMFacModel


def test_params_follow_the_conventions():
    estimator = KroMFacEstimator(srcCol="user", maxMemberships=2).setSeed(3)
    assert (estimator.getSrcCol(), estimator.getDstCol(), estimator.getSeed()) == ("user", "dst", 3)
    assert estimator.copy({estimator.communities: 6}).getCommunities() == 6
    assert estimator.getCommunities() == "auto"
    assert "weightCol: " in estimator.explainParams()
    with pytest.raises(InputError, match="Did you mean 'maxMemberships'"):
        KroMFacEstimator(max_memberships=2)
    with pytest.raises(InputError, match="must be one of"):
        estimator.setDetector("os:getcwd")


def test_a_pipeline_fits_saves_and_loads(spark, tmp_path):
    schema, new = "user long, friend long", [(200, 5), (200, 6)]
    edges = spark.createDataFrame([*planted(), (-1, 5)], schema)
    clean = SQLTransformer(statement="SELECT * FROM __THIS__ WHERE user >= 0")
    estimator = KroMFacEstimator(srcCol="user", dstCol="friend", maxMemberships=1)
    Pipeline(stages=[clean, estimator]).save(str(tmp_path / "pipeline"))
    fitted = Pipeline.load(str(tmp_path / "pipeline")).fit(edges)
    for _ in range(2):
        fitted.write().overwrite().save(str(tmp_path / "model"))
    loaded = PipelineModel.load(str(tmp_path / "model"))

    model = loaded.stages[1]
    assert (model.uid, model.getMaxMemberships()) == (estimator.uid, 1)
    wanted = KroMFac(max_memberships=1).fit(planted()).transform(new, include_known=True)
    found = loaded.transform(spark.createDataFrame(new, schema)).collect()
    assert [row.asDict() for row in found] == wanted.to_pylist()
    assert [row.node for row in found] == [5, 6, 200]


def test_loading_a_stage_imports_nothing_that_its_files_name(spark, tmp_path):
    KroMFacEstimator().save(str(tmp_path / "stage"))
    with pytest.raises(InputError, match="not a KroMFacModel"):
        KroMFacModel.load(str(tmp_path / "stage"))
    (part,) = (tmp_path / "stage/metadata").glob("part-*")
    part.with_name(f".{part.name}.crc").unlink()
    saved = json.loads(part.read_text())
    for change in ({"class": "this.Stage"}, {"paramMap": {"detector": "this:s"}}):
        part.write_text(json.dumps(saved | change))
        with pytest.raises(InputError, match=r"not a KroMFacEstimator|must be one of"):
            KroMFacEstimator.load(str(tmp_path / "stage"))
