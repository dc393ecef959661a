import numpy as np
import pytest

from dockshift import InputError, evaluate, save_instance, solve, synthetic_city
from dockshift.experiments.tuning.design import chosen_variants, read_design
from dockshift.experiments.tuning.domains import SettingsReader
from dockshift.experiments.tuning.objective import TrialRuns
from dockshift.jobs.job import checked_settings
from dockshift.model.settings import TUNED

CITY = synthetic_city(40)
BASE = {"settings": {"algorithm": "nsga2"}, "space": {"mutation": ["swap", "inversion"]}}


def design(**changes):
    return read_design(BASE | changes, instance=CITY)


def test_the_paper_preset_has_its_budget_and_can_find_each_of_its_configurations():
    paper = read_design("paper-tuning", instance=CITY)
    assert (paper.file.method, paper.file.runs, len(paper.objective.cases[0].instance.stations)) == ("racing", 1200, 10)
    assert set(paper.variants) == set(TUNED) - {"ablation"}
    for name in paper.variants:
        theirs = checked_settings(paper.fixed(name)).stored()
        assert theirs["relocation"] == name
        assert paper.space.configuration(theirs) in set(paper.space.grid())
    assert chosen_variants(paper, "BB1-MAX") == ["bb1-max"]
    with pytest.raises(InputError, match="Did you mean 'bb1-max'"):
        chosen_variants(paper, ["bb1max"])


def test_values_are_spelt_one_way_and_a_range_takes_its_settings_type():
    space = {
        "mutation": ["Block_Swap", "SWAP"],
        "crossover_rate": np.array([1, 0.5]),
        "epsilon": {"low": 1, "high": 9},
        "population": {"low": 10.0, "high": 20},
    }
    domains = design(method="Optuna", space=space).space
    assert domains["mutation"].values == ("block-swap", "swap")
    assert domains["crossover_rate"].values == (0.5, 1.0)
    assert (domains["epsilon"].size, domains["population"].size) == (np.inf, 11)


def test_an_override_fixes_a_setting_wherever_it_is_given():
    source = BASE | {"space": BASE["space"] | {"population": [10, 20]}, "variants": {"a": {"generations": 9}}}
    fixed = read_design(source, instance=CITY, overrides={"population": 30, "generations": 2})
    assert fixed.fixed("a") == {"algorithm": "nsga2", "population": 30, "generations": 2}
    assert list(fixed.space) == ["mutation"]


