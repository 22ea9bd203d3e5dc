"""Match the communities of two results."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from typing import TYPE_CHECKING

from kromfac_spark.cli.console import printable
from kromfac_spark.cli.table_job import add_table_arguments, table_job

if TYPE_CHECKING:
    import pyarrow as pa

SHOWN = 3  # nodes of a list


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("result", metavar="A", help="a result folder, such as the earlier one")
    parser.add_argument("other", metavar="B", help="the result in which to look for matches")
    add_table_arguments(parser, "comparison", required=False)


def run(args: argparse.Namespace) -> None:
    from kromfac_spark.output.loading import read_contents
    from kromfac_spark.using.comparison import compare

    with table_job(args, "comparison") as job:
        table = compare(job.result, read_contents(args.other, job.session))
        job.write(table)
    if not args.quiet:
        print(*_lines(table), sep="\n")


def _lines(table: pa.Table) -> Iterator[str]:
    layout = "{:>12} {:>8} {:>10} {:>10} {:>7}  {:<32} {}"
    yield layout.format(*table.column_names)
    for row in table.to_pylist():
        *figures, jaccard, joined, left = ("-" if cell is None else cell for cell in row.values())
        yield layout.format(*figures, f"{jaccard:.3f}", _some(joined), _some(left))


def _some(nodes: list[object] | str) -> str:
    names = [printable(str(node)) for node in nodes[:SHOWN]] + ["..."] * (len(nodes) > SHOWN)
    return f"{len(nodes)}: {', '.join(names)}" if nodes else "0"
