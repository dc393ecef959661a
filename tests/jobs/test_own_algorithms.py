"""Algorithms that users bring: pymoo's, and classes with ask and tell."""

import runpy
from functools import partial
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pymoo.algorithms.moo.spea2 import SPEA2, SPEA2Survival
from pymoo.operators.crossover.ox import OrderCrossover

from dockshift import InputError, Plan, evaluate, run_study, solve, synthetic_city, tune
from dockshift.jobs.job import checked_settings
from tests.small_cities import random_city

CITY = synthetic_city(20, days=10)
EXAMPLE = Path(__file__).parents[2] / "examples" / "new_algorithm.py"
LocalSearch = runpy.run_path(str(EXAMPLE))["LocalSearch"]
SHIFT = {"shift_minutes": 40, "speed_kmh": 20}
PYMOO = [
    "spea2:SPEA2",
    "nsga2:NSGA2",
    "unsga3:UNSGA3",
    "rvea:RVEA",
    "ctaea:CTAEA",
    "moead:MOEAD",
    "moead:ParallelMOEAD",
    "dnsga2:DNSGA2",
]
FILE = """
LONGEST = 3

class Base:
    def tell(self, plans, objectives):
        pass

class Mine(Base):
    count = 5

    def __init__(self, task, least=1):
        self.LONGEST, self.least = LONGEST, least

    def ask(self, rng):
        return [[rng.permutation(20)[: rng.integers(self.least, self.LONGEST + 1)] + 1] for _ in range(self.count)]
"""


def run(algorithm, city=CITY, **settings):
    return solve(city, algorithm=algorithm, tracking=False, **{"evaluations": 107, "population": 12} | settings)


def asking(answer):
    return type("Fixed", (), {"__init__": lambda *_: None, "ask": lambda *_: answer, "tell": lambda *_: None})


@pytest.mark.parametrize("algorithm", [*(f"pymoo.algorithms.moo.{name}" for name in PYMOO), f"{EXAMPLE}:LocalSearch"])
def test_it_keeps_to_the_budget_the_shift_and_the_seed(algorithm):
    first = run(algorithm, **SHIFT)
    assert 95 < first.record["evaluations"] <= 107
    assert first.front.unmet.min() < evaluate(CITY, Plan([])).unmet[0]
    assert first.front.longest_route_minutes.max() <= 40
    pd.testing.assert_frame_equal(evaluate(CITY, first, **SHIFT), first.front)
    assert run(algorithm, **SHIFT).plans == first.plans != run(algorithm, **SHIFT, seed=1).plans


@pytest.mark.parametrize("algorithm", [SPEA2, LocalSearch, "pymoo.algorithms.moo.moead:MOEAD"])
def test_limits_start_plans_and_other_budgets(algorithm):
    first = run(algorithm, evaluations=None, generations=5)
    assert len(first.history) == 6
    bound = first.front.distance_m.median()
    limited = run(algorithm, max_distance=bound, start_from=first)
    assert 0 < len(limited.plans) <= limited.record["evaluations"] == 107
    assert limited.front.distance_m.max() <= bound
    assert run(algorithm, evaluations=None, seconds=0.05).plans


def test_a_pymoo_object_is_left_as_it_was_and_keeps_its_population(caplog):
    mine = SPEA2(pop_size=14, crossover=OrderCrossover())
    first = run(mine)
    assert first.history.evaluations[0] == first.settings["population"] == 14
    assert "keeps the population of 14" in caplog.text
    assert "OrderCrossover gives way to the setting crossover" in caplog.text
    assert mine.problem is None
    assert run(partial(SPEA2, pop_size=14)).settings["population"] == 14
    assert run(mine).plans == first.plans == run(SPEA2, population=14).plans


def test_a_pymoo_object_is_known_by_its_values():
    run(SPEA2(pop_size=12), out="run")
    assert run(SPEA2(pop_size=12), out="run").plans
    for other in (SPEA2(pop_size=12, n_offsprings=6), SPEA2(pop_size=12, survival=SPEA2Survival(normalize=False))):
        with pytest.raises(InputError, match="holds a different run: its algorithm is"):
            run(other, out="run")


@pytest.mark.parametrize(
    ("old", "new"), [("= 3", "= 4"), ("count = 5", "count = 6"), ("least=1", "least=2"), ("pass", "self.told = 1")]
)
def test_an_edited_class_is_another_run(old, new):
    Path("mine.py").write_text(FILE)
    first = run("mine.py:Mine", out="run")
    assert solve(CITY, out="run", tracking=False, **first.settings).record["id"] == first.record["id"]
    Path("mine.py").write_text(FILE.replace(old, new) + "\n")
    with pytest.raises(InputError, match=r"its algorithm is mine.py:Mine@"):
        run("mine.py:Mine", out="run")


def test_a_partial_is_known_by_its_arguments():
    assert run(partial(LocalSearch, walks=3), out="run").history.evaluations[0] == 12
    with pytest.raises(InputError, match="its algorithm is"):
        run(partial(LocalSearch, walks=4), out="run")


