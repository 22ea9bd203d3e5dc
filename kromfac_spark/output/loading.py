"""Reading a saved result of any released format, and refusing an unfinished or damaged one."""

from __future__ import annotations

import os
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from scipy import sparse

from kromfac_spark.core.errors import InputError
from kromfac_spark.engine.driver import most_rows_to_write
from kromfac_spark.output.catalog import FORMAT_VERSION, file_names, file_of, table_names
from kromfac_spark.output.contents import Contents
from kromfac_spark.output.cover import Cover, assigned, community_sizes
from kromfac_spark.output.folder import SUCCESS, read_json
from kromfac_spark.output.hierarchy import tree_of
from kromfac_spark.output.model import SavedModel
from kromfac_spark.output.storage import Location, Storage, open_storage
from kromfac_spark.output.tables import sketch_of
from kromfac_spark.read.ids import to_numpy
from kromfac_spark.read.spelling import positions
from kromfac_spark.tracking.previous import PreviousResult

if TYPE_CHECKING:
    from pyspark.sql import SparkSession

_LOSSES = pa.schema({"i": pa.int64(), "loss": pa.float64(), "regularized_loss": pa.float64()})
_COUNTS = ("nodes", "edges", "missing", "recovered_edges")


class _DamageError(Exception):
    """Its text says which file is damaged, and how."""


def read_contents(location: Location, session: SparkSession | None = None) -> Contents:
    storage = open_storage(location, session)
    marker = storage.read(SUCCESS)
    if marker is None:
        cause = f"it has no {SUCCESS}" if storage.exists("") else "there is no such folder"
        raise InputError(f"{location} holds no finished result: {cause}.")
    try:
        return _read(location, storage, session)
    except _DamageError as error:
        raise InputError(f"The result in {location} is damaged: {error}.") from None
    finally:  # files of two runs may or may not look damaged
        if storage.read(SUCCESS) != marker:
            raise InputError(f"The result in {location} was replaced as it was read. Try again.")


def load_previous(folder: Location, session: SparkSession | None) -> PreviousResult:
    try:
        contents = read_contents(folder, session)
    except InputError as error:
        raise InputError(f"--previous: {error}") from None
    return previous_of(contents, os.fspath(folder))


def previous_of(contents: Contents, source: str) -> PreviousResult:
    tables = contents.current
    if "memberships" not in tables:
        raise InputError(
            f"--previous: {source} is a result of kromfac complete, which finds no communities."
        )
    nodes, cover = Cover.of_table(tables["memberships"])
    return PreviousResult(
        source=source,
        run=contents.run,
        nodes=nodes,
        strengths=cover.matrix(len(nodes)),
        ids=to_numpy(tables["communities"]["community_id"].combine_chunks()),
        sketch=sketch_of(tables["communities"]),
        tree=tree_of(tables, nodes),
        names=tables.get("node_names"),
        factors=_factors(contents, nodes) if contents.run.get("directed") else None,
    )


def _factors(contents: Contents, nodes: pa.Array) -> sparse.csr_array:
    model = SavedModel.of(contents)
    return model.placer.strengths[(2 * positions(nodes, model.ids)[:, None] + (0, 1)).ravel()]


def _read(location: Location, storage: Storage, session: SparkSession | None) -> Contents:
    run = read_json(storage, "run.json")
    version = run.get("format_version")
    if type(version) is int and version > FORMAT_VERSION:
        raise InputError(
            f"{location} is in format {version}, and this version of kromfac reads formats up to "
            f"{FORMAT_VERSION}. Upgrade kromfac."
        )
    _check_record(run)
    given = {**run["input"], **run["input"].get("options", {}), **run["settings"]}
    names = table_names(run["command"], given, run["format_version"])
    if lost := [name for name in file_names(names) if not storage.files(name)]:
        raise _DamageError(f"it has lost {', '.join(lost)}")

    tables = {name: _read_table(storage, name) for name in names}
    if session is None or run["recovered_edges"] <= most_rows_to_write():
        edges = _read_table(storage, "recovered_edges")
        if len(edges) != run["recovered_edges"]:
            raise _DamageError("recovered_edges.parquet does not agree with run.json")
    else:
        from kromfac_spark.output.frames import read_parquet

        edges = read_parquet(storage.uri("recovered_edges.parquet"), session)
    report = (storage.read("report.html") or b"").decode(errors="replace")
    contents = Contents(run, tables, partial(_constant, edges), partial(_constant, report))
    if "memberships" in tables:
        _check_cover(contents, storage.read("communities.txt") or b"")
    if "hierarchy" in tables:
        _check_hierarchy(tables["hierarchy"], tables["hierarchy_memberships"])
    return contents


