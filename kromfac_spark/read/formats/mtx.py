"""Matrix Market, through SciPy."""

from __future__ import annotations

import io
import re
from functools import partial

import numpy as np
from scipy import sparse

from kromfac_spark.core import memory
from kromfac_spark.core.errors import InputError
from kromfac_spark.read.edges import Source
from kromfac_spark.read.formats.file import File
from kromfac_spark.read.matrices import read_matrix
from kromfac_spark.read.messages import BrokenRow


def read(file: File) -> Source:
    from scipy.io import mminfo, mmread

    text = file.text()
    banner, _, rest = text.lstrip().partition("\n")
    words = banner.lower().split()
    if len(words) < 5 or words[0].lstrip("%") != "matrixmarket":
        raise BrokenRow(1, "this is not a Matrix Market banner.")
    if file.options.weight_column is not None and words[3] == "pattern":
        raise InputError("--weight-column does not apply to a pattern, which has no values.")
    if words[2] == "coordinate":
        _check_entries(rest, file.options.weight_column is not None, words[3])
        if not file.options.directed:
            words[4] = "general"  # each stored entry is one row; SciPy would add its mirror image
    # Some archives write the banner with one %, and SciPy takes no blank line above the sizes.
    rest = re.sub(r"\A(?:[ \t]*(?:%.*)?\n)*", lambda top: "%\n" * top[0].count("\n"), rest)
    data = f"%%MatrixMarket {' '.join(words[1:5])}\n{rest}\n".encode()
    try:
        entries = mminfo(io.BytesIO(data))[2]
        if entries > len(data):
            raise ValueError(f"Truncated file. Expected {entries} entries.")
        memory.require(memory.BYTES_PER_ROW * entries, f"{entries:,} entries")
        matrix = sparse.coo_array(mmread(io.BytesIO(data)))
        line = partial(_line_of_entry, data) if words[2:5:2] == ["coordinate", "general"] else None
        source = read_matrix(matrix, file.options, "mtx", first_id=1, line=line)
    except InputError:
        raise
    except (ValueError, OverflowError) as error:
        raise InputError(f"the Matrix Market data is cut off or broken. {error}") from None
    source.is_text = True
    return source


def _line_of_entry(data: bytes, entry: int, row: int) -> int:
    """Entries follow the banner, the comments and the line of sizes."""
    filled = [bool(line.strip()) and not line.startswith(b"%") for line in data.split(b"\n")]
    return int(np.flatnonzero(filled)[entry + 1]) + 1


def _check_entries(text: str, weighted: bool, field: str) -> None:
    """SciPy would read `1 2.5` as the entry (1, 2), and the value `0,5` as 0."""
    ends, what = r"\d+[ \t]+\d+", "a row and a column"
    if weighted:
        value = r"[-+]?\d+" if field == "integer" else r"[-+]?[\d.]+(?:[eE][-+]?\d+)?"
        ends, what = rf"{ends}[ \t]+{value}", f"a row, a column and a finite {field} weight"
    broken = re.search(rf"^(?![ \t]*(?:%|$|{ends}(?:[ \t]|$))).+", text, re.MULTILINE)
    if broken:
        line = 2 + text.count("\n", 0, broken.start())
        raise BrokenRow(line, f"{broken[0][:60]!r} is not {what}.")
