"""Writing millions of lines from Arrow arrays, without a Python object for each."""

from typing import BinaryIO

import pyarrow as pa
import pyarrow.compute as pc

TEXT = pa.large_string()


def concatenate(*parts: pa.Array | str) -> pa.Array:
    """Row by row. A plain string stands in every row."""
    columns = [pa.scalar(p, TEXT) if isinstance(p, str) else p.cast(TEXT) for p in (*parts, "")]
    return pc.binary_join_element_wise(*columns)


def join_lists(offsets: pa.Array, values: pa.Array, separator: str) -> pa.Array:
    lists = pa.LargeListArray.from_arrays(offsets, values.cast(TEXT))
    return pc.binary_join(lists, pa.scalar(separator, TEXT))


def write_all(file: BinaryIO, texts: pa.Array) -> None:
    file.write(join_lists(pa.array([0, len(texts)]), texts, "")[0].as_buffer())
