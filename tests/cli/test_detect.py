import csv
import logging
import os
import pty
import re
import subprocess
import sys
import tomllib
from contextlib import suppress
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from runs import COMMAND, findings, kromfac, planted, python, record, write_edges

import kromfac_spark
from kromfac_spark.cli import COMMANDS
from kromfac_spark.cli.console import Bars, Lines, show_progress
from kromfac_spark.cli.options import KEYS
from kromfac_spark.core.progress import TITLES

ROOT = Path(__file__).parents[2]
SETTINGS = ("--missing", 50, "--communities", 6, "--seed", 3)


@pytest.fixture(scope="module")
def edges(tmp_path_factory):
    return write_edges(tmp_path_factory.mktemp("input") / "edges.txt", planted())


@pytest.fixture(scope="module")
def out(edges, tmp_path_factory):
    folder = tmp_path_factory.mktemp("out")
    assert kromfac("detect", edges, "--output", folder, *SETTINGS) == 0
    return folder


def test_the_files_agree_with_each_other(out):
    run = record(out)
    assert {path.name for path in out.iterdir()} == {*run["files"], "_SUCCESS"}
    assert (run["format_version"], run["nodes"], run["edges"]) == (3, 120, len(planted()))
    assert (run["missing"], run["fit_mode"], run["reused"]) == (50, "single", [])
    assert list(run["seconds"]) == [name for name in TITLES if name not in ("size", "prediction")]

    lines = [line.split("\t") for line in (out / "communities.txt").read_text().splitlines()]
    rows = pq.read_table(out / "memberships.parquet").to_pylist()
    assert len(lines) == run["communities"] > 0
    assert len({row["node"] for row in rows}) == 120
    assert sum(row["community"] is None for row in rows) == run["unassigned"]
    for number, line in enumerate(lines):
        strength = {str(r["node"]): r["strength"] for r in rows if r["community"] == number}
        assert [strength[node] for node in line] == sorted(strength.values(), reverse=True)

    with (out / "losses.csv").open() as file:
        losses = list(csv.DictReader(file))
    assert [int(row["i"]) for row in losses] == list(range(run["influential"] + 1))
    best = min(losses, key=lambda row: float(row["regularized_loss"]))
    assert int(best["i"]) == run["selected"]


def test_the_recovered_edges_are_those_that_were_ranked(out):
    nodes = pq.read_table(out / "recovered_nodes.parquet").to_pydict()
    edges = pq.read_table(out / "recovered_edges.parquet").to_pylist()
    assert len({tuple(edge.values()) for edge in edges}) == record(out)["recovered_edges"] > 0
    assert all((edge["node"] is None) != (edge["other_recovered"] is None) for edge in edges)
    ends = [edge[end] for edge in edges for end in ("recovered", "other_recovered")]
    assert nodes["recovered"] == list(range(1, 51))
    assert nodes["centrality"] == [ends.count(rank) for rank in nodes["recovered"]]
    assert not any(nodes["communities"][record(out)["selected"] :])


def test_complete_recovers_the_same_graph(edges, out, tmp_path):
    assert kromfac("complete", edges, "--output", tmp_path, "--missing", 50, "--seed", 3) == 0
    name = "recovered_edges.parquet"
    assert pq.read_table(tmp_path / name) == pq.read_table(out / name)
    assert not (tmp_path / "communities.txt").exists()
    assert kromfac_spark.Result.load(tmp_path).recovered_nodes.num_rows == 50


def test_run_json_repeats_the_run_on_any_number_of_cores(out, tmp_path):
    assert kromfac("detect", "--config", out / "run.json", "--output", tmp_path, "--cores", 1) == 0
    assert findings(tmp_path) == findings(out)


def test_flags_win_over_the_settings_file(edges, tmp_path):
    config = tmp_path / "run.toml"
    config.write_text("observed-fraction = 0.5\nseed = 1\ncommunities = 4\n")
    flags = ("--config", config, "--missing", 0, "--seed", 2)
    assert kromfac("detect", edges, "--output", tmp_path / "out", *flags) == 0
    settings = record(tmp_path / "out")["settings"]
    assert [settings[key] for key in ("missing", "seed", "communities")] == [0, 2, 4]


def test_an_initiator_flag_wins_over_the_size_in_the_settings_file(out, tmp_path):
    flags = ("--config", out / "run.json", "--initiator", ".9,.5,.3;.5,.5,.2;.3,.2,.1")
    assert kromfac("complete", "--output", tmp_path, *flags) == 0
    assert len(record(tmp_path)["initiator"]) == 3


