import uuid

import numpy as np
import pyarrow as pa
import pytest

from kromfac_spark.read import ids


@pytest.fixture
def small_limit(monkeypatch):
    monkeypatch.setattr(ids, "_MAX_SMALL_BYTES", 6)


@pytest.mark.usefixtures("small_limit")
def test_text_is_large_only_past_the_limit():
    short, other = pa.array(["abc", "de"]), pa.array(["de", "fg"])
    assert ids.number([short, short])[0] == short
    assert ids.number([short, other])[0] == pa.array(["abc", "de", "fg"], pa.large_string())
    assert ids.number([short, pa.array([12])])[0] == pa.array(
        ["abc", "de", "12"], pa.large_string()
    )
    assert ids.take(short, np.array([0, 0, 1])) == pa.array(["abc", "abc", "de"], pa.large_string())
    assert ids.as_text(pa.array([1234, 567])).type == pa.large_string()
    assert ids.plain(pa.chunked_array([short, other])).type == pa.large_string()
    assert ids.plain(ids.number([short, other])[0][1:]) == other
    assert ids.order(ids.number([short, other])[0]).tolist() == [1, 2, 0]


@pytest.mark.parametrize("kind", [pa.string(), pa.large_string(), pa.string_view()], ids=str)
def test_any_encoding_of_text_becomes_string(kind):
    coded = pa.DictionaryArray.from_arrays(
        pa.array([1, None, 0], pa.uint32()), pa.array("ab", kind)
    )
    assert ids.plain(coded) == pa.array(["b", None, "a"])
    assert ids.plain(pa.chunked_array([], kind)) == pa.array([], pa.string())


@pytest.mark.slow
def test_more_than_two_gib_of_distinct_ids():
    def distinct(first):
        text = np.full((1100, 2**20), ord("x"), np.uint8)
        text[:, :4] = np.arange(first, first + 1100).astype("S4").view(np.uint8).reshape(-1, 4)
        offsets = np.arange(1101, dtype=np.int32) * 2**20
        return pa.StringArray.from_buffers(1100, pa.py_buffer(offsets), pa.py_buffer(text))

    both, _ = ids.number([distinct(1000), distinct(2099)])
    assert (len(both), both.type) == (2199, pa.large_string())
    assert np.array_equal(ids.order(both), np.arange(2199))
    assert ids.plain(both[2190:]).type == pa.string()


def test_only_integers_are_tried_as_unsigned():
    assert ids.from_objects([2**64 - 1]).type == pa.uint64()
    assert ids.from_objects([uuid.UUID(int=1)]).to_pylist() == [str(uuid.UUID(int=1))]
