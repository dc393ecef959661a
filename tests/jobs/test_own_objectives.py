"""A run's own objectives: from the setting to the stored front."""

import json
import runpy
import sys
from functools import partial
from importlib import import_module
from pathlib import Path

import moocore
import numpy as np
import pandas as pd
import pytest

import dockshift
from dockshift import InputError
from dockshift.model.settings import Settings
from dockshift.search.genetic.pymoo_algorithms import directions
from dockshift.store.checkpoints import read_checkpoint

EXAMPLE = Path(__file__).parents[2] / "examples" / "equity.py"
CITY = dockshift.synthetic_city(46, days=20)  # two trucks
FLEET = """
[[trucks]]
name = "van"
count = 1
capacity = 8
[[trucks]]
name = "lorry"
count = 1
capacity = 20
"""
SOURCE = """
open("loaded", "w").close()
POWER = {power}
def worst_station(outcome):
    return (outcome.weights @ outcome.losses).max() ** POWER
"""


def solve(objectives, city=CITY, **settings):
    budget = {"algorithm": "nsga2", "population": 20, "generations": 6}
    if settings.get("algorithm") in ("lns", "globe-sd"):
        budget = {"evaluations": 300}
    return dockshift.solve(city, objectives=objectives, tracking=False, **budget | settings)


def busiest(outcome):
    return max(map(len, outcome.plan.routes), default=0)


def gain(outcome):
    return outcome.weights @ (outcome.losses - outcome.idle_losses).sum(axis=1)


class Random:
    def __init__(self, task):
        self.task = task

    def ask(self, rng):
        return [[rng.permutation(self.task.stations)[: rng.integers(12)] + 1] for _ in range(10)]

    def tell(self, plans, objectives):
        assert objectives.shape[1] == len(self.task.reference) == len(self.task.objectives)


@pytest.mark.parametrize(
    ("objectives", "columns"),
    [
        ("cvar, Longest-Route", ["cvar", "longest_route_m"]),
        ("distance_m,unmet_high", ["distance_m", "unmet_high"]),
        (["distance", gain, "cvar"], ["distance_m", "gain", "cvar"]),
        (
            ["distance", "unmet", "cvar", "longest_route", busiest],
            ["distance_m", "unmet", "cvar", "longest_route_m", "busiest"],
        ),
    ],
)
@pytest.mark.parametrize("algorithm", ["nsga2", "pymoo-nsga2", "nsga3", "sms-emoa", "moead", Random, "lns", "globe-sd"])
def test_every_algorithm_gives_a_front_of_the_chosen_objectives(algorithm, objectives, columns):
    run = solve(objectives, algorithm=algorithm)
    front = run.front
    assert run.scored.objectives.tolist() == front[columns].to_numpy().tolist()
    assert moocore.is_nondominated(run.scored.objectives).all()
    assert front.distance_m.is_monotonic_increasing
    pd.testing.assert_frame_equal(dockshift.evaluate(CITY, run, objectives=objectives), front)
    last = run.history.iloc[-1]
    assert last.hypervolume > 0
    assert [last[f"min_{name}"] for name in columns] == pytest.approx(front[columns].min().tolist())
    is_blind = algorithm in ("lns", "globe-sd") and "cvar" in columns
    assert any("cannot steer by" in note for note in run.record["notes"]) == is_blind


@pytest.mark.parametrize("settings", [{}, {"operators": "adaptive"}, {"algorithm": "nsga3"}])
def test_a_search_steers_by_a_users_objective(settings):
    def detour(outcome):
        return -outcome.route_metres.sum()

    steered = solve(["unmet", detour], generations=25, **settings)
    plain = solve("unmet,distance", generations=25, **settings)
    assert steered.front.distance_m.min() > plain.front.distance_m.max()


@pytest.mark.parametrize(
    "settings", [{"objective": "riders"}, {"recourse": "fixed"}, {"scenarios": 5, "redraw": True}, {"workers": 2}]
)
def test_a_function_sees_the_losses_behind_unmet(settings):
    def mean(outcome):
        return outcome.weights @ outcome.losses.sum(axis=1)

    front = solve(["distance", mean, "cvar"], cvar_share=1, **settings).front
    for prefix in ("", "validation_"):
        for name in ("mean", "cvar"):
            np.testing.assert_allclose(front[prefix + name], front[prefix + "unmet"], atol=1e-5)