@pytest.mark.parametrize("kind", [pa.binary(), pa.binary(2)], ids=str)
def test_binary_ids_are_kept_in_tables_and_in_hex_in_text(tmp_path, kind):
    ids, out = pa.array([b"\xff\0", b"\xfe\1", b"ab"], kind), tmp_path / "out"
    pq.write_table(pa.table({"src": ids, "dst": ids.take([1, 2, 0])}), tmp_path / "edges")
    assert kromfac("detect", tmp_path / "edges", "--missing", 2, "--output", out, "--gephi") == 0
    assert set((out / "communities.txt").read_text().split()) == {"0xff00", "0xfe01", "ab"}
    assert set(pq.read_table(out / "memberships.parquet")["node"]) == set(ids)
    assert kromfac("score", out / "communities.txt", out, "--graph", tmp_path / "edges") == 0


def test_a_name_may_start_with_a_tilde(edges, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "~run.toml").write_text("missing = 0")
    assert kromfac("detect", edges, "--config", "~run.toml", "--output", "~draft") == 0
    assert kromfac("score", "~draft", "~draft") == 0


def test_the_example_settings_work_as_they_stand(edges, tmp_path):
    assert kromfac("detect", edges, "-o", tmp_path, "--config", ROOT / "conf/run.toml") == 0
    assert record(tmp_path)["missing"] == 51


@pytest.mark.parametrize(
    ("flags", "config", "named"),
    [
        ("--resolution 2 --communities 3", "", "--resolution"),
        ("--predictions 5", "", "--crawled"),
        ("--previous=", "", "--previous"),
        ("--names absent.csv", "", "--names"),
        ("", "csv = 1", "csv"),
        ("--missing x", "", "--missing"),
        ("--missing 0 --bogus", "", "--bogus"),
        ("--missing 0 --cores 0", "", "--cores"),
        ("--missing 0 --cores 1 --master local", "", "--cores"),
        ("--missing 50000000", "", "limit"),
        ("--missing 1 --missing-edges 999", "", "--missing-edges"),
        ("--missing 0 --detector os:getcwd", "", "(adjacency, communities, seed)"),
        ("--missing 0", "seed = ", "run.toml"),
        ("--missing 0", "seed = '1'", "--seed"),
        ("--missing 0", "overwrite = 'yes'", "overwrite"),
        ("--missing 0", "[detect]\nseed = 1", "'detect'"),
        ("", "total_nodes = 500\ntotal-nodes = 600", "twice"),
        ("--missing 0", '{"format_version": 1}', "not a run.json"),
    ],
)
def test_bad_arguments_get_one_message_and_no_folder(edges, tmp_path, capsys, flags, config, named):
    (tmp_path / "run.toml").write_text(config)
    common = ("--output", tmp_path / "out", "--config", tmp_path / "run.toml", "--quiet")
    assert kromfac("detect", edges, *common, *flags.split()) == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert named in message
    assert not (tmp_path / "out").exists()


