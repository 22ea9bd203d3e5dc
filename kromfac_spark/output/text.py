"""Ids as text: matching and writing them in Arrow, without a Python object for each."""

from collections.abc import Sequence
from contextlib import suppress
from typing import BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kromfac_spark.core.arrays import Ints
from kromfac_spark.read.ids import to_arrow, to_numpy

TEXT = pa.large_string()


def as_text(ids: pa.Array) -> pa.Array:
    """Ids as text files hold them. Bytes that are not UTF-8, such as a UUID's, are in hex."""
    try:
        return ids.cast(TEXT)
    except pa.ArrowInvalid:
        return pa.array(map(_spelling, ids.to_pylist()), TEXT)


def strings(texts: Sequence[str]) -> pa.Array:
    """As `pa.array`, which would import pandas."""
    encoded = [text.encode() for text in texts]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int64)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(TEXT, len(encoded), buffers)


def positions(wanted: pa.Array, among: pa.Array) -> Ints:
    """The index of each wanted id in `among`, or -1. The ids 7, 7.0 and "7" match each other."""
    if wanted.type != among.type:
        wanted, among = _comparable(wanted), _comparable(among)
    found = pc.index_in(wanted, value_set=among)
    return to_numpy(pc.coalesce(found, to_arrow(np.array([-1], np.int32))[0]))


def concatenate(*parts: pa.Array | str) -> pa.Array:
    """Row by row. A plain string stands in every row."""
    columns = [strings([p])[0] if isinstance(p, str) else p.cast(TEXT) for p in (*parts, "")]
    return pc.binary_join_element_wise(*columns)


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


def _comparable(ids: pa.Array) -> pa.Array:
    if pa.types.is_floating(ids.type) or pa.types.is_decimal(ids.type):
        with suppress(pa.ArrowInvalid):  # as text, whole numbers would read 1e+15 or 7.00
            ids = ids.cast(pa.int64())
    return as_text(ids)


def _spelling(name: bytes | None) -> str | None:
    if name is None:
        return None
    try:
        return name.decode()
    except UnicodeDecodeError:
        return f"0x{name.hex()}"
