"""A run of `detect` or `complete`: lock the folder, read, run the stages and publish."""

from __future__ import annotations

import os
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING

from kromfac_spark import pipeline
from kromfac_spark.cli.console import printable, show_progress
from kromfac_spark.cli.options import Job
from kromfac_spark.cli.signals import stoppable_session
from kromfac_spark.core.errors import InputError
from kromfac_spark.core.progress import TITLES, Progress
from kromfac_spark.engine.spark.session import submitted
from kromfac_spark.output.catalog import file_names, table_names
from kromfac_spark.output.checkpoints import Checkpoints, identity_of, what_changed
from kromfac_spark.output.contents import write_contents
from kromfac_spark.output.folder import OutputFolder, read_json
from kromfac_spark.output.loading import load_previous
from kromfac_spark.output.record import Record, describe_request, gather
from kromfac_spark.output.summary import summary
from kromfac_spark.pipeline import Stages, load_names, open_graph
from kromfac_spark.tracking.digest import graph_digest
from kromfac_spark.tracking.previous import PreviousResult

if TYPE_CHECKING:
    import pyarrow as pa
    from pyspark.sql import SparkSession


def run_job(job: Job) -> None:
    start = time.monotonic()
    on_spark = job.master is not None or submitted()
    if on_spark and job.cores is not None:
        raise InputError("--cores is for a run without Spark. On Spark, --master sets the cores.")
    if os.path.realpath(job.edges) == os.path.realpath(job.output):
        raise InputError(f"--output {job.output} is the input. Choose another folder.")

    with show_progress(job.quiet) as progress, _using_cores(job.cores), ExitStack() as stack:
        session = None
        if on_spark:
            progress.stage("Starting Spark")
            session = stack.enter_context(stoppable_session(job.master))
        run = _run(job, session, progress)
    if not job.quiet:
        print(f"Done in {time.monotonic() - start:.1f} s.", file=sys.stderr)
        for label, text in [*summary(run), ("Report", f"{job.output.rstrip('/')}/report.html")]:
            print(f"  {label:<12} {printable(text)}", file=sys.stderr)


def _run(job: Job, session: SparkSession | None, progress: Progress) -> Record:
    tables = table_names(job.command, vars(job) | vars(job.reading) | vars(job.settings))
    files = file_names(tables, csv=job.csv, gephi=job.gephi)
    folder = OutputFolder(
        job.output, files, overwrite=job.overwrite, resume=job.resume, session=session
    )
    stages = Stages(progress)
    with folder, ExitStack() as stack:
        # Taking the folder completes an interrupted swap, so --previous is read only now.
        previous = None if job.previous is None else load_previous(job.previous, session)
        graph = stack.enter_context(open_graph(job.edges, job.reading, session, stages))
        names = load_names(job.names, job.reading, graph, session, stages)
        if job.gephi:
            from kromfac_spark.output.gephi import require_drawable

            require_drawable(graph)
        request = describe_request(
            job.command, graph, job.edges, job.reading, job.settings, job.names, previous
        )
        request["input"]["digest"] = graph_digest(graph)
        if folder.taken or (job.resume and _may_be_done(folder, previous, names)):
            run = read_json(folder.storage, "run.json")
            change = _difference(folder, run, request, previous)
            if change and folder.taken:
                raise InputError(
                    f"{folder.location} already holds a result, and --resume cannot take it for "
                    f"this run: {change}. Give --overwrite to replace it."
                )
            if folder.finished and not change:
                progress.note("This run has already finished.")
                return run
            folder.overwrite = True  # this run's own files, without their marker
        stages.checkpoints = Checkpoints(folder, identity_of(request), resume=job.resume)

        detect = job.command == "detect"
        outcome = pipeline.run(graph, job.settings, stages, detect=detect, previous=previous)

        progress.stage(TITLES["write"])
        contents = gather(stages.log | request, graph, outcome, names)
        return write_contents(contents, folder, graph.engine, graph)


def _may_be_done(
    folder: OutputFolder, previous: PreviousResult | None, names: pa.Table | None
) -> bool:
    """Whether `--overwrite` may have been obeyed already.

    To start from this run's own result would erase its record of what changed.
    """
    if folder.completed_swap or previous is None:
        return folder.completed_swap
    is_own = "previous" in previous.run and previous.run == read_json(folder.storage, "run.json")
    return is_own and previous.names == names


def _difference(
    folder: OutputFolder, run: Record, request: Record, previous: PreviousResult | None
) -> str:
    """Why the result in the folder, whose record is `run`, is not this run's. Empty if it is."""
    try:
        found, wanted = identity_of(run), identity_of(request)
        if previous is not None and previous.run == run:  # it has replaced what it started from
            wanted["previous"] = found["previous"]
        change = what_changed(found, wanted)
    except (KeyError, TypeError):
        return "its run.json cannot be read"
    lacking = [name for name in folder.names if not folder.storage.exists(name)]
    return change or (f"it lacks {', '.join(lacking)}" if folder.finished and lacking else "")


@contextmanager
def _using_cores(cores: int | None) -> Iterator[None]:
    if cores is None:
        yield
        return
    import pyarrow as pa

    before, arrow = os.environ.get("KROMFAC_CORES", ""), pa.cpu_count()
    os.environ["KROMFAC_CORES"] = str(cores)
    pa.set_cpu_count(cores)
    try:
        yield
    finally:
        os.environ["KROMFAC_CORES"] = before
        pa.set_cpu_count(arrow)
