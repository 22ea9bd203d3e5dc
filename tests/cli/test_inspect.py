import json
import subprocess
import sys

from reading import write

from kromfac_spark.cli import main

TEXT = "Owners\n\nowner;share;asset\nA;1;B\nB;1;A\nC;1;C\n"
COLUMNS = ["--source-column", "owner", "--target-column", "3"]


def test_json(tmp_path, capsys):
    assert main(["inspect", str(write(tmp_path, TEXT)), "--json", *COLUMNS]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert (facts["nodes"], facts["edges"], facts["columns"]) == (3, 1, ["owner", "asset"])
    assert facts["dropped"] == {"loops": 1, "repeats": 0, "reversed": 1, "weights": 0}


def test_words(tmp_path, capsys):
    assert main(["inspect", str(write(tmp_path, TEXT)), *COLUMNS]) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert {"nodes 3", "edges 1", "separator semicolon"} <= set(lines)
    assert "'Owners'" in lines[-1]


def test_doubt_is_one_message_and_status_2(tmp_path, capsys):
    assert main(["inspect", str(write(tmp_path, TEXT))]) == 2
    assert "--source-column" in capsys.readouterr().err


def test_too_little_address_space_is_refused():
    line = f"ulimit -v 1000000; exec {sys.executable} -m kromfac_spark inspect edges.csv"
    child = subprocess.run(["bash", "-c", line], capture_output=True, text=True, timeout=60)
    assert child.returncode == 2
    assert "ulimit -v allows 976 MiB" in child.stderr