class Counting:
    def __init__(self, task):
        self.stations, self.asked = task.stations, 0

    def ask(self, rng):
        self.asked += 1
        return [[rng.permutation(self.stations)[: self.asked % 9] + 1]]

    def tell(self, plans, objectives):
        assert objectives.shape == (len(plans), 3)

    def state(self):
        return {"asked": self.asked}

    def restore(self, state):
        self.asked = int(state["asked"])


@pytest.mark.parametrize(("algorithm", "resumes"), [(Counting, True), (LocalSearch, False), (SPEA2, False)])
def test_an_interrupted_run_ends_as_an_unbroken_one(algorithm, resumes):
    def interrupt(*_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(algorithm, out="run", progress=interrupt)
    steps = []
    again = run(algorithm, out="run", progress=lambda *_: steps.append(1))
    assert again.plans == run(algorithm).plans
    assert len(steps) == len(again.history) - resumes


def test_an_algorithm_that_asks_for_nothing_is_finished():
    class Once(Counting):
        def ask(self, rng):
            return [] if self.asked == 30 else super().ask(rng)

    assert run(Once).history.evaluations.tolist() == [12, 24, 30]


def test_a_city_that_runs_out_of_plans_ends_the_search():
    assert run(SPEA2, random_city(0, stations=2, days=1, trucks=1), evaluations=10**9).plans


@pytest.mark.parametrize(
    ("algorithm", "message"),
    [
        (3, "a class with the methods ask and tell"),
        (len, "a class with the methods ask and tell"),
        ("json:JSONDecoder", "a class with the methods ask and tell"),
        ("json:Nothing", "has nothing of that name"),
        ("nowhere.py:Mine", "Cannot load the algorithm"),
        (asking([])(), "Pass the class Fixed itself"),
        ("pymoo.algorithms.moo.gde3:GDE3", "cannot work on routes"),
        ("pymoo.algorithms.moo.cmopso:CMOPSO", "cannot work on routes"),
        ("pymoo.algorithms.moo.rnsga2:RNSGA2", r"ref_points.*pass RNSGA2\(...\)"),
        (asking([]), "returned no plans"),
        (asking(None), "a list of plans"),
        (asking([[1, 2]]), "a list of plans"),
        *((asking([plan]), "stations 1 to 20") for plan in ([[0]], [[21]], [[1], [1]], [[1.5]], [["1"]], [[]] * 99)),
    ],
)
def test_what_cannot_work_is_refused(algorithm, message):
    with pytest.raises(InputError, match=message):
        run(algorithm)


def test_an_algorithm_that_needs_arguments_works_as_an_object():
    made = import_module("pymoo.algorithms.moo.rnsga2").RNSGA2(ref_points=np.full((1, 3), 0.2), pop_size=12)
    assert run(made).record["evaluations"] == 107


def test_redraw_is_refused():
    with pytest.raises(InputError, match="Leave out redraw"):
        checked_settings({"algorithm": SPEA2, "redraw": True, "scenarios": 3})


def test_a_study_file_finds_the_class_beside_it_and_notices_an_edit():
    Path("lab").mkdir()
    Path("lab/mine.py").write_text(FILE)
    Path("lab/study.toml").write_text('seeds = 2\n[variants.mine]\nalgorithm = "mine.py:Mine"\nevaluations = 50\n')
    study = partial(run_study, "lab/study.toml", instance=CITY, out="study", workers=1, tracking=False)
    assert study().indicators.equals(study().indicators)
    Path("lab/mine.py").write_text(FILE.replace("= 3", "= 12"))
    with pytest.raises(InputError, match="its algorithm is"):
        study()


def test_it_can_be_tuned():
    design = {"runs": 40, "settings": {"algorithm": SPEA2, "evaluations": 40}}
    result = tune(design | {"space": {"population": [8, 12]}}, instance=CITY, out="out", workers=1, tracking=False)
    assert result.best["population"] in (8, 12)
    assert run(result.best["algorithm"]).plans == run(SPEA2).plans


def test_a_rare_mutation_is_warned_of_and_the_advice_works(caplog):
    calls = []

    def mutation(order, rng):
        calls.append(1)
        return rng.permutation(order)

    def share(**settings):
        calls.clear()
        caplog.clear()
        return run("nsga2", mutation=mutation, evaluations=2000, population=50, **settings) and len(calls) / 2000

    assert 0.02 < share() < 0.05
    assert "only 3% of the children: it inherits mutation_rate = 0.01" in caplog.text
    assert "such as mutation_rate = 0.25" in caplog.text
    assert share(mutation_rate=0.25) > 0.4
    assert not caplog.text
    share(mutation_rate=0.01)
    assert not caplog.text
    variants = {"mine": {"algorithm": "nsga2", "mutation": mutation, "generations": 1}}
    run_study({"seeds": 1, "variants": variants}, instance=CITY, out="study", workers=1, tracking=False)
    assert "it inherits mutation_rate" in caplog.text
