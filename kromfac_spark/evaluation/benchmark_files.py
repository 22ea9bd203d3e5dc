"""Writing a graph and its known communities as `edges.txt` and `truth.txt`."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse

from kromfac_spark.arrays import Ints, Pairs
from kromfac_spark.evaluation.covers import TEXT

ROWS_AT_ONCE = 2**20


def write_benchmark(folder: Path, ids: pa.Array, pairs: Pairs, cover: sparse.csc_array) -> None:
    ids = ids.cast(TEXT)
    # Without a header and quotes, a reader could take such ids for separators or comments.
    awkward = pc.any(pc.match_substring_regex(ids, r"[^\pL\pN_.+-]")).as_py()
    ends = _quote(ids) if awkward else ids
    with (folder / "edges.txt").open("wb") as file:
        if awkward:
            file.write(b"source\ttarget\n")
        for start in range(0, len(pairs), ROWS_AT_ONCE):
            block = pairs[start : start + ROWS_AT_ONCE].ravel()
            file.write(_lines(ends.take(block), np.arange(0, len(block) + 1, 2)))
    members = pc.if_else(pc.match_substring_regex(ids, r"[\t\r\n]"), _quote(ids), ids)
    (folder / "truth.txt").write_bytes(_lines(members.take(cover.indices), cover.indptr))


def _quote(ids: pa.Array) -> pa.Array:
    mark, nothing = pa.scalar('"', TEXT), pa.scalar("", TEXT)
    return pc.binary_join_element_wise(mark, pc.replace_substring(ids, '"', '""'), mark, nothing)


def _lines(fields: pa.Array, starts: Ints) -> pa.Buffer:
    lines = pc.binary_join(pa.LargeListArray.from_arrays(starts, fields), pa.scalar("\t", TEXT))
    ended = pa.concat_arrays([lines, pa.array([""], TEXT)])
    whole = pa.LargeListArray.from_arrays([0, len(ended)], ended)
    return pc.binary_join(whole, pa.scalar("\n", TEXT))[0].as_buffer()
