"""Excel and OpenDocument workbooks. A sheet is read as the tab-separated text of its cells."""

from __future__ import annotations

import csv
import io
import zipfile
from contextlib import suppress
from functools import partial
from typing import Any

from kromfac_spark.core import memory
from kromfac_spark.read.files import OFFICE_FILES, Part

_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
"""The signature of .xls, and of any workbook with a password."""


def is_workbook(part: Part) -> bool:
    start = part.head().content
    if start.startswith(b"PK"):
        with suppress(zipfile.BadZipFile), part.open() as raw, zipfile.ZipFile(raw) as archive:
            return not OFFICE_FILES.isdisjoint(archive.namelist())
    return start.startswith(_COMPOUND_FILE)


def sheets(part: Part) -> dict[str, Part]:
    """The sheets that are not empty, by name. A row keeps its number as the line's."""
    from python_calamine import CalamineError, CalamineWorkbook

    content, found = io.BytesIO(b"".join(part.chunks())), {}
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(content) as archive:
        size = sum(entry.file_size for entry in archive.infolist())
        memory.require(memory.BYTES_PER_CHARACTER * size, f"The workbook {part.name}")
    content.seek(0)
    try:
        book = CalamineWorkbook.from_filelike(content)
        for name in book.sheet_names:
            sheet = book.get_sheet_by_name(name)
            if sheet.start is not None:
                text = b"\n" * sheet.start[0] + _as_text(sheet.to_python())
                found[name] = Part(
                    f"{part.name}, sheet {name}", len(text), partial(io.BytesIO, text)
                )
    except CalamineError as error:
        raise part.error(f"not a workbook that can be read ({error}). Save it as CSV.") from None
    if not found:
        raise part.error("the workbook is empty.")
    return found


def _as_text(rows: list[list[Any]]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    # A workbook holds all numbers as floats, so that the id 7 is 7.0.
    writer.writerows(
        [int(c) if isinstance(c, float) and c.is_integer() else c for c in row] for row in rows
    )
    return text.getvalue().encode()
