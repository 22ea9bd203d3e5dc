"""Which files of a folder, glob or archive are its data. One set of rules for every file system.

Markers, checksums and uncommitted files are left out. The files of a transactional table are
refused, because only the table's log says which of their rows are deleted.
"""

from __future__ import annotations

import json
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from fnmatch import fnmatchcase
from typing import Generic, NamedTuple, Protocol, Self, TypeVar
from urllib.parse import unquote

from kromfac_spark.core.errors import InputError

_THREADS = 16
# Spark reads `_day=1`: it is a partition, not a hidden folder.
_NOT_DATA = re.compile(r"\.|_[^=]*$|(readme|licen[cs]e|thumbs|desktop)(\.|$)", re.IGNORECASE)
_UNFINISHED = re.compile(r"^_temporary$|^[^._].*\.(_COPYING_|crdownload|filepart|inprogress|tmp)$")
_TABLE_FILE = re.compile(r"\.(parquet|orc|avro)$")
_STREAM_LOG = "_spark_metadata"


class Location(Protocol):
    """The part of `pathlib.Path` that `zipfile.Path` and `HadoopPath` share."""

    @property
    def name(self) -> str: ...
    def __truediv__(self, name: str, /) -> Self: ...
    def exists(self) -> bool: ...
    def is_dir(self) -> bool: ...
    def iterdir(self) -> Iterator[Self]: ...
    def read_bytes(self) -> bytes: ...


L = TypeVar("L", bound=Location)
T = TypeVar("T")
R = TypeVar("R")


class Listing(NamedTuple, Generic[L]):
    files: list[L]
    unfinished: list[L]
    """Files and folders that were left out because their writer has not committed them."""

    @property
    def warning(self) -> str | None:
        if not self.unfinished:
            return None
        others = f" and {len(self.unfinished) - 1:,} more" if self.unfinished[1:] else ""
        return (
            "Edges may be missing. These are still being written, or their writer failed, so they "
            f"were left out: {self.unfinished[0]}{others}."
        )

    def require_files(self, origin: str) -> None:
        if not self.files:
            raise InputError(f"{origin}: holds no data files. {self.warning or ''}".rstrip())


def list_files(roots: Sequence[L], parents: Callable[[L], Iterable[L]]) -> Listing[L]:
    """The data files in or at `roots`, by path. `parents` gives the folders above a root."""
    above = {str(folder): folder for root in roots for folder in parents(root)}
    logs = dict(zip(above, in_parallel(_logs_above, above.values()), strict=True))
    level = [(root, _merged(logs[str(folder)] for folder in parents(root))) for root in roots]
    files: dict[str, L] = {}
    unfinished: dict[str, L] = {}
    while level:
        folders = []
        for path, log in level:
            if path.is_dir():
                folders.append((path, log))
            elif log.table and _TABLE_FILE.search(path.name):
                raise log.table
            elif log.lacks(path.name):
                unfinished[str(path)] = path
            else:
                files[str(path)] = path
        level = []
        for children, log in in_parallel(lambda folder: _enter(*folder), folders):
            level += [(child, log) for child in children if is_data(child.name)]
            unfinished |= {str(c): c for c in children if _UNFINISHED.search(c.name)}
    return Listing(_by_path(files), _by_path(unfinished))


def list_matches(
    pattern: str, matches: Iterable[L], parents: Callable[[L], Iterable[L]]
) -> Listing[L]:
    """The data files of a glob. At every level, a name that is not data must be asked for."""
    asked = [level for level in _levels(pattern) if not is_data(level)]
    roots, unfinished = [], {}
    for match in matches:
        skipped = [
            name
            for name in _levels(str(match))
            if not is_data(name) and not any(fnmatchcase(name, level) for level in asked)
        ]
        if not skipped:
            roots.append(match)
        elif _UNFINISHED.search(skipped[0]):
            unfinished[str(match)] = match
    listing = list_files(roots, parents)
    unfinished |= {str(path): path for path in listing.unfinished}
    return Listing(listing.files, _by_path(unfinished))


def is_data(name: str) -> bool:
    return not _NOT_DATA.match(name) and not _UNFINISHED.search(name)


def in_parallel(function: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """`map` on threads, for calls that wait on a file system. The first failure is raised."""
    items = list(items)
    if len(items) < 2:
        return list(map(function, items))
    with ThreadPoolExecutor(_THREADS) as pool:
        return list(pool.map(function, items))


class _Logs(NamedTuple):
    """What the transaction logs in and above a folder say about its files."""

    table: InputError | None = None
    committed: frozenset[str] | None = None
    """The file names in a Structured Streaming sink's log."""

    def lacks(self, name: str) -> bool:
        return (
            self.committed is not None and name.startswith("part-") and name not in self.committed
        )


def _merged(nearest_first: Iterable[_Logs]) -> _Logs:
    table = committed = None
    for logs in nearest_first:
        table = table or logs.table
        committed = logs.committed if committed is None else committed
    return _Logs(table, committed)


def _enter(folder: L, above: _Logs) -> tuple[list[L], _Logs]:
    children = list(folder.iterdir())
    here = _logs_in(folder, {child.name for child in children}.__contains__)
    if here.table:
        raise here.table
    return children, _merged([here, above])


def _logs_above(folder: Location) -> _Logs:
    def has(name: str) -> bool:
        try:
            return (folder / name).exists()
        except PermissionError:  # a user may be allowed only one prefix of a bucket
            return False

    return _logs_in(folder, has)


def _logs_in(folder: Location, has: Callable[[str], bool]) -> _Logs:
    if has("_delta_log"):
        kind, log, name = "a Delta", "_delta_log", f"delta.`{folder}`"
    elif has(".hoodie"):
        kind, log, name = "a Hudi", ".hoodie", "its name in the catalog"
    elif has("metadata") and _is_iceberg_log(folder / "metadata"):
        kind, log, name = "an Iceberg", "metadata", "its name, CATALOG.DATABASE.TABLE"
    else:
        return _Logs(committed=_committed(folder / _STREAM_LOG) if has(_STREAM_LOG) else None)
    refusal = InputError(
        f"{folder} is {kind} table. Its files hold deleted rows too, and only its {log} says "
        f"which. Read it on Spark as {name}, or pass it as a DataFrame."
    )
    return _Logs(table=refusal)


def _is_iceberg_log(folder: Location) -> bool:
    try:
        return folder.is_dir() and any(".metadata.json" in file.name for file in folder.iterdir())
    except PermissionError:
        return False


def _committed(log: Location) -> frozenset[str]:
    """The names of a sink's committed files. They hold a UUID, so the folder may have moved.

    Batch 7 is the file `7`: a version, then a line of JSON for each data file. `9.compact` replaces
    all batches up to 9.
    """
    batches = {
        int(found[1]): file
        for file in log.iterdir()
        if (found := re.fullmatch(r"(\d+)(\.compact)?", file.name))
    }
    first = max((n for n, file in batches.items() if file.name.endswith(".compact")), default=0)
    texts = in_parallel(lambda n: batches[n].read_bytes(), (n for n in batches if n >= first))
    try:
        entries = [json.loads(line) for text in texts for line in text.splitlines()[1:]]
        return frozenset(unquote(entry["path"].rpartition("/")[2]) for entry in entries)
    except (ValueError, LookupError, TypeError, AttributeError):
        raise InputError(
            f"{log}: the stream's log is damaged, so it is not known which files are complete."
        ) from None


def _levels(path: str) -> list[str]:
    return re.split(r"[/\\]", path)


def _by_path(paths: dict[str, L]) -> list[L]:
    return [paths[text] for text in sorted(paths, key=_levels)]
