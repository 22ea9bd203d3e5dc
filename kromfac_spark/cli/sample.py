"""Hide part of a graph or crawl it, and cut its known communities to what is left."""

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
    add("--truth", required=True, metavar="FILE", help="its known communities")
    either("--method", choices=("rn", "ff"), help="random nodes (default) or forest fire")
    either(
        "--crawl",
        choices=("random", "walk", "bfs"),
        help="visit nodes at random, by a random walk or breadth first; keep all their edges, and "
        f"list them in {VISITED_FILE}",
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
    if written & {Path(args.edges).resolve(), Path(args.truth).resolve()}:
        raise InputError(f"The sample would replace its own input in {args.output}.")

    from kromfac_spark.evaluation import sampling
    from kromfac_spark.evaluation.benchmark_files import write_benchmark, write_ids
    from kromfac_spark.evaluation.covers import read_cover, require_members
    from kromfac_spark.evaluation.scores import PAPER_MIN_SIZE, tidy
    from kromfac_spark.graph import Adjacency
    from kromfac_spark.output.folder import OutputFolder
    from kromfac_spark.read import read_graph

    with OutputFolder(args.output, files, overwrite=args.overwrite) as folder:
        known = read_cover(args.truth, args.truth_layout)
        graph = read_graph(args.edges, read_options(args))
        truth = require_members(known.over(graph.ids), args.truth, args.edges)
        whole = Adjacency.stack(graph.blocks.collect("Gather the graph"))
        if args.crawl:
            visited = sampling.choose_nodes(whole, args.crawl, args.keep or VISITED, args.seed)
            sample = sampling.crawl_graph(whole, visited)
        else:
            method, burning = args.method or "rn", args.burning or sampling.BURNING
            sample = sampling.sample_graph(whole, method, args.keep or KEPT, args.seed, burning)
        nodes, pairs = sample
        truth = tidy(truth[nodes], PAPER_MIN_SIZE)
        with folder.publish() as draft:
            weights = sampling.weights_of(whole, sample)
            write_benchmark(draft, graph.ids.take(nodes), pairs, truth, weights)
            if args.crawl:
                write_ids(draft / VISITED_FILE, graph.ids.filter(visited))

    missing, communities = graph.nodes - len(nodes), truth.shape[1]
    command = ["kromfac", "detect", Path(args.output, "edges.txt")]
    command += (
        ["--crawled", Path(args.output, VISITED_FILE)] if args.crawl else ["--missing", missing]
    )
    command += ["--weight-column", "weight"] if graph.weighted else []
    command += ["--communities", communities] if 0 < communities <= len(nodes) else []
    done = f"Visited {visited.sum():,} nodes and saw" if args.crawl else "Kept"
    print(
        f"{done} {len(nodes):,} of {graph.nodes:,} nodes and {len(pairs):,} of {graph.edges:,} "
        f"edges: M = {missing}, C = {communities}. Next:\n"
        f"  {shlex.join(map(str, command))} --output result"
    )
