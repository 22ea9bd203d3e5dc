import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from runs import FORMAT_1, FORMAT_2, cliques, kromfac, snapshot
from scipy import sparse

from kromfac_spark import InputError, KroMFac, Result
from kromfac_spark.using.comparison import _compare
from kromfac_spark.using.members import Members


@pytest.mark.parametrize("seed", range(20))
def test_matches_agree_with_sets(seed):
    random = np.random.default_rng(seed)

    def cover(kind):
        ids = random.permutation(30)[:24]
        dense = random.random((24, random.integers(6))) < random.choice([0.05, 0.4])
        sets = [set(ids[column].tolist()) for column in dense.T]
        matrix = sparse.csr_array(dense.astype(np.int32))
        return sets, Members(pa.array(ids).cast(kind), matrix, 100 + np.arange(len(sets)))

    (before, first), (after, second) = cover(pa.int64()), cover(pa.string())
    for own, row in zip(before, _compare(first, second).to_pylist(), strict=True):
        similarities = [len(own & other) / max(len(own | other), 1) for other in after]
        assert row["jaccard"] == max(similarities, default=0)
        assert (row["best_match"] is None) == (row["jaccard"] == 0)
        match = after[row["best_match"] - 100] if row["jaccard"] else set()
        assert (set(map(int, row["joined"])), set(row["left"])) == (match - own, own - match)


def test_the_command_shows_and_writes_who_moved(tmp_path, capsys):
    a, b, out = tmp_path / "a", tmp_path / "b", tmp_path / "out"
    KroMFac().fit([*cliques(range(9), range(9, 16)), (0, 15)]).save(a)
    KroMFac().fit([*cliques(range(8), [*range(8, 16), 20]), (0, 15)]).save(b)
    assert kromfac("compare", a, b, "--output", out, "--csv") == 0
    rows = pq.read_table(out / "comparison.parquet").to_pylist()
    assert rows == Result.load(a).compare(b).to_pylist()
    assert [(row["joined"], row["left"]) for row in rows] == [([], [8]), (rows[1]["joined"], [])]
    assert (sorted(rows[1]["joined"]), rows[1]["jaccard"]) == ([8, 20], 7 / 9)
    assert "0.778" in capsys.readouterr().out
    assert "joined" in (out / "comparison.csv").read_text()

    before = snapshot(a)
    assert kromfac("compare", a, b, "--output", a, "--overwrite") == 2
    assert snapshot(a) == before


@pytest.mark.parametrize("folder", [FORMAT_1, FORMAT_2])
def test_an_earlier_format_matches_itself(folder):
    table = Result.load(folder).compare(folder)
    assert table["best_match"] == table["community_id"]
    assert set(table["jaccard"].to_pylist()) == {1}


def test_results_of_other_nodes_are_refused():
    result = Result.load(FORMAT_1)
    with pytest.raises(InputError, match="no node in common"):
        result.compare(KroMFac().fit(cliques("abcde", "efghi")))
    with pytest.raises(InputError, match="not a list"):
        result.compare([[1, 2]])
