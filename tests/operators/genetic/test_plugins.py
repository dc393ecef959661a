from pathlib import Path

import pytest

from dockshift import InputError, solve
from tests.small_cities import random_city

QUICK = {"algorithm": "nsga2", "population": 10, "generations": 5, "tracking": False}


def test_own_operators_replace_the_built_in_ones():
    called = set()

    def crossover(first, second, rng):
        called.add("crossover")
        return second

    def mutation(order, rng):
        called.add("mutation")
        return rng.permutation(order)

    def relocation(routes, distances, rng):
        """Only ever visit the station nearest the depot."""
        nearest = 1 + distances[0, 1:].argmin()
        return [[nearest], [], [place for route in routes for place in route if place != nearest]]

    city = random_city(0)
    run = solve(city, crossover=crossover, mutation=mutation, relocation=relocation, **QUICK)
    assert called == {"crossover", "mutation"}
    solely = solve(city, relocation=relocation, relocation_rate=1, **QUICK)
    assert ((f"s{city.distances[0, 1:].argmin()}",),) in [plan.routes for plan in solely.plans]
    assert ".relocation@" in run.settings["relocation"]


def test_an_operator_can_be_named_by_its_file_and_an_edit_makes_another_run(tmp_path):
    source = tmp_path / "mine.py"
    source.write_text("def flip(order, rng):\n    return order[::-1]\n")
    run = solve(random_city(0), mutation="mine.py:flip", out="run", **QUICK)
    assert solve(random_city(0), out="run", tracking=False, **run.settings).record["id"] == run.record["id"]
    source.write_text("def flip(order, rng):\n    return rng.permutation(order)\n")
    with pytest.raises(InputError, match="different run: its mutation"):
        solve(random_city(0), mutation="mine.py:flip", out="run", **QUICK)


@pytest.mark.parametrize(
    "operator",
    [
        {"mutation": lambda order, rng: order[1:]},
        {"mutation": lambda order, rng: None},
        {"crossover": lambda first, second, rng: first * 0},
        {"relocation": lambda routes, distances, rng: routes[1:]},
        {"relocation": lambda routes, distances, rng: [[99], *routes[1:]]},
        {"mutation": "nowhere.py:flip"},
    ],
)
def test_a_broken_operator_is_refused_before_it_reaches_a_kernel(operator):
    with pytest.raises(InputError, match=r"should return|Cannot load"):
        solve(random_city(0), **operator, **QUICK)


def test_an_operator_of_another_kind_is_told_its_arguments_and_one_that_fails_keeps_its_error():
    with pytest.raises(InputError, match=r"mutation should take \(order, rng\), but .*missing 1 required"):
        solve(random_city(0), mutation=lambda routes, distances, rng: routes, **QUICK)
    with pytest.raises(TypeError, match="has no len"):
        solve(random_city(0), mutation=lambda order, rng: len(rng), **QUICK)


def test_a_misnamed_operator_gets_advice_that_works():
    Path("idea.py").write_text("def flip(order, rng):\n    return order[::-1]\n")
    with pytest.raises(InputError, match="as crossover, mutation or relocation"):
        solve(random_city(0), operators="idea.py:flip", **QUICK)
    with pytest.raises(InputError, match=r"write idea\.py:flip"):
        solve(random_city(0), mutation="idea:flip", **QUICK)
    assert solve(random_city(0), mutation="idea.py:flip", **QUICK).plans
