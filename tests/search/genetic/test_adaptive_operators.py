import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dockshift import InputError, evaluate, load_run, solve, synthetic_city
from dockshift.experiments.studies.reading import read_design
from dockshift.jobs.job import Job, checked_settings
from dockshift.model.settings import Settings
from dockshift.search.algorithms import ALGORITHMS
from dockshift.search.genetic.adaptive import gains_of
from tests.small_cities import random_city, seeds

CITY = synthetic_city(40, days=20)
ADAPTIVE = {"algorithm": "nsga2", "operators": "adaptive", "population": 30, "generations": 12}
SHIFTS = {"trucks": 3, "shift_minutes": 30, "speed_kmh": 20, "minutes_per_stop": 2}


def job(city=CITY, **settings):
    return Job(city, Settings(**ADAPTIVE | settings))


@given(st.integers(1, 20), st.integers(0, 20), st.sampled_from([1, 3, 10**6]), seeds)
def test_gains_equal_their_definition(size, children, levels, seed):
    rng = np.random.default_rng(seed)
    objectives = rng.integers(levels, size=(size + children, 3)) * 1.0
    survivors = rng.permutation(size + children)[:size]
    scaled = objectives / np.maximum(np.ptp(objectives, axis=0), 1)
    leads = (scaled[None, :size] - scaled[size:, None]).max(axis=2).min(axis=1)
    expected = leads.clip(0) * np.isin(np.arange(size, size + children), survivors)
    np.testing.assert_allclose(gains_of(objectives, survivors), expected, atol=1e-12)


def test_a_stored_history_shows_the_mix():
    run = solve(CITY, **ADAPTIVE, out="run", tracking=False)
    pd.testing.assert_frame_equal(load_run("run").history, run.history)
    shares = run.history.filter(like="share_")
    assert {"share_pmx", "share_block_swap", "share_bb1_max"} < set(shares)
    np.testing.assert_allclose(shares.iloc[0], 1 / 14)
    np.testing.assert_allclose(shares.sum(axis=1), 1)
    assert shares.min(axis=None) > 0
    assert job(operators="bb1-max").run().history.filter(like="share_").empty


@pytest.mark.parametrize(("change", "good", "bad"), [("saving", "max", "min"), ("increase", "min", "max")])
def test_it_learns_which_relocations_shorten_routes(change, good, bad):
    mix = job(synthetic_city(100, days=10), change=change, population=100, generations=60).run().history.mean()
    assert mix[f"share_bb1_{good}"] > 3 * mix[f"share_bb1_{bad}"]


@pytest.mark.parametrize("settings", [{}, {"scenarios": 4, "redraw": True}, {"max_distance": 20_000}])
def test_a_resumed_run_equals_an_unbroken_one(settings):
    states = []
    whole = job(**settings).run(watch=lambda driver: states.append({k: v.copy() for k, v in driver.state().items()}))
    for state in (states[0], states[6], states[-1]):
        resumed = job(**settings).run(saved=state)
        assert resumed.plans == whole.plans
        assert resumed.history.drop(columns="seconds").equals(whole.history.drop(columns="seconds"))


def test_plans_keep_to_the_shift_and_the_budget():
    run = job(**SHIFTS, evaluations=200).run()
    assert run.record["evaluations"] == 200
    assert 15 < run.front.longest_route_minutes.max() <= 30
    pd.testing.assert_frame_equal(evaluate(CITY, run, **SHIFTS), run.front)


@pytest.mark.parametrize("city", [random_city(0, stations=1, days=1, trucks=3), random_city(0, docks=1, trucks=1)])
def test_degenerate_cities_are_solved(city):
    run = job(city).run()
    assert run.plans
    np.testing.assert_allclose(run.history.filter(like="share_").sum(axis=1), 1)


def test_an_own_operator_joins_the_others_and_loses_its_share_if_useless():
    calls = []

    def idle(order, _rng):
        calls.append(1)
        return order

    shares = job(mutation=idle).run().history.filter(like="share_")
    assert calls
    assert len(shares.columns) == 15
    assert shares["share_own_mutation"].iloc[-1] == shares.iloc[-1].min() < 0.01


@pytest.mark.parametrize("algorithm", sorted(ALGORITHMS.keys() - {"nsga2"}))
def test_other_algorithms_refuse(algorithm):
    with pytest.raises(InputError, match="Use --algorithm nsga2"):
        solve(CITY, algorithm=algorithm, operators="adaptive", tracking=False)


@pytest.mark.parametrize("setting", [{"mutation": "swap"}, {"crossover_rate": 0.9}])
def test_settings_that_would_be_ignored_are_refused(setting):
    with pytest.raises(InputError, match=f"Leave out {next(iter(setting))} = "):
        checked_settings(ADAPTIVE | setting)
    checked_settings(ADAPTIVE | setting | {"operators": "bb1-max"})
    checked_settings(Settings(**ADAPTIVE).stored())


def test_the_preset_differs_only_in_the_algorithm():
    settings = [variant.settings.stored() for variant in read_design("paper-algorithms").variants.values()]
    assert [one.pop("algorithm") for one in settings] == ["nsga2", "nsga3", "sms-emoa", "moead"]
    assert all(one == settings[0] for one in settings)
