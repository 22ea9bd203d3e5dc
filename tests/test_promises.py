"""What was released keeps working, and the results that it saved open whole."""

import argparse
import csv
import inspect
import re
import shutil
from importlib import import_module
from pkgutil import resolve_name

import pyarrow.parquet as pq
import pytest
from documented import ROOT
from runs import FORMAT_1, FORMAT_1_EDGES, FORMAT_2, FORMAT_2_EDGES, kromfac, record, snapshot

from kromfac_spark import InputError, KroMFac, KroMFacWarning, Result
from kromfac_spark.cli import COMMANDS

READING = """source_column target_column node_list separator header skip_lines comments encoding
    input_format weight_column count_repeats two_mode crawled"""
RECOVERY = """missing total_nodes observed_fraction missing_edges seed preset centrality
    influence_threshold initiator_size initiator"""
DETECTION = """communities membership_threshold regularization added_nodes tolerance detector
    fit_mode resolution max_memberships predictions"""
READING_FLAGS = f"{READING} no_header no_comments no_count_repeats no_two_mode"
JOB = f"{READING_FLAGS} {RECOVERY} output o config master cores overwrite resume quiet q"

KEYWORDS = {
    "kromfac_spark:KroMFac": f"{RECOVERY} {DETECTION}",
    "kromfac_spark:KroMFac.fit": f"edges session previous names progress {READING}",
    "kromfac_spark:Result.load": "folder session",
    "kromfac_spark:Result.save": "folder overwrite csv",
    "kromfac_spark:Result.to_gephi": "path edges reading",
    "kromfac_spark:Result.communities_of": "node",
    "kromfac_spark.cli:main": "argv",
    "kromfac_spark.detector:Fit": "memberships loss",
    "kromfac_spark.kronecker:log_likelihood": "graph model",
    "kromfac_spark.evaluation.detectors:Copra": "memberships max_rounds",
    "kromfac_spark.evaluation.detectors:Slpa": "rounds threshold",
    "kromfac_spark.evaluation.detectors:VGraph": "dimensions steps learning_rate smoothness",
}
FLAGS = {
    "detect": f"{JOB} {DETECTION} gephi previous names csv",
    "complete": JOB,
    "inspect": f"{READING_FLAGS} json master",
    "score": f"""{READING_FLAGS} graph labelled min_size no_omega json truth_layout
        found_layout""",
    "generate": """graph output seed overwrite nodes average_degree max_degree min_community
        max_community degree_exponent size_exponent mixing overlapping_nodes memberships""",
    "sample": f"""{READING_FLAGS} truth method crawl keep burning truth_layout output seed
        overwrite""",
    "reproduce": f"""{READING_FLAGS} output graphs seeds experiments samplings detectors presets
        largest_power master quiet resume overwrite edges truth name missing truth_layout""",
    "bundle": "output spark_version no_environment no_kernels overwrite",
}
TABLES = ("memberships", "recovered_nodes", "recovered_edges")
TABLES_2 = (*TABLES, "communities", "predicted_edges", "frontier", "node_names")
VARIABLES = "CORES DRIVER_ROWS JARS MEMORY_GIB PYTHON"


@pytest.mark.parametrize("name", KEYWORDS)
def test_released_names_take_their_keywords(name):
    assert set(KEYWORDS[name].split()) <= set(inspect.signature(resolve_name(name)).parameters)


def test_bad_settings_raise_the_released_error():
    assert issubclass(InputError, ValueError)
    assert issubclass(KroMFacWarning, Warning)
    with pytest.raises(InputError):
        KroMFac(sede=1)


@pytest.mark.parametrize("command", FLAGS)
def test_released_commands_take_their_flags(command):
    assert command in COMMANDS
    parser = argparse.ArgumentParser()
    import_module(f"kromfac_spark.cli.{command}").add_arguments(parser)
    flags = re.findall(r"(?:^  |, )--?([a-z-]+)", parser.format_help(), re.MULTILINE)
    assert set(FLAGS[command].replace("_", "-").split()) <= set(flags)


def test_released_environment_variables_are_still_read():
    files = (path for path in (ROOT / "kromfac_spark").rglob("*.py"))
    read = set(re.findall(r"KROMFAC_([A-Z_]+)", "".join(path.read_text() for path in files)))
    assert set(VARIABLES.split()) <= read


def test_a_released_run_json_repeats_with_the_released_outputs(tmp_path):
    config = ("--config", FORMAT_1 / "run.json")
    assert kromfac("detect", FORMAT_1_EDGES, *config, "--output", tmp_path, "--gephi") == 0
    assert {*snapshot(FORMAT_1), "graph.gexf"} <= set(snapshot(tmp_path))
    for name in TABLES:
        old, new = (pq.read_schema(folder / f"{name}.parquet") for folder in (FORMAT_1, tmp_path))
        assert list(new)[: len(old)] == list(old)
    assert (tmp_path / "losses.csv").read_text().startswith("i,loss,regularized_loss\n")

    old, new = record(FORMAT_1), record(tmp_path)
    assert old.keys() <= new.keys()
    for key in ("input", "seconds", "versions"):
        assert old[key].keys() <= new[key].keys()
    assert old["settings"].items() <= new["settings"].items()
    assert old["input"]["digest"] == new["input"]["digest"]


