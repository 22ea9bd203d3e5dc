"""The files behind any URI that Spark reads, listed and opened on the driver through Hadoop."""

from __future__ import annotations

import io
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from operator import attrgetter
from typing import Any

from pyspark.sql import SparkSession

from kromfac_spark.core.errors import InputError, Unavailable
from kromfac_spark.engine.spark.hadoop import HadoopPath
from kromfac_spark.engine.spark.session import is_connect
from kromfac_spark.read.files import Part, is_uri
from kromfac_spark.read.listing import in_parallel, list_files, list_matches

SMALL_INPUT_BYTES = 2**26
"""An input up to this size is copied to the driver's memory, with one request for each file."""


def remote_parts(session: SparkSession, uri: str) -> list[Part]:
    """The files that a path, folder or glob names. Empty if it names none."""
    if is_connect(session):
        if is_uri(uri) and not uri.startswith("file:"):
            raise InputError(
                f"{uri}: a Spark Connect client cannot open a URI. Give a table's name, or in "
                "Python the DataFrame that spark.read makes of it."
            )
        return []
    parents = attrgetter("parents")
    try:
        root = HadoopPath.of(session, uri)
        if root.exists():
            listing = list_files([root.stat()], parents)
        elif matches := root.matches():
            listing = list_matches(str(root), matches, parents)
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
        return not is_connect(session) and HadoopPath.of(session, uri).exists()
    except Unavailable:
        raise
    except OSError:
        return False


def require_unchanged(session: SparkSession, parts: Sequence[Part]) -> None:
    """After reading: a file that grew or was replaced meanwhile may have given half a row."""
    files = [part for part in parts if part.uri is not None]
    if not files or is_connect(session):
        return
    first = HadoopPath.of(session, str(files[0].uri))

    def check(part: Part) -> None:
        try:
            size = replace(first, uri=str(part.uri)).stat().size
        except FileNotFoundError:  # moved since it was read whole
            return
        if size != part.size:
            raise part.error("it changed as it was read. Wait until it is complete.")

    in_parallel(check, files)


def _part(warning: str | None, prefetch: bool, file: HadoopPath) -> Part:
    # HDFS shows a file that is open for writing under its final name, with a part of its length.
    if file.uri.startswith("hdfs:") and not file.call("isFileClosed"):
        raise InputError(f"{file}: it is still being written. Wait until it is complete.")
    opener: Any = partial(io.BytesIO, file.read_bytes()) if prefetch else file.open
    return Part(file.uri, file.size, opener, file.uri, warning=warning)
