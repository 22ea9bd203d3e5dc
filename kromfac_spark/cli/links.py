"""Give the probability of an edge for pairs of a result's nodes."""

import argparse

from kromfac_spark.cli.inspect import add_read_arguments
from kromfac_spark.cli.table_job import add_table_arguments, given_reading, table_job


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", metavar="RESULT", help="a folder that kromfac detect wrote")
    parser.add_argument("pairs", metavar="PAIRS", help="a file of pairs, in any form of edge list")
    add_table_arguments(parser, "links", required=True)
    add_read_arguments(parser)


def run(args: argparse.Namespace) -> None:
    from kromfac_spark.output.model import SavedModel
    from kromfac_spark.using.links import link_probability

    with table_job(args, "links") as job:
        model = SavedModel.of(job.result)
        links = link_probability(job.result, model, args.pairs, given_reading(args), job.session)
        job.write(links)
        unknown = links["probability"].null_count
        job.progress.note(f"Scored {len(links):,} pairs. With an unknown node: {unknown:,}.")
