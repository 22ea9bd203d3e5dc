"""Show how a file is read, without finding communities."""

from __future__ import annotations

import argparse
import json
from dataclasses import fields

from kromfac_spark.io.read import ReadOptions, read_graph
from kromfac_spark.io.read.options import FORMATS


def add_read_arguments(parser: argparse.ArgumentParser) -> None:
    """Add a flag for each field of ReadOptions."""
    group = parser.add_argument_group("reading the input (detected unless given)")
    add = group.add_argument
    add(
        "--source-column", metavar="COLUMN", help="one end of each edge: a name, or a number from 1"
    )
    add("--target-column", metavar="COLUMN", help="the other end of each edge")
    add("--node-list", metavar="FILE", help="observed nodes, to include those without an edge")
    add("--separator", metavar="CHAR", help="a character, or tab, space, comma, semicolon or pipe")
    add("--header", action=argparse.BooleanOptionalAction, help="whether a row names the columns")
    add("--skip-lines", type=int, metavar="N", help="lines to pass over at the top of each file")
    add("--encoding", metavar="NAME", help="the text's encoding, such as utf-8 or cp1252")
    add("--input-format", choices=FORMATS, help="the kind of input; table is a Spark catalog table")


def read_options(args: argparse.Namespace) -> ReadOptions:
    return ReadOptions(**{field.name: getattr(args, field.name) for field in fields(ReadOptions)})


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("edges", metavar="EDGES", help="a file, a folder of parts or a glob")
    parser.add_argument("--json", action="store_true", help="print JSON")
    add_read_arguments(parser)


def run(args: argparse.Namespace) -> None:
    graph = read_graph(args.edges, read_options(args))
    print(json.dumps({"nodes": graph.nodes, "edges": graph.edges, **graph.reading}, indent=2))