def test_paths_are_relative_to_the_file(tmp_path):
    home = tmp_path / "project"
    save_instance(CITY, home / "city")
    (home / "mine.py").write_text("def flip(order, rng):\n    return order[::-1]\n")
    text = 'instance = "city"\n[settings]\nalgorithm = "nsga2"\n[space]\nmutation = ["swap", "mine.py:flip"]\n'
    (home / "tuning.toml").write_text(text, "utf-16")
    read = read_design("project/tuning.toml")
    assert read.objective.cases[0].instance.digest == CITY.digest
    assert read.reader.sources == {"mine.py:flip": f"{home.resolve() / 'mine.py'}:flip"}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"space": {}}, "Nothing is to be tuned"),
        ({"format": 2}, "format 2"),
        ({"method": "bayes"}, "method = 'bayes'"),
        ({"trails": 5}, "Did you mean 'trials'"),
        ({"trials": 5}, "trials is for random or optuna, not for racing"),
        ({"early_stopping": True}, "not for racing"),
        ({"runs": 20}, "takes at least 36"),
        ({"station_fraction": 25}, "station_fraction = 25"),
        ({"generations": 5}, r"Move it under \[settings\]"),
        ({"instance": 5}, "should be a path"),
        ({"settings": {}}, "lns does not use mutation"),
        ({"settings": {"algorithm": "nsga2", "mutation": "swap"}}, "also given a fixed value"),
        ({"settings": {"seed": 3}}, "sets each run's seed"),
        ({"space": {"runs": 300}}, "Move it to the top"),
        ({"space": {"mutaton": ["swap"]}}, "Did you mean 'mutation'"),
        ({"space": {"mutation": ["swop"]}}, "Did you mean 'swap'"),
        ({"space": {"mutation": ["swap", "SWAP"]}}, "lists 'swap' twice"),
        ({"space": {"mutation": "swap"}}, "give a list of values"),
        ({"space": {"mutation": []}}, "give a list of values"),
        ({"space": {"mutation": [["swap"]]}}, "mutation = "),
        ({"space": {"mutation": ["nowhere.py:flip"]}}, "Cannot load the operator"),
        ({"space": {"mutation_rate": [0.5, 2]}}, "mutation_rate = 2"),
        ({"space": {"mutation_rate": {"low": 0.5}}}, "mutation_rate: high is missing"),
        ({"space": {"mutation_rate": {"low": 0.5, "high": 0.1}}}, "low should be a number below high"),
        ({"space": {"mutation_rate": {"low": 0, "high": 1, "log": True}}}, "above 0"),
        ({"space": {"population": range(2, 5000)}}, "more than 1,000 values"),
        ({"space": {"redraw": [False, True]}}, "redraw needs a number of scenarios"),
        ({"space": {"trucks": [1, 2]}}, "changes the problem"),
        ({"variants": {"a": {"capacity": 9}}}, "variant 'a': capacity changes the problem"),
        ({"variants": {"../a": {}}}, "Rename the variant"),
        ({"variants": {"a": {}, "A": {}}}, "Rename the variant"),
        ({"method": "grid", "space": {"epsilon": {"low": 1, "high": 2}}}, "cannot cover a range"),
        ({"method": "grid", "space": {"generations": {"low": 1, "high": 10**12}}}, "more than the limit"),
    ],
)
def test_a_bad_tuning_is_refused_with_its_cause(changes, message):
    with pytest.raises(InputError, match=message):
        design(**changes)


def test_a_study_is_sent_to_its_own_command():
    with pytest.raises(InputError, match="dockshift study"):
        read_design("paper")


def test_a_score_is_the_hypervolume_on_all_training_days_below_a_fixed_point():
    values = {"algorithm": "nsga2", "population": 10, "generations": 5, "scenarios": 2}
    objective, volumes = design(settings=values).objective, []
    for seed in (7, 8):
        run = solve(CITY, seed=seed, tracking=False, **values)
        common = evaluate(CITY, run.plans)[["distance_m", "unmet", "unmet_high"]].to_numpy()
        assert not np.allclose(common, run.scored.objectives)
        points = np.random.default_rng(0).random((100_000, 1, 3)) * objective.cases[0].reference
        volumes.append((common <= points).all(axis=2).any(axis=1).mean())
    assert objective.measure(TrialRuns("default", values, {}, [7, 8])).scores == [
        pytest.approx(np.mean(volumes), abs=0.005)
    ]


def test_a_limit_bounds_the_scale_and_a_run_that_cannot_meet_it_scores_zero():
    values = {"algorithm": "nsga2", "population": 4, "generations": 0, "max_distance": 10}
    objective = design(settings=values).objective
    assert objective.cases[0].reference[0] == 10
    assert objective.measure(TrialRuns("default", values, {}, [0])).scores == [0]


def test_each_rung_is_reported_once_on_the_way():
    values, seen = {"algorithm": "nsga2", "population": 20, "generations": 89}, []
    last = design().objective.measure(TrialRuns("default", values, {}, [1, 2], (1 / 9, 2 / 3)), seen.append)
    assert [(len(one.scores), len(one.seeds)) for one in [*seen, last]] == [(1, 1), (2, 2), (3, 2)]
    assert last.scores == sorted(set(last.scores))


def test_a_tuple_that_could_be_a_range_is_refused_and_the_advice_works():
    reader = SettingsReader({})
    for ambiguous in ((20, 200), (20, 200, 10)):
        with pytest.raises(InputError, match=r'could be a range or a list.*"low": 20, "high": 200'):
            reader.domain("population", ambiguous)
    clear = [20, 200], {"low": 20, "high": 200}, (20, 50, 200)
    assert [reader.domain("population", given).size for given in clear] == [2, 181, 3]
    assert reader.domain("mutation", ("swap", "block-swap")).size == 2
