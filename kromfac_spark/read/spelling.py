"""Ids as text: matching and joining them in Arrow, without a Python object for each."""

from collections.abc import Sequence
from contextlib import suppress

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
