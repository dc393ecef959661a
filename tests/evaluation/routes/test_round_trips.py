from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dockshift.compiled.records import table
from dockshift.evaluation.measures.level_costs import LevelCosts
from dockshift.evaluation.routes.round_trips import Workspace, fill_route
from dockshift.evaluation.routes.trucks import Truck
from dockshift.model.arrays import frozen
from dockshift.model.city.fleet import MixedFleet, TruckKind
from dockshift.model.plan import PlanBatch
from dockshift.operators.encoding import random_plans
from tests.small_cities import problem_of, random_city, routes_of, seeds, with_flows

TIMES = {"shift_minutes": 45, "speed_kmh": 20, "minutes_per_stop": 1, "minutes_per_bike": 1.5}


def example_costs():
    """Stations A, B and C of the module's docstring."""
    cost = np.array([[1, 0, 2, 6], [7, 2, 0, 0], [3, 0, 0, 0]], float)
    return LevelCosts(
        days=("day",), cost=np.array([cost, cost]), bikes=np.array([3, 0, 0]), docks=np.full(3, 3), broken=np.full(3, 0)
    )


def example_truck(transfers):
    return table(Truck, 1, capacity=3, minutes_per_bike=1, shift_minutes=2 * transfers)


@pytest.mark.parametrize(("transfers", "quantities", "cost"), [(3, [-3, 2, 1], 1), (2, [-2, 1, 1], 2)])
def test_the_worked_example_has_these_quantities(transfers, quantities, cost):
    costs = example_costs()
    batch = PlanBatch.idle(1, stations=3, trucks=1)
    batch.fill(0, np.arange(3), [3])
    (found,) = costs.best_quantities(batch, example_truck(transfers), np.zeros((4, 4)))
    assert found.tolist() == quantities
    assert costs.at(costs.bikes + found)[0].sum() == cost


@pytest.mark.parametrize(("stops", "slopes"), [(1, [-4, -2, 1]), (2, [1, 2, 5])])
def test_the_worked_example_has_these_slopes(stops, slopes):
    trucks = example_truck(transfers=3)
    work = Workspace.of(3, trucks)
    fill_route(np.arange(stops), 0.0, example_costs().table, trucks[0], work, np.zeros(3, np.int32))
    assert work.slopes[stops % 2, :3] == pytest.approx(slopes, abs=1e-5)


def most_saved(costs, route, truck, collected, spare_minutes):
    """The plain dynamic programme: every start load, and every quantity at every load and count of bikes handled."""
    best = -np.inf
    for start in range(truck.least_start, truck.most_start + 1):
        end = truck.least_start if truck.spare_bikes else start
        saved, room = {(start, start - end): 0.0}, truck.capacity
        for station, broken in zip(route, collected, strict=True):
            before, saved, bikes, room = saved, {}, costs.bikes[station], room - broken
            for (load, handled), so_far in before.items():
                for drop in range(max(-bikes, load - room), min(costs.docks[station] + broken - bikes, load) + 1):
                    key = load - drop, (handled + abs(drop)) * (spare_minutes < np.inf)
                    gain = costs.cost[0, station, bikes] - costs.cost[0, costs.rows(station, broken), bikes + drop]
                    saved[key] = max(saved.get(key, -np.inf), so_far + gain)
        legal = (value for (load, handled), value in saved.items() if load == end and 1.5 * handled <= spare_minutes)
        best = max([best, *legal])
    return best


@given(seeds, st.sampled_from([0, 2, "best"]), st.sampled_from([{}, TIMES, TIMES | {"shift_minutes": 70}]))
def test_quantities_are_the_best_that_come_home_even_and_on_time(seed, start_load, times):
    city = with_flows(random_city(seed, stations=10, start_load=start_load, **times), seed)
    city = replace(city, stations=replace(city.stations, broken=np.random.default_rng(seed).integers(0, 3, 10)))
    if start_load != "best":
        kind = TruckKind(**city.fleet.model_dump(), spare_bikes=seed % 3)
        city = replace(city, fleet=MixedFleet((), (kind,)))
    problem = problem_of(city, objective="riders", collect_broken=seed % 2 == 1)
    batch = random_plans(replace(problem, handled=frozen(0 * problem.handled)), 1, np.random.default_rng(seed))
    quantities, expected = problem.best_quantities(batch), problem.service.idle[0]
    standing_still = {one.truck: one.route.minutes for one in problem.itineraries(batch).each()}
    for one in problem.itineraries(batch, quantities).each():
        truck, moved, loads = one.vehicle, one.stops["quantity"], one.stops["load_after"]
        levels = city.stations.bikes[one.stops["station"]] + moved
        assert ((levels >= 0) & (levels <= city.stations.capacity[one.stops["station"]] + one.stops["broken"])).all()
        assert 0 <= loads.min() <= (loads + one.stops["broken"].cumsum()).max() <= truck.capacity
        assert 0 <= moved.sum() == one.route.start_load - loads[-1] <= truck.spare_bikes
        assert one.route.minutes == pytest.approx(
            standing_still[one.truck] + truck.minutes_per_bike * (abs(moved).sum() + moved.sum())
        )
        assert one.route.minutes <= truck.shift_minutes
        route = routes_of(batch, 0)[one.truck - 1]
        expected -= most_saved(
            problem.service, route, truck, one.stops["broken"], truck.shift_minutes - standing_still[one.truck]
        )
    assert problem.score(batch).matrix[0, 1] == pytest.approx(expected, abs=1e-5)
