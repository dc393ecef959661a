import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from filelock import FileLock

from dockshift import (
    InputError,
    evaluate,
    load_run,
    load_study,
    log_run,
    run_study,
    save_instance,
    solve,
    synthetic_city,
)
from dockshift.evaluation.indicators.quality import Reference, front_rows
from dockshift.store.study_folder import TABLES

CITY = synthetic_city(20, days=20)
SMALL = {"algorithm": "nsga2", "population": 12, "generations": 6, "scenarios": 4}
TWO = {"NA": {"operators": "ab2"}, "1": {"operators": "bb1-max"}}  # names that a CSV reader would like to convert


def study_of(variants=TWO, *, settings=SMALL, **options):
    options = {"out": "study", "instance": CITY, "seeds": 3, "workers": 1, "tracking": False} | options
    return run_study({"settings": settings, "variants": variants}, **options)


def tables(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.suffix in {".csv", ".md", ".tex"}}


def run_ids(folder="study"):
    return {path.parent: json.loads(path.read_text())["id"] for path in Path(folder).glob("runs/*/*/run.json")}


def broken(order, rng):
    raise RuntimeError("no such move")


@pytest.mark.parametrize(("split", "prefix"), [("train", ""), ("validation", "validation_")])
def test_indicators_come_from_plans_rescored_on_common_days(split, prefix):
    study, fronts = study_of(), {}
    for variant, seed in zip(study.indicators["variant"], study.indicators["seed"], strict=True):
        scores = evaluate(CITY, study.run_folder(variant, seed), split=split)
        objectives = scores[["distance_m", "unmet", "unmet_high"]].to_numpy()
        fronts[variant, seed] = objectives[front_rows(objectives)]
    reference = Reference.of(fronts.values())
    expected = pd.DataFrame(map(reference.indicators, fronts.values())).add_prefix(prefix)
    pd.testing.assert_frame_equal(study.indicators[expected.columns], expected)
    assert np.array_equal(getattr(study, f"{prefix}reference_front").iloc[:, 3:], reference.front)

    own = np.concatenate([fronts["1", seed] for seed in range(3)])
    pooled, rhv = study.pooled.set_index("variant").loc["1"], expected[f"{prefix}rhv"][3:]
    assert pooled[f"{prefix}rhv"] == pytest.approx(reference.rhv(own))
    assert pooled[f"{prefix}contribution"] == reference.contribution(own)
    summary = study.summary.set_index(["indicator", "variant"]).loc[f"{prefix}rhv", "1"]
    assert summary.tolist() == pytest.approx([3, rhv.min(), rhv.median(), np.ptp(rhv) / 2, rhv.max()])


def test_a_studys_run_is_the_run_that_solve_gives_and_shares_its_instance():
    study = study_of()
    solve(CITY, **SMALL, operators="ab2", seed=2, out="alone", tracking=False)
    assert (study.run_folder("NA", 2) / "front.csv").read_bytes() == Path("alone/front.csv").read_bytes()
    assert len({path.stat().st_ino for path in Path("study").glob("runs/*/*/instance/stations.*")}) == 1
    best = study.reference_front.iloc[-1]
    assert (
        load_run(study.run_folder(best["variant"], best["seed"])).front["distance_m"][best["plan"]]
        == best["distance_m"]
    )


def test_a_moved_study_loads_as_it_was_returned():
    study = study_of()
    loaded = load_study(shutil.move("study", "moved"))
    assert loaded.record == study.record
    for name in TABLES:
        pd.testing.assert_frame_equal(getattr(loaded, name), getattr(study, name))
    assert "that takes 8" in " ".join(loaded.record["notes"])
    Path("moved/indicators.csv").write_text(Path("moved/indicators.csv").read_text().replace(",", ";"))
    with pytest.raises(InputError, match=r"indicators\.csv is not as dockshift wrote it"):
        load_study("moved")


def test_adding_seeds_and_variants_reuses_runs_and_updates_mlflow(mlflow_store):
    study_of({"NA": TWO["NA"]}, seeds=2, tracking=True)
    before = run_ids()
    study = study_of(tracking=True)
    study_of(out="fresh")
    assert before.items() < run_ids().items()
    assert tables("study") == tables("fresh")

    (parent,) = [run for run in mlflow_store.runs() if "variant" not in run.data.params]
    assert log_run("study") == parent.info.run_id
    children = [run for run in mlflow_store.runs() if run.data.tags.get("mlflow.parentRunId") == parent.info.run_id]
    assert len(mlflow_store.runs()) == 7
    assert {run.info.status for run in mlflow_store.runs()} == {"FINISHED"}
    logged = {(run.data.params["variant"], int(run.data.params["seed"])): run.data.metrics["rhv"] for run in children}
    assert logged == study.indicators.set_index(["variant", "seed"])["rhv"].to_dict()
    assert "tables.tex" in {file.path for file in mlflow_store.client.list_artifacts(parent.info.run_id)}


def test_changed_settings_are_refused_and_overwrite_redoes_only_those_runs(mlflow_store):
    study_of(tracking=True)
    before, changed = run_ids(), TWO | {"1": {"generations": 7}}
    with pytest.raises(InputError, match="its generations is 6, not 7"):
        study_of(changed)
    assert load_study("study").variants == ("NA", "1")
    study_of(changed, overwrite=True, tracking=True)
    assert {folder.parent.name for folder, _ in before.items() - run_ids().items()} == {"1"}
    assert len(mlflow_store.runs()) == 7


