"""A path on any file system of a classic session, as the driver reaches it through Hadoop."""

from __future__ import annotations

import errno
import io
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pyspark.sql import SparkSession

from kromfac_spark.core.errors import Unavailable
from kromfac_spark.core.paths import file_uri
from kromfac_spark.engine.spark import internals
from kromfac_spark.engine.spark.failures import JVM_ERRORS, as_os_error

_READ_BYTES = 2**22


@dataclass(frozen=True)
class HadoopPath:
    """A part of `pathlib.Path`. A failure is an OSError, and `Unavailable` if it may pass."""

    session: SparkSession
    system: Any
    uri: str
    size: int = 0
    known_as_folder: bool | None = None
    """From the listing that it came from, which saves a request."""

    @staticmethod
    def of(session: SparkSession, location: str) -> HadoopPath:
        """A location without a scheme is on the session's default file system."""
        with _as_os_errors(location):
            system, path = internals.hadoop_path(session, location)
            return HadoopPath(session, system, system.makeQualified(path).toString())

    def __str__(self) -> str:
        return self.uri

    def __truediv__(self, name: str) -> HadoopPath:
        return self._at(f"{self.uri.removesuffix('/')}/{name}" if name else self.uri)

    @property
    def name(self) -> str:
        return self.uri.rpartition("/")[2]

    @property
    def parents(self) -> list[HadoopPath]:
        found = re.match(r"[^:]+:(//[^/]*)?", self.uri)
        start = found.end() if found else 0
        ends = [index for index in range(start, len(self.uri) - 1) if self.uri[index] == "/"]
        return [
            replace(self, uri=self.uri[: max(end, start + 1)], size=0, known_as_folder=True)
            for end in reversed(ends)
        ]

    def stat(self) -> HadoopPath:
        """This path with its present size and kind."""
        return self._of_status(self.call("getFileStatus"))

    def exists(self) -> bool:
        return self.call("exists")

    def is_file(self) -> bool:
        return self.call("isFile")

    def is_dir(self) -> bool:
        return self.call("isDirectory") if self.known_as_folder is None else self.known_as_folder

    def iterdir(self) -> Iterator[HadoopPath]:
        return map(self._of_status, self.call("listStatus"))

    def matches(self) -> list[HadoopPath]:
        """Of this path as a glob."""
        return list(map(self._of_status, self.call("globStatus") or ()))

    def open(self) -> io.BufferedReader:
        return io.BufferedReader(_File(self))

    def read_bytes(self) -> bytes:
        with self.open() as file:
            return file.read(self.size)

    def download(self, target: Path) -> None:
        with _as_os_errors(self.uri):
            self.system.copyToLocalFile(False, self._java(), self._java(file_uri(target)), True)

    def upload(self, source: Path, *, overwrite: bool = True) -> None:
        with _as_os_errors(self.uri):
            local = self._java(file_uri(source))
            self.system.copyFromLocalFile(False, overwrite, local, self._java())

    def rename(self, target: HadoopPath) -> None:
        """Makes the target's folder. Hadoop does not rename onto a file."""
        target.parents[0].call("mkdirs")
        if not self.call("rename", target._java()):
            raise OSError(f"Could not rename {self} to {target}")

    def call(self, method: str, *arguments: Any) -> Any:
        """A method of Hadoop's FileSystem that takes this path first."""
        with _as_os_errors(self.uri):
            return getattr(self.system, method)(self._java(), *arguments)

    def _at(self, uri: str) -> HadoopPath:
        return HadoopPath(self.session, self.system, uri)

    def _of_status(self, status: Any) -> HadoopPath:
        path = self._at(status.getPath().toString())
        return replace(path, size=status.getLen(), known_as_folder=status.isDirectory())

    def _java(self, uri: str = "") -> Any:
        return internals.java_class(self.session, "org.apache.hadoop.fs.Path")(uri or self.uri)


def literal(uri: str) -> str:
    """Escape a path for Spark's readers, which take every path for a glob."""
    return uri.translate({ord(mark): f"\\{mark}" for mark in "\\*?[]{}"})


@contextmanager
def _as_os_errors(uri: str) -> Iterator[None]:
    try:
        yield
    except JVM_ERRORS as error:
        number, text = as_os_error(error).args
        if number != errno.EIO:
            raise OSError(number, text, uri) from None
        outage = Unavailable(f"{uri}: cannot be read now ({text}).")
        outage.strerror = text
        raise outage from None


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
