"""The problem as ruin and recreate see it, worked out once in each process."""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from dockshift.compiled import lanes
from dockshift.compiled.lanes import LaneArray
from dockshift.evaluation.problem import Problem
from dockshift.evaluation.routes.trucks import Trucks
from dockshift.model.arrays import Distances, Floats, Ints, frozen
from dockshift.model.city.geography import horizon
from dockshift.operators.lns.lane_needs import lane_needs

VISIT = 1
AVOID = -1

_LEAST_NEIGHBOURS = 64


class SearchData(NamedTuple):
    """Read-only arrays, by place."""

    distances: Distances
    nearest: Ints  # [place, rank] the places of other stations, by the way there and back
    need: LaneArray  # [place, block, lane]
    depot_loads: LaneArray  # [row, block, lane] each kind of truck's start load, and then what each wants at the end
    weights: LaneArray  # [objective, block, lane] of a shortage
    prizes: Floats  # [objective, place] what a visit serves if nothing falls short
    handled: Floats  # [place] bikes
    idle: Floats  # [objective]
    visit_rules: Ints  # [place] VISIT, AVOID or 0
    least_saving: float  # of a stop
    trucks: Trucks
    round_trips: bool
    has_shifts: bool
    leg: float  # metres between neighbouring stations: the scale of a detour
    minute_value: float  # what one more minute of a shift would serve, if quantities give way to shifts


_KNOWN: WeakKeyDictionary[Problem, dict[int, SearchData]] = WeakKeyDictionary()


def search_data(problem: Problem, neighbours: int) -> SearchData:
    """Return a problem's data."""
    known = _KNOWN.setdefault(problem, {})
    if neighbours not in known:
        known[neighbours] = _search_data(problem, neighbours)
    return known[neighbours]


def _search_data(problem: Problem, neighbours: int) -> SearchData:
    nearest = _nearest(problem.distances, problem.stations, max(_LEAST_NEIGHBOURS, 2 * neighbours))
    leg = _leg(problem.distances[: len(nearest), : len(nearest)], nearest)
    needs = lane_needs(problem, leg)
    need = np.clip(np.hstack([needs.straight, -needs.mirrored]), -problem.truckload, problem.truckload)
    depot_loads = np.repeat(_depot_loads(problem), needs.straight.shape[1], axis=1)
    handled = problem.handled if needs.handled is None else needs.handled
    rules = problem.visit_rules
    dtype = lanes.narrowest(2 * problem.truckload)
    return SearchData(
        distances=problem.distances,
        nearest=nearest,
        need=lanes.pack(np.pad(need, [(1, 0), (0, 0)]), dtype),
        depot_loads=lanes.pack(depot_loads, dtype),
        weights=lanes.pack(np.tile(needs.weights, 2), np.float64),
        prizes=frozen(np.pad(needs.prizes, [(0, 0), (1, 0)])),
        handled=frozen(np.append(0, handled)),
        idle=frozen(problem.service.idle),
        visit_rules=frozen(np.append(0, VISIT * rules.visit + AVOID * rules.avoid), np.int8),
        least_saving=float(rules.min_stop_saving),
        trucks=problem.trucks,
        round_trips=problem.round_trips,
        has_shifts=problem.has_shifts,
        leg=leg,
        minute_value=needs.minute_value,
    )


def _depot_loads(problem: Problem) -> Ints:
    """Return [row, load or room]: what each kind of truck starts with, and then what each wants at the end."""
    _, first_of_kind = np.unique(problem.trucks["kind"], return_index=True)
    kinds = problem.trucks[first_of_kind]
    capacity = kinds["capacity"]
    least = kinds["least_start"]
    most = kinds["most_start"]
    ends = np.zeros((len(kinds), 2), int)
    if problem.round_trips:  # lanes cannot make a free start load equal the end load, so both are set to the middle
        least = np.where(kinds["spare_bikes"] > 0, least, (least + most) // 2)
        most = least + kinds["spare_bikes"]
        ends = np.column_stack([least, capacity - least])
    starts = np.column_stack([most, capacity - least])
    return np.vstack([starts, ends])


def _leg(distances: Distances, nearest: Ints) -> float:
    """Return the mean metres from a place to its three nearest stations."""
    legs = distances
    if nearest.size:
        legs = np.take_along_axis(distances, nearest[:, :3], axis=1)
    # One stray station must not set the city's scale.
    return float(np.where(legs <= horizon(distances), legs, 0).mean(dtype=np.float64)) or 1.0


def _nearest(distances: Distances, stations: int, count: int) -> Ints:
    count = min(count, stations - 1)
    places = stations + 1
    nearest = np.empty((places, count), np.uint16)
    for place in range(places):
        round_trip = distances[place, :places] + distances[:places, place]
        round_trip[[0, place]] = np.inf
        close = np.flatnonzero(round_trip <= np.partition(round_trip, count)[count])
        nearest[place] = close[np.argsort(round_trip[close], kind="stable")[:count]]
    return frozen(nearest)
