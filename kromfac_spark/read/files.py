"""From a path to the files behind it, and from a file to its uncompressed bytes."""

from __future__ import annotations

import bz2
import glob
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from itertools import islice
from pathlib import Path
from typing import IO, Any, NamedTuple

import pyarrow as pa

from kromfac_spark.core.errors import InputError, Unavailable
from kromfac_spark.core.paths import file_uri, without_file_scheme
from kromfac_spark.read.listing import in_parallel, list_files, list_matches

_CODECS: dict[str, tuple[bytes, Callable[[Any], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bz2": (rb"BZh[1-9](1AY&SY|\x17rE8P\x90)", bz2.open),
    "xz": (rb"\xfd7zXZ\x00", lzma.open),
    "zstd": (rb"\x28\xb5\x2f\xfd", lambda raw: pa.CompressedInputStream(raw, "zstd")),
}
_DAMAGE = (EOFError, OSError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
OFFICE_FILES = {"[Content_Types].xml", "mimetype"}
"""A zip archive with one of these is a workbook or a document."""
_CHUNK_BYTES = 2**21
_HEAD_BYTES, _MIN_HEAD_BYTES, _ALL_HEADS_BYTES = 2**18, 2**14, 2**26


class Head(NamedTuple):
    """The start of a file's uncompressed content."""

    content: bytes
    consumed: int
    """The bytes of the file that it took."""
    is_all: bool


@dataclass
class Part:
    """One file of the input. Reading it fills in its compression and encoding."""

    name: str
    size: int
    open: Callable[[], Any]
    uri: str | None = None
    """Where Spark finds it. None if it is in an archive or came through a pipe."""
    compression: str | None = None
    encoding: str | None = None
    guessed_encoding: bool = False
    consumed: int = 0
    """How much of `size` has been read."""
    warning: str | None = None
    """About the folder, glob or archive that it came from."""
    head_bytes: int = _HEAD_BYTES
    _head: Head | None = field(default=None, repr=False)

    def error(self, problem: str, line: int | None = None) -> InputError:
        return InputError(f"{self.name}{f', line {line}' if line else ''}: {problem}")

    def head(self) -> Head:
        """Read once and kept, as the format, the encoding and the dialect are all found from it."""
        if self._head is None:
            chunks = self._read()
            content = next(chunks, b"")
            is_all = len(content) < self.head_bytes and next(chunks, None) is None
            self._head = Head(content, self.consumed, is_all)
        return self._head

    def chunks(self) -> Iterator[bytes]:
        """The uncompressed content. The first chunk is the head, which costs no further read."""
        content, self.consumed, is_all = self.head()
        if content:
            yield content
        if not is_all:
            yield from islice(self._read(), 1, None)

    def _read(self) -> Iterator[bytes]:
        try:
            with self.open() as raw:
                stream, size = self._decompress(raw), self.head_bytes
                while True:
                    try:
                        chunk = stream.read(size)
                    finally:
                        self.consumed = raw.tell()
                    if not chunk:
                        break
                    yield chunk
                    size = _CHUNK_BYTES
                if raw.seek(0, io.SEEK_END) != self.size:
                    raise self.error("it changed as it was read. Wait until it is complete.")
        except Unavailable:
            raise
        except _DAMAGE as error:
            if getattr(error, "errno", None):
                raise self.error(f"cannot be read ({error}).") from None
            raise self.error(
                f"the {self.compression} data is cut off or damaged, at or before byte "
                f"{self.consumed:,} of {self.size:,} ({error}). Copy it again."
            ) from None

    def _decompress(self, raw: IO[bytes]) -> IO[bytes]:
        magic = raw.read(10)
        raw.seek(0)
        for name, (pattern, decompress) in _CODECS.items():
            if re.match(pattern, magic):
                self.compression = name
                return decompress(raw)
        return raw


def is_uri(path: str) -> bool:
    return re.match(r"[A-Za-z][\w+.-]+:/", path) is not None


def local_parts(path: str | os.PathLike[str]) -> list[Part]:
    """The files that a path, folder or glob names on this machine. Empty if it names none."""
    text = os.path.expanduser(without_file_scheme(os.fspath(path)))  # noqa: PTH111
    try:
        if text and Path(text).exists():
            listing = list_files([Path(text)], _parents)
        elif matches := glob.glob(text, recursive=True):  # noqa: PTH207
            listing = list_matches(text, map(Path, matches), _parents)
        else:
            return []
        listing.require_files(text)
        # A file that links reach in several ways is read once.
        distinct = {file.resolve(): file for file in reversed(listing.files)}
        return [_local_part(file, listing.warning) for file in reversed(distinct.values())]
    except OSError as error:
        raise InputError(f"{error.filename or text}: cannot be read ({error.strerror}).") from None


def unpack(parts: Sequence[Part]) -> list[Part]:
    """The parts with their heads read, zip archives replaced by their members, and no empty files.

    The more parts there are, the shorter their heads, so that all fit in about 64 MiB.
    """
    _share_heads(parts)
    members = [member for members in in_parallel(_unzip, parts) for member in members]
    _share_heads([member for member in members if member.compression == "zip"])
    return [part for part in members if part.size] or members[:1]


def _share_heads(parts: Sequence[Part]) -> None:
    for part in parts:
        part.head_bytes = min(max(_ALL_HEADS_BYTES // len(parts), _MIN_HEAD_BYTES), _HEAD_BYTES)


def _parents(path: Path) -> Sequence[Path]:
    return path.resolve().parents


def _local_part(path: Path, warning: str | None) -> Part:
    if path.is_file():
        uri = file_uri(path.resolve())
        return Part(str(path), path.stat().st_size, partial(path.open, "rb"), uri, warning=warning)
    content = path.read_bytes()  # a pipe can be read only once
    return Part(str(path), len(content), partial(io.BytesIO, content), warning=warning)


def _unzip(part: Part) -> list[Part]:
    if part.head().content[:4] not in (b"PK\3\4", b"PK\5\6") or part.compression:
        return [part]
    try:
        with part.open() as raw, zipfile.ZipFile(raw) as archive:
            if OFFICE_FILES.intersection(archive.namelist()):
                return [part]
            archive.filename = part.name
            listing = list_files([zipfile.Path(archive)], lambda _: ())
            listing.require_files(part.name)
            entries = [archive.getinfo(file.at) for file in listing.files]
    except zipfile.BadZipFile as error:
        problem = f"the zip archive is cut off or damaged at byte {part.size:,} ({error})."
        raise part.error(problem) from None
    return [
        Part(
            f"{part.name}/{entry.filename}",
            entry.file_size,
            partial(_open_member, part, entry.filename),
            compression="zip",
            warning=listing.warning or part.warning,
        )
        for entry in entries
    ]


@contextmanager
def _open_member(part: Part, name: str) -> Iterator[IO[bytes]]:
    with part.open() as raw, zipfile.ZipFile(raw) as archive:
        try:
            member = archive.open(name)
        except RuntimeError:
            raise part.error(f"{name} is encrypted or packed in a rare way. Unpack it.") from None
        with member:
            yield member
