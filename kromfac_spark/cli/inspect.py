"""Show how a file is read, without finding communities."""

from __future__ import annotations

import argparse
import json
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import fields
from typing import Any

from kromfac_spark.cli.signals import stoppable_session
from kromfac_spark.core.read_options import FORMATS, SEPARATORS, ReadOptions


class _OneTable(argparse.Action):
    def __call__(
        self, parser: argparse.ArgumentParser, args: Any, path: Any, _: Any = None
    ) -> None:
        if getattr(args, self.dest) is not None:
            parser.error(
                "--attributes takes one table. For both sides of a two-mode graph, put their rows "
                "in one, with ids such as user:1 and film:1"
            )
        setattr(args, self.dest, path)


def add_read_arguments(parser: argparse.ArgumentParser) -> None:
    """Add a flag for each field of ReadOptions."""
    add = parser.add_argument_group("reading the input (detected unless given)").add_argument
    switch = argparse.BooleanOptionalAction
    add("--source-column", metavar="COLUMN", help="one end of each edge: a name, or 1, 2, ...")
    add("--target-column", metavar="COLUMN", help="the other end of each edge")
    add("--weight-column", metavar="COLUMN", help="a column, an edge attribute, or value (matrix)")
    add("--count-repeats", action=switch, help="weigh each edge by the number of its rows")
    add("--two-mode", action=switch, help="whether sources and targets are different kinds of node")
    add("--directed", action=switch, help="whether an edge goes from its source to its target")
    add("--crawled", metavar="FILE", help="the nodes that a crawl visited; others are its frontier")
    add("--node-list", metavar="FILE", help="observed nodes, to include those without an edge")
    wording = "a table about the nodes, or pairs of node and tag"
    add("--attributes", action=_OneTable, metavar="FILE", help=wording)
    add("--separator", metavar="CHAR", help="a character, or tab, space, comma, semicolon or pipe")
    add("--header", action=switch, help="whether the first row names the columns")
    add("--skip-lines", type=int, metavar="N", help="lines to pass over at the top of each file")
    add("--comments", action=switch, help="whether lines that start with #, %% or // are comments")
    add("--encoding", metavar="NAME", help="the text's encoding, such as utf-8 or cp1252")
    add("--input-format", choices=FORMATS, metavar="NAME", help=f"one of {', '.join(FORMATS)}")
    add("--network", metavar="NAME", help="which graph, relation or sheet: a name, or 1, 2, ...")
    add("--name-column", metavar="COLUMN", help="the column of --names that holds the names")


def add_names_argument(add: Callable[..., object]) -> None:
    wording = "a table of ids, display names and any further columns; may be given again"
    add("--names", action="append", metavar="FILE", help=wording)


def read_options(args: argparse.Namespace) -> ReadOptions:
    given = {field.name: getattr(args, field.name) for field in fields(ReadOptions)}
    return ReadOptions(**{name: value for name, value in given.items() if value is not None})


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("edges", metavar="EDGES", help="a file, a folder of parts or a glob")
    parser.add_argument("--json", action="store_true", help="print JSON, for programs")
    parser.add_argument("--master", metavar="URL", help="read on Spark, such as local[4] or yarn")
    add_names_argument(parser.add_argument)
    add_read_arguments(parser)


def run(args: argparse.Namespace) -> None:
    facts = _inspect(args.edges, read_options(args), args.names, args.master)
    print(json.dumps(facts, indent=2) if args.json else "\n".join(_lines(facts)))


def _inspect(edges: str, options: ReadOptions, names: Any, master: str | None) -> dict[str, Any]:
    from kromfac_spark.engine.choice import engine_on
    from kromfac_spark.read import ids, read_graph
    from kromfac_spark.read.names import look_up, read_names

    if names is None:
        options.refuse("a run without --names", "name_column")
    with nullcontext() if master is None else stoppable_session(master) as session:
        graph = read_graph(edges, options, engine_on(session))
        named = names and read_names(names, graph.ids, session, options.name_column)
    busiest = ids.take(graph.ids, (-graph.degrees).argsort(kind="stable")[:5])
    facts = {"nodes": graph.nodes, "edges": graph.edges, **graph.reading}
    facts["busiest_nodes"] = list(map(str, busiest.to_pylist()))
    if named:
        facts["busiest_names"] = look_up(named.table, busiest)["name"].to_pylist()
        facts["notes"] += named.notes + named.warnings
        facts["warnings"] += named.warnings
    return facts


def _lines(facts: dict[str, Any]) -> Iterator[str]:
    words = {character: name for name, character in SEPARATORS.items() if name.isalpha()}
    for name, value in facts.items():
        if name in ("notes", "warnings") or value is None:
            continue
        if name == "attributes":
            yield from (f"{'attribute':<20}{title!r}: {how}" for title, how in value.items())
            continue
        if name == "separator":
            value = words.get(value, repr(value))
        elif isinstance(value, dict):
            value = ", ".join(f"{count:,} {what}" for what, count in value.items())
        elif isinstance(value, list):
            value = ", ".join(map(repr, value))
        elif isinstance(value, bool):
            value = "yes" if value else "no"
        elif isinstance(value, int):
            value = f"{value:,}"
        yield f"{name.replace('_', ' '):<20}{value}"
    for note in facts["notes"]:
        yield f"{'Warning' if note in facts['warnings'] else 'Note'}: {note}"
