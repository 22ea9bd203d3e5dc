"""Accuracy at any size, the share of the work that a cluster can split, and the largest run.

    python benchmarks/scale.py --work DIR [--tables size,span,largest,stages] [--scale 0.1]

Graphs stay in DIR for the next run. `span` reads clocks, so it needs an idle machine.
"""

import argparse
import contextlib
import json
import os
import shlex
import subprocess
import sys
import tempfile
import threading
import time
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.parquet as pq
from cases import print_header, print_row

from kromfac_spark.core.progress import TITLES

KROMFAC = [sys.executable, "-m", "kromfac_spark"]
GROUP = 100
SECONDS_BETWEEN_SAMPLES = 0.25


@dataclass
class Stage:
    """Memory is the peak of summed resident sets. All sizes are in bytes."""

    name: str
    start: float
    seconds: float = 0
    jobs: int = 0
    driver: int = 0
    driver_jvm: int = 0
    driver_python: int = 0
    executors: int = 0
    worker: int = 0  # the most that one Python worker has to itself
    shuffled: int = 0
    broadcast: int = 0
    collected: int = 0


@dataclass
class Run:
    stages: list[Stage]
    cpu_seconds: float = 0  # of the command's own Python process
    tasks: dict[int, list[float]] = field(default_factory=lambda: defaultdict(list))
    """By Spark's stage, the seconds of each task."""
    record: dict = field(default_factory=dict)

    def peak(self, name: str) -> int:
        return max(getattr(stage, name) for stage in self.stages)

    def total(self, name: str) -> float:
        return sum(getattr(stage, name) for stage in self.stages)


def main() -> None:
    tables = {"size": size, "span": span, "largest": largest, "stages": by_stage}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--work", required=True, type=Path, help="a folder for graphs and results")
    parser.add_argument("--tables", default="size,span,largest")
    parser.add_argument("--scale", type=float, default=1.0, help="a factor on every graph's size")
    args = parser.parse_args()
    args.work.mkdir(parents=True, exist_ok=True)
    for name in args.tables.split(","):
        tables[name](args.work, args.scale)


def size(work: Path, scale: float) -> None:
    accuracy([planted(work, scale * nodes, 14, 26) for nodes in (150_000, 1_500_000)])


def largest(work: Path, scale: float) -> None:
    accuracy([planted(work, scale * 5_800_000, 28, 10.5)])  # 24.4 distinct edges inside


def accuracy(graphs: list[Path]) -> None:
    """The default command, in one process."""
    titles = "Nodes", "Edges", "Communities", "`nmi_max`", "Seconds", "CPU seconds", "Peak MiB"
    print_header(*titles)
    for graph in graphs:
        run = detect(graph)
        counts = *(run.record[key] for key in ("nodes", "edges")), run.record["communities"]
        costs = run.total("seconds"), run.cpu_seconds, run.peak("driver") / 2**20
        print_row(*(f"{n:,}" for n in counts), nmi(graph), *(f"{n:,.0f}" for n in costs))


def span(work: Path, scale: float) -> None:
    """A model of 64 cores, in which Spark's stages run in turn and barriers are free.

    The tasks run one at a time. The smaller graph has a quarter of the blocks, of the same size.
    """
    runs = []
    for nodes, cores in ((500_000, 16), (2_000_000, 64)):
        graph = lfr(work, round(scale * nodes))
        alone = detect(graph, "--cores", 1)
        properties = {"spark.default.parallelism": cores, "spark.driver.memory": "4g"}
        runs.append(
            detect(graph, "--master", "local[1]", "--fit-mode", "distributed", **properties)
        )
    small, run = runs
    driver, tasks = run.cpu_seconds, sum(map(sum, run.tasks.values()))
    longest = sum(max(*each, sum(each) / 64) for each in run.tasks.values())
    added = run.record["nodes"] - small.record["nodes"]
    print_header("Measure", "Value")
    print_row("Jobs", run.total("jobs"))
    print_row(
        "Seconds: driver, all tasks, longest tasks", f"{driver:.0f}, {tasks:.0f}, {longest:.0f}"
    )
    print_row("Speed-up on 64 cores", f"{(driver + tasks) / (driver + longest):.1f}")
    print_row("Tasks, against one process on one core", f"{tasks / alone.cpu_seconds:.1f}")
    for title, name in (("The driver's Python", "driver_python"), ("A Python worker", "worker")):
        growth = (run.peak(name) - small.peak(name)) / added
        print_row(f"{title}: MiB, bytes a node", f"{run.peak(name) >> 20}, {growth:.0f}")
    print_stages(run)


