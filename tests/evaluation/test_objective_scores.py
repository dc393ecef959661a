"""cvar, the longest route and a plan's losses, against plain twins."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from dockshift.evaluation.losses import day_totals, outcomes
from dockshift.evaluation.objective_scores import cvar, full_scores, reference_point
from dockshift.evaluation.reference import PlainScorer
from dockshift.operators.encoding import random_plans
from tests.small_cities import cities, problem_of, random_city, routes_of, seeds, with_flows

ALL = "distance,unmet,cvar,longest_route"


def plain_cvar(losses, weights, share):
    """Rockafellar and Uryasev's form, which needs no boundary day: the least of t + E[max(loss - t, 0)] / share."""
    days = list(zip(losses, weights, strict=True))
    return min(t + sum(weight * max(loss - t, 0) for loss, weight in days) / share for t in losses)


def plain_riders_lost(changes, level, docks, return_weight):
    lost = 0
    for change in changes:
        level += change
        lost += max(-level, 0) + return_weight * max(level - docks, 0)
        level = min(max(level, 0), docks)
    return lost


def test_the_boundary_day_counts_in_part():
    losses = np.array([[10.0, 40, 20, 30], [40, 0, 0, 0]])
    assert cvar(losses, np.full(4, 0.25), 0.3) == pytest.approx([(0.25 * 40 + 0.05 * 30) / 0.3, 0.25 * 40 / 0.3])
    assert cvar(losses, np.array([0.5, 0, 0.5, 0]), 0.1) == pytest.approx([20, 40])


@settings(max_examples=40)
@given(
    cities(capacities=(1, 5, 20)),
    seeds,
    st.sampled_from([0.01, 0.1, 0.37, 1]),
    st.sampled_from(["adaptive", "fixed"]),
    st.sampled_from(["days", "stations"]),
)
def test_imbalance_matches_the_papers_equations(city, seed, share, recourse, robustness):
    problem = problem_of(city, objectives=ALL, cvar_share=share, recourse=recourse, robustness=robustness)
    batch = random_plans(problem, 3, np.random.default_rng(seed))
    quantities = problem.best_quantities(batch) if problem.fixed else None
    plain = PlainScorer(city, city.train)
    scores = full_scores(problem, batch)
    for row, outcome in enumerate(outcomes(problem, city, batch, quantities)):
        routes = routes_of(batch, row)[:-1]
        moved = routes_of(batch, row, quantities)[:-1] if problem.fixed else None
        days = [plain.unmet(routes, day, moved) for day in plain.demand]
        metres = [plain.route_distance(route) for route in routes]
        assert scores[row, 3:] == pytest.approx([plain_cvar(days, plain.weights, share), max(metres)], abs=1e-5)
        assert outcome.losses.sum(axis=1).tolist() == days
        assert outcome.route_metres.tolist() == [length for length in metres if length]
        visited = [station for route in routes for station in route]
        assert (np.delete(outcome.losses - outcome.idle_losses, visited, axis=1) == 0).all()


@settings(max_examples=25)
@given(seeds, st.sampled_from([0, 1, 2.5]), st.booleans())
def test_riders_match_each_day_played_out(seed, return_weight, collect_broken):
    rng = np.random.default_rng(seed)
    city = with_flows(random_city(seed), seed)
    stations = replace(city.stations, weights=rng.uniform(0, 2, 6), broken=rng.integers(0, 3, 6))
    city = replace(city, stations=stations)
    problem = problem_of(
        city, objective="riders", objectives=ALL, return_weight=return_weight, collect_broken=collect_broken
    )
    batch = random_plans(problem, 3, rng)
    quantities = problem.best_quantities(batch)
    scores = full_scores(problem, batch)
    totals = day_totals(problem, batch, quantities)
    played = city.flows.level_changes
    for row, outcome in enumerate(outcomes(problem, city, batch, quantities)):
        for station, drop, freed in zip(batch.order[row], quantities[row], problem.collected(batch)[row], strict=True):
            for day in np.flatnonzero(played.known[:, station]):
                start, end = played.starts[day * 6 + station :][:2]
                level = stations.bikes[station] + drop
                docks = stations.capacity[station] + freed
                lost = plain_riders_lost(played.changes[start:end].tolist(), level, docks, return_weight)
                assert outcome.losses[day, station] == pytest.approx(stations.weights[station] * lost)
        days = outcome.losses.sum(axis=1)
        assert totals[row] == pytest.approx(days)
        assert scores[row, 1] == pytest.approx(outcome.weights @ days, abs=1e-5)
        assert scores[row, 3] == pytest.approx(plain_cvar(days, outcome.weights, 0.1), abs=1e-5)


def test_the_reference_point_is_positive_and_the_same_at_every_seed():
    def negative(outcome):
        return -outcome.route_metres.sum()

    def nothing(outcome):
        return 0

    city = random_city(0)
    chosen = ["cvar", negative, nothing, "longest_route"]
    problem = problem_of(city, objectives=chosen)
    point = reference_point(problem)
    assert point[0] == full_scores(problem, problem.idle_plans(1))[0, 3]
    assert (point > 0).all()
    assert point.tolist() == reference_point(problem_of(city, objectives=chosen, seed=5)).tolist()
