"""Every algorithm keeps to the stations to visit and to avoid, and gives the cheapest plan at a price."""

import runpy
from pathlib import Path

import pytest

from dockshift import Plan, load_run, solve, synthetic_city
from tests.small_cities import random_city

CITY = synthetic_city(14, days=8)
IDS = CITY.stations.ids
OWN = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "new_algorithm.py"))["LocalSearch"]
STEERED = ["nsga2", "pymoo-nsga2", "nsga3", "sms-emoa", "moead", "pymoo.algorithms.moo.spea2:SPEA2"]
UNSTEERED = ["rrcp-bi-sd", "globe-sd", OWN]


def park_a_truck(routes, distances, rng):
    return [[], *routes[1:-1], routes[0] + routes[-1]]


SEARCHES = [
    *({"algorithm": algorithm} for algorithm in STEERED + UNSTEERED),
    {"algorithm": "nsga2", "operators": "adaptive"},
    {"algorithm": "nsga2", "relocation": park_a_truck},
    {"algorithm": "nsga2", "objective": "riders"},
]


def run(city=CITY, **settings):
    return solve(city, **{"evaluations": 150, "population": 15, "tracking": False} | settings)


def stops(plan):
    return {stop for route in plan.routes for stop in route}


@pytest.mark.parametrize("search", SEARCHES, ids=lambda search: str(list(search.values())[-1])[:30])
def test_the_visit_rules_hold(search):
    plans = run(visit="all", avoid=IDS[:2], start_from=Plan([IDS[:3]]), **search).plans
    assert {frozenset(stops(plan)) for plan in plans} == {frozenset(IDS[2:])}
    # The shift has room for five stops at most.
    shift = {"trucks": 1, "speed_kmh": 1000, "minutes_per_stop": 10, "shift_minutes": 55}
    short = run(visit=IDS[:3], avoid=IDS[3:5], **shift, **search)
    assert short.front.longest_route_minutes.max() <= 55
    assert {frozenset(stops(plan) & set(IDS[:5])) for plan in short.plans} == {frozenset(IDS[:3])}


@pytest.mark.parametrize("algorithm", ["nsga2", "nsga3"])
def test_a_search_finds_its_way_to_shifts_that_few_plans_fit(algorithm):
    city = random_city(3, stations=24, trucks=1, speed_kmh=60, shift_minutes=7)
    settings = {"algorithm": algorithm, "visit": "all", "operators": "ab2"}
    assert "Ask for fewer with --visit" in run(city, evaluations=15, **settings).record["notes"][-1]
    assert set(run(city, evaluations=1500, **settings).front.stops) == {24}


@pytest.mark.parametrize("algorithm", ["lns", *STEERED, *UNSTEERED])
def test_a_price_gives_one_plan_and_its_cost(algorithm):
    run(algorithm=algorithm, price=900, evaluations=600, out="run")
    stored = load_run("run")
    (plan,) = stored.front.itertuples()
    assert plan.priced_cost == stored.record["summary"]["priced_cost"]
    assert plan.priced_cost == pytest.approx(plan.distance_m + 900 * plan.unmet, abs=0.001)
    notes = " ".join(stored.record["notes"])
    assert f"Priced cost: {plan.priced_cost:,.1f} m" in notes
    assert ("does not steer" in notes) == (algorithm in UNSTEERED)


@pytest.mark.parametrize("algorithm", ["nsga2", "pymoo-nsga2"])
def test_a_genetic_search_gives_up_the_rest_of_the_front_for_the_price(algorithm):
    settings = {"algorithm": algorithm, "evaluations": 1500}
    assert run(price=0, **settings).history.min_unmet.iloc[-1] > 2 * run(**settings).history.min_unmet.iloc[-1]


@pytest.mark.parametrize("algorithm", UNSTEERED)
def test_an_unsteered_search_gives_the_cheapest_of_its_front(algorithm):
    front = run(algorithm=algorithm).front
    cheapest = (front.distance_m + 900 * front.unmet).min()
    assert run(algorithm=algorithm, price=900).front.priced_cost[0] == pytest.approx(cheapest)


def test_mlflow_gets_the_priced_cost(mlflow_store):
    cost = solve(CITY, price=900, iterations=300).front.priced_cost[0]
    (logged,) = mlflow_store.runs()
    assert logged.data.metrics["suggested_priced_cost"] == cost