def _read_table(storage: Storage, name: str) -> pa.Table:
    import pyarrow.parquet as pq
    from pyarrow import csv

    file = file_of(name)
    paths = [path for path in storage.files(file) if path.endswith((".parquet", ".csv"))]
    parts = [pa.BufferReader(storage.read(path) or b"") for path in paths]
    try:  # the bytes are in memory, so an OSError here is about their content
        if name == "losses":
            return csv.read_csv(parts[0], convert_options=csv.ConvertOptions(column_types=_LOSSES))
        files = (pq.ParquetFile(part, page_checksum_verification=True) for part in parts)
        return pa.concat_tables(file.read() for file in files)
    except (pa.ArrowException, OSError, ValueError, IndexError) as error:
        raise _DamageError(f"{file} cannot be read ({str(error).strip().rstrip('.')})") from None


def _check_record(run: dict[str, Any]) -> None:
    if run.get("format_version") not in range(1, FORMAT_VERSION + 1):
        raise _DamageError("run.json is missing, cut short or not kromfac's")
    kinds: dict[str, type] = dict.fromkeys(_COUNTS, int)
    kinds |= dict.fromkeys(("input", "settings", "seconds"), dict)
    if run.get("command") != "complete":
        kinds |= {"communities": int, "unassigned": int}
        kinds |= {"next_community_id": int} if run["format_version"] > 1 else {}
    wrong = [key for key, kind in kinds.items() if type(run.get(key)) is not kind]
    if wrong or run.get("command") not in ("detect", "complete"):
        raise _DamageError(f"run.json has no valid {', '.join(wrong) or 'command'}")


def _check_cover(contents: Contents, text: bytes) -> None:
    """A later run takes its ids from these files, so they must agree with each other."""
    run, table = contents.run, contents.tables["memberships"]
    count = run["communities"]
    types = {field.name: field.type for field in table.schema}
    if not (
        "node" in types
        and (types.get("community"), types.get("strength")) == (pa.int32(), pa.float64())
        and table["community"].null_count == run["unassigned"]
        and table["community"][: len(table) - run["unassigned"]].null_count == 0
        and np.isin(np.diff(assigned(table, "community"), prepend=-1), (0, 1)).all()
        and assigned(table, "community").min(initial=0) == 0
        and len(community_sizes(table)) == count
        and (assigned(table, "strength") > 0).all()
        and pc.count_distinct(table["node"]).as_py() == run["nodes"]
    ):
        raise _DamageError("memberships.parquet does not agree with run.json")
    if text.count(b"\n") < count:
        raise _DamageError("communities.txt is cut short")
    try:
        memberships, communities = contents.current["memberships"], contents.current["communities"]
        ids, sizes = (
            to_numpy(communities[key].combine_chunks()) for key in ("community_id", "size")
        )
        agree = (
            np.array_equal(sizes, community_sizes(table))
            and np.array_equal(np.repeat(ids, sizes), assigned(memberships, "community_id"))
            and len(np.unique(ids)) == count
            and ids.max(initial=-1) < run.get("next_community_id", count)
        )
    except (KeyError, TypeError, ValueError):
        agree = False
    if not agree:
        raise _DamageError("communities.parquet does not agree with the other files")
    if len(contents.current["nodes"]) != run["nodes"]:
        raise _DamageError("nodes.parquet does not agree with run.json")


def _check_hierarchy(tree: pa.Table, memberships: pa.Table) -> None:
    try:
        ids, sizes = (to_numpy(tree[key].combine_chunks()) for key in ("community_id", "size"))
        agree = np.array_equal(np.repeat(ids, sizes), memberships["community_id"].to_numpy())
    except (KeyError, TypeError, ValueError):
        agree = False
    if not agree:
        raise _DamageError("hierarchy.parquet does not agree with hierarchy_memberships.parquet")


def _constant(value: Any, *_: object) -> Any:
    """With `partial`, a constant function that can be pickled."""
    return value
