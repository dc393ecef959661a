"""Small synthetic cities, and runs on them."""

from dataclasses import replace

import numpy as np

import dockshift
from dockshift.evaluation.scoring import Scorer
from dockshift.model.city.geography import Streets, great_circle
from dockshift.model.settings import ScoringSettings

AWKWARD_NAMES = (
    "</script><script>document.title='ran'</script>",
    "=1+1",
    "Plaça d'Àngel Guimerà",
    '<img src=x onerror="document.title=1"> & "Co", Ltd',
    "@SUM(A1)",
    " +34 phone",
    "Bell\x07 and\nnew line",
    "$\\frac$ {{ 7 * 7 }} <!--",
)
TIMES = {"speed_kmh": 20, "minutes_per_stop": 3, "minutes_per_bike": 0.5}


def city(stations=24, *, trucks=4, days=20):
    instance = dockshift.synthetic_city(stations, days=days)
    return replace(instance, fleet=dockshift.Fleet(trucks=trucks, capacity=8))


def with_awkward_names(instance):
    stations = instance.stations
    names = [AWKWARD_NAMES[row % len(AWKWARD_NAMES)] for row in range(len(stations))]
    ids = ("007", "=2+2", "1E5", "-1", *stations.ids[4:])
    return replace(instance, name=AWKWARD_NAMES[0], stations=replace(stations, ids=ids, names=names))


def without_coordinates(instance):
    return replace(instance, depot=None, stations=replace(instance.stations, coordinates=None))


def with_streets(instance, side=30):
    """Lay a grid of streets of uneven lengths over a city. Every other avenue is one-way."""
    points = instance.points
    lat, lon = (np.linspace(low, high, side) for low, high in zip(points.min(axis=0), points.max(axis=0), strict=True))
    nodes = np.stack(np.meshgrid(lat, lon, indexing="ij"), axis=-1).reshape(-1, 2)
    grid = np.arange(side * side).reshape(side, side)
    pairs = [(grid[:, :-1], grid[:, 1:]), (grid[:, 1:], grid[:, :-1]), (grid[:-1], grid[1:])]
    pairs.append((grid[1:, ::2], grid[:-1, ::2]))
    edges = np.vstack([np.column_stack([origins.ravel(), targets.ravel()]) for origins, targets in pairs])
    lengths = great_circle(*nodes[edges.T]) * np.random.default_rng(0).uniform(1, 2, len(edges))
    anchors = np.array([great_circle(point, nodes).argmin() for point in points])
    return replace(instance, streets=Streets(nodes, edges, lengths.round(1), anchors))


def mixed_run(**settings):
    """Return a run for riders, with broken bikes, two vans from the north and a lorry from the south."""
    depots = [{"name": "north", "lat": 0.008, "lon": 0.0}, {"name": "<south>", "lat": -0.008, "lon": 0.001}]
    van = {"name": "van", "count": 2, "capacity": 6, "depot": "north", "shift_minutes": 50, "start_time": "22:30"}
    lorry = {"name": "Lorry & co", "capacity": 20, "depot": "<south>", "shift_minutes": 70, "spare_bikes": 5}
    fleet = {"depots": depots, "trucks": [van | TIMES, lorry | TIMES]}
    instance = dockshift.synthetic_city(24, days=10)
    instance = replace(instance, stations=replace(instance.stations, broken=np.arange(24) % 3))
    options = {"objective": "riders", "collect_broken": True, "iterations": 1000, "tracking": False}
    return dockshift.solve(instance, fleet=fleet, **options | settings)


def solved(instance, **settings):
    quick = {"algorithm": "nsga2", "population": 30, "generations": 15, "tracking": False}
    return dockshift.solve(instance, **quick | settings)


def run_with(instance, plans, **settings):
    """Return a run whose front is exactly these plans."""
    run = solved(instance, population=4, generations=1, **settings)
    return replace(run, scored=Scorer(instance, ScoringSettings(**settings)).score_plans(plans))


def random_plans(instance, count):
    """Return plans that visit every station, in random order, with every truck."""
    rng, ids = np.random.default_rng(0), np.array(instance.stations.ids)
    orders = (np.array_split(rng.permutation(ids), instance.fleet.trucks) for _ in range(count))
    return [dockshift.Plan([route.tolist() for route in routes]) for routes in orders]
