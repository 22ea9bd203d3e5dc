"""Edge weights, from text or typed values to finite, non-negative float64."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kromfac_spark.core.arrays import Floats
from kromfac_spark.read import ids
from kromfac_spark.read.messages import BrokenRow
from kromfac_spark.read.values import to_column

_NUMBER = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
_THOUSANDS = r"^[1-9]\d{0,2}%s\d{3}$"


def has_decimal_comma(values: Iterable[str]) -> bool:
    """Whether some value, such as 0,5, has a comma that cannot separate thousands."""
    with_comma = (value for value in values if re.fullmatch(r"\d+,\d+([eE][-+]?\d+)?", value))
    return any(not re.match(_THOUSANDS % ",", value) for value in with_comma)


def parse(values: Any, place: Callable[[int], Any], decimal_comma: bool = False) -> Floats:
    """The weights in any column or list. `place` gives the line or the row of a bad one."""
    weights: Floats
    if isinstance(values, np.ndarray) and values.dtype.kind in "biufc":
        weights = np.where(values.imag == 0, values.real, np.nan).astype(np.float64)
    else:
        values = _as_arrow(values)
        weights = numbers_in(values, decimal_comma)
    if len(weights) and not (weights.min() >= 0 and weights.max() < np.inf):
        index = int(np.argmin((weights >= 0) & (weights < np.inf)))
        value = values[index].as_py() if isinstance(values, pa.Array) else values[index].item()
        raise BrokenRow(place(index), _problem(value, weights[index]))
    return weights


def numbers_in(values: pa.Array, decimal_comma: bool = False) -> Floats:
    """The values as float64, with NaN for each that is missing or not a number."""
    numbers = _from_text(values, decimal_comma) if _is_text(values) else _from_typed(values)
    floats = np.asarray(ids.to_numpy(numbers), np.float64)
    return np.where(ids.flags(numbers.is_null()), np.nan, floats) if numbers.null_count else floats


def _as_arrow(values: Any) -> pa.Array:
    values = to_column(values)
    if isinstance(values, pa.ChunkedArray):
        values = values.combine_chunks()
    if pa.types.is_dictionary(values.type):
        values = values.dictionary.cast(pa.string()).take(values.indices)
    return values


def _is_text(values: pa.Array) -> bool:
    return values.type in (pa.string(), pa.large_string(), pa.string_view())


def _from_typed(values: pa.Array) -> pa.Array:
    if pa.types.is_duration(values.type):
        values = values.cast(pa.int64())
    try:
        return values.cast(pa.float64(), safe=False)
    except pa.ArrowException:
        return pa.nulls(len(values), pa.float64())


def _from_text(text: pa.Array, decimal_comma: bool) -> pa.Array:
    """The numbers, and null for any other text. 1,234 and 1.234 are read only where clear."""
    text = text.cast(pa.string())
    if decimal_comma:
        text = pc.replace_substring_regex(text, _THOUSANDS % r"\.", "?")
    else:
        try:
            return text.cast(pa.float64())
        except pa.ArrowInvalid:
            text = pc.replace_substring_regex(text, _THOUSANDS % ",", "?")
    text = pc.replace_substring(pc.utf8_trim_whitespace(text), ",", ".")
    is_number = pc.match_substring_regex(text, _NUMBER)
    return pc.if_else(is_number, text, pa.nulls(len(text), pa.string())).cast(pa.float64())


def _problem(value: Any, weight: float) -> str:
    if value is None or value == "":
        return "the weight is missing."
    shown = repr(value[:40]) if isinstance(value, str) else str(value)[:40]
    if weight < 0:
        return f"the weight {shown} is negative. Weights must be 0 or more; larger means closer."
    if weight == np.inf:
        return f"the weight {shown} is not finite."
    if isinstance(value, str) and re.fullmatch(r"\d{1,3}([.,'\s]\d{3})+([.,]\d+)?", value):
        return f"the weight {shown} may have a thousands separator. Write numbers without one."
    return f"the weight {shown} is not a number."