def test_a_result_of_format_1_opens_whole(tmp_path):
    old = Result.load(FORMAT_1)
    lines = (FORMAT_1 / "communities.txt").read_text().splitlines()
    assert [list(map(str, members)) for members in old.communities] == list(map(str.split, lines))
    assert (len(old.communities), list(map(str, old.unassigned))) == (4, ["80"])
    assert old.run == record(FORMAT_1)
    for name in TABLES:
        assert getattr(old, name) == pq.read_table(FORMAT_1 / f"{name}.parquet")
    with (FORMAT_1 / "losses.csv").open() as file:
        losses = [{key: float(cell) for key, cell in row.items()} for row in csv.DictReader(file)]
    assert old.losses.to_pylist() == losses

    old.save(tmp_path)
    assert record(tmp_path) == old.run
    assert snapshot(tmp_path).keys() == snapshot(FORMAT_1).keys()
    for name in ("communities.txt", "losses.csv", "report.html"):
        assert (tmp_path / name).read_bytes() == (FORMAT_1 / name).read_bytes()
    old.to_gephi(tmp_path / "graph.gexf", FORMAT_1_EDGES)
    assert (tmp_path / "graph.gexf").read_text().count("<edge ") == old.run["edges"]


def test_a_run_json_of_format_2_repeats_with_the_released_outputs(tmp_path, monkeypatch):
    for path in FORMAT_2.parent.glob("format-2-*"):
        shutil.copy(path, tmp_path)
    shutil.copytree(FORMAT_2, tmp_path / "before")
    monkeypatch.chdir(tmp_path)
    again = tmp_path / "again"
    assert kromfac("detect", "--config", FORMAT_2 / "run.json", "--output", again, "--csv") == 0
    assert snapshot(FORMAT_2).keys() <= snapshot(again).keys()
    for name in TABLES_2:
        old, new = (pq.read_schema(folder / f"{name}.parquet") for folder in (FORMAT_2, again))
        assert list(new)[: len(old)] == list(old)
    for name in ("memberships.csv", "communities.csv"):
        old, new = ((f / name).read_text().splitlines()[0].split(",") for f in (FORMAT_2, again))
        assert set(old) <= set(new)

    old, new = record(FORMAT_2), record(again)
    assert old.keys() <= new.keys()
    for key in ("input", "seconds", "versions", "crawl", "previous"):
        assert old[key].keys() <= new[key].keys()
    assert old["settings"].items() <= new["settings"].items()
    assert old["input"]["digest"] == new["input"]["digest"]
    assert new["previous"]["unchanged"]
    assert Result.load(again).communities == Result.load(FORMAT_2).communities


def test_a_result_of_format_2_opens_whole(tmp_path):
    old = Result.load(FORMAT_2)
    lines = (FORMAT_2 / "communities.txt").read_text().splitlines()
    assert old.communities == list(map(str.split, lines))
    assert (len(old.communities), old.unassigned) == (4, ["n60"])
    assert old.run == record(FORMAT_2)
    assert old.notes == [*old.warnings, *old.run["notes"]]
    for name in TABLES_2:
        table = old.community_table if name == "communities" else getattr(old, name)
        assert table == pq.read_table(FORMAT_2 / f"{name}.parquet")
    first = old.memberships.to_pylist()[0]
    node = first.pop("node")
    assert first in [membership._asdict() for membership in old.communities_of(node)]
    assert "Person" in old._repr_html_()

    old.save(tmp_path, csv=True)
    assert record(tmp_path) | {"files": []} == old.run | {"files": []}
    assert snapshot(tmp_path).keys() == {*snapshot(FORMAT_2), "nodes.csv"}
    for name in ("communities.txt", "report.html", "memberships.csv", "communities.csv"):
        assert (tmp_path / name).read_bytes() == (FORMAT_2 / name).read_bytes()
    old.to_gephi(tmp_path / "graph.gexf", FORMAT_2_EDGES, weight_column="weight")
    assert (tmp_path / "graph.gexf").read_text().count(" weight=") == old.run["edges"]


@pytest.mark.parametrize("folder", [FORMAT_1, FORMAT_2])
def test_nodes_are_derived_for_an_earlier_format(folder):
    old = Result.load(folder)
    assert len(old.nodes) == old.run["nodes"]
    for row in old.nodes.to_pylist():
        found = old.communities_of(row["node"])
        assert row["community_ids"] == [membership.community_id for membership in found]
        strongest = (found[0].community_id, found[0].confidence) if found else (None, None)
        assert (row["community_id"], row["confidence"]) == strongest
        assert row["reason"] == (None if found else "not recorded")
