import json
import shutil
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from dockshift import InputError, TruckOrder, load_study, log_run, run_study, save_instance, synthetic_city
from dockshift.experiments.studies.reading import read_design
from dockshift.policies.table import PolicyChoice
from tests.operations.backtest.test_backtest import write_log

EXAMPLES = Path(__file__).parents[3] / "examples"
CITY = synthetic_city(24, days=21)
CREWS = {"start": "07:00", "shift_minutes": 300, "speed_kmh": 15, "minutes_per_stop": 3, "minutes_per_bike": 0.5}
SETTINGS = CREWS | {"trucks": 1, "nights": 4}
VARIANTS = {"ahead": {"policy": "lookahead"}, "by eye": {"policy": "reactive"}, "idle": {"policy": "nothing"}}
TABLES = ("indicators.csv", "summary.csv", "tests.csv", "tables.md", "tables.tex")


class Wanderer:
    """Drives about at random, and brings bikes to the fuller stations."""

    def __init__(self, seed, alpha=1.0):
        self.rng = np.random.default_rng(seed)
        self.alpha = alpha

    def next_stop(self, state, _truck):
        return TruckOrder.go(int(self.rng.integers(len(state.levels))))

    def quantity(self, state, truck):
        station = state.trucks[truck].station
        return round(self.alpha * (2 * state.levels[station] - state.city.stations.capacity[station]))


class Needy(Wanderer):
    def __init__(self, model):
        super().__init__(model)


def design(variants=VARIANTS, **settings):
    return {"seeds": 3, "settings": SETTINGS | settings, "variants": variants}


def study_of(values, **options):
    return run_study(values, **{"instance": CITY, "out": "study", "workers": 1, "tracking": False} | options)


def tables(study):
    return {name: (study.folder / name).read_bytes() for name in TABLES}


def replay(study, variant, seed):
    return json.loads((study.run_folder(variant, seed) / "replay.json").read_text())


def test_indicators_are_those_of_the_replay_against_the_same_riders_with_no_trucks():
    study = study_of(design())
    rows = study.indicators.set_index(["variant", "seed"])
    read = read_design(design(), instance=CITY)
    job = read.period.job(read.variants["ahead"], 1)
    played = job.run()
    without = replace(job, policy=PolicyChoice("nothing")).run().lost.mean()
    assert rows.loc["ahead", 1].to_dict() == pytest.approx(
        {
            "saved_share": 1 - played.lost.mean() / without,
            "saved": without - played.lost.mean(),
            "lost": played.lost.mean(),
            "crew_hours": sum(shift.home - shift.left for shift in played.shifts) / 3600 / 2,
            "distance_m": sum(shift.metres for shift in played.shifts) / 2,
        }
    )
    assert (rows.loc["ahead", "saved_share"] > 0).all()
    assert (rows.loc["idle"].drop(columns="lost") == 0).all(axis=None)
    for variant in VARIANTS:  # every variant meets the same riders
        assert np.allclose(rows.loc[variant, "lost"] + rows.loc[variant, "saved"], rows.loc["idle", "lost"])
    assert any("estimates" in note for note in study.record["notes"])
    assert json.loads(Path("study/study.json").read_text())["format"] == 3
    pd.testing.assert_frame_equal(load_study("study").indicators, study.indicators)


@pytest.mark.parametrize("logged", [False, True])
def test_no_two_seeds_are_the_same_replay(logged):
    values = design(trips=write_log(CITY)) if logged else design()
    read = read_design(values, instance=CITY)
    jobs = [read.period.job(read.variants["by eye"], seed) for seed in range(20)]
    assert len({job.city.stations.bikes.tobytes() for job in jobs}) == 20
    assert {job.days for job in jobs} == {read.period.days[first : first + 2] for first in range(3)}
    assert len({job.trips.end.tobytes() for job in jobs}) == (1 if logged else 20)
    assert any("estimates" in note for note in read.period.notes) != logged