@pytest.mark.parametrize("algorithm", ["nsga2", "moead", Random])
def test_limits_and_a_price_hold_on_scores_that_are_no_objectives(algorithm):
    chosen = ["longest_route", busiest]  # by these alone, doing nothing beats every plan
    limit = 0.9 * dockshift.evaluate(CITY, dockshift.Plan([])).unmet[0]
    front = solve(chosen, algorithm=algorithm, max_unmet=limit).front
    assert len(front)
    assert (front.unmet <= limit).all()
    assert (solve("unmet,cvar", algorithm=algorithm, max_distance=8000).front.distance_m <= 8000).all()


@pytest.mark.parametrize("algorithm", ["lns", Random])
def test_a_price_picks_among_all_plans_and_not_only_the_front(algorithm):
    priced = solve(["longest_route", busiest], algorithm=algorithm, price=900).front
    assert priced.distance_m.tolist() == solve(None, algorithm=algorithm, price=900).front.distance_m.tolist() != [0]


@pytest.mark.parametrize("count", [2, 3, 4, 5])
@pytest.mark.parametrize("population", [2, 15, 100])
def test_directions_fill_the_population(population, count):
    found = directions(population, count)
    assert found.shape == (population, count)
    assert found.sum(axis=1) == pytest.approx(1)


def test_a_pymoo_object_needs_directions_for_the_runs_objectives():
    from pymoo.algorithms.moo.rvea import RVEA

    with pytest.raises(InputError, match="directions for 3 objectives, but the run has 2"):
        solve("distance,cvar", algorithm=RVEA(directions(20, 3)))
    assert solve("distance,cvar", algorithm=RVEA).plans


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"objective": "cvar"}, "with an s: --objectives"),
        ({"objective": "distance,unmet"}, "with an s: --objectives"),
        ({"objective": ["distance", busiest]}, "with an s: --objectives"),
        ({"objectives": "riders"}, "without the s: --objective riders"),
        ({"objectives": "distance,cvr"}, "Did you mean 'cvar'"),
        ({"objectives": "cvar"}, "2 to 5, .* not 1"),
        ({"objectives": ["distance", "unmet", "unmet_high", "cvar", "longest_route", gain]}, "not 6"),
        ({"objectives": "distance,distance_m"}, "distance_m twice"),
        ({"objectives": [gain, partial(gain)]}, "gain twice"),
        ({"objectives": ["unmet", lambda outcome: 0]}, "Write it with def"),
        ({"objectives": "unmet,mine.py:trucks"}, "trucks is taken"),
        ({"objectives": ["unmet", 3]}, "Unknown objective '3'"),
        ({"cvar_share": 10}, "cvar_share = 10: it should be less than or equal to 1"),
    ],
)
def test_bad_settings_are_explained(settings, message):
    with pytest.raises(InputError, match=message):
        Settings(**settings)


@pytest.mark.parametrize("value", [float("nan"), float("inf"), None, "3", np.zeros(2)])
def test_a_function_that_returns_no_number_is_named(value):
    def broken(outcome):
        return value

    with pytest.raises(InputError, match=r"Your objective broken returned .* for the plan with no routes"):
        solve(["unmet", broken])


def test_a_function_that_raises_is_named_and_leaves_no_run():
    def longest(outcome):
        return max(outcome.route_metres)

    with pytest.raises(InputError, match=r"longest failed on the plan with no routes, at line \d+: ValueError"):
        solve(["unmet", longest], out="run")
    assert not Path("run/run.json").exists()


def test_a_stored_run_is_used_without_its_code_and_notices_a_change():
    source = Path("study/mine.py")
    source.parent.mkdir()
    source.write_text(SOURCE.format(power=1))
    Path("study/run.toml").write_text('objectives = "distance,cvar,mine.py:worst_station"')
    run = solve(None, config="study/run.toml", out="run")
    assert json.loads(Path("run/run.json").read_text())["format"] == 3
    assert solve(None, config="study/run.toml", out="run").record["id"] == run.record["id"]
    source.write_text(SOURCE.format(power=2))
    with pytest.raises(InputError, match="objective worst_station reads POWER, which has changed"):
        solve(None, config="study/run.toml", out="run")

    Path("loaded").unlink()
    opened = dockshift.load_run("run")
    assert opened.scored.objectives.tolist() == run.scored.objectives.tolist()
    assert opened.choose() == run.record["summary"]["plan"]
    assert len(dockshift.dispatch(opened))
    assert "worst_station" in dockshift.write_report("run").read_text("utf-8")
    assert "front_cvar_worst_station" in dockshift.figures("run")
    assert "worst_station" not in dockshift.evaluate(CITY, "run")
    assert not Path("loaded").exists()


