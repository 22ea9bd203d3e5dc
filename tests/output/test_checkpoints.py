"""A stage's result comes back as it was saved."""

from dataclasses import replace
from urllib.parse import urlsplit

import numpy as np
from scipy import sparse

from kromfac_spark.output.catalog import Entry
from kromfac_spark.output.checkpoints import Checkpoints
from kromfac_spark.output.folder import OutputFolder
from kromfac_spark.output.outcome import Outcome

EMPTY = Outcome(None, None, None, None)


def saved_and_loaded(path, value):
    with OutputFolder(path, ["run.json"]) as folder:
        checkpoints = Checkpoints(folder, {}, resume=False)
        assert checkpoints.load("stage", Outcome) is None
        checkpoints.save("stage", value)
        return checkpoints.load("stage", Outcome)


def test_records_nest(tmp_path):
    matrix = sparse.csr_array(np.eye(3, 4, dtype=np.float32))
    inner = replace(EMPTY, model=matrix, ranking=[np.arange(3), {7: (np.int8(1), "a")}])
    found = saved_and_loaded(tmp_path, replace(EMPTY, model=inner, size=Entry(needs="x")))
    assert (type(found.size), found.size, found.detection) == (Entry, Entry(needs="x"), None)
    assert found.model.model.dtype == np.float32
    assert np.array_equal(found.model.model.toarray(), matrix.toarray())
    assert found.model.ranking[0].tolist() == [0, 1, 2]
    assert found.model.ranking[1] == {7: (1, "a")}


def test_a_record_of_another_package_is_not_built(tmp_path):
    assert saved_and_loaded(tmp_path, replace(EMPTY, model=urlsplit("a"))) is None
