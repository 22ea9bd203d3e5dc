"""Ids as text: writing them in Arrow, without a Python object for each."""

from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kromfac_spark.core.arrays import Ints
from kromfac_spark.read.ids import to_arrow
from kromfac_spark.read.spelling import TEXT, as_text, concatenate, strings


def labels(ids: pa.Array, names: pa.Table | None) -> pa.Array:
    """The nodes' names, or else their ids."""
    if names is None:
        return as_text(ids)
    from kromfac_spark.read.names import look_up

    return pc.coalesce(as_text(look_up(names, ids)["name"].combine_chunks()), as_text(ids))


def first_labels(
    ids: pa.Array, sizes: Ints, names: pa.Table | None, most: int, separator: str
) -> pa.Array:
    """For each run of `sizes` ids, the labels of its first `most` as one text."""
    counts = np.minimum(sizes, most)
    offsets = np.concatenate(([0], np.cumsum(counts)))
    rows = np.arange(offsets[-1]) + np.repeat(np.cumsum(sizes) - sizes - offsets[:-1], counts)
    return join_lists(to_arrow(offsets), labels(ids.take(to_arrow(rows)), names), separator)


def join_lists(offsets: pa.Array, values: pa.Array, separator: str) -> pa.Array:
    lists = pa.LargeListArray.from_arrays(offsets, values.cast(TEXT))
    return pc.binary_join(lists, strings([separator])[0])


def write_all(file: BinaryIO, texts: pa.Array) -> None:
    file.write(join_lists(to_arrow(np.array([0, len(texts)])), texts, "")[0].as_buffer())


def quote(ids: pa.Array) -> pa.Array:
    return concatenate('"', pc.replace_substring(ids, '"', '""'), '"')


def as_members(ids: pa.Array) -> pa.Array:
    """Ids as a file of communities holds them: quoted only if they hold a tab or a line break."""
    ids = as_text(ids)
    awkward = pc.match_substring_regex(ids, "[\t\n\r]")
    return pc.if_else(awkward, quote(ids), ids) if pc.any(awkward).as_py() else ids


def write_lines(file: BinaryIO, offsets: pa.Array, fields: pa.Array) -> None:
    """A line for each span of `offsets`, with tabs between its fields."""
    write_all(file, concatenate(join_lists(offsets, fields, "\t"), "\n"))


def shorten(value: object, most: int) -> str:
    text = str(value)
    return text if len(text) <= most else f"{text[: most - 1]}…"