def test_a_variant_has_its_own_fleet_and_takes_the_shared_parameters_that_it_knows():
    Path("there").mkdir()
    Path("there/two.toml").write_text('[[trucks]]\ncount = 2\ncapacity = 9\nspeed_kmh = 9\nstart_time = "13:00"\n')
    Path("there/s.toml").write_text(
        "[settings]\nshift_minutes = 60\nspeed_kmh = 15\nbeam = 3\nfirst_day = 2024-01-10\n[variants]\n"
        'file = {policy = "lookahead", fleet = "two.toml"}\nkeys = {policy = "reactive", trucks = 3, start = 07:30:00}'
    )
    read = read_design("there/s.toml", instance=CITY)
    (filed,), (keyed,) = (variant.city.fleet.kinds for variant in read.variants.values())
    assert (filed.trucks, filed.capacity, filed.start_time, filed.shift_minutes) == (2, 9, "13:00", 60)
    assert (keyed.trucks, keyed.start_time) == (3, "07:30")
    assert [variant.policy.parameters for variant in read.variants.values()] == [{"beam": 3}, {}]
    assert str(read.period.days[0]) == "2024-01-10"


def test_a_class_gets_the_seed_and_may_do_harm():
    study = study_of(design({"a": {"policy": Wanderer, "alpha": 2}, "b": {"policy": partial(Wanderer, alpha=2)}}))
    first, second = (rows.drop(columns="variant").to_numpy() for _, rows in study.indicators.groupby("variant"))
    assert (first == second).all()
    assert study.indicators["saved_share"].median() < 0


def test_a_study_resumes_on_ray_with_a_class_from_a_file_and_logs_each_run_once(local_ray, mlflow_store):
    own = Path(shutil.copy(EXAMPLES / "new_policy.py", "."))
    values = design({"mine": {"policy": "new_policy.py:Emptiest", "min_bikes": 2}, "ahead": {"policy": "lookahead"}})
    whole = study_of(values, out="whole")

    def stop(fraction, _status):
        if fraction >= 0.5:
            raise KeyboardInterrupt

    on_ray = {"ray": "local", "workers": 2, "tracking": True}
    with pytest.raises(KeyboardInterrupt):
        study_of(values, progress=stop, **on_ray)
    with pytest.raises(InputError, match="unfinished"):
        load_study("study")
    before = {path: path.read_bytes() for path in Path("study").rglob("replay.json")}
    study = study_of(values, **on_ray)
    assert len(before) == 3
    assert before == {path: path.read_bytes() for path in before}
    assert tables(study) == tables(whole)
    parent = log_run("study")
    children = [run for run in mlflow_store.runs() if run.info.run_id != parent]
    logged = {(run.data.params["variant"], int(run.data.params["seed"])): run.data.metrics for run in children}
    assert len(children) == 6
    for row in study.indicators.itertuples():
        assert logged[row.variant, row.seed]["saved_share"] == row.saved_share
    assert "median_saved_share/mine" in mlflow_store.client.get_run(parent).data.metrics

    own.write_text(own.read_text().replace("+ 5", "+ 6"))
    with pytest.raises(InputError, match="its policy is Emptiest@"):
        study_of(values)
    kept = replay(study, "ahead", 0)
    assert replay(study_of(values, overwrite=True), "ahead", 0) == kept


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"margin": 0.2}, "its margin is 0.1, not 0.2"),
        ({"nights": 5}, "its first_day is 2024-01-18, not 2024-01-17"),
        ({"nights_per_seed": 3}, "its nights_per_seed is 2, not 3"),
        ({"start": "08:00"}, "its fleet is"),
        ({"trips": "trips.csv"}, "its trips is drawn, not the log"),
    ],
)
def test_other_runs_are_not_taken_for_these(change, message):
    write_log(CITY)
    variants = {"by eye": {"policy": "reactive"}}
    study_of(design(variants), seeds=1)
    with pytest.raises(InputError, match=message):
        study_of(design(variants, **change), seeds=1)


