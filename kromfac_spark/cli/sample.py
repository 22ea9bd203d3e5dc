"""Hide part of a graph or crawl it, and cut any known communities to what is left."""

import argparse
import shlex
from pathlib import Path

from kromfac_spark.cli.benchmark_options import (
    BENCHMARK_FILES,
    add_layout_argument,
    add_output_arguments,
    fraction,
)
from kromfac_spark.cli.inspect import add_read_arguments, read_options
from kromfac_spark.core.errors import InputError

KEPT, VISITED = 0.7, 0.25
VISITED_FILE = "crawled.txt"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add, either = parser.add_argument, parser.add_mutually_exclusive_group().add_argument
    add("edges", metavar="EDGES", help="the complete graph")
    add("--truth", metavar="FILE", help="its known communities, to cut to the sample")
    either("--method", choices=("rn", "ff"), help="random nodes (default) or forest fire")
    either(
        "--crawl",
        choices=("random", "walk", "bfs"),
        help="visit nodes at random, by a random walk or breadth first; keep all their edges "
        f"(with --directed, the outgoing ones), and list them in {VISITED_FILE}",
    )
    add(
        "--keep",
        type=fraction,
        metavar="Q",
        help=f"the share of the nodes to keep (default: {KEPT}) or to visit (default: {VISITED})",
    )
    add("--burning", type=fraction, metavar="P", help="how readily the fire spreads (default: 0.7)")
    add_layout_argument(parser, "truth")
    add_output_arguments(parser)
    add_read_arguments(parser)


def run(args: argparse.Namespace) -> None:
    if args.burning is not None and args.method != "ff":
        raise InputError("--burning is for --method ff.")
    if args.crawled is not None:
        raise InputError("sample takes a complete graph, not --crawled. --crawl makes a crawl.")
    files = (*BENCHMARK_FILES, VISITED_FILE) if args.crawl else BENCHMARK_FILES
    written = {Path(args.output, name).resolve() for name in files}
    if written & {Path(given).resolve() for given in (args.edges, args.truth) if given}:
        raise InputError(f"The sample would replace its own input in {args.output}.")

    from kromfac_spark.evaluation.benchmark_files import write_cover, write_edges, write_ids
    from kromfac_spark.evaluation.covers import read_cover, require_members
    from kromfac_spark.evaluation.sampling import BURNING, draw
    from kromfac_spark.evaluation.scores import PAPER_MIN_SIZE, tidy
    from kromfac_spark.output.direction import without_side
    from kromfac_spark.output.folder import OutputFolder
    from kromfac_spark.read import read_graph

    with OutputFolder(args.output, files, overwrite=args.overwrite) as folder:
        known = args.truth and read_cover(args.truth, args.truth_layout)
        graph = read_graph(args.edges, read_options(args))
        truth = (
            require_members(known.over(graph.ids), args.truth, args.edges) if args.truth else None
        )
        method, keep = (
            args.crawl or args.method or "rn",
            args.keep or (VISITED if args.crawl else KEPT),
        )
        (nodes, pairs), weights, chosen = draw(
            graph, method, keep, args.seed, args.burning or BURNING
        )
        with folder.publish() as draft:
            ids = graph.ids.take(nodes)
            ends = without_side(ids) if graph.modes else ids
            write_edges(draft / "edges.txt", ends, pairs, weights, graph.modes)
            if truth is not None:
                truth = tidy(truth[nodes], PAPER_MIN_SIZE)
                write_cover(draft / "truth.txt", ids, truth)
            if args.crawl:
                write_ids(draft / VISITED_FILE, graph.ids.filter(chosen))

    missing, communities = graph.nodes - len(nodes), 0 if truth is None else truth.shape[1]
    command = ["kromfac", "detect", Path(args.output, "edges.txt")]
    command += (
        ["--crawled", Path(args.output, VISITED_FILE)] if args.crawl else ["--missing", missing]
    )
    command += ["--directed"] if graph.directed else []
    if graph.modes:
        command += ["--two-mode", "--header", "--source-column", 1, "--target-column", 2]
    command += ["--weight-column", "weight"] if graph.weighted else []
    command += ["--communities", communities] if 0 < communities <= len(nodes) else []
    done = f"Visited {chosen.sum():,} nodes and saw" if args.crawl else "Kept"
    print(
        f"{done} {len(nodes):,} of {graph.nodes:,} nodes and {len(pairs):,} of {graph.edges:,} "
        f"edges: M = {missing}{'' if truth is None else f', C = {communities}'}. Next:\n"
        f"  {shlex.join(map(str, command))} --output result"
    )
