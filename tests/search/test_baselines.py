import numpy as np
import pytest

from dockshift import InputError, solve, synthetic_city
from dockshift.jobs.job import Job, checked_settings

BASELINES = [f"{method}-{score}" for method in ("rrcp-bi", "globe") for score in ("dist", "serv", "sd")]
METHODS = pytest.mark.parametrize("algorithm", ["rrcp-bi-sd", "globe-sd"])
CITY = synthetic_city(80)


def run(algorithm, city=CITY, **options):
    return solve(city, algorithm=algorithm, tracking=False, **options)


@pytest.mark.parametrize("algorithm", BASELINES)
def test_the_front_comes_from_the_number_of_constructions_asked_for(algorithm):
    result = run(algorithm, constructions=25)
    assert result.history.evaluations.tolist() == [10, 20, 25]
    assert (result.front.unmet < result.record["summary"]["idle_unmet"] * 0.8).all()


@pytest.mark.parametrize("method", ["rrcp-bi", "globe"])
def test_scoring_by_distance_drives_less_and_by_service_serves_more(method):
    near, useful = (run(f"{method}-{score}", synthetic_city(200), score_bias=4).front for score in ("dist", "serv"))
    assert near.distance_m.min() < useful.distance_m.min()
    assert useful.unmet.min() < near.unmet.min()


@METHODS
def test_the_seed_decides_the_front_and_workers_do_not(algorithm):
    assert run(algorithm, seed=1).plans == run(algorithm, seed=1, workers=2).plans != run(algorithm, seed=2).plans


@METHODS
def test_a_resumed_run_ends_like_an_unbroken_one(algorithm):
    job, states = Job(CITY, checked_settings({"algorithm": algorithm})), []
    whole = job.run(watch=lambda driver: states.append(driver.state()))
    assert job.run(saved=states[3]).plans == whole.plans


@METHODS
def test_routes_fit_the_shift(algorithm):
    fleet = {"speed_kmh": 15, "minutes_per_stop": 3, "minutes_per_bike": 0.5}
    assert run(algorithm, **fleet).front.longest_route_minutes.min() > 60
    assert 45 < run(algorithm, shift_minutes=60, **fleet).front.longest_route_minutes.max() <= 60


@METHODS
def test_limits_keep_the_part_of_the_front_within_them(algorithm):
    free = run(algorithm).front
    limit = free.distance_m.median()
    assert np.array_equal(run(algorithm, max_distance=limit).front, free[free.distance_m <= limit])
    assert "No plan was found" in run(algorithm, max_distance=1).record["notes"][-1]


@METHODS
def test_time_ends_the_run_early(algorithm):
    seconds = 0.05
    spent = []

    def watch(driver):
        assert not spent or spent[-1] <= seconds, "a step began after the time was up"
        spent.append(driver.seconds)

    settings = checked_settings({"algorithm": algorithm, "constructions": 10**9, "seconds": seconds})
    record = Job(CITY, settings).run(watch=watch).record
    assert record["evaluations"] == 10 * len(spent)
    assert record["search_seconds"] + np.diff([0, *spent])[-1] > seconds  # another step like the last would overrun


@METHODS
def test_time_alone_replaces_the_number_of_constructions(algorithm):
    timed = run(algorithm, constructions=None, seconds=0.05)
    assert timed.settings["constructions"] is None
    assert timed.plans == run(algorithm, constructions=timed.record["evaluations"]).plans


@METHODS
def test_start_plans_compete_with_the_constructions(algorithm):
    short = run(algorithm, shift_minutes=30, speed_kmh=15).plans[0]
    assert run(algorithm, start_from=[short]).plans[0] == short


@pytest.mark.parametrize("algorithm", BASELINES)
def test_one_station_makes_no_pair(algorithm):
    assert run(algorithm, CITY.subset(np.array([0]))).front.stops.tolist() == [0]


def test_a_bias_that_would_overflow_is_refused():
    with pytest.raises(InputError, match=r"score_bias = 400.*at most 20"):
        run("globe-sd", score_bias=400)
