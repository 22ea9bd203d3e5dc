"""The files behind any URI that Spark reads, listed and opened on the driver through Hadoop."""

from __future__ import annotations

import errno
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from pyspark.sql import SparkSession

from kromfac_spark.core.errors import InputError
from kromfac_spark.engine.spark import internals
from kromfac_spark.engine.spark.failures import JVM_ERRORS, as_os_error, reason
from kromfac_spark.read.files import Part, Unavailable
from kromfac_spark.read.listing import in_parallel, list_files, list_matches

SMALL_INPUT_BYTES = 2**26
"""An input up to this size is copied to the driver's memory, with one request for each file."""
_READ_BYTES = 2**22
_BAD_PATH = re.compile(r"IllegalArgument|Illegal file pattern|Incomplete HDFS URI")
_FORBIDDEN = re.compile(r"Forbidden|not authorized")  # GCS and ABFS have no exception for it


def remote_parts(session: SparkSession, uri: str) -> list[Part]:
    """The files that a path, folder or glob names. Empty if it names none."""
    try:
        with _as_os_errors(uri):
            system, path = internals.hadoop_path(session, uri)
            root = HadoopPath(session, system, system.makeQualified(path).toString())
            if system.exists(path):
                listing = list_files([root.with_status(system.getFileStatus(path))], _parents)
            elif matches := list(system.globStatus(path) or ()):
                listing = list_matches(str(root), map(root.with_status, matches), _parents)
            else:
                return []
        listing.require_files(uri)
        is_small = sum(file.size for file in listing.files) <= SMALL_INPUT_BYTES
        return in_parallel(partial(_part, listing.warning, is_small), listing.files)
    except Unavailable:
        raise
    except OSError as error:
        raise InputError(f"{error.filename}: cannot be read ({error.strerror}).") from None


def exists(session: SparkSession, uri: str) -> bool:
    """Without listing anything. False also where the user may not look."""
    try:
        with _as_os_errors(uri):
            system, path = internals.hadoop_path(session, uri)
            return system.exists(path)
    except Unavailable:
        raise
    except OSError:
        return False


def require_unchanged(session: SparkSession, parts: Sequence[Part]) -> None:
    """After reading: a file that grew or was replaced meanwhile may have given half a row."""
    files = [part for part in parts if part.uri is not None]
    if not files:
        return
    system, _ = internals.hadoop_path(session, str(files[0].uri))

    def check(part: Part) -> None:
        try:
            size = HadoopPath(session, system, str(part.uri)).call("getFileStatus").getLen()
        except FileNotFoundError:  # moved since it was read whole
            return
        if size != part.size:
            raise part.error("it changed as it was read. Wait until it is complete.")

    in_parallel(check, files)


def literal(uri: str) -> str:
    """Escape a path for Spark's readers, which take every path for a glob."""
    return uri.translate({ord(mark): f"\\{mark}" for mark in "\\*?[]{}"})


@dataclass(frozen=True)
class HadoopPath:
    """As much of `pathlib.Path` as listing needs."""

    session: SparkSession
    system: Any
    uri: str
    size: int = 0
    known_as_folder: bool | None = None
    """From the listing that it came from, which saves a request."""

    def __str__(self) -> str:
        return self.uri

    def __truediv__(self, name: str) -> HadoopPath:
        return HadoopPath(self.session, self.system, f"{self.uri.removesuffix('/')}/{name}")

    @property
    def name(self) -> str:
        return self.uri.rpartition("/")[2]

    def with_status(self, status: Any) -> HadoopPath:
        """The path of a Hadoop FileStatus, on the same file system."""
        uri = status.getPath().toString()
        return HadoopPath(self.session, self.system, uri, status.getLen(), status.isDirectory())

    def exists(self) -> bool:
        return self.call("exists")

    def is_dir(self) -> bool:
        return self.call("isDirectory") if self.known_as_folder is None else self.known_as_folder

    def iterdir(self) -> Iterator[HadoopPath]:
        return map(self.with_status, self.call("listStatus"))

    def open(self) -> io.BufferedReader:
        return io.BufferedReader(_File(self))

    def read_bytes(self) -> bytes:
        with self.open() as file:
            return file.read(self.size)

    def call(self, method: str) -> Any:
        """A method of Hadoop's FileSystem that takes this path."""
        with _as_os_errors(self.uri):
            path = internals.java_class(self.session, "org.apache.hadoop.fs.Path")(self.uri)
            return getattr(self.system, method)(path)


def _parents(path: HadoopPath) -> list[HadoopPath]:
    found = re.match(r"[^:]+:(//[^/]*)?", path.uri)
    start = found.end() if found else 0
    ends = [index for index in range(start, len(path.uri) - 1) if path.uri[index] == "/"]
    return [
        replace(path, uri=path.uri[: max(end, start + 1)], size=0, known_as_folder=True)
        for end in reversed(ends)
    ]


def _part(warning: str | None, prefetch: bool, file: HadoopPath) -> Part:
    # HDFS shows a file that is open for writing under its final name, with a part of its length.
    if file.uri.startswith("hdfs:") and not file.call("isFileClosed"):
        raise InputError(f"{file}: it is still being written. Wait until it is complete.")
    opener: Any = partial(io.BytesIO, file.read_bytes()) if prefetch else file.open
    return Part(file.uri, file.size, opener, file.uri, warning=warning)


@contextmanager
def _as_os_errors(uri: str) -> Iterator[None]:
    try:
        yield
    except JVM_ERRORS as error:
        number, text = as_os_error(error).args
        if _BAD_PATH.search(f"{type(error).__name__} {reason(error)}"):
            number = errno.EINVAL
        elif _FORBIDDEN.search(text):
            number = errno.EACCES
        if number == errno.EIO:
            raise Unavailable(f"{uri}: cannot be read now ({text}).") from None
        raise OSError(number, text, uri) from None


class _File(io.RawIOBase):
    _stream: Any = None

    def __init__(self, path: HadoopPath) -> None:
        self._path, self._position = path, 0
        self._stream = path.call("open")

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._position = max(0, (0, self._position, self._path.size)[whence] + offset)
        return self._position

    def readinto(self, buffer: Any) -> int:
        count = min(len(buffer), self._path.size - self._position, _READ_BYTES)
        if count <= 0:
            return 0
        with _as_os_errors(self._path.uri):
            self._stream.seek(self._position)
            buffer[:count] = internals.read_bytes(self._path.session, self._stream, count)
        self._position += count
        return count

    def close(self) -> None:
        if not self.closed and self._stream is not None:
            self._stream.close()
        super().close()
