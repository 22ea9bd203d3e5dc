"""Score the default with each of its parts taken away, and each tuned number changed, in turn.

python benchmarks/ablation.py DATA [--tables parts,numbers]
"""

import argparse
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
from accuracy import ratios
from cases import Case, detect, print_header, print_row, read_cases, real_graphs

PACKAGE = "kromfac_spark.communities."


def argument(position: int) -> Callable[..., Any]:
    return lambda *arguments, **_: arguments[position]


WITHOUT: dict[str, tuple[str, Any]] = {
    "Nothing": ("bigclam.fit.GROUPS", 4),
    "Weights": ("weights.rounded", np.ones_like),
    "Persistence": ("search.cuts.HORIZON", 0),
    "The V-cycle": ("search.partition.refined", lambda level, start, seed: start.labels),
    "Joining doubtful modules": ("search.natural._significant", argument(1)),
    "Nested groups, told C": ("fitting._nested", lambda *_: None),
    "The affiliation fit": ("bigclam.fit.solve", argument(1)),
    "EM for the background": ("bigclam.fit.EM_STEPS", 0),
    "The higher penalty in dense graphs": ("bigclam.fit.INDEPENDENT_EDGES", np.inf),
    "Dropping weak memberships": ("cover.pruning.without_weak", argument(0)),
}
NUMBERS: dict[str, tuple[float, float]] = {
    "STEP": (2 ** (1 / 3), 2 ** (2 / 3)),
    "HORIZON": (1, 3),
    "LEAST_RESOLUTION": (0.02, 0.04),
    "SETTLED": (0.0133, 0.0267),
    "DENSEST": (43, 85),
    "SLIVER": (13, 27),
    "TESTABLE": (33, 67),
}


@contextmanager
def replaced(name: str, value: Any) -> Iterator[None]:
    """A name under PACKAGE, or a constant in every module of the search that has it."""
    within, _, name = name.rpartition(".")
    modules = [
        module
        for path, module in list(sys.modules.items())
        if (path == PACKAGE + within if within else path.startswith(f"{PACKAGE}search."))
        and hasattr(module, name)
    ]
    assert modules, name
    with ExitStack() as stack:
        for module in modules:
            stack.enter_context(patch.object(module, name, value))
        yield


def mean_ratios(cases: list[Case], name: str, value: Any) -> np.ndarray:
    with replaced(name, value):
        return np.nanmean([ratios(case) for case in cases], axis=0)


def parts(real: list[Case], sampled: list[Case]) -> None:
    small = [case for case in sampled if int(case.figures["edges"]) <= 100_000]
    groups = [[c for c in small if c.name.startswith("lfr") == is_lfr] for is_lfr in (False, True)]
    print_header("Taken away", "Real, told C", "Real, `auto`", "Sampled, real", "Sampled, LFR")
    for title, change in WITHOUT.items():
        with replaced(*change):
            scores = [
                np.mean([c.nmi(detect(c.graph, communities=c.communities).memberships) for c in g])
                for g in groups
            ]
        print_row(title, *mean_ratios(real, *change), *scores)


def numbers(real: list[Case]) -> None:
    print_header("Change in the mean ratio", "Lower: told C", "`auto`", "Higher: told C", "`auto`")
    usual = mean_ratios(real, *WITHOUT["Nothing"])
    for name, values in NUMBERS.items():
        changes = np.ravel([mean_ratios(real, name, value) - usual for value in values])
        print_row(f"`{name}`", *(f"{change:+.3f}" for change in changes))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="the folder with real, more and cases")
    parser.add_argument("--tables", default="parts,numbers")
    args = parser.parse_args()
    if "parts" in args.tables:
        parts(real_graphs(args.data), list(read_cases(args.data / "cases").values()))
    if "numbers" in args.tables:
        numbers(real_graphs(args.data))


if __name__ == "__main__":
    main()