def by_stage(work: Path, scale: float) -> None:
    """All four stages on two executor processes. 30% of the nodes are said to be missing."""
    graph = planted(work, scale * 3_000_000, 28, 10.5)
    run = detect(graph, "--master", "local-cluster[2,1,3072]", "--observed-fraction", 0.7)
    print_stages(run)
    print(f"\nnmi_max {nmi(graph):.3f}")


def lfr(work: Path, nodes: int) -> Path:
    folder = work / f"lfr-{nodes}"
    if not (folder / "_SUCCESS").exists():
        flags = f"generate --nodes {nodes} --max-community {min(2000, nodes // 10)} --overwrite"
        subprocess.run(
            [*KROMFAC, *flags.split(), "--output", folder], stdout=sys.stderr, check=True
        )
    return folder / "edges.txt"


def planted(work: Path, nodes: float, inside: float, outside: float) -> Path:
    """Groups of GROUP nodes. The mean degrees within and between them include repeated edges."""
    groups = round(nodes / GROUP)
    edges = work / f"planted-{groups}-{inside}-{outside}" / "edges.parquet"
    if not edges.with_name("truth.txt").exists():
        with ProcessPoolExecutor(1) as pool:  # so that its memory is free again for the run
            pool.submit(write_planted, edges, groups * GROUP, inside, outside).result()
    return edges


def write_planted(edges: Path, nodes: int, inside: float, outside: float) -> None:
    random, within = np.random.default_rng(0), round(nodes * inside / 2)
    ids = random.permutation(nodes).astype(np.int32)
    sources, targets = random.integers(
        nodes, size=(2, within + round(nodes * outside / 2)), dtype=np.int32
    )
    targets[:within] = sources[:within] // GROUP * GROUP + targets[:within] % GROUP
    edges.parent.mkdir(exist_ok=True)
    pq.write_table(
        pa.table({"src": ids[sources], "dst": ids[targets]}), edges, use_dictionary=False
    )
    np.savetxt(edges.with_name("truth.txt"), ids.reshape(-1, GROUP), "%d", "\t")


def nmi(edges: Path) -> float:
    covers = edges.with_name("truth.txt"), edges.with_name("result")
    scores = subprocess.check_output([*KROMFAC, "score", *covers, "--json", "--no-omega"])
    return json.loads(scores)["nmi_max"]


def detect(edges: Path, *flags: object, **properties: object) -> Run:
    result = edges.with_name("result")
    command = [*KROMFAC, "detect", edges, "--output", result, "--overwrite", *flags]
    with tempfile.TemporaryDirectory(dir=edges.parent) as events:
        properties |= {
            "spark.eventLog.enabled": "true",
            "spark.eventLog.dir": Path(events).resolve().as_uri(),
            "spark.eventLog.compress": "false",
            "spark.eventLog.rolling.enabled": "false",
            "spark.eventLog.logBlockUpdates.enabled": "true",
        }
        options = [f"--conf={name}={value}" for name, value in properties.items()]
        run = watch(list(map(str, command)), shlex.join([*options, "pyspark-shell"]))
        for log in Path(events).glob("[!.]*"):
            add_events(run, log)
    run.record = json.loads((result / "run.json").read_text())
    return run


