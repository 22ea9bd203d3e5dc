"""Writing a graph and its known communities as `edges.txt` and `truth.txt`."""

from collections.abc import Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse

from kromfac_spark.core.arrays import Floats, Pairs
from kromfac_spark.graph.adjacency import UNWEIGHTED
from kromfac_spark.output.text import (
    as_members,
    as_text,
    concatenate,
    quote,
    write_all,
    write_lines,
)

BATCH_ROWS = 2**20


def write_benchmark(folder: Path, ids: pa.Array, pairs: Pairs, cover: sparse.csc_array) -> None:
    write_edges(folder / "edges.txt", ids, pairs)
    write_cover(folder / "truth.txt", ids, cover)


def write_edges(
    path: Path,
    ids: pa.Array,
    pairs: Pairs,
    weights: Floats = UNWEIGHTED,
    titles: Sequence[str] = (),
) -> None:
    """`weights` go in a third column named weight. `titles` name the two ends."""
    ids = as_text(ids)
    needs_quotes = _needs_quotes(ids)
    ends = quote(ids) if needs_quotes else ids
    with path.open("wb") as file:
        if titles or needs_quotes or len(weights):
            names = quote(as_text(pa.array(titles))).to_pylist() if titles else ["source", "target"]
            file.write(("\t".join(names + ["weight"] * bool(len(weights))) + "\n").encode())
        for start in range(0, len(pairs), BATCH_ROWS):
            rows = slice(start, start + BATCH_ROWS)
            fields = [ends.take(pairs[rows, 0]), "\t", ends.take(pairs[rows, 1])]
            if len(weights):
                fields += ["\t", pa.array(weights[rows])]
            write_all(file, concatenate(*fields, "\n"))


def write_cover(path: Path, ids: pa.Array, cover: sparse.csc_array) -> None:
    members = as_members(as_text(ids)).take(cover.indices)
    with path.open("wb") as file:
        write_lines(file, pa.array(cover.indptr, pa.int64()), members)


def write_ids(path: Path, ids: pa.Array) -> None:
    """An id a line."""
    ids = as_text(ids)
    with path.open("wb") as file:
        write_all(file, concatenate(quote(ids) if _needs_quotes(ids) else ids, "\n"))


def _needs_quotes(ids: pa.Array) -> bool:
    """Whether a reader could take a part of an id for a separator or a comment."""
    return bool(pc.any(pc.match_substring_regex(ids, r"[^\pL\pN_.+-]")).as_py())
