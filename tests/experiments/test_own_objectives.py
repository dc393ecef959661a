"""Studies and tunings on objectives of one's own."""

import json
from pathlib import Path

import moocore
import numpy as np
import pandas as pd
import pytest

import dockshift
from dockshift import InputError

CITY = dockshift.synthetic_city(14)
OFFLINE = {"instance": CITY, "workers": 1, "ray": False, "tracking": False}
SMALL = {"algorithm": "nsga2", "population": 12, "generations": 3}
SOURCE = """
open("loaded", "w").close()
SIGN = {sign}
def stops_made(outcome):
    return SIGN * sum(map(len, outcome.plan.routes))
"""
STUDY = """
seeds = 2
[settings]
algorithm = "nsga2"
population = 12
generations = 3
objectives = "distance,cvar,mine.py:stops_made"
[variants.paper]
objectives = "distance,unmet,unmet_high"
[variants.risk]
objectives = ["distance", "cvar"]
"""


def write_source(sign):
    Path("files").mkdir(exist_ok=True)
    Path("files/mine.py").write_text(SOURCE.format(sign=sign))


def study_of(objectives, out="study", **keys):
    variants = {"ours": {}, "greedy": {"algorithm": "globe-sd", "constructions": 10}}
    design = {"seeds": 2, "settings": SMALL | {"objectives": objectives}, "variants": variants}
    return dockshift.run_study(design | keys, out=out, **OFFLINE)


@pytest.mark.parametrize("objectives", ["cvar,longest_route", "distance,unmet,unmet_high,cvar,longest_route"])
def test_indicators_are_of_the_chosen_objectives(objectives):
    study = study_of(objectives)
    fronts = [
        dockshift.load_run(study.run_folder(*key)).scored.objectives for key in study.indicators.to_numpy()[:, :2]
    ]
    points = np.concatenate(fronts)
    low = points.min(axis=0)
    span = np.ptp(points, axis=0)
    best = (moocore.filter_dominated(points) - low) / span
    volumes = [moocore.hypervolume((front - low) / span, ref=1.1) for front in fronts]
    assert study.indicators.rhv.tolist() == pytest.approx(np.divide(volumes, moocore.hypervolume(best, ref=1.1)))
    distances = [moocore.igd_plus((front - low) / span, best) for front in fronts]
    assert study.indicators.igd_plus.tolist() == pytest.approx(distances)
    assert "can steer only by distance, unmet and unmet_high: greedy." in " ".join(study.record["notes"])
    assert json.loads(Path("study/study.json").read_text())["format"] == 3
    pd.testing.assert_frame_equal(dockshift.load_study("study").reference_front, study.reference_front)
    assert "fronts_cvar_longest_route_m" in Path("study/report.html").read_text("utf-8")

    for number, reference in enumerate(["study", "study/reference_front.csv"]):
        again = study_of(objectives, out=f"again-{number}", reference=reference)
        assert again.pooled.contribution.tolist() == study.pooled.contribution.tolist()
    with pytest.raises(InputError, match="scores plans with"):
        study_of("distance,unmet", out="other", reference="study")


def test_variants_with_different_objectives_need_common_ones():
    design = {"seeds": 1, "settings": SMALL, "variants": {"paper": {}, "risk": {"objectives": "distance,cvar"}}}
    with pytest.raises(InputError, match=r'objectives = "distance,unmet,cvar" under \[settings\]'):
        dockshift.run_study(design, out="study", **OFFLINE)
    design["settings"] = SMALL | {"objectives": "distance,unmet,cvar"}
    design["variants"]["wider"] = {"cvar_share": 0.5}
    study = dockshift.run_study(design, out="study", **OFFLINE)
    assert "These variants searched by other objectives: risk, wider." in study.record["notes"]
    assert "searched by other objectives are left out" in Path("study/report.html").read_text("utf-8")


def test_a_function_that_only_judges_is_noticed_when_it_changes_and_never_run_by_a_report():
    write_source(sign=1)
    Path("files/study.toml").write_text(STUDY)
    assert dockshift.run_study("files/study.toml", out="study", **OFFLINE).reference_front.stops_made.max() > 0
    write_source(sign=-1)
    assert dockshift.run_study("files/study.toml", out="study", **OFFLINE).reference_front.stops_made.min() < 0
    Path("loaded").unlink()
    assert "stops_made" in dockshift.write_report("study").read_text("utf-8")
    assert not Path("loaded").exists()


def test_given_plans_are_judged_on_the_same_objectives():
    plans = [dockshift.Plan([CITY.stations.ids[:6]])]
    study = study_of("distance,cvar", variants={"ours": {}, "theirs": {"plans": plans}})
    theirs = study.variant_fronts.query("variant == 'theirs'")
    assert theirs.cvar.tolist() == dockshift.evaluate(CITY, plans, objectives="distance,cvar").cvar.tolist()


def test_mlflow_gets_the_study_and_its_runs(mlflow_store):
    dockshift.log_run(study_of(["cvar", longest]).folder)
    children = [run.data.metrics for run in mlflow_store.runs() if "mlflow.parentRunId" in run.data.tags]
    assert len(children) == 4
    assert all({"rhv", "suggested_longest", "min_cvar"} <= metrics.keys() for metrics in children)


def longest(outcome):
    return outcome.route_metres.max(initial=0)


@pytest.mark.parametrize(("own", "name"), [("files/mine.py:stops_made", "stops_made"), (longest, "longest")])
def test_a_tuning_scores_the_chosen_objectives(own, name):
    write_source(sign=1)
    settings = {"algorithm": "nsga2", "generations": 2, "objectives": ["cvar", own]}
    design = {"method": "racing", "runs": 40, "settings": settings, "space": {"population": [6, 12]}}
    tuning = dockshift.tune(design, out="tuning", **OFFLINE)
    assert list(tuning.record["reference_point"]) == ["cvar", name]
    assert json.loads(Path("tuning/tuning.json").read_text())["format"] == 3
    seeds = range(1_000_000, 1_000_000 + tuning.best_trial.runs)
    runs = [dockshift.solve(CITY, config="tuning/best.toml", seed=seed, tracking=False) for seed in seeds]
    assert tuning.best_trial.score == pytest.approx(np.mean([run.history.hypervolume.iloc[-1] for run in runs]))
    assert dockshift.tune(design, out="tuning", **OFFLINE).record["id"] == tuning.record["id"]
    if own is not longest:
        write_source(sign=2)
        with pytest.raises(InputError, match="reads SIGN"):
            dockshift.tune(design, out="tuning", **OFFLINE)
