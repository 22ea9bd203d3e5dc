"""What `assign`, `links` and `compare` share: open a result, and publish one table."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from kromfac_spark.cli.console import show_progress
from kromfac_spark.cli.inspect import read_options
from kromfac_spark.cli.signals import stoppable_session
from kromfac_spark.core.errors import InputError
from kromfac_spark.core.read_options import DETECT

if TYPE_CHECKING:
    import pyarrow as pa
    from pyspark.sql import SparkSession

    from kromfac_spark.core.progress import Progress
    from kromfac_spark.output.contents import Contents
    from kromfac_spark.output.folder import OutputFolder


def add_table_arguments(parser: argparse.ArgumentParser, table: str, *, required: bool) -> None:
    add = parser.add_argument
    add("--output", "-o", metavar="DIR", required=required, help=f"the folder for {table}.parquet")
    add("--csv", action="store_true", help=f"also write {table}.csv")
    add("--overwrite", action="store_true", help="replace what this command wrote there before")
    add("--master", metavar="URL", help="run on Spark, such as 'local[4]' (default: no Spark)")
    add("--quiet", "-q", action="store_true", help="print nothing but errors")


def given_reading(args: argparse.Namespace) -> dict[str, Any]:
    """The read options that were given. The others may come from the result."""
    options = vars(read_options(args))
    return {name: value for name, value in options.items() if value is not getattr(DETECT, name)}


@dataclass(frozen=True)
class TableJob:
    result: Contents
    session: SparkSession | None
    progress: Progress
    folder: OutputFolder | None

    def write(self, table: pa.Table) -> None:
        from kromfac_spark.output.contents import write_parquet
        from kromfac_spark.output.spreadsheet import write_csv

        if self.folder is not None:
            with self.folder.publish() as draft:
                for name in self.folder.names:
                    (write_csv if name.endswith(".csv") else write_parquet)(table, draft / name)


@contextmanager
def table_job(args: argparse.Namespace, table: str) -> Iterator[TableJob]:
    """The folder is locked and checked before any work."""
    from kromfac_spark.engine.spark.session import submitted
    from kromfac_spark.output.folder import OutputFolder
    from kromfac_spark.output.loading import read_contents
    from kromfac_spark.output.storage import open_storage

    if args.output == "" or (args.csv and args.output is None):
        raise InputError("Give --output DIR.")
    with ExitStack() as stack:
        progress = stack.enter_context(show_progress(args.quiet))
        session = folder = None
        if args.master is not None or submitted():
            session = stack.enter_context(stoppable_session(args.master))
        if args.output is not None:
            if open_storage(args.output, session).exists("run.json"):
                raise InputError(f"--output {args.output} holds a result. Choose another folder.")
            names = [f"{table}.parquet", *[f"{table}.csv"] * args.csv]
            folder = OutputFolder(args.output, names, overwrite=args.overwrite, session=session)
            stack.enter_context(folder)
        yield TableJob(read_contents(args.result, session).detected(), session, progress, folder)
