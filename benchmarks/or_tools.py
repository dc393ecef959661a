"""`lns` in 10 s against OR-Tools routing in 60 s, on Barcelona.

OR-Tools gets the mean day's needs, optional visits and a price for each bike of a skipped station. Its plans are then
scored by our objectives. Install it with `pip install '.[benchmarks]'`, and run `python -m benchmarks.or_tools`.
"""

from statistics import median

import numpy as np
from ortools.constraint_solver import pywrapcp, routing_enums_pb2

from benchmarks.common import SEEDS, barcelona
from dockshift import Instance, Plan, evaluate, solve

PRICES = (200, 500, 2_000)  # metres per bike
OBJECTIVES = ["distance_m", "unmet", "unmet_high"]


def routing_plan(instance: Instance, price: int) -> Plan:
    fleet = instance.fleet
    need = np.round(instance.train.probabilities @ instance.need(instance.train.demand)).astype(int)
    need = np.clip(need, -fleet.capacity, fleet.capacity)
    places = pywrapcp.RoutingIndexManager(len(need) + 1, fleet.trucks, 0)
    model = pywrapcp.RoutingModel(places)
    model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix(instance.distances.astype(int).tolist()))
    model.AddDimension(model.RegisterUnaryTransitVector([0, *(-need).tolist()]), 0, fleet.capacity, True, "load")
    for place, bikes in enumerate(need.tolist(), 1):
        model.AddDisjunction([places.NodeToIndex(place)], price * abs(bikes))
    search = pywrapcp.DefaultRoutingSearchParameters()
    search.first_solution_strategy = routing_enums_pb2.FirstSolutionStrategy.PATH_CHEAPEST_ARC
    search.local_search_metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    search.time_limit.seconds = 60
    solution = model.SolveWithParameters(search)
    routes = [[] for _ in range(fleet.trucks)]
    for truck, route in enumerate(routes):
        index = model.Start(truck)
        while not model.IsEnd(index := solution.Value(model.NextVar(index))):
            route.append(instance.stations.ids[places.IndexToNode(index) - 1])
    return Plan(routes)


def main() -> None:
    instance = barcelona()
    fronts = [solve(instance, seconds=10, seed=seed, tracking=False).front[OBJECTIVES] for seed in SEEDS]
    for price in PRICES:
        theirs = evaluate(instance, [routing_plan(instance, price)])[OBJECTIVES].iloc[0]
        dominated = sum(((front <= theirs).all(axis=1) & (front < theirs).any(axis=1)).any() for front in fronts)
        unmet = median(front.unmet[front.distance_m <= theirs.distance_m].min() for front in fronts)
        distance = median(front.distance_m[front.unmet <= theirs.unmet].min() for front in fronts)
        print(
            f"{price} m a bike: OR-Tools leaves {theirs.unmet:.0f} unmet in {theirs.distance_m / 1000:.0f} km; lns "
            f"leaves {unmet:.0f} in that distance, or as many in {distance / 1000:.0f} km. "
            f"Dominated in {dominated} of {len(fronts)} seeds (target: all).",
            flush=True,
        )


if __name__ == "__main__":
    main()
