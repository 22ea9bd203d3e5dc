"""Time the product beside SNAP's BIGCLAM and igraph's Leiden, each ratio within one run.

python benchmarks/speed.py ../shared/data/cases [--bigclam PATH] [--tables snap,million]
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from cases import Case, as_igraph, print_header, print_row, read_cases, score, whole

from kromfac_spark import KroMFac


class Usage(NamedTuple):
    seconds: float
    mebibytes: float


def run(command: list[object], folder: Path) -> Usage:
    """Wall time and peak memory. A small interpreter stands between, as a child's peak starts at
    its parent's."""
    start = time.perf_counter()
    script = (
        "import resource, subprocess, sys;"
        "subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    peak = subprocess.check_output([sys.executable, "-c", script, *map(str, command)], cwd=folder)
    return Usage(time.perf_counter() - start, int(peak) / 1024)


def detect(case: Case, folder: Path, *flags: object) -> Usage:
    command = [sys.executable, "-m", "kromfac_spark", "detect", case.edges.resolve(), *flags]
    options = ["--communities", case.communities, "--output", "out", "--overwrite", "--quiet"]
    return run([*command, *options], folder)


def warm_fit(case: Case) -> float:
    start = time.perf_counter()
    assert KroMFac(missing=0, communities=case.communities).fit(case.edges).communities
    return time.perf_counter() - start


def versus_snap(cases: list[Case], bigclam: Path, folder: Path) -> None:
    titles = "SNAP, s", "Warm, s", "Ratio", "Process, s", "Ratio", "SNAP's NMI", "Our NMI"
    print_header("Case", *titles)
    ratios = []
    for case in cases:
        ids = np.array(case.graph.ids.to_pylist())
        np.savetxt(folder / "graph.txt", ids[whole(case.graph).pairs()], "%s", "\t")
        snap = run([bigclam.resolve(), "-i:graph.txt", f"-c:{case.communities}", "-nt:2"], folder)
        warm = statistics.median([warm_fit(case) for _ in range(6)][1:])
        process = detect(case, folder, "--missing", 0).seconds
        ratios.append((snap.seconds / warm, snap.seconds / process))
        found = [case.cover_in(folder / name) for name in ("cmtyvv.txt", "out")]
        times = snap.seconds, warm, ratios[-1][0], process, ratios[-1][1]
        scores = [score(case.truth, cover).max for cover in found]
        print_row(f"`{case.name}`", *(f"{time:.2f}" for time in times), *scores)
    warm, process = (f"{statistics.geometric_mean(column):.1f}" for column in np.transpose(ratios))
    print_row("Geometric mean", "", "", warm, "", process, "", "")


def at_a_million(small: Case, large: Case, folder: Path) -> None:
    graph, start = as_igraph(large.graph), time.perf_counter()
    graph.community_leiden("modularity")
    leiden = time.perf_counter() - start
    print_header("Whole job", "Seconds", "Of the first", "Peak MiB", "NMI", "Seconds by stage")
    runs = {
        f"`{large.name}`": (large, []),
        f"`{large.name}`, one core": (large, ["--cores", 1]),
        f"`{large.name}`, Spark `local[2]`": (large, ["--master", "local[2]"]),
        f"`{small.name}`": (small, []),
    }
    detect(small, folder, "--missing", small.missing)  # compiles the kernels
    turns: dict[str, list[tuple[Usage, float, str]]] = {title: [] for title in runs}
    for turn in range(3):  # in turns, so that a slow spell of the machine falls on all alike
        for title, (case, flags) in runs.items():
            if turn == 0 or "--master" not in flags:
                usage = detect(case, folder, "--missing", case.missing, *flags)
                stages = json.loads((folder / "out" / "run.json").read_text())["seconds"]
                by_stage = ", ".join(f"{name} {time:.1f}" for name, time in stages.items())
                nmi = score(case.truth, case.cover_in(folder / "out")).max
                turns[title].append((usage, nmi, by_stage))
    medians = {title: statistics.median_low(results) for title, results in turns.items()}
    first = next(iter(medians.values()))[0].seconds
    for title, ((seconds, peak), nmi, by_stage) in medians.items():
        memory = "" if "Spark" in title else f"{peak:,.0f}"
        print_row(title, f"{seconds:.1f}", f"{seconds / first:.2f}", memory, nmi, by_stage)
    print_row("One Leiden run", f"{leiden:.1f}", f"{leiden / first:.2f}", "", "", "")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path, help="the folder of cases, with cases.tsv beside it")
    parser.add_argument("--bigclam", type=Path, help="SNAP's bigclam")
    parser.add_argument("--tables", default="snap,million")
    args = parser.parse_args()
    cases = read_cases(args.folder)
    print(f"{os.cpu_count()} cores; load {os.getloadavg()[0]:.1f} at the start")
    with tempfile.TemporaryDirectory() as folder:
        if "snap" in args.tables and args.bigclam:
            chosen = [cases[name] for name in ("lfr1-rn", "facebook-ff", "lfr10-rn")]
            versus_snap(chosen, args.bigclam, Path(folder))
        if "million" in args.tables:
            at_a_million(cases["lfr10-rn"], cases["lfr16-rn"], Path(folder))


if __name__ == "__main__":
    main()
