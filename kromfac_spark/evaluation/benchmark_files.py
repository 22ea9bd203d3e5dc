"""Writing a graph and its known communities as `edges.txt` and `truth.txt`."""

from pathlib import Path
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse

from kromfac_spark.arrays import Ints, Pairs
from kromfac_spark.io.text import as_text, concatenate, join_lists, write_all

ROWS_AT_ONCE = 2**20


def write_benchmark(folder: Path, ids: pa.Array, pairs: Pairs, cover: sparse.csc_array) -> None:
    ids = as_text(ids)
    # Without a header and quotes, a reader could take such ids for separators or comments.
    awkward = pc.any(pc.match_substring_regex(ids, r"[^\pL\pN_.+-]")).as_py()
    ends = _quote(ids) if awkward else ids
    with (folder / "edges.txt").open("wb") as file:
        if awkward:
            file.write(b"source\ttarget\n")
        for start in range(0, len(pairs), ROWS_AT_ONCE):
            block = pairs[start : start + ROWS_AT_ONCE].ravel()
            _write_lines(file, ends.take(block), np.arange(0, len(block) + 1, 2))
    members = pc.if_else(pc.match_substring_regex(ids, r"[\t\r\n]"), _quote(ids), ids)
    with (folder / "truth.txt").open("wb") as file:
        _write_lines(file, members.take(cover.indices), cover.indptr)


def _quote(ids: pa.Array) -> pa.Array:
    return concatenate('"', pc.replace_substring(ids, '"', '""'), '"')


def _write_lines(file: BinaryIO, fields: pa.Array, starts: Ints) -> None:
    write_all(file, concatenate(join_lists(pa.array(starts, pa.int64()), fields, "\t"), "\n"))
