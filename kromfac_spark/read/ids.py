"""Ids as Arrow arrays: their type, their order and their numbers.

Text is `string` up to 2 GiB in all and `large_string` beyond: the type depends on the ids alone.
Arrow's own conversions to and from numpy import pandas, which takes longer than reading most files.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from datetime import date, time, timedelta
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kromfac_spark.core import memory
from kromfac_spark.core.arrays import Flags, Floats, Ints
from kromfac_spark.core.errors import InputError

_SCALARS = (int, float, str, bytes, Decimal, date, time, timedelta)
"""The Python types that keep their type as ids."""
_POWERS_OF_TEN = np.concatenate(([0], 10 ** np.arange(1, 18)))
_MAX_SMALL_BYTES = 2**31 - 2
"""The most that Arrow's 32-bit offsets can address."""
_LARGE = {pa.string(): pa.large_string(), pa.binary(): pa.large_binary()}
_SMALL = {large: small for small, large in _LARGE.items()}


def to_numpy(array: pa.Array) -> Ints:
    """A view of integers without nulls."""
    dtype = np.dtype(str(array.type))
    return np.frombuffer(
        array.buffers()[1] or b"", dtype, len(array), array.offset * dtype.itemsize
    )


def to_arrow(values: Ints | Floats, present: Flags | None = None) -> pa.Array:
    valid = None if present is None else pa.py_buffer(np.packbits(present, bitorder="little"))
    buffers = [valid, pa.py_buffer(np.ascontiguousarray(values))]
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), buffers)


def flags(array: pa.Array) -> Flags:
    """Booleans without nulls."""
    return to_numpy(array.cast(pa.uint8())).view(bool)


def counting(first: int, count: int) -> pa.Array:
    """The ids of nodes that an input gives only the number of."""
    memory.require(memory.BYTES_PER_ITEM * count, f"{count:,} nodes")
    return to_arrow(np.arange(first, first + count))


def is_text(kind: pa.DataType) -> bool:
    return kind in (pa.string(), pa.large_string())


def as_text(array: pa.Array) -> pa.Array:
    return array if array.type == pa.string() else _narrow(array.cast(pa.large_string()))


def take(array: pa.Array, positions: Ints | pa.Array) -> pa.Array:
    """`array.take`, also where repeated positions make more than 2 GiB of text."""
    indices = to_arrow(positions) if isinstance(positions, np.ndarray) else positions
    return _narrow(_widen(array).take(indices))


def concat(arrays: Sequence[pa.Array]) -> pa.Array:
    return _narrow(pa.concat_arrays(unify(arrays)))


def prefixed(mode: str, names: pa.Array) -> pa.Array:
    """The ids of one kind of node in two-mode data, as in `film:1`."""
    return pc.binary_replace_slice(as_text(names), 0, 0, f"{mode}:")


def compact(text: pa.Array) -> pa.Array:
    """Text ids as integers, which are faster to number, if that loses nothing (as with `007`)."""
    lengths = to_numpy(pc.binary_length(text))
    if lengths.max(initial=0) > 18 or not pc.all(pc.ascii_is_decimal(text), min_count=0).as_py():
        return text
    numbers = text.cast(pa.int64())
    return numbers if np.all(to_numpy(numbers) >= _POWERS_OF_TEN[lengths - 1]) else text


def from_objects(values: Iterable[Any]) -> pa.Array:
    """Python ids in their own type, or as text if Arrow has no one type for them all."""
    values = [value.item() if isinstance(value, np.generic) else value for value in values]
    values = [None if value != value else value for value in values]  # NaN
    kinds = set(map(type, values)) - {type(None)}
    if kinds == {int, float} and all(v is None or v % 1 == 0 for v in values):
        values, kinds = [value if value is None else int(value) for value in values], {int}
    if len(kinds) <= 1 and all(issubclass(kind, _SCALARS) for kind in kinds):
        for kind in [None, pa.uint64()] if kinds == {int} else [None]:
            with suppress(pa.ArrowException, OverflowError):
                return pa.array(values, kind)
    spelled: dict[str, Any] = {}
    for value in values:
        if value is not None and (other := spelled.setdefault(str(value), value)) != value:
            raise InputError(f"The ids {other!r} and {value!r} differ only in type. Use one type.")
    return pa.array([value if value is None else str(value) for value in values], pa.string())


