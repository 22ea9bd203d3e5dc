"""Place new nodes in the communities of a result."""

import argparse

from kromfac_spark.cli.inspect import add_read_arguments
from kromfac_spark.cli.table_job import add_table_arguments, given_reading, table_job


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("result", metavar="RESULT", help="a folder that kromfac detect wrote")
    add("edges", metavar="EDGES", help="the new nodes' edges; by default with the fit's columns")
    add("--include-known", action="store_true", help="also list the result's nodes in EDGES")
    add_table_arguments(parser, "nodes", required=True)
    add_read_arguments(parser)


def run(args: argparse.Namespace) -> None:
    from kromfac_spark.output.model import SavedModel
    from kromfac_spark.using.assignment import assign

    with table_job(args, "nodes") as job:
        nodes = assign(
            job.result,
            SavedModel.of(job.result),
            args.edges,
            given_reading(args),
            include_known=args.include_known,
            session=job.session,
            progress=job.progress,
        )
        job.write(nodes)
        placed = len(nodes) - nodes["community_id"].null_count
        summary = f"{placed:,} of {len(nodes):,} nodes are in a community."
        job.progress.note(summary if len(nodes) else "The result has all these nodes already.")
