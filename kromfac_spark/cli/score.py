"""Compare found communities with known ones."""

import argparse
import json
import sys

from kromfac_spark.cli.benchmark_options import add_layout_argument, at_least
from kromfac_spark.cli.inspect import add_read_arguments, read_options
from kromfac_spark.core.errors import InputError
from kromfac_spark.core.read_options import ReadOptions


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("truth", metavar="TRUTH", help="the known communities: a file, or a folder of circles")
    add("found", metavar="FOUND", help="the communities to score: a file, or a result folder")
    add("--graph", metavar="EDGES", help="compare over its nodes (default: those of both covers)")
    add("--labelled", action="store_true", help="leave out nodes that are in no known community")
    add(
        "--min-size",
        type=at_least(1),
        default=1,
        metavar="N",
        help="leave out communities of fewer nodes (default: 1)",
    )
    add("--no-omega", action="store_true", help="skip Omega, the slowest score under heavy overlap")
    add("--json", action="store_true", help="print JSON")
    add_layout_argument(parser, "truth")
    add_layout_argument(parser, "found")
    add_read_arguments(parser)


def run(args: argparse.Namespace) -> None:
    options = read_options(args)
    if args.graph is None and options != ReadOptions():
        raise InputError("The options for reading the input apply to --graph, which is not given.")

    import pyarrow as pa

    from kromfac_spark.evaluation.covers import read_cover, require_local, require_members
    from kromfac_spark.evaluation.omega import omega_index
    from kromfac_spark.evaluation.scores import average_f1, on_labelled_nodes, overlapping_nmi, tidy
    from kromfac_spark.read import read_graph

    known = read_cover(args.truth, args.truth_layout)
    given = read_cover(args.found, args.found_layout)
    if len(known.nodes) == 0:
        raise InputError(f"{args.truth} holds no communities.")
    if args.graph is None:
        ids = pa.concat_arrays([known.nodes, given.nodes]).unique()
    else:
        ids = read_graph(require_local(args.graph), options).ids
    truth, found = require_members(known.over(ids), args.truth, args.graph), given.over(ids)
    if len(given.nodes):
        require_members(found, args.found, args.graph)
        if not truth.sum(axis=1) @ found.sum(axis=1):
            print(
                "kromfac: note: the covers have no node in common. Ids must be written alike in "
                "both, and separated by tabs or blanks.",
                file=sys.stderr,
            )
    if args.labelled:
        truth, found = on_labelled_nodes(truth, found)
    truth, found = tidy(truth, args.min_size), tidy(found, args.min_size)
    if truth.shape[1] == 0:
        raise InputError(f"No community of {args.truth} reaches --min-size {args.min_size}.")

    nmi = overlapping_nmi(truth, found)
    scores = {"nmi_lfk": nmi.lfk, "nmi_max": nmi.max, "f1": average_f1(truth, found)}
    if not args.no_omega:
        scores["omega"] = omega_index(truth, found)
    counts = {
        "nodes": truth.shape[0],
        "true_communities": truth.shape[1],
        "found_communities": found.shape[1],
    }
    if args.json:
        print(json.dumps(scores | counts, indent=2))
    else:
        print(*(f"{name:<18}{value:.6f}" for name, value in scores.items()), sep="\n")
        print(*(f"{name:<18}{value}" for name, value in counts.items()), sep="\n")
