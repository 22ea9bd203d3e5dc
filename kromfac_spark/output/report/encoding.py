"""Columns as compressed text for the page. assets/data.js decodes them."""

import base64
import zlib
from typing import Any, TypeAlias

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from kromfac_spark.output.text import join_lists
from kromfac_spark.read.ids import to_arrow
from kromfac_spark.read.spelling import as_text, concatenate

Column: TypeAlias = "np.ndarray | pa.Array"

LONGEST_TEXT = 200
_CONTROL = r"[\x00-\x1f]"


def encode(column: Column) -> dict[str, Any]:
    """Arrow arrays become lines of text, and NumPy arrays float32 or unsigned integers.

    Numbers are stored byte plane by byte plane, which compresses better, without the planes of
    leading zeros.
    """
    if isinstance(column, pa.Array):
        kind, content, strategy = "text", _lines(column), zlib.Z_DEFAULT_STRATEGY
    else:
        kind = "float" if column.dtype.kind == "f" else "integer"
        width = 4 if kind == "float" else -(-int(column.max(initial=0)).bit_length() // 8)
        words = column.astype("<f4" if kind == "float" else "<u4")
        content = words.view(np.uint8).reshape(-1, 4)[:, :width].T.tobytes()
        strategy = zlib.Z_RLE  # as small as the default on such bytes, and faster
    compressor = zlib.compressobj(3, strategy=strategy)
    data = compressor.compress(content) + compressor.flush()
    return {"kind": kind, "length": len(column), "data": base64.b64encode(data).decode()}


def _lines(column: pa.Array) -> Any:
    text = as_text(column)
    if text.null_count:
        text = text.fill_null("")
    if len(text) and pc.max(pc.binary_length(text)).as_py() > LONGEST_TEXT:
        cut = concatenate(pc.utf8_slice_codeunits(text, 0, LONGEST_TEXT), "…")
        text = pc.if_else(pc.greater(pc.utf8_length(text), LONGEST_TEXT), cut, text)
    whole = to_arrow(np.array([0, len(text)]))
    if pc.match_substring_regex(join_lists(whole, text, ""), _CONTROL)[0].as_py():
        text = pc.replace_substring_regex(text, _CONTROL, " ")
    return join_lists(whole, text, "\n")[0].as_buffer()