def test_a_completion_too_large_for_memory_is_sent_to_spark(edges, tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("KROMFAC_MEMORY_GIB", "0.1")
    assert kromfac("detect", edges, "--output", tmp_path, "--missing", 5000) == 2
    assert "use Spark" in capsys.readouterr().err


def test_a_log_gets_plain_lines_and_a_summary(edges, tmp_path, capsys):
    assert kromfac("detect", edges, "--output", tmp_path, *SETTINGS) == 0
    printed = capsys.readouterr()
    assert printed.out == ""
    assert not re.search("[\x1b\r]", printed.err)
    assert re.search(r"\d\d:\d\d:\d\d Finding communities\n", printed.err)
    assert re.search(rf"Communities +{record(tmp_path)['communities']} ", printed.err)

    assert kromfac("detect", edges, "--output", tmp_path, *SETTINGS, "--overwrite", "--quiet") == 0
    assert capsys.readouterr() == ("", "")


def test_the_run_says_what_was_dropped_or_looks_wrong(tmp_path, capsys):
    edges = write_edges(tmp_path / "edges.txt", [*planted(), (1, 1), (2, 2), (3, "1O")])
    assert kromfac("detect", edges, "--output", tmp_path / "out", "--missing", 0) == 0
    summary = capsys.readouterr().err.partition("Done in")[2]
    assert re.search("Dropped +loops: 2\n", summary)
    assert re.search("Warning .*'1O'", summary)


def test_a_setting_without_effect_is_pointed_out(edges, tmp_path, capsys):
    assert kromfac("detect", edges, "-o", tmp_path, "--missing", 0, "--centrality", "katz") == 0
    assert "--centrality has no effect" in capsys.readouterr().err


def test_a_terminal_gets_bars(edges, out, tmp_path):
    screen, terminal = pty.openpty()
    command = [sys.executable, "-c", COMMAND, "detect", edges, "-o", tmp_path, *map(str, SETTINGS)]
    shown = b""
    with subprocess.Popen(command, stderr=terminal, env={**os.environ, "TERM": "xterm"}) as child:
        os.close(terminal)
        with suppress(OSError):
            while chunk := os.read(screen, 4096):
                shown += chunk
    os.close(screen)
    assert child.returncode == 0
    assert re.search("Finding communities.*━.*100%", shown.decode())


@pytest.mark.parametrize("kind", [Lines, Bars])
def test_compiling_is_announced_once(kind, capsys):
    progress = kind()
    for done, busy in ((0, True), (1, False), (1, True), (2, False)):
        progress.compiling(done, busy)
    if kind is Bars:
        progress.close()
    assert capsys.readouterr().err.count("Compiling") == 1


def test_logged_warnings_are_shown(capsys):
    with show_progress():
        logging.getLogger("kromfac_spark").warning("Lost %s.", "the lock")
    assert capsys.readouterr().err.endswith(" Warning: Lost the lock.\n")


def test_a_crawl_with_names_gives_every_file_and_repeats_from_its_record(tmp_path):
    visited = range(0, 120, 3)
    seen = [pair for pair in planted() if pair[0] in visited or pair[1] in visited]
    (tmp_path / "visited.txt").write_text("".join(f"{node}\n" for node in visited))
    (tmp_path / "names.csv").write_text("id,name\n" + "".join(f"{n},Zoë {n}\n" for n in range(120)))
    config, out = tmp_path / "run.toml", tmp_path / "out"
    config.write_text(
        f"crawled = '{tmp_path}/visited.txt'\nnames = '{tmp_path}/names.csv'\ncsv = true"
    )
    edges = write_edges(tmp_path / "edges.txt", seen)
    assert kromfac("detect", edges, "-o", out, "--config", config, "--predictions", 25) == 0

    run, result = record(out), kromfac_spark.Result.load(out)
    assert {path.name for path in out.iterdir()} == {*run["files"], "_SUCCESS"}
    assert run["missing"] == run["crawl"]["estimated_nodes"] - run["nodes"]
    assert (run["settings"]["missing"], run["crawl"]["visited"]) == (None, len(visited))
    frontier = result.frontier.to_pydict()
    assert len(frontier["node"]) == run["crawl"]["frontier"] == run["nodes"] - len(visited)
    assert frontier["seen_degree"] == [sum(int(n) in p for p in seen) for n in frontier["node"]]
    predicted = result.predicted_edges.to_pydict()
    assert predicted["probability"] == sorted(predicted["probability"], reverse=True)
    assert len(predicted["source"]) == 25
    assert {*predicted["source"], *predicted["target"]} <= set(frontier["node"])

    result.save(tmp_path / "copy", csv=True)
    for name in ("memberships.csv", "communities.csv"):
        assert "Zoë" in (out / name).read_text()
        assert (tmp_path / "copy" / name).read_bytes() == (out / name).read_bytes()
    assert kromfac("detect", "--config", out / "run.json", "-o", tmp_path / "again") == 0
    assert findings(tmp_path / "again") == findings(out)


def test_complete_needs_to_know_how_much_is_missing(edges, tmp_path, capsys):
    assert kromfac("complete", edges, "--output", tmp_path) == 2
    assert "--observed-fraction" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("config", "flags", "expected"),
    [
        ("communities = 4", ("--resolution", 2), ["auto", 2]),
        ("resolution = 2", ("--communities", 4), [4, 1]),
        ("resolution = 2", ("--communities", "auto"), ["auto", 2]),
    ],
)
def test_a_flag_chooses_between_a_count_and_a_resolution(edges, tmp_path, config, flags, expected):
    (tmp_path / "run.toml").write_text(config)
    assert kromfac("detect", edges, "-o", tmp_path, "--config", tmp_path / "run.toml", *flags) == 0
    assert [record(tmp_path)["settings"][key] for key in ("communities", "resolution")] == expected


@pytest.mark.parametrize("command", ["", *COMMANDS])
def test_help_imports_nothing_heavy(command):
    heavy = "{'numpy', 'numba', 'pyarrow', 'pyspark', 'scipy', 'rich'} & set(sys.modules)"
    code = f"import atexit, sys; atexit.register(lambda: print({heavy})); {COMMAND}"
    child = python(code, *command.split(), "--help")
    assert child.returncode == 0
    assert child.stdout.startswith("usage: kromfac")
    assert child.stdout.endswith("set()\n")


def test_a_run_in_one_process_loads_neither_spark_nor_pandas(edges, out, tmp_path):
    code = f"import atexit, sys; atexit.register(lambda: print(*sys.modules)); {COMMAND}"
    loaded = set(python(code, "detect", edges, "-o", tmp_path, *SETTINGS).stdout.split())
    assert loaded & {"numba", "pandas", "pyspark"} == {"numba"}


def test_every_setting_has_a_flag_and_is_documented():
    shown = python(COMMAND, "detect", "--help").stdout
    manual = (ROOT / "docs/settings.md").read_text()
    for flag in (f"--{key.replace('_', '-')}" for key in KEYS if key != "edges"):
        assert flag in shown
        assert flag in manual


def test_the_version_is_the_packages():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert kromfac_spark.__version__ == project["version"]
