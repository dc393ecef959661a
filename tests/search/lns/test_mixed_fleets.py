"""Whole searches with mixed fleets and a dispatcher's wishes, checked from the fleet's own table."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import example, given, settings

from dockshift import InputError, Plan, evaluate, solve, synthetic_city
from dockshift.evaluation.schedule import Schedule
from dockshift.model.city.depots import with_fleet
from dockshift.model.city.fleet_table import fleet_from_table
from tests.search.lns.test_lns import true_front
from tests.small_cities import seeds

CITY = synthetic_city(30, days=15)
CREWS = {"trucks": 2, "shift_minutes": 90, "speed_kmh": 15, "minutes_per_stop": 2, "minutes_per_bike": 0.5}


def mixed_city(seed, stations):
    rng, city = np.random.default_rng(seed), synthetic_city(stations, days=8, seed=seed % 50)
    depots = [{"name": name, "lat": rng.uniform(-0.005, 0.005), "lon": rng.uniform(-0.005, 0.005)} for name in "ab"]
    kinds = [
        {"name": name, "depot": name, "capacity": int(rng.integers(4, 15)), "count": 1 + (stations > 6) * (seed % 2)}
        | {
            "shift_minutes": rng.uniform(15, 50),
            "speed_kmh": rng.uniform(10, 25),
            "minutes_per_stop": rng.uniform(0, 3),
        }
        | {
            "minutes_per_bike": rng.uniform(0.2, 1),
            "start_load": int(rng.integers(3)),
            "spare_bikes": int(rng.integers(3)),
        }
        for name in "ab"
    ]
    stations = replace(city.stations, broken=rng.integers(0, 4, stations), weights=rng.uniform(0.5, 3, stations))
    return with_fleet(replace(city, stations=stations), fleet_from_table({"depots": depots, "trucks": kinds}))


def riders(city=CITY, iterations=2000, **options):
    return solve(city, objective="riders", iterations=iterations, tracking=False, **options)


def test_no_route_breaks_its_own_truck_and_no_station_overflows():
    routes = []

    @settings(max_examples=15)
    @given(seeds)
    @example(1)  # in a random city no stop may fit a shift, but in this one some do
    def check(seed):
        routes.append(checked_routes(seed))

    check()
    assert any(routes), "no search drove a route, so nothing was checked"


def checked_routes(seed):
    """Check every route of a search in a random mixed city, and return how many there were."""
    city = mixed_city(seed, 14)
    run, stations = riders(city, 500, collect_broken=True, max_plans=8), city.stations
    kinds = [kind for kind in city.fleet.kinds for _ in range(kind.trucks)]
    routes = collected = 0
    for number, plan in enumerate(run.plans):
        for one in Schedule.of(run, number).itineraries:
            kind, drops, broken, stops = (
                kinds[one.truck - 1],
                one.stops["quantity"],
                one.stops["broken"],
                one.stops["station"],
            )
            assert [stations.ids[stop] for stop in stops] == list(plan.routes[one.truck - 1])
            depot, spares = 15 + "ab".index(kind.depot), drops.sum()
            metres = sum(city.distances[leg] for leg in pairwise([depot, *stops + 1, depot]))
            handling = (
                len(stops) * kind.minutes_per_stop + (spares + abs(drops).sum() + broken.sum()) * kind.minutes_per_bike
            )
            assert one.route.minutes == pytest.approx(metres * 0.06 / kind.speed_kmh + handling, abs=1e-3)
            assert one.route.minutes <= kind.shift_minutes + 1e-6
            loads = kind.start_load + spares - drops.cumsum()
            assert 0 <= spares <= kind.spare_bikes
            assert loads.tolist() == one.stops["load_after"].tolist()
            assert ((loads >= 0) & (loads + broken.cumsum() <= kind.capacity)).all()
            levels = stations.bikes[stops] + drops
            assert (
                (levels >= 0) & (levels <= stations.capacity[stops] + broken) & (broken <= stations.broken[stops])
            ).all()
            collected += broken.sum()
            routes += 1
    assert collected > 0 or len(run.plans) == 1
    assert evaluate(city, run, objective="riders", collect_broken=True).equals(run.front)
    return routes


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("scoring", [{}, {"objective": "riders"}, {"objective": "riders", "collect_broken": True}])
def test_a_tiny_mixed_fleet_matches_brute_force(seed, scoring):
    city = mixed_city(seed, 6)
    found = solve(city, iterations=60_000, tracking=False, **scoring).scored.objectives.tolist()
    assert found == true_front(city, **scoring)


def test_a_collected_bike_frees_its_dock_and_a_weight_multiplies():
    def lost(stations, plan, **options):
        return evaluate(replace(CITY, stations=stations), plan, objective="riders", **options).unmet[0]

    small = replace(CITY.stations, capacity=np.full(30, 4), bikes=np.full(30, 2))
    first, idle = np.arange(30) == 0, Plan([])
    freed = lost(replace(small, broken=np.full(30, 3)), Plan([["1"]], [[0]]), collect_broken=True)
    assert freed == pytest.approx(lost(replace(small, capacity=4 + 3 * first), idle))
    assert freed < lost(small, idle) == lost(replace(small, broken=np.full(30, 3)), Plan([["1"]], [[0]]))
    alone = lost(replace(small, weights=1.0 * first), idle)
    assert lost(replace(small, weights=1 + 2.0 * first), idle) == pytest.approx(lost(small, idle) + 2 * alone)


@pytest.mark.parametrize("objective", ["imbalance", "riders"])
def test_every_plan_visits_and_avoids_as_asked(objective):
    options = {"objective": objective, "iterations": 2000, "tracking": False, **CREWS}
    free = solve(CITY, **options)
    visited = [stop for route in free.plans[-1].routes for stop in route]
    unvisited = sorted(set(CITY.stations.ids) - set(visited))
    visit, avoid = [*unvisited, *visited[3:]][:2], visited[:3]
    run = solve(CITY, visit=",".join(visit), avoid=avoid, start_from=free, min_stop_saving=0.5, **options)
    assert len(run.plans) > 3
    for plan in run.plans:
        stops = {stop for route in plan.routes for stop in route}
        assert stops >= set(visit)
        assert not stops & set(avoid)
    assert sum(len(one.stops) for one in Schedule.of(run, 0, skip_empty=True).itineraries) >= 2


def test_wishes_that_cannot_be_met_are_named():
    run = riders(iterations=200, visit=CITY.stations.ids, **CREWS | {"shift_minutes": 10})
    assert (run.plans, "within the shifts. Ask for fewer" in run.record["notes"][-1]) == ((), True)
    for wishes, message in (({"visit": "1,x"}, "no station 'x'"), ({"visit": "1", "avoid": "1"}, "both")):
        with pytest.raises(InputError, match=message):
            riders(**wishes)


def test_stops_and_trucks_that_save_too_little_are_left_out():
    def unmet(routes):
        return evaluate(CITY, Plan(routes), objective="riders", trucks=6).unmet[0]

    def weakest(plan):
        without = [[[stop for stop in route if stop != gone] for route in plan.routes] for gone in sum(plan.routes, ())]
        return min(map(unmet, without)) - unmet(plan.routes), min(unmet([]) - unmet([route]) for route in plan.routes)

    assert weakest(riders(trucks=6).plans[-1])[0] < 1.5
    run = riders(trucks=6, min_stop_saving=1.5, min_truck_saving=12, max_plans=6)
    for plan in run.plans[1:]:
        assert (np.array(weakest(plan)) >= [1.5 - 1e-5, 12 - 1e-5]).all()
    assert len(run.plans) > 1
    assert [plan.routes for plan in riders(trucks=6, min_truck_saving=1e4).plans] == [()]
