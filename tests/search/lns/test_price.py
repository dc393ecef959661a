"""The shortest plan that visits every station, and the cheapest plan at a price."""

from dataclasses import replace

import numpy as np
import pytest

from dockshift import synthetic_city
from tests.search.lns.test_lns import CITY, lns, true_front
from tests.small_cities import random_city, with_flows


def ring_city(stations=30):
    """The places lie on a circle in random order, so the shortest tour goes round it. The loads call for another."""
    city = random_city(0, stations=stations, days=10, trucks=stations, capacity=10, docks=30, start_load="best")
    places = 3000 * np.exp(2j * np.pi * np.random.default_rng(0).permutation(stations + 1) / (stations + 1))
    distances = np.abs(places - places[:, None]).round()
    return replace(city, road_distances=distances), (stations + 1) * distances[0, 1:].min()


def cost(run, price):
    return (run.front.distance_m + price * run.front.unmet).min()


@pytest.mark.parametrize("settings", [{}, {"price": 0}, {"price": 0, "recourse": "fixed"}, {"max_distance": 19_000}])
def test_the_shortest_plan_through_every_station_is_found(settings):
    city, shortest = ring_city()
    assert lns(city, visit="all", **settings).front.distance_m[0] == shortest


def test_at_no_price_no_truck_drives():
    assert lns(iterations=500, price=0).front.distance_m.tolist() == [0]


@pytest.mark.parametrize("settings", [{}, {"visit": "all"}, {"recourse": "fixed"}, {"objective": "riders"}])
def test_a_price_gives_a_cheaper_plan_than_a_whole_front_does(settings):
    city = synthetic_city(150, days=20)

    def total(**more):
        return sum(cost(lns(city, 6000, seed=seed, **settings, **more), 600) for seed in range(3))

    assert total(price=600) < total()


@pytest.mark.parametrize("objective", ["imbalance", "riders"])
@pytest.mark.parametrize(("price", "limit", "column"), [(5000, "max_distance", 0), (1, "max_unmet", 1)])
def test_a_tiny_city_gets_the_cheapest_plan_within_a_limit(objective, price, limit, column):
    city = with_flows(random_city(1), 1)
    front = np.array(true_front(city, objective=objective))
    bound = np.median(front[:, column])
    within = front[front[:, column] <= bound]
    run = lns(city, 20_000, objective=objective, price=price, **{limit: bound})
    assert cost(run, price) == pytest.approx((within[:, 0] + price * within[:, 1]).min())


@pytest.mark.parametrize(
    ("price", "limit", "column"), [(5000, "max_distance", "distance_m"), (1, "max_unmet", "unmet")]
)
def test_a_limit_that_binds_is_followed(price, limit, column):
    free = lns().front
    bound = free[column].quantile(0.5)
    within = free[free[column] <= bound]
    costs = [cost(lns(price=price, seed=seed, **{limit: bound}), price) for seed in range(5)]
    assert np.median(costs) <= (within.distance_m + price * within.unmet).min()


def test_a_small_archive_never_loses_the_cheapest_plan():
    first = lns(CITY, price=600)
    assert cost(lns(CITY, 50, price=600, start_from=first, max_plans=2, seed=1), 600) <= cost(first, 600)
