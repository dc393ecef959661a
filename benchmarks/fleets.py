"""A mixed fleet from two depots on Boston: `lns` against OR-Tools routing, which gets ten times the time.

OR-Tools chooses at each station among a few quantities, each with its own prize and handling time, and may come
home with bikes on board. Its routes are then given their best quantities, and scored as ours are.
It needs `pip install '.[benchmarks]'`.

The plans are for riders, from synthetic random levels.
"""

from dataclasses import replace
from statistics import median

import numpy as np
from ortools.constraint_solver import pywrapcp, routing_enums_pb2

from benchmarks.common import SEEDS, show
from benchmarks.riders import city
from dockshift import Instance, Plan, evaluate, solve
from dockshift.evaluation.problem import Problem
from dockshift.evaluation.scoring import Scorer
from dockshift.model.settings import ScoringSettings

SECONDS = 3
SHARES = ((1.0,), (1.0, 0.6))  # of the quantity that a station wants: the choices in each of two models
METRES_PER_RIDER = 20_000
TIMES = {"minutes_per_stop": 3, "minutes_per_bike": 0.5}
FLEET = {
    "depots": [{"name": "north", "lat": 42.39, "lon": -71.11}, {"name": "south", "lat": 42.335, "lon": -71.075}],
    "trucks": [
        {"name": "van", "count": 2, "capacity": 14, "depot": "north", "shift_minutes": 240, "speed_kmh": 18, **TIMES},
        {"name": "lorry", "capacity": 30, "depot": "south", "shift_minutes": 360, "speed_kmh": 14, **TIMES},
    ],
}
SCORING = {"objective": "riders", "date": "2016-09-13", "fleet": FLEET}


def routing_plan(instance: Instance, problem: Problem, shares: tuple[float, ...]) -> Plan:
    trucks, costs = problem.trucks, problem.service
    visits = sorted({(at, round(share * want)) for at, want in enumerate(costs.wanted) for share in shares if want})
    stations, drops = np.array(visits).T
    prizes = np.round(METRES_PER_RIDER * costs.table.savings[0, stations, costs.bikes[stations] + drops]).astype(int)
    best = np.array([prizes[stations == station].max() for station in stations])
    places, homes = np.append(stations + 1, trucks["depot"]), list(range(len(visits), len(visits) + len(trucks)))
    nodes = pywrapcp.RoutingIndexManager(len(places), len(trucks), homes, homes)
    model, metres = pywrapcp.RoutingModel(nodes), problem.distances[np.ix_(places, places)]
    forgone = np.pad(best - prizes, (0, len(trucks)))
    model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix((metres + forgone).astype(int).tolist()))
    loads = model.RegisterUnaryTransitVector(np.pad(-drops, (0, len(trucks))).tolist())
    model.AddDimensionWithVehicleCapacity(loads, 0, trucks["capacity"].tolist(), True, "load")
    clocks = []
    for truck in trucks:
        standing = np.pad(truck.minutes_per_stop + truck.minutes_per_bike * np.abs(drops), (0, len(trucks)))
        clocks.append(
            model.RegisterTransitMatrix(
                np.ceil(60 * (metres * truck.minutes_per_metre + standing)).astype(int).tolist()
            )
        )
    model.AddDimensionWithVehicleTransitAndCapacity(
        clocks, 0, (60 * trucks["shift_minutes"]).astype(int).tolist(), True, "time"
    )
    for station in np.unique(stations):
        choices = np.flatnonzero(stations == station).tolist()
        model.AddDisjunction([nodes.NodeToIndex(node) for node in choices], max(int(best[choices[0]]), 0))
    search = pywrapcp.DefaultRoutingSearchParameters()
    search.first_solution_strategy = routing_enums_pb2.FirstSolutionStrategy.PARALLEL_CHEAPEST_INSERTION
    search.local_search_metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    search.time_limit.seconds = 10 * SECONDS
    solution, routes = model.SolveWithParameters(search), [[] for _ in homes]
    for truck, route in enumerate(routes):
        index = model.Start(truck)
        while not model.IsEnd(index := solution.Value(model.NextVar(index))):
            route.append(instance.stations.ids[stations[nodes.IndexToNode(index)]])
    return Plan(routes)


def main() -> None:
    instance = city("boston_2016")
    levels = np.random.default_rng(0).integers(0, instance.stations.capacity + 1)  # synthetic: a night after a busy day
    instance = replace(instance, stations=replace(instance.stations, bikes=levels))
    scorer = Scorer(instance, ScoringSettings(**SCORING))
    idle = scorer.train.service.idle[0]
    fronts = [solve(instance, seconds=SECONDS, seed=seed, workers=1, tracking=False, **SCORING).front for seed in SEEDS]
    for shares in SHARES:
        theirs = evaluate(instance, routing_plan(instance, scorer.train, shares), **SCORING).iloc[0]
        ours = median(idle - front.unmet[front.distance_m <= theirs.distance_m].min() for front in fronts)
        print(f"OR-Tools, {shares}: {idle - theirs.unmet:.1f} riders in {theirs.distance_m / 1000:.0f} km.")
        show("Riders that lns saves in that distance, over those", ours / (idle - theirs.unmet), least=1)
    show("The most riders that lns saves", median(idle - front.unmet.min() for front in fronts))


if __name__ == "__main__":
    main()
