import json
import os
import re
import signal
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
import tomli_w

from dockshift import InputError, figures, load_tuning, save_instance, solve, synthetic_city, tune
from dockshift.experiments.tuning.design import read_design
from dockshift.experiments.tuning.objective import TrialRuns
from dockshift.model.results.tuning import verdicts
from tests.experiments.tuning.test_tune import FILES, StoppedError, stop_at, table

CITIES = {"small": synthetic_city(8), "large": synthetic_city(40)}
OTHERS = {"=other": synthetic_city(20, seed=1), "far": synthetic_city(25, seed=2)}
# At these few evaluations, only a population far below the default gets to breed.
RACE = {
    "runs": 40,
    "test_seeds": 4,
    "settings": {"algorithm": "nsga2", "evaluations": 200},
    "space": {"population": [10, 20, 199]},
}


def tuned(source=RACE, out="out", **options):
    return tune(source, out=out, **{"instances": CITIES, "tracking": False, "workers": 1} | options)


def results(name="journal.jsonl"):
    return [json.loads(line) for line in Path("out", name).read_text().splitlines()[1:]]


def stored_format():
    return json.loads(Path("out/tuning.json").read_text())["format"]


def test_each_round_takes_every_instance_once_in_a_new_order_however_they_are_listed():
    cities = [synthetic_city(size) for size in (5, 6, 7)]
    rounds = []
    for listed in (cities, cities[::-1]):
        design = read_design(RACE | {"instances": listed})
        names = [design.objective.cases[design.case_of(seed)].name for seed in range(30)]
        rounds.append([tuple(names[start : start + 3]) for start in range(0, 30, 3)])
    assert rounds[0] == rounds[1]
    assert all(len(set(one)) == 3 for one in rounds[0])
    assert len(set(rounds[0])) > 2


def test_a_race_pairs_each_seed_with_one_instance_and_weighs_the_instances_equally():
    result = tuned()
    runs = pd.DataFrame(
        {"seed": one["seeds"][0], "city": one["instances"][0], "score": one["scores"][0], **one["settings"]}
        for one in results()
    )
    assert (runs.groupby("seed").city.nunique() == 1).all()
    means = runs.groupby(["population", "city"]).score.mean().unstack()
    assert list(means) == ["large", "small"]
    assert result.trials.set_index("population").score.to_dict() == pytest.approx(means.mean(axis=1).to_dict())
    assert (stored_format(), load_tuning("out").rows) == (2, result.rows)
    assert "trials" in figures("out")


def test_a_good_search_scores_about_one_on_instances_whose_hypervolumes_differ_widely():
    city = synthetic_city(40)
    rushed = city.fleet.model_copy(update={"shift_minutes": 15, "speed_kmh": 15})
    cities = {"easy": city, "hard": replace(city, fleet=rushed)}
    result = tuned({"runs": 36, "settings": {"iterations": 5_000}, "space": {"removals": [8]}}, instances=cities)
    assert result.record["scales"]["easy"] > 2 * result.record["scales"]["hard"]
    assert [one["scores"][0] for one in results()] == pytest.approx([1] * len(results()), abs=0.1)


def test_an_instance_without_a_scale_is_refused_and_looser_limits_then_work():
    with pytest.raises(InputError, match="On large, a short search found no plan"):
        tuned(overrides={"max_distance": 1})
    assert tuned(overrides={"max_distance": 50_000}).best_trial.score > 0


def test_a_stored_ratio_may_exceed_one_but_must_be_finite():
    score, path = str(tuned().best_trial.score), Path("out/trials.csv")
    text = path.read_text()
    path.write_text(text.replace(score, "1.250"))
    assert load_tuning("out").best_trial.score == 1.25
    path.write_text(text.replace(score, "inf"))
    with pytest.raises(InputError, match="row 2: the score should be a number"):
        load_tuning("out")


def test_a_list_of_one_instance_is_that_instance():
    tuned(out="single", instances=None, instance=CITIES["small"])
    assert tuned(instances=[CITIES["small"]]).test.empty
    assert table("out").equals(table("single"))
    assert (stored_format(), {path.name for path in Path("out").iterdir()}) == (1, FILES)
    assert "instances" not in results()[0]


def test_the_test_can_be_added_later_and_is_what_solve_gives():
    before = tuned()
    result = tuned(test_instances=OTHERS)
    assert result.rows == before.rows
    assert len(results("test-journal.jsonl")) == 2 * 2 * 4
    case = read_design(RACE, instance=OTHERS["far"]).objective.cases[0]
    for column, settings in (("winner", result.best), ("defaults", RACE["settings"])):
        runs = [solve(case.instance, seed=1_500_000 + seed, tracking=False, **settings) for seed in range(4)]
        assert result.test[column][1] == pytest.approx(sum(case.hypervolume(run.scored.objectives) for run in runs) / 4)
    assert result.test.gain.tolist() == pytest.approx(result.test.winner / result.test.defaults - 1)
    assert load_tuning("out").test.equals(result.test)
    assert pd.read_csv("out/test.csv").instance.tolist() == ["'=other", "far"]
    assert "The winner beat the defaults" in Path("out/report.html").read_text()
    changed = tuned(test_instances={"far": CITIES["small"]})
    assert changed.test.winner[0] != result.test.winner[1]
    assert "far: The winner was tuned there too" in changed.record["notes"][-1]
    assert tuned().test.empty
    assert not Path("out/test.csv").exists()


def test_a_file_of_the_users_own_is_not_taken_for_the_test():
    Path("out").mkdir()
    Path("out/test.csv").write_text("mine")
    tuned(overwrite=True)
    with pytest.raises(InputError, match="Move it away"):
        tuned(test_instances=OTHERS)
    assert Path("out/test.csv").rename("mine.csv").read_text() == "mine"
    assert len(tuned(test_instances=OTHERS).test) == 2