def test_an_interrupted_study_is_not_loaded_and_then_finishes(mlflow_store):
    def interrupt(fraction, _status):
        if fraction >= 0.5:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        study_of(progress=interrupt, tracking=True)
    with pytest.raises(InputError, match="unfinished"):
        load_study("study")
    assert len(run_ids()) == 3
    assert len(study_of(tracking=True).indicators) == 6
    assert len(mlflow_store.runs()) == 7


def test_a_run_whose_writing_was_cut_short_is_done_again():
    study = study_of()
    before, whole, folder = run_ids(), tables("study"), study.run_folder("1", 1)
    (folder / "run.json").rename(folder / ".run.json.partial")
    (folder / "rescored.csv").write_text("plan,dist")
    next((folder / "instance").iterdir()).unlink()
    study_of()
    assert [path for path, _ in before.items() - run_ids().items()] == [folder]
    assert tables("study") == whole
    assert load_run(folder).plans
    assert not list(folder.glob(".*"))


def test_a_run_that_raises_is_reported_and_tried_again(mlflow_store):
    study = study_of(TWO | {"bad": {"mutation": broken, "mutation_rate": 1}}, seeds=2, tracking=True)
    assert [(failure["seed"], failure["error"]) for failure in study.failures] == [
        (seed, "RuntimeError: no such move") for seed in (0, 1)
    ]
    assert set(study.indicators["variant"]) == set(TWO)
    assert sum(run.info.status == "FAILED" for run in mlflow_store.runs()) == 2
    assert not study_of(TWO | {"bad": {}}, seeds=2, tracking=True).failures
    assert [run.info.status for run in mlflow_store.runs()] == ["FINISHED"] * 7


@pytest.mark.parametrize(
    ("variants", "sizes"),
    [
        ({"bad": {"mutation": broken, "mutation_rate": 1}}, []),
        ({"tight": {"max_unmet": 0, "max_distance": 1}}, [0, 0]),
        ({"tight": {"max_unmet": 0, "max_distance": 1}, "free": {}}, [0, 0, 1, 1]),
    ],
)
def test_studies_with_few_or_no_plans_still_end(variants, sizes, mlflow_store, caplog):
    study_of(variants, seeds=2, instance=synthetic_city(20, days=4), tracking=True)  # with no validation days
    study = load_study("study")
    assert study.indicators["nds"].clip(upper=1).tolist() == sizes
    assert "validation_rhv" not in study.indicators
    assert "Cannot" not in caplog.text


def test_variants_keep_their_fleet_and_recourse_but_share_one_meaning_of_peak():
    variants = {
        "lns": {"algorithm": "lns", "iterations": 500, "trucks": 3, "capacity": 7, "recourse": "fixed"},
        "greedy": {"algorithm": "globe-sd", "constructions": 5, "robustness": "stations"},
    }
    study = study_of(variants, seeds=1)
    for variant, fleet in (("lns", {"trucks": 3, "capacity": 7}), ("greedy", {})):
        folder = study.run_folder(variant, 0)
        assert pd.read_csv(folder / "rescored.csv")["unmet_high"].equals(evaluate(CITY, folder, **fleet)["unmet_high"])
    del variants["lns"]  # now all agree on the other meaning, so the scores are worked out again
    study_of(variants, seeds=1)
    study_of(variants, seeds=1, out="fresh")
    assert tables("study") == tables("fresh")


def test_folders_in_use_are_left_alone():
    solve(CITY, **SMALL, out="run", tracking=False)
    with pytest.raises(InputError, match="is not a study"):
        study_of(out="run")
    with FileLock("run/.lock"), pytest.raises(InputError, match="Another process"):
        study_of(out="run")


def test_the_command_overrides_settings_and_exits_with_1_after_a_failure(cli):
    save_instance(CITY, "city")
    Path("own.py").write_text("def lose(order, rng):\n    return order[1:]\n")
    Path("s.toml").write_text(
        '[variants.good]\ngenerations = 99\n[variants.bad]\nmutation = "own.py:lose"\nmutation_rate = 1'
    )
    flags = "--seeds 4-5 --set algorithm=nsga2 --set generations=2 --set crossover-rate=0.5 --workers 1 --no-tracking"
    done = cli("study", "s.toml", "--out", "out", "--instance", "city", *flags.split(), status=1)
    assert "bad failed at seed 4" in done.stderr
    assert "good" in done.stdout
    settings = load_run("out/runs/good/5").settings
    assert (settings["algorithm"], settings["generations"], settings["crossover_rate"]) == ("nsga2", 2, 0.5)
    assert "NAME=VALUE" in cli("study", "s.toml", "--out", "out", "--set", "generations", status=2).stderr


@pytest.mark.parametrize(("own", "unequal"), [({}, True), ({"evaluations": 90}, False)])
def test_a_config_that_brings_another_budget_is_pointed_out(own, unequal):
    Path("best.toml").write_text("evaluations = 60")
    study_of({"plain": {}, "tuned": {"config": "best.toml"} | own}, settings=SMALL | {"evaluations": 90})
    assert ("budgets of evaluations: plain 90, tuned 60." in Path("study/tables.tex").read_text()) == unequal