@pytest.mark.parametrize("algorithm", ["nsga2", "nsga3"])
def test_an_interrupted_run_resumes_to_the_same_front(algorithm):
    def interrupt(fraction, status):
        raise KeyboardInterrupt

    chosen = ["distance", "unmet", "cvar", busiest]
    with pytest.raises(KeyboardInterrupt):
        solve(chosen, algorithm=algorithm, out="run", progress=interrupt)
    assert read_checkpoint(Path("run/checkpoint.npz"))[0]["format"] == 3
    resumed = solve(chosen, algorithm=algorithm, out="run")
    pd.testing.assert_frame_equal(resumed.front, solve(chosen, algorithm=algorithm).front)


@pytest.mark.parametrize(
    ("settings", "version"),
    [({}, 1), ({"visit": CITY.stations.ids[0]}, 1), ({"visit": "all"}, 3), ({"price": 100}, 3)],
)
def test_only_a_run_that_older_readers_would_misread_has_format_3(settings, version):
    solve("distance,unmet,unmet_high", algorithm="lns", out="run", **settings)
    assert json.loads(Path("run/run.json").read_text())["format"] == version


@pytest.mark.parametrize("objective", ["imbalance", "riders"])
def test_a_front_may_be_empty(objective):
    run = solve(["cvar", "longest_route", busiest], objective=objective, max_unmet=0, max_distance=1, out="run")
    assert dockshift.load_run("run").scored.objectives.shape == (0, 3)
    assert (run.history.hypervolume == 0).all()


def test_a_mixed_fleets_routes_keep_their_places():
    def second_route(outcome):
        return outcome.route_metres[1] if len(outcome.plan.routes) > 1 else 0

    Path("fleet.toml").write_text(FLEET)
    plan = dockshift.Plan([[], CITY.stations.ids[:3]])
    scores = dockshift.evaluate(CITY, plan, fleet="fleet.toml", objectives=["longest_route", second_route])
    assert scores.second_route[0] == pytest.approx(scores.distance_m[0], abs=1e-3)


def test_a_night_has_no_objectives_to_choose():
    with pytest.raises(InputError, match="Leave out objectives"):
        dockshift.backtest(CITY, nights=1, objectives="distance,cvar", out="proof", tracking=False)


def test_mlflow_gets_the_extra_scores(mlflow_store):
    run = solve(["distance", "cvar", busiest])
    dockshift.log_run(run)
    (logged,) = mlflow_store.runs()
    suggested = run.front.iloc[run.choose()]
    assert logged.data.metrics["suggested_busiest"] == suggested.busiest
    assert logged.data.metrics["suggested_validation_cvar"] == suggested.validation_cvar
    assert logged.data.metrics["min_cvar"] == run.front.cvar.min()
    assert f"Its busiest is {suggested.busiest:.0f}." in logged.data.tags["result"]


@pytest.mark.usefixtures("local_ray")
def test_a_function_reaches_workers_that_lack_its_file(monkeypatch):
    Path("far_objectives.py").write_text(SOURCE.format(power=1))
    monkeypatch.syspath_prepend(".")
    chosen = ["distance", "cvar", import_module("far_objectives").worst_station]
    here = solve(chosen, objective="riders")
    Path("far_objectives.py").rename("gone.py")
    pd.testing.assert_frame_equal(solve(chosen, objective="riders", ray="local", workers=2).front, here.front)

    settings = {"algorithm": "nsga2", "population": 20, "generations": 6, "objective": "riders"}
    variants = {"own": {}, "paper": {"objectives": "distance,unmet"}}
    settings["objectives"] = "distance,cvar,gone.py:worst_station"
    design = {"seeds": 1, "settings": settings, "variants": variants}
    for _ in range(2):  # the second call finds that the runs are its own
        study = dockshift.run_study(design, instance=CITY, out="study", ray="local", tracking=False)
    assert not study.failures
    pd.testing.assert_frame_equal(dockshift.load_run(study.run_folder("own", 0)).front, here.front)


def test_the_example_measures_the_gap_between_districts(monkeypatch, capsys):
    example = runpy.run_path(str(EXAMPLE))
    run = solve(f"distance,unmet,{EXAMPLE}:equity")
    stations = dockshift.evaluate(CITY, run, by="station")
    stations["district"] = np.tile(example["districts_of"](CITY), len(run.plans))
    means = stations.groupby(["plan", "district"]).unmet.mean().unstack()
    assert means.shape[1] == 4
    np.testing.assert_allclose(run.front.equity, means.max(axis=1) - means.min(axis=1), atol=1e-5)

    monkeypatch.setattr(sys, "argv", ["equity.py", "--generations", "1"])
    monkeypatch.setattr(dockshift, "solve", partial(dockshift.solve, tracking=False, population=8))
    example["main"]()
    assert "equity" in capsys.readouterr().out
