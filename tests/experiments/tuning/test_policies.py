import json
import shlex
import shutil
from itertools import pairwise
from pathlib import Path

import pytest

from dockshift import InputError, load_tuning, log_run, run_study, synthetic_city, tune
from dockshift.cli.options import parse_settings
from dockshift.experiments.tuning.design import read_design
from dockshift.experiments.tuning.objective import TrialRuns
from dockshift.experiments.tuning.space import Range
from dockshift.model.results.tuning import winner_command
from tests.experiments.studies.test_policies import CITY, EXAMPLES, SETTINGS, Wanderer

OFFLINE = {"workers": 1, "tracking": False}


def design(policy, space, **keys):
    return {"settings": SETTINGS | {"policy": policy}, "space": space} | keys


def scores(tuning):
    return tuning.trials.drop(columns="search_seconds").to_dict("records")


def test_a_race_finds_the_parameter_that_helps_and_a_study_of_its_seeds_agrees():
    tuning = tune(design(Wanderer, {"alpha": [-0.5, 0, 2]}, runs=60), instance=CITY, out="tuned", **OFFLINE)
    by_alpha = {row.settings["alpha"]: row for row in load_tuning("tuned").rows}
    assert by_alpha[2].score < by_alpha[0].score == 0 < by_alpha[-0.5].score
    assert tuning.best["alpha"] == -0.5
    assert json.loads(Path("tuned/tuning.json").read_text())["format"] == 3
    variants = {"tuned": {"config": "tuned/best.toml"}}
    seeds = range(1_000_000, 1_000_000 + tuning.best_trial.runs)
    study = run_study({"settings": {"nights": 4}, "variants": variants}, instance=CITY, seeds=seeds, out="s", **OFFLINE)
    assert study.indicators["saved_share"].mean() == pytest.approx(tuning.best_trial.score)


@pytest.mark.parametrize(("variants", "named"), [({}, ""), ({"idle": {"speed_kmh": 0.01}, "busy": {}}, "busy with ")])
def test_mlflow_names_the_winner_s_variant_only_among_several(variants, named, mlflow_store):
    tune(design(Wanderer, {"alpha": [-0.5, 2]}, runs=40, variants=variants), instance=CITY, out="tuned", **OFFLINE)
    result = mlflow_store.client.get_run(log_run("tuned")).data.tags["result"]
    assert result.startswith(f"Best: {named}alpha -0.5. Score")


def test_a_tuning_in_which_every_trial_does_harm_says_so():
    tuning = tune(design(Wanderer, {"alpha": [1, 2]}, runs=40), instance=CITY, out="tuned", **OFFLINE)
    assert load_tuning("tuned").best_trial.score < 0
    assert "No trial saved riders" in tuning.record["notes"][-1]


@pytest.mark.parametrize("method", [{"runs": 40}, {"method": "grid", "seeds": 2}])
def test_it_resumes_on_ray_with_a_class_from_a_file(method, local_ray, mlflow_store):
    own = Path(shutil.copy(EXAMPLES / "new_policy.py", "."))
    values = design("new_policy.py:Emptiest", {"min_bikes": [2, 8, 30]}, **method)
    options = {"instance": CITY, "ray": "local", "workers": 1}
    whole = tune(values, out="whole", tracking=False, **options)

    def stop(fraction, _status):
        if fraction >= 0.1:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        tune(values, out="tuned", progress=stop, **options)
    begun = Path("tuned/journal.jsonl").read_text()
    tuning = tune(values, out="tuned", **options)
    journal = Path("tuned/journal.jsonl").read_text()
    assert journal.startswith(begun)
    assert 1 < begun.count("\n") < journal.count("\n") == Path("whole/journal.jsonl").read_text().count("\n")
    assert scores(tuning) == scores(whole)
    assert tuning.best["policy"] == f"{Path('tuned').resolve()}/stored/code/new_policy.py:Emptiest"
    assert mlflow_store.client.get_run(log_run("tuned")).data.metrics["best_score"] == tuning.best_trial.score > 0
    assert len(mlflow_store.runs()) == 4
    with pytest.raises(InputError, match="nights_per_seed is 2, not 3"):
        tune(values, out="tuned", overrides={"nights_per_seed": 3}, **options)
    own.write_text(own.read_text().replace("+ 5", "+ 6"))
    with pytest.raises(InputError, match="has been edited"):
        tune(values, out="tuned", **options)