def watch(command: list[str], spark_arguments: str) -> Run:
    """Run the command, follow its stages in its log, and sample the memory of its processes."""
    run = Run(stages := [Stage("start", time.time())])
    environment = {**os.environ, "PYSPARK_SUBMIT_ARGS": spark_arguments}
    streams = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
    with psutil.Popen(command, env=environment, text=True, **streams) as process:
        threading.Thread(target=follow, args=(process.stderr, stages), daemon=True).start()
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):  # one ended while it was being read
                run.cpu_seconds = sum(process.cpu_times()[:2])
                sample_memory(process, stages[-1])
            time.sleep(SECONDS_BETWEEN_SAMPLES)
    ends = [stage.start for stage in stages[1:]] + [time.time()]
    for stage, end in zip(stages, ends, strict=True):
        stage.seconds = end - stage.start
    if process.returncode:
        print_stages(run)
        sys.exit(f"The run failed with status {process.returncode}.")
    return run


def follow(log: IO[str], stages: list[Stage]) -> None:
    for line in log:
        sys.stderr.write(line)
        for name, title in TITLES.items():
            if line.rstrip().endswith(title) and name != stages[-1].name:
                stages.append(Stage(name, time.time()))


def sample_memory(driver: psutil.Process, stage: Stage) -> None:
    """The driver's JVM is the command's child. All below that are executors and their workers."""
    python, jvm, executors = driver.memory_info().rss, 0, 0
    for child in driver.children():
        jvm += child.memory_info().rss
        for process in child.children(recursive=True):
            memory = process.memory_info()
            executors += memory.rss
            if process.name() != "java":
                stage.worker = max(stage.worker, memory.rss - getattr(memory, "shared", 0))
    stage.driver = max(stage.driver, python + jvm)
    stage.driver_jvm = max(stage.driver_jvm, jvm)
    stage.driver_python = max(stage.driver_python, python)
    stage.executors = max(stage.executors, executors)


def add_events(run: Run, event_log: Path) -> None:
    """From Spark's event log. A broadcast is counted once, however many executors fetch it."""
    stage, broadcast = run.stages[0], 0
    with event_log.open() as lines:
        for event in map(json.loads, lines):
            if event["Event"] == "SparkListenerBlockUpdated":
                block = event["Block Updated Info"]
                on_driver = block["Block Manager ID"]["Executor ID"] == "driver"
                if on_driver and block["Block ID"].startswith("broadcast"):
                    broadcast += max(block["Memory Size"], block["Disk Size"])
            elif event["Event"] == "SparkListenerJobStart":
                stage = [s for s in run.stages if s.start <= event["Submission Time"] / 1000][-1]
                stage.jobs += 1
            elif event["Event"] == "SparkListenerTaskEnd" and "Task Metrics" in event:
                metrics = event["Task Metrics"]
                stage.shuffled += metrics["Shuffle Write Metrics"]["Shuffle Bytes Written"]
                spent = metrics["Executor Run Time"] + metrics["Executor Deserialize Time"]
                run.tasks[event["Stage ID"]].append(spent / 1000)
                stage.collected += metrics["Result Size"]
                stage.broadcast, broadcast = stage.broadcast + broadcast, 0


def print_stages(run: Run) -> None:
    peaks = ("driver_jvm", "driver_python", "executors", "worker")
    sizes = (*peaks, "shuffled", "broadcast", "collected")
    whole = Stage("all", 0)
    for name in ("seconds", "jobs", *sizes):
        setattr(whole, name, run.peak(name) if name in peaks else run.total(name))
    print_header("Stage", "Seconds", "Jobs", *(f"{name.replace('_', ' ')}, MiB" for name in sizes))
    for stage in (*run.stages, whole):
        cells = (f"{getattr(stage, name) >> 20:,}" for name in sizes)
        print_row(stage.name, f"{stage.seconds:,.0f}", stage.jobs, *cells)


if __name__ == "__main__":
    main()