def test_the_command_ranks_policies_across_cities_with_a_log_for_one(cli, visit, mlflow_store):
    save_instance(CITY, "there/a")
    save_instance(synthetic_city(16, days=12), "there/b")
    write_log(CITY, "there/a.csv")
    Path("there/s.toml").write_text(
        'instances = {a = "a", b = "b"}\nseeds = 2\n[settings]\nshift_minutes = 300\nspeed_kmh = 15\nnights = 2\n'
        'trips = {a = "a.csv"}\nfirst_day = {b = 2024-01-09}\n'
        '[variants]\nahead = {policy = "lookahead"}\nidle = {policy = "nothing"}'
    )
    printed = cli("study", "there/s.toml", "--out", "study", "--workers", 1, "--no-tracking").stdout
    assert "Friedman's test of saved_share" in printed
    assert "On b: With no trip log" in printed
    study = load_study("study")
    assert study.ranks.to_numpy().tolist() == [["saved_share", "ahead", 1], ["saved_share", "idle", 2]]
    assert replay(study.instances["b"], "idle", 0)["days"][0] in ("2024-01-09", "2024-01-10")
    assert mlflow_store.client.get_run(log_run("study")).data.metrics["mean_rank/ahead"] == 1
    assert "by share of riders saved" in visit(Path("study/report.html")).inner_text("#answer")
    page = visit(Path("study/studies/a/report.html"))
    assert "ahead leads, with a median share of riders saved" in page.inner_text("#answer")
    assert page.locator("#lost svg").count() == 1


def test_a_study_whose_runs_all_fail_says_so():
    study = study_of(design({"a": {"policy": Wanderer, "alpha": "much"}}))
    assert len(study.failures) == 3
    assert "Every run failed" in Path("study/report.html").read_text("utf-8")
    assert load_study("study").indicators.empty


@pytest.mark.parametrize(
    ("values", "message"),
    [
        (design({"a": {"policy": "reactive"}, "b": {"iterations": 5}}), "'b' has no policy"),
        (design({"a": {"algorithm": "lns"}}, policy="reactive"), "cannot be compared with algorithms"),
        (design({"a": {"policy": "lookahed"}}), "Did you mean 'lookahead'"),
        (design({"a": {"policy": "reactive", "beam": 2}}), "parameter of reactive 'beam'"),
        (design(bean=2), "Did you mean 'beam'"),
        (design(seed=2), "sets each run's seed"),
        (design({"a": {"policy": "reactive", "nights": 2}}), r"Move nights to \[settings\]"),
        (design() | {"nights": 2}, r"Move it under \[settings\]"),
        (design(nights_per_seed=5), "more than the 4 nights"),
        (design(trips={"oslo": "x.csv"}), "Unknown instance in trips 'oslo'"),
        (design() | {"settings": {}}, "need a speed and a shift"),
        (design(shift_minutes=2000), "at most 1,440 minutes"),
        (design() | {"reference": "earlier"}, "A reference is for fronts"),
        (design({"a": {"policy": Needy}}), "missing a required argument: 'model'"),
        (design({"a": {"policy": Needy, "model": object()}}), "functools.partial"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(values, message):
    with pytest.raises(InputError, match=message):
        study_of(values)
    assert not Path("study").exists()


def test_days_that_the_flows_lack_are_refused_with_advice_that_works():
    with pytest.raises(InputError, match=r"lack 2024-01-22.*Give first_day = 2024-01-18 and nights = 4"):
        read_design(design(first_day="2024-01-19"), instance=CITY)
    assert len(read_design(design(first_day="2024-01-18"), instance=CITY).period.days) == 4


def test_a_folder_holds_policies_or_algorithms():
    study_of(design(), seeds=1)
    with pytest.raises(InputError, match="holds a study of policies"):
        study_of({"variants": {"ahead": {"iterations": 10}}}, overwrite=True)


def test_the_example_file_is_a_study():
    read = read_design(EXAMPLES / "policy_study.toml", instance=CITY)
    assert read.variants["mine"].policy.make().min_bikes == 5
