import pytest
from runs import LEFT, RIGHT, cliques

from kromfac_spark import InputError, KroMFac
from kromfac_spark.core.progress import TITLES
from kromfac_spark.engine.spark import room

GIB = 2**30


@pytest.mark.parametrize(
    ("heap", "limit", "setting"),
    [(64, None, "maxResultSize"), (64, "1100MB", "maxResultSize"), (2, "0", r"driver\.memory\.")],
)
def test_the_setting_that_is_too_small_is_named(heap, limit, setting):
    conf = {"spark.driver.maxResultSize": limit} if limit else {}
    room.require_jvm_room(10**7, heap * GIB, conf)
    with pytest.raises(InputError, match=setting):
        room.require_jvm_room(10**8, heap * GIB, conf)
    room.require_jvm_room(10**8, 64 * GIB, {"spark.driver.maxResultSize": "8g"})


@pytest.mark.parametrize(
    "remedy",
    [
        {"spark.executor.memoryOverhead": "8192"},
        {"spark.executor.pyspark.memory": "8g"},
        {"spark.task.cpus": "4"},
        {"spark.master": "spark://host:7077"},
    ],
)
def test_python_workers_must_fit_their_container(remedy):
    conf = {"spark.master": "yarn", "spark.executor.cores": "8", "spark.executor.memory": "2g"}
    with pytest.raises(InputError, match=r"8 Python workers .* has 2,432 MiB.*memoryOverhead"):
        room.require_executor_room(2 * 10**7, conf)
    room.require_executor_room(2 * 10**7, conf | remedy)


def test_a_fit_is_refused_once_its_graph_is_read(spark, monkeypatch):
    monkeypatch.setattr(room, "DRIVER_BYTES_PER_NODE", 2**50)
    stages = set()
    with pytest.raises(InputError, match=r"14 nodes needs .* spark\.driver\.memoryOverhead"):
        KroMFac().fit(cliques(LEFT, RIGHT), session=spark, progress=lambda s, *_: stages.add(s))
    assert stages == {TITLES["read"]}
