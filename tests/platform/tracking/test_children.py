"""What each kind of work shows in MLflow: its links, its main score, and only the settings that it used."""

from pathlib import Path

import pytest

from dockshift import log_run, run_study, solve, synthetic_city, tune, write_report
from dockshift.model.settings import default_settings
from dockshift.platform.tracking.params import used_settings
from dockshift.platform.tracking.views import PARENT_TAG, SOURCE_TAG, run_page, view_page, view_tag
from tests.experiments.studies.test_policies import design, study_of
from tests.operations.backtest.test_timed import backtest

CITY = synthetic_city(30)
GENETIC = {"algorithm": "nsga2", "population": 40, "generations": 40}
OF_EACH_GROUP = {"generations", "mutation", "iterations", "constructions", "candidates", "drop_radius"}


def a_study(**settings):
    values = {"seeds": 2, "settings": settings, "variants": {"a": GENETIC}}
    return run_study(values, instance=CITY, out="study", workers=1)


def a_policy_study():
    study_of(design({"by eye": {"policy": "reactive"}}), tracking=True)


def a_tuning():
    values = {
        "method": "grid",
        "seeds": 1,
        "settings": {"generations": 3, "iterations": 100, "constructions": 5},
        "space": {"algorithm": ["nsga2", "lns"]},
    }
    tune(values, instance=CITY, out="tuning", workers=1)


def children_in(store):
    return [run for run in store.runs() if PARENT_TAG in run.data.tags]


@pytest.mark.parametrize(
    ("work", "lead"),
    [
        (a_study, "median_rhv"),
        (a_policy_study, "median_saved_share"),
        (a_tuning, "score"),
        (lambda: backtest(tracking=True), "saved"),
    ],
)
def test_every_child_links_to_the_report_and_the_table_and_shows_its_score(mlflow_store, work, lead):
    work()
    (parent,) = (run for run in mlflow_store.runs() if PARENT_TAG not in run.data.tags)
    experiment = parent.info.experiment_id
    parent_id = parent.info.run_id
    assert "report.html" in {file.path for file in mlflow_store.client.list_artifacts(parent_id)}
    assert view_tag(parent_id) in mlflow_store.client.get_experiment(experiment).tags
    children = children_in(mlflow_store)
    assert len(children) >= 2
    for child in children:
        description = child.data.tags["mlflow.note.content"]
        assert f"[Open the report]({run_page(experiment, parent_id, 'report.html')})" in description
        assert f"({view_page(experiment, parent_id)})" in description
        score, name = child.data.tags[SOURCE_TAG].split()
        assert name == lead
        assert float(score) == pytest.approx(child.data.metrics[lead], rel=1e-3)
    assert parent.data.tags[SOURCE_TAG] in {child.data.tags[SOURCE_TAG] for child in children}


def test_a_child_keeps_its_result_and_its_own_report(mlflow_store):
    study = run_study({"seeds": 1, "variants": {"a": GENETIC}}, instance=CITY, out="study", workers=1, tracking=False)
    write_report(study.run_folder("a", 0))
    log_run("study")
    (child,) = children_in(mlflow_store)
    description = child.data.tags["mlflow.note.content"]
    assert "Suggested plan" in description
    assert run_page(child.info.experiment_id, child.info.run_id, "report.html") in description


def test_front_size_is_that_of_the_report(mlflow_store):
    study = a_study(scenarios=2)
    assert "Front size" in Path("study/report.html").read_text("utf-8")
    children = {int(child.data.params["seed"]): child for child in children_in(mlflow_store)}
    for row in study.indicators.itertuples():
        child = children[row.seed]
        assert [point.value for point in mlflow_store.client.get_metric_history(child.info.run_id, "front_size")] == [
            row.nds
        ]
        assert child.data.metrics["nds"] == row.nds
    assert any(child.data.metrics["kept_plans"] > child.data.metrics["nds"] for child in children.values())


@pytest.mark.parametrize(
    ("algorithm", "used"),
    [
        ("lns", {"iterations"}),
        ("exact", {"iterations"}),
        ("moead", {"generations", "mutation"}),
        ("mine.py:Mine@0123abcd", {"generations", "mutation"}),
        ("globe-sd", {"constructions", "drop_radius"}),
        ("rrcp-bi-dist", {"constructions", "candidates"}),
        ("given", set()),
    ],
)
def test_an_algorithm_has_only_its_own_settings(algorithm, used):
    kept = used_settings(default_settings() | {"algorithm": algorithm})
    assert kept.keys() & OF_EACH_GROUP == used
    assert {"algorithm", "seed", "seconds", "scenarios"} <= kept.keys()


def test_a_policy_keeps_a_parameter_that_is_named_like_a_setting():
    settings = {"policy": "mine.py:Mine", "population": 3}
    assert used_settings(settings) == settings


def test_a_solve_and_a_backtest_log_no_settings_of_other_algorithms(mlflow_store):
    run = solve(CITY, iterations=100)
    (logged,) = mlflow_store.runs()
    assert logged.data.metrics["front_size"] == len(run.plans)
    assert logged.data.tags[SOURCE_TAG].endswith(" unmet")
    backtest(policy=None, iterations=100, tracking=True)
    parents = [one for one in mlflow_store.runs() if PARENT_TAG not in one.data.tags]
    assert [one.data.params.keys() & OF_EACH_GROUP for one in parents] == [{"iterations"}] * 2


def test_a_tuning_of_algorithms_gives_each_trial_its_own_settings(mlflow_store):
    a_tuning()
    logged = {run.data.params.get("algorithm"): run.data.params.keys() & OF_EACH_GROUP for run in mlflow_store.runs()}
    assert logged == {"nsga2": {"generations"}, "lns": {"iterations"}, None: {"generations", "iterations"}}
