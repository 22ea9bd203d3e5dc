"""What a result holds, and how it is written to a folder."""

from __future__ import annotations

import json
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa

from kromfac_spark.core.errors import InputError
from kromfac_spark.core.progress import Logged, Progress
from kromfac_spark.engine import Engine, LocalEngine
from kromfac_spark.engine.background import Background
from kromfac_spark.engine.driver import most_rows_to_write
from kromfac_spark.engine.local import in_parallel
from kromfac_spark.output.catalog import file_of
from kromfac_spark.output.cover import community_lists
from kromfac_spark.output.folder import OutputFolder
from kromfac_spark.output.pandas_types import with_pandas_types
from kromfac_spark.output.recovered import Table
from kromfac_spark.output.tables import upgraded
from kromfac_spark.output.text import as_members, write_lines

if TYPE_CHECKING:
    from kromfac_spark.graph import Graph


@dataclass(frozen=True)
class Contents:
    """What is large or slow to make is a function."""

    run: dict[str, Any]
    tables: dict[str, pa.Table]
    """As they are saved, by their names in `catalog.TABLES`."""
    recovered_edges: Callable[[Engine], Table]
    report: Callable[[], str]
    objects: np.ndarray | None = None
    """For each row of the memberships, a graph object's own node, if its id only stands for it."""

    @cached_property
    def current(self) -> dict[str, pa.Table]:
        """The tables, with what an earlier format lacks and can be derived."""
        return upgraded(self.tables)

    def detected(self) -> Contents:
        """Itself, if it has communities."""
        if "memberships" not in self.tables:
            raise InputError("This is a result of kromfac complete, which finds no communities.")
        return self


def write_contents(
    contents: Contents, folder: OutputFolder, engine: Engine, graph: Graph | None = None
) -> dict[str, Any]:
    """Publish the files in `folder.names`, and return run.json. Only graph.gexf needs the graph."""
    start, tables = time.perf_counter(), contents.tables
    names, run = tables.get("node_names"), dict(contents.run)
    with folder.publish() as draft:
        whole = {**tables, "recovered_edges": contents.recovered_edges(engine)}
        if engine.remote:
            whole = _left_to_the_driver(whole, run["recovered_edges"], folder, engine)
        with Background(partial(_write_tables, whole, draft), LocalEngine(), start=True) as writing:
            (draft / "report.html").write_bytes(contents.report().encode(errors="replace"))
            if "memberships" in tables:
                _write_members(tables["memberships"], draft / "communities.txt")
            writing.result(Progress())
        if "memberships.csv" in folder.names:
            from kromfac_spark.output.spreadsheet import write_sheets

            for note in write_sheets(contents.current, draft):
                Logged().note(note)
                run["notes"] = list(dict.fromkeys([*run.get("notes", ()), note]))
        if graph is not None and "graph.gexf" in folder.names:
            from kromfac_spark.output.gephi import write_gexf

            write_gexf(graph, tables["memberships"], draft / "graph.gexf", names)

        seconds = dict(contents.run["seconds"])
        seconds.setdefault("write", round(time.perf_counter() - start, 3))
        run |= {"seconds": seconds, "files": list(folder.names)}
        (draft / "run.json").write_text(json.dumps(run, indent=2, allow_nan=False) + "\n")
    return run


def _left_to_the_driver(
    tables: dict[str, Table], edges: int, folder: OutputFolder, engine: Engine
) -> dict[str, Table]:
    """Has the executors write the large tables, and returns the others."""
    from kromfac_spark.output.frames import write_frame, written_by_executors

    left = {}
    for name, table in tables.items():
        uri = folder.draft_uri(file_of(name))
        if not isinstance(table, pa.Table):
            write_frame(table, uri, edges)
        elif not (
            name != "losses"
            and len(table) > most_rows_to_write()
            and written_by_executors(table, uri, engine)
        ):
            left[name] = table
    return left


def _write_tables(tables: dict[str, pa.Table], draft: Path, _: Progress) -> None:
    def write(name: str) -> None:
        (_write_losses if name == "losses" else write_parquet)(tables[name], draft / file_of(name))

    list(in_parallel(write, list(tables)))


def write_parquet(table: pa.Table, path: Path) -> None:
    import pyarrow.parquet as pq

    coded = [field.name for field in table.schema if not _rarely_repeats(field)]
    pq.write_table(with_pandas_types(table), path, use_dictionary=coded, write_page_checksum=True)


def _rarely_repeats(field: pa.Field) -> bool:
    """Trying a dictionary on such a column is half of the time of writing."""
    return field.name == "node" or pa.types.is_floating(field.type)


def _write_members(memberships: pa.Table, path: Path) -> None:
    lists = community_lists(memberships)
    with path.open("wb") as file:
        write_lines(file, lists.offsets, as_members(lists.values))


def _write_losses(losses: pa.Table, path: Path) -> None:
    from pyarrow import csv

    with path.open("wb") as file:
        file.write(f"{','.join(losses.column_names)}\n".encode())  # Arrow would quote them
        csv.write_csv(losses, file, csv.WriteOptions(include_header=False))
