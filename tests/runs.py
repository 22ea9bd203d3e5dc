"""Small inputs, and ways to run the command on them."""

import itertools
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pyarrow.parquet as pq

from kromfac_spark.cli import main

# Written by commit 0728789 with `kromfac detect edges.txt --missing 12 --seed 1`, from a graph of
# `kromfac generate` with one loop added.
FORMAT_1 = Path(__file__).parent / "data" / "format-1"
FORMAT_1_EDGES = FORMAT_1.with_name("format-1-edges.txt")
# Written by commit 6907b6e from a weighted crawl of four groups, with `--weight-column weight
# --crawled --names --csv --seed 1`, and `--previous` of the graph without its last group.
FORMAT_2 = FORMAT_1.with_name("format-2")
FORMAT_2_EDGES = FORMAT_1.with_name("format-2-edges.csv")
LEFT, RIGHT = range(8), range(6, 14)

# Sends itself a signal just before the `count`th change to a path that contains `text`.
_SIGNALLED = """
import os, sys
number, text, count = int(sys.argv.pop(1)), sys.argv.pop(1), int(sys.argv.pop(1))

def watch(event, arguments):
    global count
    changes = event in ("os.rename", "os.remove", "os.rmdir", "os.mkdir")
    if (changes or event == "open" and arguments[2] & 3) and text in str(arguments):
        count -= 1
        if count == 0:
            os.kill(os.getpid(), number)

sys.addaudithook(watch)
"""
COMMAND = "from kromfac_spark.cli import main; raise SystemExit(main())"


def cliques(*groups):
    return sorted({pair for group in groups for pair in itertools.combinations(group, 2)})


def planted(groups=6, size=20, seed=0):
    """A ring of dense groups, each sharing two nodes with the next."""
    random, nodes = np.random.default_rng(seed), groups * size
    rings = [[(g * size + k) % nodes for k in range(size + 2)] for g in range(groups)]
    return [pair for pair in cliques(*rings) if random.random() < 0.6]


def write_edges(path, pairs):
    path.write_text("".join(f"{a} {b}\n" for a, b in pairs))
    return path


def kromfac(*arguments):
    return main([str(argument) for argument in arguments])


def python(code, *arguments, **options):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)


def signalled(number, text, count, code, *arguments):
    return python(_SIGNALLED + code, int(number), text, count, *arguments)


def record(folder):
    return json.loads((folder / "run.json").read_text())


def findings(folder):
    """All of a result that does not depend on when or where it was run."""
    found = {name: (folder / name).read_bytes() for name in ("communities.txt", "losses.csv")}
    for path in folder.glob("*.parquet"):
        found[path.stem] = sorted(pq.read_table(path).to_pylist(), key=str)
    return found


def snapshot(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def as_sets(communities):
    return {frozenset(map(str, community)) for community in communities}
