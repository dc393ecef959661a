"""The exact algorithm in studies, on Ray and in MLflow."""

import pytest

from dockshift import InputError, load_run, run_study, solve, synthetic_city

CITY = synthetic_city(12, days=10)
BUDGET = {"price": 300, "evaluations": 5000, "iterations": 100}

pytestmark = pytest.mark.slow


def test_mlflow_gets_the_proof(mlflow_store):
    run = solve(CITY, algorithm="exact", **BUDGET)
    solve(CITY, algorithm="exact", max_unmet=0, max_distance=1, **BUDGET)
    metrics = [logged.data.metrics for logged in mlflow_store.runs()]
    assert [one["proven"] for one in metrics] == [1, 1]
    assert run.record["lower_bound"] in [one["lower_bound"] for one in metrics]


@pytest.mark.usefixtures("local_ray")
def test_actors_and_a_study_on_ray_give_the_same_proof():
    here = solve(CITY, algorithm="exact", tracking=False, **BUDGET)
    there = solve(CITY, algorithm="exact", tracking=False, ray="local", workers=2, **BUDGET)
    design = {"seeds": 2, "settings": BUDGET, "variants": {"exact": {"algorithm": "exact"}, "lns": {}}}
    study = run_study(design, instance=CITY, out="study", workers=2, tracking=False)
    for run in (there, load_run(study.run_folder("exact", 0))):
        assert (run.plans, run.record["lower_bound"]) == (here.plans, here.record["lower_bound"])
        assert run.record["proven"]


def test_a_study_refuses_a_variant_before_any_run():
    design = {"variants": {"lns": {}, "proof": {"algorithm": "exact"}}}
    with pytest.raises(InputError, match=r"variant 'proof'.*Give --price"):
        run_study(design, instance=CITY, out="study", workers=1, tracking=False)
