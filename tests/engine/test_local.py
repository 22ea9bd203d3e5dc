import pytest

from kromfac_spark.engine.local import in_parallel_lazily


@pytest.mark.parametrize("cores", [1, 3])
def test_a_stream_is_read_only_a_little_ahead_and_fails_in_its_turn(monkeypatch, cores):
    monkeypatch.setenv("KROMFAC_CORES", str(cores))
    read = []

    def stream():
        for value in range(10):
            read.append(value)
            yield value
        raise OSError("cut short")

    results = in_parallel_lazily(str, stream())
    for value in range(10):
        assert next(results) == str(value)
        assert len(read) <= value + 1 + cores
    with pytest.raises(OSError, match="cut short"):
        next(results)
    assert list(in_parallel_lazily(str, iter(range(7)))) == list("0123456")
