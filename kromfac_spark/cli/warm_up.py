"""Compile the kernels that jobs use, by running `detect` on a small graph with various options.

Building a wheel or a bundle runs this module in a process of its own, which does not need PySpark.
"""

import contextlib
import os
import pickle
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import pyarrow as pa

from kromfac_spark.cli import main
from kromfac_spark.core import jit
from kromfac_spark.read.arcs import Numbered
from kromfac_spark.read.spark.checksum import checksum

_NODES, _GROUP, _EDGES = 600, 30, 6000
_RECOVERING = "--missing 200 --influence-threshold 3"
_OPTIONS = (
    "--hierarchy --max-size 20 --assign-all",
    _RECOVERING,
    f"{_RECOVERING} --fit-mode distributed --communities 10 --centrality katz",
    f"{_RECOVERING} --preset paper --communities 10",
    f"{_RECOVERING} --previous result --weight-column 3 --max-memberships 2",
    f"{_RECOVERING} --previous result --fit-mode distributed --resolution 2",
    f"{_RECOVERING} --directed --hierarchy --max-size 20 --assign-all",
    "--crawled visited.txt --influence-threshold 3",
    "--attributes tags.txt --hierarchy",
)


def compile_into(folder: Path) -> list[Path]:
    """The portable kernels that the package lacks. numba takes its target only as it starts."""
    environment = {**os.environ, **jit.portable_target(), "NUMBA_CACHE_DIR": str(folder)}
    command = [sys.executable, "-m", "kromfac_spark.cli.warm_up"]
    source = Path(__file__).parents[2]
    if subprocess.run(command, env=environment, cwd=source, check=False).returncode:
        raise OSError("The kernels could not be compiled.")
    return sorted(folder.glob("*.nbc"))


def _write_inputs() -> None:
    """A ring of overlapping groups, with a weight for each edge, tags, and the visited nodes."""
    random = np.random.default_rng(0)
    firsts = _GROUP * random.integers(_NODES // _GROUP, size=(_EDGES, 1))
    pairs = (firsts + random.integers(_GROUP + 3, size=(_EDGES, 2))) % _NODES
    pairs[::10, 1] = random.integers(_NODES, size=len(pairs[::10]))
    weights = random.integers(1, 5, size=_EDGES)
    np.savetxt("edges.txt", np.column_stack([pairs, weights]), "%d")
    tagged = np.arange(_NODES + _GROUP)  # the last are private accounts
    np.savetxt("tags.txt", np.column_stack([tagged, tagged % _NODES // _GROUP]).repeat(2, 0), "%d")
    visited = np.arange(0, _NODES, 2)
    np.savetxt("visited.txt", visited, "%d")
    np.savetxt("crawl.txt", pairs[np.isin(pairs, visited).any(axis=1)], "%d")


def _hash_rows() -> None:
    """Only executors do this as they read. Arrow's buffers may be writable or not."""
    ends = np.zeros(1, np.int32)
    for ids in (pa.array([1]), pa.array(["a"]), pa.array([b"a"], pa.large_binary())):
        for copy in (ids, pickle.loads(pickle.dumps(ids))):
            checksum(Numbered(copy, ends, ends, np.empty(0), Counter()))


def warm_up() -> int:
    _hash_rows()
    with tempfile.TemporaryDirectory(prefix="kromfac-") as folder, contextlib.chdir(folder):
        _write_inputs()
        for options in _OPTIONS:
            edges = "crawl.txt" if "--crawled" in options else "edges.txt"
            command = f"detect {edges} --output result --overwrite --quiet {options}"
            if status := main(command.split()):
                return status
        return main(["assign", "result", "edges.txt", "--output", "new", "--quiet"])


if __name__ == "__main__":
    sys.exit(warm_up())
