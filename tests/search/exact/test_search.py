"""The exact algorithm as users meet it."""

import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from typer.testing import CliRunner

from dockshift import InputError, Scenarios, load_run, save_instance, solve, synthetic_city
from dockshift.cli.app import app
from dockshift.jobs.job import Job
from dockshift.model.settings import Settings
from dockshift.platform.tracking.entries import folder_entry
from dockshift.search import driver
from dockshift.search.algorithms import check_support
from dockshift.search.exact import relaxation, search
from tests.search.exact.brute_force import least_cost, random_problem
from tests.small_cities import mixed, problem_of, random_city

CITY = synthetic_city(14, days=10)
PRICE = 300
EXACT = {"algorithm": "exact", "price": PRICE, "evaluations": 10**6, "iterations": 100}


def cost_of(run):
    return run.front.distance_m[0] + (run.settings["price"] or 0) * run.front.unmet[0]


@pytest.fixture(scope="module")
def optimum():
    run = solve(CITY, tracking=False, **EXACT)
    assert run.record["proven"]
    return run.record["lower_bound"]


@pytest.mark.parametrize("seed", range(1000, 1040))
def test_a_run_agrees_with_brute_force(seed):
    job, plans = random_problem(seed)
    run = job.run()
    assert run.record["proven"] is True
    assert len(run.plans) == bool(plans)
    if plans:
        tolerance = 1e-3 + 1e-6 * (job.settings.price or 0)
        assert run.record["lower_bound"] == pytest.approx(least_cost(job, plans), rel=0, abs=tolerance)
        assert run.record["lower_bound"] == pytest.approx(cost_of(run), rel=0, abs=1e-3)
    else:
        assert run.record["lower_bound"] is None


def test_the_proof_is_in_the_summary_the_record_and_the_metrics(tmp_path, optimum):
    save_instance(CITY, tmp_path / "city")
    flags = ["--algorithm=exact", f"--price={PRICE}", "--evaluations=100000", "--iterations=100", "--no-tracking"]
    result = CliRunner().invoke(app, ["solve", str(tmp_path / "city"), "--out", str(tmp_path / "run"), *flags])
    assert f"Proven optimal: the lower bound is {optimum:,.1f} m" in result.output
    record = json.loads((tmp_path / "run" / "run.json").read_text())
    assert (record["lower_bound"], record["proven"]) == (optimum, True)
    history = folder_entry(tmp_path / "run").history
    assert (history["lower_bound"][-1], history["proven"][-1]) == (optimum, 1)
    assert history["lower_bound"] == sorted(history["lower_bound"])


def test_an_infeasible_problem_says_so_and_the_advice_works(tmp_path):
    solve(CITY, out=tmp_path, tracking=False, max_unmet=0, max_distance=100, **EXACT)
    run = load_run(tmp_path)
    assert (run.plans, run.record["lower_bound"], run.record["proven"]) == ((), None, True)
    assert run.record["notes"][-1].startswith("It is proven that no plan keeps to the limits. Loosen max_unmet")
    assert solve(CITY, tracking=False, max_unmet=1000, max_distance=100, **EXACT).plans


def test_a_spent_budget_leaves_a_true_bound_and_repeats(optimum):
    run, again = (solve(CITY, tracking=False, **EXACT | {"evaluations": 4}) for _ in range(2))
    assert run.record["evaluations"] == 4
    assert run.record["proven"] is False
    assert 0 < run.record["lower_bound"] < optimum <= cost_of(run) + 1e-3
    assert run.record["notes"][-1].startswith("Not proven optimal")
    assert (again.plans, again.record["lower_bound"]) == (run.plans, run.record["lower_bound"])


def test_finding_no_plan_is_no_proof():
    city = synthetic_city(40, days=10)
    tour = EXACT | {"price": 0, "visit": "all"}
    shortest = solve(city, tracking=False, **tour).record["lower_bound"]
    run = solve(city, tracking=False, max_distance=shortest, **tour | {"evaluations": 2})
    assert (run.plans, run.record["proven"]) == ((), False)
    assert "It is not proven that there is none" in run.record["notes"][-1]


