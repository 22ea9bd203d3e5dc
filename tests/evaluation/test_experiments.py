import csv
import json
import shlex
import shutil

import numpy as np
import pytest

from kromfac_spark import KroMFac
from kromfac_spark.cli import main
from kromfac_spark.evaluation.experiments import document, plan, runner, trial
from kromfac_spark.evaluation.experiments.case import Case, rewired
from kromfac_spark.evaluation.experiments.given import read_given
from kromfac_spark.evaluation.lfr import generate_lfr
from kromfac_spark.evaluation.lfr_parameters import LfrParameters
from kromfac_spark.evaluation.scores import overlapping_nmi, tidy
from kromfac_spark.graph import Adjacency
from kromfac_spark.read import ReadOptions

QUICK = "--presets default --experiments baselines"


@pytest.fixture(scope="module")
def whole():
    return Case.of(*generate_lfr(LfrParameters(nodes=400, overlapping_nodes=20), 0))


@pytest.fixture(scope="module")
def reproduce(tmp_path_factory):
    graph = tmp_path_factory.mktemp("graph")
    assert main(["generate", "--nodes", "400", "--output", str(graph)]) == 0
    given = ["--edges", str(graph / "edges.txt"), "--truth", str(graph)]
    return lambda out, flags="": main(
        ["reproduce", "--output", str(out), *given, *shlex.split(flags)]
    )


@pytest.fixture(scope="module")
def finished(tmp_path_factory, reproduce):
    folder = tmp_path_factory.mktemp("finished")
    assert reproduce(folder, "--name facebook") == 0
    return folder


