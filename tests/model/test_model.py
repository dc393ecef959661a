from dataclasses import replace

import numpy as np
import pytest

import dockshift
from dockshift import InputError, Scenarios, Stations, synthetic_city
from dockshift.model.city.geography import great_circle
from dockshift.model.plan import Plan
from dockshift.model.results.front import Front

CITY = synthetic_city(12, days=10)


def test_every_public_name_resolves():
    assert all(getattr(dockshift, name).__doc__ for name in dockshift.__all__)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: Stations(("a", "a"), ("", ""), [1, 1], [0, 0]), "'a' is listed 2 times"),
        (lambda: Stations(("depot",), ("",), [1], [0]), "cannot be a station's id"),
        (lambda: Stations(("a",), ("",), [1], [2]), "should not exceed its capacity"),
        (lambda: Stations(("a",), ("",), [1.5], [0]), "whole number"),
        (lambda: Stations(("a",), ("",), [1], [0], [[91, 0]]), "in degrees"),
        (lambda: Scenarios(("mon",), [[np.nan]], [1]), "Day mon has a demand of nan"),
        (lambda: Scenarios(("mon",), [[1]], [0]), "not all zero"),
        (lambda: replace(CITY, road_distances=-CITY.distances), "from 'depot' to '1'"),
        (lambda: replace(CITY, road_distances=CITY.distances[1:]), "have shape"),
        (lambda: replace(CITY, road_distances=None, depot=None), "Give either distances"),
        (lambda: synthetic_city(10_001), "more than the limit"),
        (lambda: Plan(["12"]), "lists of station ids"),
    ],
)
def test_bad_data_is_refused(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_an_instance_keeps_its_own_read_only_arrays_and_ignores_the_diagonal():
    distances = CITY.distances + np.float32(1e9) * np.eye(13, dtype=np.float32)
    city = replace(CITY, road_distances=distances)
    distances[0, 1] = 5
    assert city.digest == CITY.digest != replace(CITY, road_distances=distances).digest
    assert not city.distances.flags.writeable


def test_a_degree_of_latitude_is_111_km():
    assert great_circle(np.array([41.0, 2.0]), np.array([42.0, 2.0])) == pytest.approx(111_195, abs=1)


def test_sampling_follows_the_weights_by_day_or_by_station():
    days = Scenarios(("a", "b", "never"), np.array([[0, 0], [1, 1], [2, 2]]), np.array([1.0, 3.0, 0.0]))
    whole, mixed = (days.sample(4000, np.random.default_rng(0), by).demand for by in ("days", "stations"))
    assert whole.max() == mixed.max() == 1
    assert [whole.mean(), mixed.mean()] == pytest.approx([0.75, 0.75], abs=0.02)
    assert (whole[:, 0] == whole[:, 1]).all()
    assert (mixed[:, 0] == mixed[:, 1]).mean() == pytest.approx(0.625, abs=0.03)


def test_the_synthetic_city_is_seeded_and_has_commuters_and_busy_days():
    city = synthetic_city()
    assert city.digest == synthetic_city().digest != synthetic_city(seed=1).digest
    assert (len(city.stations), len(city.train), len(city.validation), city.fleet.trucks) == (460, 80, 20, 20)
    usual, nearest = city.train.demand.mean(axis=0), city.distances[1:, 1:].argsort(axis=1)[:, 1]
    assert np.corrcoef(usual, usual[nearest])[0, 1] > 0.3
    intensity = abs(city.train.demand).sum(axis=1)
    assert intensity.max() > 1.5 * intensity.min()


def test_choosing_a_plan():
    columns = {"distance_m": [0, 30, 60, 100], "unmet": [90, 40, 20, 10], "trucks": [0, 1, 2, 2]}
    front = Front(
        (Plan([]),) * 4, {"unmet_high": np.array(columns["unmet"])} | {k: np.array(v) for k, v in columns.items()}
    )
    assert [front.choose(), front.choose(max_distance=99), front.choose(max_trucks=2)] == [1, 2, 3]
    with pytest.raises(InputError, match="No plan fits"):
        front.choose(max_distance=-1)


def test_a_subset_may_count_from_the_end():
    part, places = CITY.subset(np.array([-1, 0])), [0, 12, 1]
    assert part.stations.ids == (CITY.stations.ids[-1], CITY.stations.ids[0])
    roads = replace(CITY, road_distances=CITY.distances).subset([-1, 0])
    assert (roads.distances == CITY.distances[np.ix_(places, places)]).all()