def test_the_winner_is_tested_on_later_days_and_its_command_gives_its_parameters(visit):
    cities = {"instances": {"a": CITY, "b": synthetic_city(16, days=21)}, "test_instances": {"later": CITY}}
    values = design("reactive", {"min_bikes": [2, 6]}, runs=40, test_seeds=2, **cities)
    values["settings"] |= {"first_day": {"a": "2024-01-08", "later": "2024-01-15"}, "margin": 0.2}
    tuning = tune(values, out="tuned", **OFFLINE)
    (row,) = tuning.test.itertuples()
    assert row.gain == pytest.approx(row.winner - row.defaults)
    assert not any("tuned there too" in note for note in tuning.record["notes"])
    words = shlex.split(winner_command(tuning, "tuned/best.toml"))
    assert words[:5] == ["dockshift", "backtest", "INSTANCE", "--policy", "reactive"]
    assert words[words.index("--shift-minutes") + 1] == "300"
    pairs = [value for flag, value in pairwise(words) if flag == "--set"]
    assert parse_settings(pairs) == {"margin": 0.2, "min_bikes": tuning.best["min_bikes"]}
    text = visit(Path("tuned/report.html")).inner_text("body")
    assert "share of riders saved" in text
    assert "hypervolume" not in text


def test_early_stopping_sees_the_share_saved_so_far():
    read = read_design(design("reactive", {"min_bikes": [2, 6]}), instance=CITY)
    fixed = read.fixed("default")
    seen = []
    last = read.objective.measure(TrialRuns("default", fixed, {}, [1, 2], (1 / 9, 1 / 2)), seen.append)
    assert [len(result.scores) for result in (*seen, last)] == [1, 2, 3]
    assert last.scores[0] != last.scores[1] == read.objective.measure(TrialRuns("default", fixed, {}, [1])).scores[0]


def test_variants_may_have_different_policies_and_a_range_is_of_its_parameters_type():
    variants = {"a": {"policy": "lookahead"}, "b": {"policy": "sheets", "start": "22:00"}}
    values = {"settings": SETTINGS | {"horizon_minutes": 30}, "space": {"beam": [1, 2]}, "variants": variants}
    read = read_design(values, instance=CITY)
    assert ["horizon_minutes" in read.fixed(name) for name in variants] == [True, False]
    read = read_design(design(Wanderer, {"alpha": {"low": 0, "high": 1}}), instance=CITY)
    assert read.space["alpha"] == Range(0.0, 1.0)
    assert read.space.size == float("inf")


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (design("lookahead", {"bean": [1, 2]}), "Did you mean 'beam'"),
        (design("lookahead", {"beam": [0, 2]}), "beam = 0"),
        (design("lookahead", {"capacity": [5, 9]}), "Only a policy's parameters"),
        (design("lookahead", {"policy": ["sheets", "reactive"]}), "Give each policy a variant"),
        (design("lookahead", {"beam": [1, 2]}, variants={"a": {"policy": "reactive"}}), "Unknown setting 'beam'"),
        (design("lookahead", {"beam": [1, 2]}, variants={"a": {}, "b": {"policy": "reactive"}}), "of reactive 'beam'"),
        (design("lookahead", {"beam": [1, 2]}, variants={"a": {"algorithm": "lns"}}), "compared with algorithms"),
        (design("lookahead", {"beam": [1, 2]}, variants={"a": {"nights": 2}}), "Move nights"),
        (design("lookahead", {"beam": [1, 2]}, station_fraction=0.5), "Remove station_fraction"),
        (design(Wanderer, {"seed": [1, 2]}), "sets each run's seed"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(values, message):
    with pytest.raises(InputError, match=message):
        tune(values, instance=CITY, out="tuned", **OFFLINE)
    assert not Path("tuned").exists()