def plain_type(kind: pa.DataType) -> pa.DataType:
    """The type that up to 2 GiB of ids of this type are held in."""
    if pa.types.is_dictionary(kind):
        return plain_type(kind.value_type)
    if kind in (pa.large_string(), pa.string_view(), pa.null()):
        return pa.string()
    if kind in (pa.large_binary(), pa.binary_view()):
        return pa.binary()
    if kind.num_fields or isinstance(kind, pa.BaseExtensionType):
        raise InputError(f"Ids must be text or numbers, not {kind}.")
    return kind


def plain(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    """One array, without dictionary encoding or views."""
    kind = plain_type(column.type)
    if isinstance(column, pa.ChunkedArray):
        return concat([plain(chunk) for chunk in column.chunks] or [pa.nulls(0, kind)])
    if pa.types.is_dictionary(column.type):
        return take(plain(column.dictionary), column.indices)
    return column if column.type == kind else _narrow(column.cast(_LARGE.get(kind, kind)))


def unify(arrays: Sequence[pa.Array]) -> list[pa.Array]:
    """The arrays in one type that holds them all exactly, even in one array; or else as text."""
    kinds = {_SMALL.get(a.type, a.type) for a in arrays if len(a)} or {arrays[0].type}
    wider = [pa.int64(), pa.uint64()] if all(map(_is_numeric, kinds)) else []
    for kind in kinds if len(kinds) == 1 else wider:
        with suppress(pa.ArrowInvalid):
            return _cast_all(arrays, kind)
    return _cast_all([as_text(array) for array in arrays], pa.string())


def number(arrays: Sequence[pa.Array]) -> tuple[pa.Array, list[Ints]]:
    """The distinct ids, in no set order, and the position of each given id among them."""
    arrays = unify(arrays)
    if pa.types.is_integer(arrays[0].type):
        values = [to_numpy(array) for array in arrays]
        top = max(int(column.max(initial=0)) for column in values)
        if top < 4 * sum(map(len, values)) and all(v.min(initial=0) >= 0 for v in values):
            used = np.zeros(top + 1, bool)
            for column in values:
                used[column] = True
            positions = np.cumsum(used, dtype=np.int32) - 1
            distinct = to_arrow(np.flatnonzero(used).astype(values[0].dtype))
            return distinct, [positions[column] for column in values]
    encoded = pa.chunked_array(arrays).dictionary_encode().chunks
    codes = np.concatenate([np.empty(0, np.int32), *(to_numpy(c.indices) for c in encoded)])
    distinct = _narrow(encoded[-1].dictionary if encoded else arrays[0])
    return distinct, np.split(codes, np.cumsum([len(array) for array in arrays])[:-1])


def order(ids: pa.Array) -> Ints:
    """The permutation that puts ids in the order of their text: shorter first, then by bytes."""
    if pa.types.is_integer(ids.type) and to_numpy(ids).min(initial=0) >= 0:
        return np.argsort(to_numpy(ids), kind="stable")
    text = as_bytes(ids)
    by_bytes = to_numpy(pc.array_sort_indices(text)).astype(np.int64)
    return by_bytes[np.argsort(to_numpy(pc.binary_length(text))[by_bytes], kind="stable")]


def as_bytes(array: pa.Array) -> pa.Array:
    """Binary ids as they are, and others as their text."""
    kind = _SMALL.get(array.type, array.type)
    if kind != pa.binary() and not pa.types.is_fixed_size_binary(kind):
        array = array.cast(pa.large_string())
    return array.cast(pa.large_binary())


def _cast_all(arrays: Sequence[pa.Array], kind: pa.DataType) -> list[pa.Array]:
    if kind in _LARGE and sum(_text_bytes(a) for a in arrays if len(a)) > _MAX_SMALL_BYTES:
        kind = _LARGE[kind]
    return [array.cast(kind) if len(array) else pa.nulls(0, kind) for array in arrays]


def _widen(array: pa.Array) -> pa.Array:
    return array.cast(_LARGE[array.type]) if array.type in _LARGE else array


def _narrow(array: pa.Array) -> pa.Array:
    """With 32-bit offsets, if they are enough."""
    if array.type not in _SMALL or _text_bytes(array) > _MAX_SMALL_BYTES:
        return array
    whole = pa.concat_arrays([array]) if array.offset else array  # a slice keeps large offsets
    return whole.cast(_SMALL[array.type])


def _text_bytes(array: pa.Array) -> int:
    return pc.sum(pc.binary_length(array), min_count=0).as_py()


def _is_numeric(kind: pa.DataType) -> bool:
    return pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)
