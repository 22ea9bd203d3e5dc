"""Flags that generate, sample, score and reproduce have in common."""

import argparse
import math
from collections.abc import Callable

BENCHMARK_FILES = ("edges.txt", "truth.txt")


def add_output_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--output",
        "-o",
        required=True,
        metavar="DIR",
        help="the folder for edges.txt and truth.txt",
    )
    add("--seed", type=at_least(0), default=0, metavar="S", help="the random seed (default: 0)")
    add("--overwrite", action="store_true", help="replace an earlier result in DIR")


def add_layout_argument(parser: argparse._ActionsContainer, name: str) -> None:
    parser.add_argument(
        f"--{name}-layout",
        choices=("communities", "circles", "nodes"),
        help=f"what a line of the {name} file holds: a community's members; a name and then the "
        "members; or a node and then its communities (default: detected)",
    )


def at_least(least: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not (text.isdecimal() and least <= int(text) < 2**63):
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from {least} to 2^63")
        return int(text)

    return parse


def fraction(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 < value <= 1:
        raise argparse.ArgumentTypeError(f"{text!r} is not a number above 0 and at most 1")
    return value