@pytest.mark.parametrize(
    ("wins", "losses", "words"),
    [
        (9, 1, r"beat.*p = 0\.021"),
        (1, 9, r"lost to.*p = 0\.021"),
        (8, 2, r"not be told.*p = 0\.11"),
        (0, 0, r"p = 1\)"),
    ],
)
def test_the_verdict_follows_the_sign_test(wins, losses, words):
    row = {"variant": "a", "seeds": 10, "wins": wins, "losses": losses}
    (line,) = verdicts({"test": [row], "test_seeds": 10, "winners": ["a"], "variants": ["a"]})
    assert re.search(words, line)


def test_test_runs_that_fail_are_counted_and_leave_the_winner(caplog):
    source = RACE | {"settings": {"algorithm": "nsga2", "evaluations": 100}, "space": {"population": [10, 20]}}
    result = tuned(source, test_instances=OTHERS)  # too few for the default population
    assert result.test.seeds.tolist() == [0, 0]
    assert "Pairs of test runs that failed: 8" in Path("out/report.html").read_text()
    assert caplog.text.count("A test run on") == 1


def test_a_tuning_stopped_in_its_test_opens_and_resumes():
    whole = tuned(out="whole", test_instances=OTHERS)
    with pytest.raises(StoppedError):
        tuned(test_instances=OTHERS, progress=stop_at(0.7))
    assert "unfinished" in verdicts(load_tuning("out").record)[0]
    assert tuned(test_instances=OTHERS).test.equals(whole.test)
    assert len(results("test-journal.jsonl")) == 16


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"instances": {"small": CITIES["small"]}}, "tuned on large, small, not on small"),
        ({"instances": CITIES | {"small": OTHERS["far"]}}, "its instance, 'small', has other data"),
        ({"instance": CITIES["small"]}, "not both"),
        ({"test_instances": "far"}, "test_instances = 'far': give a list"),
    ],
)
def test_other_instances_are_never_mixed_in(options, message):
    with pytest.raises(StoppedError):
        tuned(progress=stop_at(0.01))
    with pytest.raises(InputError, match=message):
        tuned(**options)


def test_no_rung_comes_before_every_instance_has_run_and_evaluations_measure_the_work():
    objective, seen = read_design(RACE, instances=CITIES).objective, []
    task = TrialRuns(
        "default", {"algorithm": "nsga2", "evaluations": 900}, {"population": 10}, [1, 2], (1 / 9, 1 / 3), [1, 0]
    )
    last = objective.measure(task, seen.append)
    assert [one.instances for one in seen] == [["small", "large"]] * 2
    assert last.scores == sorted(set(last.scores))


@pytest.mark.usefixtures("local_ray")
@pytest.mark.parametrize(("method", "rounds"), [("grid", [3, 1]), ("random", [3, 3]), ("optuna", [3, 3])])
def test_a_sweep_runs_its_seeds_on_every_instance_and_stops_a_laggard_after_a_round(method, rounds):
    source = {"method": method, "early_stopping": method == "grid", "space": {"relocation": ["bb1-max", "ablation"]}}
    source |= {"test_seeds": 1, "settings": {"algorithm": "nsga2", "population": 20, "evaluations": 1000}}
    result = tuned(source, test_instances={"far": OTHERS["far"]})
    assert (result.best["relocation"], result.test.seeds.tolist()) == ("bb1-max", [1])
    assert [sorted(one["instances"]) for one in results()] == [sorted([*CITIES] * count) for count in rounds]


@pytest.mark.slow
def test_after_kill_9_the_command_ends_with_the_same_tables(cli, wait_until):
    for name, city in (CITIES | OTHERS).items():
        save_instance(city, f"project/{name}")
    source = RACE | {"instances": list(CITIES), "settings": {"algorithm": "nsga2", "evaluations": 4000}}
    Path("project/tuning.toml").write_text(tomli_w.dumps(source))
    arguments = ["tune", "project/tuning.toml", "--out", "out", "--workers", "1", "--no-tracking"]
    arguments += ["--test-instances", "project/far"]
    with subprocess.Popen([sys.executable, "-m", "dockshift", *arguments], start_new_session=True) as process:
        try:
            wait_until(lambda: Path("out/journal.jsonl").exists() and Path("out/journal.jsonl").stat().st_size > 300)
        finally:
            os.killpg(process.pid, signal.SIGKILL)
    assert not Path("out/test.csv").exists()
    printed = cli(*arguments, "--instances", "project/large", "--instances", "project/small").stdout
    whole = tuned("project/tuning.toml", "whole", instances=None, test_instances=["project/far"])
    assert table("out").equals(table("whole"))
    assert Path("out/test.csv").read_text() == Path("whole/test.csv").read_text()
    assert f"{whole.test.gain[0]:+.1%}" in printed
    assert verdicts(whole.record)[0] in printed


def test_a_priced_tuning_ranks_by_the_priced_cost():
    settings = {"algorithm": "nsga2", "population": 10, "price": 300}
    design = {"method": "grid", "seeds": 1, "settings": settings, "space": {"generations": [0, 60]}}
    tuning = tune(design, instance=CITIES["large"], out="out", workers=1, tracking=False)
    assert tuning.best["generations"] == 60
    (reference,) = tuning.record["reference_point"].values()
    cost = solve(CITIES["large"], **tuning.best, seed=1_000_000, tracking=False).front.priced_cost[0]
    assert tuning.rows[0].score == pytest.approx(1 - cost / reference)
