"""Run the paper's experiments, and write its tables and figures."""

from __future__ import annotations

import argparse
import re
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING

from kromfac_spark.cli.benchmark_options import add_layout_argument, at_least
from kromfac_spark.cli.console import printable, show_progress
from kromfac_spark.cli.inspect import add_read_arguments, read_options
from kromfac_spark.cli.signals import stoppable_session
from kromfac_spark.core.errors import InputError
from kromfac_spark.core.read_options import ReadOptions
from kromfac_spark.evaluation.experiments import plan
from kromfac_spark.evaluation.lfr_parameters import PAPER_GRAPHS

if TYPE_CHECKING:
    from kromfac_spark.evaluation.experiments.case import Case


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--output",
        "-o",
        required=True,
        metavar="DIR",
        help="the folder for runs, tables and figures",
    )
    add("--graphs", type=_graphs, metavar="1,4-6", help="of the paper's 18 (default: 1-6)")
    add("--seeds", type=at_least(1), default=1, metavar="R", help="runs of each (default: 1)")
    for flag, choices, default in (
        ("--experiments", plan.EXPERIMENTS, "all"),
        ("--samplings", plan.SAMPLINGS, "both"),
        ("--detectors", plan.OTHER_DETECTORS, "all"),
        ("--presets", plan.PRESETS, f"default, and paper up to {plan.PAPER_PRESET_NODES:,} nodes"),
    ):
        meaning = f"any of {', '.join(choices)}, with commas between (default: {default})"
        add(flag, type=_subset_of(choices), metavar="LIST", help=meaning)
    add(
        "--largest-power",
        type=at_least(plan.SMALLEST_POWER),
        metavar="K",
        help="time graphs of 2^13 to 2^K nodes (default: 19, or 15 where graphs are chosen)",
    )
    add("--master", metavar="URL", help="distribute the runs over Spark executors")
    add("--quiet", action="store_true", help="show no progress")
    stored = parser.add_mutually_exclusive_group().add_argument
    stored("--resume", action="store_true", help="build on the runs in DIR (the default)")
    stored("--overwrite", action="store_true", help="delete the runs in DIR, and start again")

    group = parser.add_argument_group("a graph of your own")
    add = group.add_argument
    add("--edges", metavar="EDGES", help="the graph")
    add("--truth", metavar="FILE", help="its known communities")
    add(
        "--name",
        type=_name,
        help="its name; for one of the paper's, such as DBLP, its figures are shown",
    )
    add(
        "--missing",
        type=at_least(1),
        metavar="M",
        help="it is a sample already, of the kind in --samplings, and lacks M nodes",
    )
    add_layout_argument(group, "truth")
    add_read_arguments(parser)


def run(args: argparse.Namespace) -> None:
    _check_arguments(args)

    from kromfac_spark.engine.spark.session import submitted
    from kromfac_spark.evaluation.experiments import document
    from kromfac_spark.evaluation.experiments.findings import Findings
    from kromfac_spark.evaluation.experiments.runner import run_plan
    from kromfac_spark.output.folder import OutputFolder

    with show_progress(args.quiet) as progress, ExitStack() as stack:
        request, given = _plan(args)
        session = None
        if args.master is not None or submitted():
            progress.stage("Starting Spark")
            session = stack.enter_context(stoppable_session(args.master))
        # The tables can always be replaced, since the runs that they came from are kept.
        with OutputFolder(args.output, document.FILES, overwrite=True, session=session) as folder:
            runs = run_plan(request, given, folder.storage, session, progress, args.overwrite)
            progress.stage("Writing the tables and figures")
            with folder.publish() as draft:
                document.write_document(Findings(runs), draft)
    print(f"The results are in {printable(args.output)}/results.md.")
    if not document.can_draw():
        print(document.NO_FIGURES)


def _plan(args: argparse.Namespace) -> tuple[plan.Plan, Case | None]:
    from kromfac_spark.evaluation.experiments.given import read_given

    numbers = args.graphs or ([] if args.edges else range(1, 7))
    datasets = [plan.Dataset(f"Graph {n}", PAPER_GRAPHS[n].nodes, PAPER_GRAPHS[n]) for n in numbers]
    given = None
    if args.edges:
        options = {"layout": args.truth_layout, "name": args.name, "missing": args.missing}
        dataset, given = read_given(args.edges, read_options(args), args.truth, **options)
        datasets.append(dataset)
    usual = [name for name in plan.EXPERIMENTS if numbers or name != "scaling"]
    return plan.Plan(
        datasets,
        args.seeds,
        args.samplings or plan.SAMPLINGS,
        args.experiments or usual,
        args.presets,
        args.detectors or plan.OTHER_DETECTORS,
        args.largest_power or (15 if args.graphs else 19),
    ), given


def _check_arguments(args: argparse.Namespace) -> None:
    if bool(args.edges) != bool(args.truth):
        raise InputError("Give both --edges and --truth, or neither.")
    describes = (
        args.name or args.missing or args.truth_layout or read_options(args) != ReadOptions()
    )
    if describes and not args.edges:
        raise InputError("--name, --missing and the options for reading need --edges and --truth.")
    if args.weight_column is not None or args.count_repeats or args.crawled is not None:
        raise InputError(
            "The paper's experiments use no weights and no crawl. Leave out --weight-column, "
            "--count-repeats and --crawled."
        )
    if args.missing and len(args.samplings or ()) != 1:
        raise InputError("With --missing, say how the graph was sampled: --samplings rn or ff.")
    for flag, value, experiment in (
        ("--detectors", args.detectors, "detectors"),
        ("--largest-power", args.largest_power, "scaling"),
    ):
        if value and experiment not in (args.experiments or plan.EXPERIMENTS):
            raise InputError(f"{flag} needs {experiment} among --experiments.")
    if (args.largest_power or 0) > 24:
        raise InputError(f"--largest-power is {args.largest_power}; the limit is 24.")


def _subset_of(choices: Sequence[str]) -> Callable[[str], list[str]]:
    def parse(text: str) -> list[str]:
        names = text.replace(" ", "").split(",")
        if unknown := [name for name in names if name not in choices]:
            raise argparse.ArgumentTypeError(f"{unknown[0]!r} is not one of {', '.join(choices)}")
        return [choice for choice in choices if choice in names]

    return parse


def _graphs(text: str) -> list[int]:
    numbers: set[int] = set()
    for part in text.replace(" ", "").split(","):
        ends = [int(end) for end in part.split("-")] if re.fullmatch(r"\d+(-\d+)?", part) else [0]
        if not 1 <= ends[0] <= ends[-1] <= len(PAPER_GRAPHS):
            raise argparse.ArgumentTypeError(f"{part!r} is not among the paper's Graphs 1 to 18")
        numbers.update(range(ends[0], ends[-1] + 1))
    return sorted(numbers)


def _name(text: str) -> str:
    """It goes into file names, Markdown and CSV as it stands."""
    if not re.fullmatch(r"[^\W\d_][\w -]{0,39}", text):
        raise argparse.ArgumentTypeError("use up to 40 letters, digits or dashes, a letter first")
    if re.fullmatch(rf"(graph|{plan.SCALING})[ -]\d+", text, re.IGNORECASE):
        raise argparse.ArgumentTypeError(f"{text!r} is the name of a generated graph")
    return text
