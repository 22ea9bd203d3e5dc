"""Size decides where the work runs, and never the answer."""

import pyarrow as pa
import pytest
from runs import findings, planted

from kromfac_spark import KroMFac
from kromfac_spark.engine.spark.blocks import SparkBlocks


@pytest.mark.slow
@pytest.mark.spark
@pytest.mark.parametrize("kind", ["spark", "connect"])
def test_a_search_on_the_executors_gives_the_result_of_one_process(
    request, tmp_path, monkeypatch, kind
):
    session, model = request.getfixturevalue(kind), KroMFac(hierarchy=True)
    table = pa.table(list(zip(*planted(), strict=True)), ["src", "dst"])
    model.fit(table).save(tmp_path / "local")

    jobs, collect = [], SparkBlocks.collect

    def counted(blocks, label):
        jobs.append((label, len(blocks)))
        return collect(blocks, label)

    monkeypatch.setattr(SparkBlocks, "collect", counted)
    monkeypatch.setattr("kromfac_spark.communities.observed.EXECUTOR_EDGES", 100)
    monkeypatch.setattr("kromfac_spark.communities.search.level.TASK_ARCS", 100)
    monkeypatch.setattr("kromfac_spark.communities.search.level.BLOCK_ARCS", 20)
    model.fit(table, session=session).save(tmp_path / "spark")
    assert findings(tmp_path / "spark") == findings(tmp_path / "local")
    assert any(label == "Search: move nodes" and blocks > 1 for label, blocks in jobs)
    assert ("Search: Louvain", 1) in jobs