def table(folder, name):
    with (folder / "tables" / f"{name}.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def stored(folder):
    return {path.name: json.loads(path.read_text()) for path in (folder / "runs").iterdir()}


def test_every_table_and_figure_is_written(finished):
    page = (finished / "results.md").read_text("utf-8")
    for preset in ("default", "paper"):
        random, fire = table(finished, f"baselines-{preset}")
        assert (random["KroMFac paper"], fire["KroMFac paper"]) == ("0.0741", "0.0912")
        assert float(random["Complete graph"]) > float(random["Baseline 2"]) > 0.2
        assert f"{float(fire['KroMFac']):.3f} (0.091)" in page
        assert float(table(finished, f"controls-{preset}")[0]["All true hidden"]) > 0
        for name in ("loss", "nmi", "centrality"):
            assert f"(figures/{name}-{preset}.png)" in page
            assert (finished / f"figures/{name}-{preset}.png").read_bytes().startswith(b"\x89PNG")
    assert all(table(finished, "detectors")[0][name] for name in ("COPRA", "SLPA", "vGraph"))


def test_a_resumed_folder_repeats_only_what_it_lacks(finished, reproduce, tmp_path, monkeypatch):
    shutil.copytree(finished, tmp_path, dirs_exist_ok=True)
    (tmp_path / "runs/facebook.ff.0.json").unlink()
    (tmp_path / "_SUCCESS").unlink()
    for name in document.FILES[1:]:
        shutil.rmtree(tmp_path / name)
    (tmp_path / "results.md").unlink()
    done = []
    monkeypatch.setattr(
        runner, "measure", lambda *a: done.append(a[1].run.label) or trial.measure(*a)
    )
    monkeypatch.setattr(document, "can_draw", lambda: False)
    assert reproduce(tmp_path, "--name facebook --resume") == 0
    assert done == ["Facebook, ff, seed 0"]
    assert stored(tmp_path) == stored(finished)
    assert table(tmp_path, "claims") == table(finished, "claims")
    assert "kromfac-spark[figures]" in (tmp_path / "results.md").read_text("utf-8")


def test_a_sampled_graph_has_no_complete_graph_or_hidden_nodes(reproduce, tmp_path, capsys):
    flags = "--samplings rn --presets default --experiments baselines,controls"
    assert reproduce(tmp_path, f"--missing 100 {flags}") == 0
    (run,) = stored(tmp_path).values()
    assert run["results"]["size"]["nodes"] == 400
    assert run["results"]["baseline2/default"]["selected"] == 100
    page = (tmp_path / "results.md").read_text("utf-8")
    assert "| Complete graph" not in page
    assert "| True hidden" not in page

    (tmp_path / "runs/notes.txt").write_text("mine")
    assert reproduce(tmp_path, f"--missing 50 {flags}") == 2
    assert "--overwrite" in capsys.readouterr().err
    assert reproduce(tmp_path, f"--missing 50 {flags} --overwrite") == 0
    assert (tmp_path / "runs/notes.txt").read_text() == "mine"


@pytest.mark.parametrize(("version", "cause"), [("0.0.1", "kromfac 0.0.1"), (None, "not a run")])
def test_a_foreign_file_among_the_runs_is_refused_and_kept(
    finished, reproduce, tmp_path, capsys, version, cause
):
    shutil.copytree(finished, tmp_path, dirs_exist_ok=True)
    path = tmp_path / "runs/facebook.rn.0.json"
    record = json.loads(path.read_text()) | {"kromfac_run": version}
    path.write_text(json.dumps(record))
    assert reproduce(tmp_path, f"--name facebook {QUICK}") == 2
    assert cause in capsys.readouterr().err
    assert json.loads(path.read_text()) == record


@pytest.mark.parametrize(
    ("file", "name"),
    [("com-dblp.ungraph.txt", "DBLP"), ("facebook_combined.txt", "Facebook"), ("x.txt", "Given")],
)
def test_snap_files_are_known_by_their_names(tmp_path, file, name):
    edges, truth = tmp_path / file, tmp_path / "truth.txt"
    edges.write_text("1 2\n2 3\n")
    truth.write_text("1 2 3\n")
    options = {"layout": None, "name": None, "missing": None}
    assert read_given(str(edges), ReadOptions(), str(truth), **options)[0].name == name


def test_spark_gives_the_same_runs(spark, reproduce, tmp_path):
    assert reproduce(tmp_path / "here", QUICK) == 0
    assert reproduce(tmp_path / "there", f"{QUICK} --master local[2]") == 0
    assert stored(tmp_path / "there") == stored(tmp_path / "here")


def test_generated_graphs_are_run_and_timed(tmp_path, monkeypatch):
    monkeypatch.setattr(plan, "SMALLEST_POWER", 12)
    flags = "--graphs 4 --samplings rn --presets default --experiments baselines,scaling"
    assert (
        main(["reproduce", "--output", str(tmp_path), "--largest-power", "13", *flags.split()]) == 0
    )
    (row,) = table(tmp_path, "baselines-default")
    assert float(row["KroMFac"]) > float(row["KroMFac paper"]) == 0.4989
    assert [row["N + M"] for row in table(tmp_path, "scaling-default")] == ["4096", "8192"]
    assert (tmp_path / "figures/time-default.png").exists()


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_the_experiments_score_what_the_api_finds(whole, preset):
    case = whole.sample("rn", 0)
    measured = trial.Trial(case, 0, {}).get(f"kromfac/{preset}")
    model = KroMFac(missing=case.missing, communities=case.truth.shape[1], preset=preset)
    found = model.fit(Adjacency.from_pairs(case.nodes, case.pairs).matrix()).communities
    cover = np.array([np.isin(range(case.nodes), members) for members in found]).T
    assert overlapping_nmi(case.truth, tidy(cover, 3)).lfk == pytest.approx(measured["nmi_lfk"])


def test_a_coarse_search_uses_the_losses_of_the_full_one(whole):
    run = trial.Trial(whole.sample("ff", 0), 0, {})
    coarse, full = run.get("kromfac/paper-coarse"), run.get("kromfac/paper")
    fitted = {i: loss for i, loss in enumerate(coarse["losses"]) if loss is not None}
    assert fitted == {i: full["losses"][i] for i in fitted}
    assert {0, coarse["selected"], full["influential"]} <= fitted.keys()
    assert trial.selected_at(full["losses"], 10 * run.graph.nodes) == full["selected"]


def test_each_order_adds_other_nodes(whole):
    run = trial.Trial(whole.sample("rn", 0), 0, {})
    orders = ("degree", "katz", "random", "hidden")
    assert len({run.get(f"fit/default/{order}/20")["loss"] for order in orders}) == len(orders)


def test_the_best_i_is_at_most_h(whole, monkeypatch):
    monkeypatch.setattr(trial.Trial, "measure_fit", lambda *key: {"nmi_lfk": int(key[-1])})
    curve = trial.Trial(whole.sample("rn", 0), 0, {}).get("degree/default")
    assert curve["best"] == curve["influential"] < max(curve["i"])


def test_the_hidden_edges_make_the_sample_whole(whole):
    case = whole.sample("rn", 0)
    assert (case.hidden[:, 0] >= case.nodes).all()
    degrees = np.bincount(np.concatenate((case.pairs, case.hidden)).ravel())
    assert sorted(degrees) == sorted(np.bincount(whole.pairs.ravel()))


def test_random_wiring_keeps_degrees_and_little_else(whole):
    case = whole.sample("rn", 0)
    pairs = rewired(case.hidden, case.nodes, case.missing, 0)
    assert (pairs[:, 0] >= case.nodes).all()
    assert np.array_equal(np.bincount(pairs.ravel()), np.bincount(case.hidden.ravel()))
    assert len({*map(tuple, pairs)} & {*map(tuple, case.hidden)}) < 0.1 * len(pairs)
