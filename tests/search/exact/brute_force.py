"""Small random problems, and all their plans with scores in plain Python."""

from dataclasses import replace
from functools import cache
from itertools import combinations, pairwise, permutations
from typing import NamedTuple

import numpy as np

from dockshift.evaluation.reference import PlainScorer
from dockshift.jobs.job import Job
from dockshift.model.settings import Settings
from tests.small_cities import random_city


class Scored(NamedTuple):
    routes: tuple
    distance: float
    unmet: float


def context_of(job):
    return job._context(job._scorer())


def all_plans(city, visit=(), avoid=()):
    """Routes share no station, so what they serve adds up."""
    scorer = PlainScorer(city, city.train)
    idle = scorer.objectives([])[1]
    alone = cache(lambda route: scorer.objectives([route]))
    index = city.stations.index
    stations = [at for name, at in index.items() if name not in avoid]
    required = {index[name] for name in visit}
    plans = [] if required else [Scored((), 0.0, round(idle, 6))]
    for stops in range(1, len(stations) + 1):
        for order in permutations(stations, stops):
            if not required <= set(order):
                continue
            for trucks in range(min(city.fleet.trucks, stops)):
                for ends in combinations(range(1, stops), trucks):
                    routes = tuple(order[start:end] for start, end in pairwise([0, *ends, stops]))
                    if list(routes) == sorted(routes):
                        unmet = idle + sum(alone(route)[1] - idle for route in routes)
                        plans.append(Scored(routes, sum(alone(route)[0] for route in routes), round(unmet, 6)))
    return plans


def random_problem(seed, most_stations=5):
    """Return a job for the exact algorithm, and the plans that keep to its rules and limits."""
    rng = np.random.default_rng(seed)

    def any_of(*choices):
        return choices[rng.integers(len(choices))]

    capacity = any_of(1, 3, 5, 8, 1000)
    city = random_city(
        seed,
        stations=any_of(1, 3, most_stations - 1, *[most_stations] * 5),
        days=any_of(1, 1, 2, 7),
        trucks=any_of(1, 2, 3, 9),
        capacity=capacity,
        docks=capacity * any_of(2, 2, 4),
        weighted=any_of(False, True),
        start_load=any_of(0, capacity // 2, capacity, *["best"] * (capacity < 10) * 3),
    )
    distances = city.road_distances
    roads = any_of(distances, distances / 7, distances // 500 * 100, distances + distances.T, distances**3 // 10**4)
    city = replace(city, road_distances=roads)
    ids = city.stations.ids
    avoid = any_of((), (), ids[:1])
    visit = any_of((), ids[1:3], ids[len(avoid) :])
    plans = all_plans(city, visit, avoid)
    least_unmet = min(plan.unmet for plan in plans)
    one = any_of(*plans)
    max_unmet = any_of(None, None, None, 0, least_unmet, max(least_unmet - 1e-5, 0), abs(one.unmet))
    price = any_of(0, 40, 333.3, 2000, 1e6, *[None] * 5 * (max_unmet is not None))
    max_distance = any_of(None, None, round(one.distance, 3))
    limits = {"price": price, "max_unmet": max_unmet, "max_distance": max_distance}
    settings = Settings(algorithm="exact", visit=visit, avoid=avoid, evaluations=10**6, iterations=1, **limits)
    within = [
        plan
        for plan in plans
        if (max_unmet is None or plan.unmet <= max_unmet)
        and (max_distance is None or round(plan.distance, 3) <= max_distance)
    ]
    return Job(city, settings), within


def least_cost(job, plans):
    price = job.settings.price or 0
    return min((plan.distance + price * plan.unmet for plan in plans), default=np.inf)
