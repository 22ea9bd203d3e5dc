"""The one way from Python's, NumPy's and pandas' values to an Arrow column."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any

import pyarrow as pa

from kromfac_spark.core.errors import InputError
from kromfac_spark.read.ids import from_objects


@contextmanager
def valid_text() -> Iterator[None]:
    """Python's strings, and JSON's, may hold what UTF-8 cannot."""
    try:
        yield
    except UnicodeEncodeError as error:
        raise InputError(
            f"{error.object[max(0, error.start - 20) : error.end + 20]!r} is not valid text, as it "
            'holds a lone surrogate. Clean it, as with text.encode(errors="replace").decode().'
        ) from None


def is_collection(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes)


def to_column(values: Any, are_ids: bool = False) -> pa.Array | pa.ChunkedArray:
    """Values of one type keep it, and so do lists of them. Mixed values become text.

    Values that `are_ids` must differ as text too.
    """
    if isinstance(values, pa.Array | pa.ChunkedArray):
        return values
    if hasattr(values, "iloc"):
        with suppress(pa.ArrowException, OverflowError):
            column = pa.array(values)
            if are_ids or not column.type.num_fields:
                return column
        values = values.astype(object).where(values.notna(), None)
    if are_ids:
        return from_objects(values)
    values = [value.as_py() if isinstance(value, pa.Scalar) else value for value in values]
    values = [None if isinstance(value, float) and value != value else value for value in values]
    present = [value for value in values if value is not None]
    if present and all(map(_is_list, present)):
        lists = [sorted(v, key=str) if isinstance(v, set | frozenset) else v for v in values]
        with suppress(pa.ArrowException, OverflowError):
            return pa.array([None if items is None else list(items) for items in lists])
    kinds = set(map(type, present))
    if len(kinds - {float}) > 1 or any(map(is_collection, present)):
        values = [value if value is None else str(value) for value in values]
    elif kinds == {int, float}:
        with suppress(pa.ArrowException, OverflowError):
            return pa.array(values, pa.float64())
    return from_objects(values)


def _is_list(value: Any) -> bool:
    """A tuple is not, as it may be the id of a node."""
    return is_collection(value) and not isinstance(value, tuple | Mapping)