def test_it_keeps_to_its_seconds(monkeypatch):
    """On this clock each solve takes 1,000 seconds, unless its deadline is sooner, and nothing else takes any."""
    clock = SimpleNamespace(now=0.0, perf_counter=lambda: clock.now)
    real_solve = relaxation.Relaxation.solve

    def timed_solve(self, region, cutoff, deadline):
        solution = real_solve(self, region, cutoff, deadline)
        clock.now = min(clock.now + 1000, deadline)
        return solution

    for module in (driver, search, relaxation):
        monkeypatch.setattr(module, "time", clock)
    monkeypatch.setattr(relaxation.Relaxation, "solve", timed_solve)
    run = solve(synthetic_city(40, days=10), tracking=False, **EXACT | {"evaluations": None, "seconds": 9_500})
    assert 8_000 < run.record["search_seconds"] <= 9_500
    assert run.record["proven"] is False
    assert run.record["lower_bound"] > 0


@pytest.mark.parametrize(("given", "seconds"), [({}, 60), ({"iterations": 5}, 60), ({"evaluations": 5}, None)])
def test_there_is_always_a_limit(given, seconds):
    settings = Settings(algorithm="EXACT", **given)
    assert settings.seconds == seconds
    assert Settings(**settings.stored()) == settings


def test_a_run_resumed_at_any_step_proves_the_same_optimum(monkeypatch, optimum):
    monkeypatch.setattr(search, "_STEP_RELAXATIONS", 3)
    job = Job(CITY, Settings(**EXACT))
    states = []
    job.run(watch=lambda driver: states.append(driver.state()))
    unproven = [state for state in states if 0 < state["bound"] < optimum - 1]
    for state in (states[0], unproven[0], unproven[-1], states[-1]):
        run = job.run(saved=state)
        assert (run.record["lower_bound"], run.record["proven"]) == (optimum, True)
        assert run.history.lower_bound.is_monotonic_increasing
        assert cost_of(run) == pytest.approx(optimum)


@pytest.mark.parametrize(
    ("settings", "refusal", "advice"),
    [
        ({"price": None}, "Give --price METRES", {"price": 5}),
        ({"price": None}, "or --max-unmet BIKES", {"max_unmet": 1000}),
        ({"objective": "riders"}, "the objective riders. Use --algorithm lns", {"algorithm": "lns"}),
        ({"recourse": "fixed"}, "fixed quantities. Use --algorithm lns", {"algorithm": "lns"}),
        ({"shift_minutes": 60, "speed_kmh": 20}, "shifts. Use --algorithm lns", {"algorithm": "lns"}),
        ({"min_stop_saving": 1}, "min_stop_saving. Use --algorithm lns", {"algorithm": "lns"}),
        ({"min_truck_saving": 1}, "min_truck_saving. Use --algorithm lns", {"algorithm": "lns"}),
        ({"redraw": True, "scenarios": 3}, "Leave out redraw", {"redraw": None}),
        ({"scenarios": 1001}, "not 1,001. Give --scenarios 1000", {"scenarios": 1000}),
    ],
)
def test_what_is_not_modelled_is_refused_and_the_advice_works(settings, refusal, advice):
    settings = EXACT | {"evaluations": 8} | settings
    job = Job(CITY, Settings(**settings))
    for attempt in (job.run, Job(CITY, Settings(**settings | {"evaluations": None})).check_budget):
        with pytest.raises(InputError, match=refusal):
            attempt()
    assert Job(CITY, Settings(**settings | advice)).run().plans


def test_a_mixed_fleet_and_a_large_city_are_refused():
    with pytest.raises(InputError, match=r"several kinds of truck\. Use --algorithm lns\."):
        check_support("exact", mixed(problem_of(random_city(0)), 0))
    with pytest.raises(InputError, match=r"at most 100 stations, not 101\. Use --algorithm lns"):
        solve(random_city(0, stations=101), tracking=False, **EXACT)


def test_a_scenario_that_only_counts_as_the_peak_costs_nothing(optimum):
    assert solve(CITY, tracking=False, robustness="stations", **EXACT).record["lower_bound"] == optimum


def test_a_stop_that_moves_nothing_may_be_a_shortcut():
    city = random_city(0, stations=2, trucks=1)
    roads = np.array([[0, 10, 900], [900, 0, 10], [10, 900, 0]])
    city = replace(city, road_distances=roads, train=Scenarios(("day",), np.zeros((1, 2), int), np.ones(1)))
    run = solve(city, tracking=False, visit="s1", **EXACT)
    assert (run.plans[0].routes, run.record["lower_bound"]) == ((("s0", "s1"),), 30)
