"""Recover the missing nodes and their edges, and rank them."""

import argparse

from kromfac_spark.cli.options import add_job_arguments, job_of


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_job_arguments(parser, detect=False)


def run(args: argparse.Namespace) -> None:
    job = job_of(args)  # before the imports that take time
    from kromfac_spark.cli.job import run_job

    run_job(job)
