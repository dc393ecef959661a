from itertools import accumulate, pairwise

import numpy as np
import pytest
from hypothesis import given

from dockshift.operators.encoding import random_plans
from tests.small_cities import cities, mixed, problem_of, routes_of, seeds


@given(cities(capacities=[5, 20], speed_kmh=15, minutes_per_stop=2, minutes_per_bike=0.5), seeds)
def test_loads_distances_and_times_add_up_along_each_trucks_route(city, seed):
    problem = mixed(problem_of(city, recourse="fixed"), seed)
    batch = random_plans(problem, 2, np.random.default_rng(seed))
    quantities = problem.best_quantities(batch)
    itineraries = problem.itineraries(batch, quantities).each()
    assert len(itineraries) == np.count_nonzero(batch.lengths[:, :-1])
    for one in itineraries:
        truck = problem.trucks[one.route.truck]
        stops, moved = (routes_of(batch, one.route.plan, values)[one.route.truck] for values in (None, quantities))
        places = [truck.depot, *(stop + 1 for stop in stops), truck.depot]
        metres = np.cumsum([float(problem.distances[leg]) for leg in pairwise(places)])
        standing = np.cumsum([0, *(2 + 0.5 * min(problem.handled[stop], truck.capacity) for stop in stops)])
        assert one.places.tolist() == places
        assert [*one.stops["metres"], one.route.metres] == pytest.approx(metres)
        assert [*one.stops["minutes"], one.route.minutes] == pytest.approx(metres * truck.minutes_per_metre + standing)
        loads = [one.route.start_load - dropped for dropped in accumulate(moved)]
        assert one.stops["load_after"].tolist() == loads
        assert 0 <= min(loads) <= max(loads) <= truck.capacity
        assert one.route.start_load == truck.least_start or min(loads) == 0
