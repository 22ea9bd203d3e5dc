"""A folder on this machine's disks, or on any file system that Spark writes."""

from __future__ import annotations

import errno
import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Protocol
from urllib.parse import unquote

from kromfac_spark.core.errors import InputError
from kromfac_spark.core.paths import file_uri, without_file_scheme

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

Location = str | os.PathLike[str]

_PERMANENT = {
    *(errno.EACCES, errno.EPERM, errno.EROFS),
    *(errno.EEXIST, errno.ENOTDIR, errno.EISDIR, errno.ENAMETOOLONG, errno.ELOOP, errno.EINVAL),
    *(errno.ENXIO, errno.EPROTONOSUPPORT),
}
"""Failures that would only happen again on a retry."""


class Storage(Protocol):
    """Names are relative to the folder, with forward slashes. Parents are made as needed."""

    def uri(self, name: str) -> str:
        """The name as Spark takes it."""

    def exists(self, name: str) -> bool: ...

    def files(self, name: str) -> list[str]:
        """The file of this name, or all the files below the folder of this name."""

    def read(self, name: str) -> bytes | None:
        """None if there is no such file."""

    def write(self, name: str, data: bytes, *, exclusive: bool = False) -> None:
        """Raises FileExistsError if `exclusive` and the file is there."""

    def filling(self, name: str) -> AbstractContextManager[Path]:
        """A local folder whose files are safely stored under `name` when the block ends."""

    def move(self, source: str, target: str) -> None:
        """Rename a file, in place of any that has the new name."""

    def remove(self, name: str) -> None:
        """Delete a file or an empty folder. Anything else is left."""

    def remove_tree(self, name: str) -> None: ...


def open_storage(location: Location, session: SparkSession | None = None) -> Storage:
    """On Spark, a location without a scheme is on the default file system, as for any output."""
    text = os.fspath(location)
    if not text:
        raise InputError("The output folder has no name.")
    from kromfac_spark.engine.spark.session import is_connect  # which loads numpy

    if session is not None and not is_connect(session):
        return _on_spark(os.path.expanduser(text), session)  # noqa: PTH111
    if text.startswith("file:/"):
        return LocalStorage(Path(without_file_scheme(unquote(text))))
    if re.match(r"[a-zA-Z][\w+.-]+:/", text):
        raise InputError(
            f"Only a classic Spark session can reach {text}. Use a local folder, or else pass "
            "session= in Python, or give --master to detect or complete."
        )
    return LocalStorage(local_path(text))


def _on_spark(location: str, session: SparkSession) -> Storage:
    from kromfac_spark.engine.spark.hadoop import HadoopPath
    from kromfac_spark.output.hadoop import HadoopStorage

    try:
        root = HadoopPath.of(session, location)
    except OSError as error:
        raise unusable(error, f"Spark cannot reach {location}") from None
    if root.uri.startswith("file:"):
        return LocalStorage(Path(without_file_scheme(root.uri)))
    return HadoopStorage(root)


def unusable(error: OSError, context: str) -> InputError | OSError:
    """An InputError if the user has to act, and an OSError if a retry may succeed."""
    cause = (error.strerror or str(error)).rstrip(".")
    if isinstance(error, FileExistsError | NotADirectoryError):
        cause = "it is not a folder"
    return (InputError if error.errno in _PERMANENT else OSError)(f"{context}: {cause}.")


def local_path(location: Location) -> Path:
    """With `~` expanded as a shell does: `Path.expanduser` raises for a name such as `~draft`."""
    return Path(os.path.expanduser(location))  # noqa: PTH111


class LocalStorage:
    def __init__(self, root: Path) -> None:
        self.root = root.absolute()

    def uri(self, name: str) -> str:
        return file_uri(self.root / name)

    def exists(self, name: str) -> bool:
        return os.path.lexists(self.root / name)

    def files(self, name: str) -> list[str]:
        path = self.root / name
        if path.is_symlink() or path.is_file():
            return [name]
        children = sorted(path.iterdir()) if path.is_dir() else []
        return [file for child in children for file in self.files(f"{name}/{child.name}")]

    def read(self, name: str) -> bytes | None:
        try:
            return (self.root / name).read_bytes()
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
            return None

    def write(self, name: str, data: bytes, *, exclusive: bool = False) -> None:
        path = self.root / name
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb" if exclusive else "wb") as file:
            file.write(data)
        _flush(path)

    @contextmanager
    def filling(self, name: str) -> Iterator[Path]:
        folder = self.root / name
        folder.mkdir(parents=True)
        yield folder
        for file in self.files(name):
            _flush(self.root / file)

    def move(self, source: str, target: str) -> None:
        path = self.root / target
        path.parent.mkdir(parents=True, exist_ok=True)
        (self.root / source).replace(path)
        with suppress(OSError):  # not every system can flush a folder
            _flush(path.parent, os.O_RDONLY)

    def remove(self, name: str) -> None:
        path = self.root / name
        if path.is_dir():
            with suppress(OSError):
                path.rmdir()
        elif self.exists(name):
            path.unlink()

    def remove_tree(self, name: str) -> None:
        shutil.rmtree(self.root / name, ignore_errors=True)


def _flush(path: Path, mode: int = os.O_RDWR) -> None:
    """Some file systems report a full disk only here."""
    descriptor = os.open(path, mode)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


@contextmanager
def new_file(location: Location) -> Iterator[Path]:
    """A path to write, which takes the place of `location` only once it is whole."""
    target = local_path(location)
    with tempfile.TemporaryDirectory(prefix=".kromfac-", dir=target.parent) as folder:
        draft = Path(folder, target.name)
        yield draft
        _flush(draft)
        draft.replace(target)
