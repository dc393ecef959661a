from collections import Counter
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import chisquare

from dockshift.evaluation.reference import PlainScorer
from dockshift.model.arrays import frozen
from dockshift.model.plan import PlanBatch
from dockshift.model.settings import Settings
from dockshift.operators.encoding import random_plans
from dockshift.operators.genetic.detours import least_detours
from dockshift.operators.genetic.relocation import RELOCATIONS, MoveCosts
from dockshift.operators.genetic.variation import Variation
from tests.small_cities import problem_of, random_city, routes_of, seeds


def relocated(city, parents, seed, **options):
    children, everyone = parents.take(np.arange(parents.size)), np.ones(parents.size, bool)
    Variation(problem_of(city), Settings(**options)).mutate(children, ~everyone, everyone, np.random.default_rng(seed))
    return children


def all_moves(city, routes, source, target):
    """Return every plan that moving a station gives, with its new minus old distance."""
    reference, moves = PlainScorer(city, city.train), {}
    for stop in range(len(routes[source])):
        for gap in range(len(routes[target]) + 1):
            moved = [list(route) for route in routes]
            moved[target].insert(gap, moved[source].pop(stop))
            new, old = (sum(map(reference.route_distance, plan[:-1])) for plan in (moved, routes))
            moves[str(moved)] = new - old
    return moves


@pytest.mark.parametrize(
    ("name", "change", "pick"),
    [
        ("bb1-max", "saving", min),
        ("bb1-min", "saving", max),
        ("bb1-max", "increase", max),
        ("bb1-min", "increase", min),
    ],
)
@given(seeds)
def test_bb1_takes_the_move_that_brute_force_finds(name, change, pick, seed):
    city = random_city(seed, stations=10, trucks=3)
    parent = random_plans(problem_of(city), 1, np.random.default_rng(seed))
    child = relocated(city, parent, seed, relocation=name, change=change)
    growth = child.lengths[0] - parent.lengths[0]
    moves = all_moves(city, routes_of(parent, 0), growth.argmin(), growth.argmax())
    assert moves[str(routes_of(child, 0))] == pick(moves.values())


@pytest.mark.parametrize(
    ("name", "change", "favourite"),
    [
        ("ab2", "saving", None),
        ("bb2-max", "saving", min),
        ("bb2-min", "saving", max),
        ("bb2-max", "increase", max),
        ("bb2-min", "increase", min),
    ],
)
def test_moves_are_drawn_with_the_papers_frequencies(name, change, favourite):
    city, draws, epsilon = random_city(2, stations=7, trucks=2), 30_000, 150
    parents = PlanBatch(np.tile(np.arange(7, dtype=np.uint16), (draws, 1)), np.tile(np.int32([3, 2, 2]), (draws, 1)))
    expected = {}
    for source, target in permutations(range(3), 2):
        moves = all_moves(city, routes_of(parents, 0), source, target)
        weights = {
            plan: 1 / (epsilon + abs(delta - favourite(moves.values()))) if favourite else 1
            for plan, delta in moves.items()
        }
        expected |= {plan: draws / 6 * weight / sum(weights.values()) for plan, weight in weights.items()}
    children = relocated(city, parents, 0, relocation=name, change=change, epsilon=epsilon)
    seen = Counter(str(routes_of(children, row)) for row in range(draws))
    assert seen.keys() == expected.keys()
    assert chisquare([seen[plan] for plan in expected], list(expected.values())).pvalue > 0.001


def test_the_ablation_inverts_the_partition_and_keeps_the_order():
    parents = PlanBatch(np.tile(np.arange(6, dtype=np.uint16), (99, 1)), np.tile(np.int32([1, 2, 3]), (99, 1)))
    children = relocated(random_city(0), parents, 0, operators="ablation")
    assert (children.order == parents.order).all()
    assert set(map(tuple, children.lengths.tolist())) == {(2, 1, 3), (1, 3, 2), (3, 2, 1)}


@settings(max_examples=25)
@given(st.sampled_from(["streets", "arbitrary", "ties"]), st.booleans(), seeds)
def test_bb1s_bounds_never_hide_the_best_move(kind, bounded, seed):
    rng, stations = np.random.default_rng(seed), 60
    points = rng.uniform(0, 5000, (stations + 1, 2))
    matrix = {
        "streets": np.linalg.norm(points[:, None] - points, axis=2),
        "arbitrary": rng.exponential(30, (stations + 1, stations + 1)) ** 2,
        "ties": rng.integers(3, size=(stations + 1, stations + 1)),
    }[kind] * (1 - np.eye(stations + 1))
    distances = frozen(matrix, np.uint16 if kind == "ties" else np.float32)
    costs = MoveCosts(distances, 1.0, 1.0, least_detours(distances) - (0 if bounded else np.inf))
    parents = random_plans(problem_of(random_city(0, stations=stations, trucks=2)), 10, rng)
    children, metres = parents.take(np.arange(10)), costs.distances.astype(float)
    RELOCATIONS["bb1-min"](children, np.arange(10), costs, seed)

    def length(routes):
        places = [0, *(station + 1 for route in routes[:-1] for station in [*route, -1])]
        return metres[places[:-1], places[1:]].sum()

    for row, growth in enumerate(children.lengths - parents.lengths):
        routes, source, target, best = routes_of(parents, row), growth.argmin(), growth.argmax(), np.inf
        for stop, gap in np.ndindex(len(routes[source]), len(routes[target]) + 1):
            moved = [list(route) for route in routes]
            moved[target].insert(gap, moved[source].pop(stop))
            best = min(best, length(moved))
        assert length(routes_of(children, row)) == pytest.approx(best, abs=1e-6)
