"""The board as a policy sees it."""

from collections.abc import Set
from datetime import datetime

import numpy as np

from dockshift.model.arrays import Bools
from dockshift.model.live.state import Truck
from dockshift.model.policy import TruckState
from dockshift.operations.live.adviser.messages import Situation
from dockshift.operations.live.board import Board, claims_of, goal_of

SERVED_SECONDS = 10 * 60  # for which other trucks keep away from a station
SKIPPED_SECONDS = 60 * 60  # for which all do


def barred_for(board: Board, truck: Truck) -> set[str]:
    """Return the stations to which the policy may not send a truck."""
    barred = set(board.closed)
    barred.update(board.city.stations.ids[position] for position in np.flatnonzero(~board.levels.in_service))
    barred.update(board.database.skipped_stations(board.now - SKIPPED_SECONDS))
    # A truck may come again to its own last stops, unless its driver had a reason to move another number.
    barred.update(board.database.served_stations(board.now - SERVED_SECONDS, truck.number))
    for slot in board.slots.values():
        barred.update(claims_of(slot.truck))
    barred.discard(goal_of(truck))
    return barred


def situation_of(board: Board, barred: Set[str], asked: Truck | None = None, *, with_recent: bool) -> Situation:
    """Return what the policy is told. An `asked` truck that has a goal is given the time to work there."""
    trucks = []
    for truck in board.trucks:
        seen = _seen(board, truck)
        if truck is asked and seen.station is not None and seen.arrives_in is not None:
            needed = seen.arrives_in + _minutes_to_finish(board, truck, seen.station)
            seen = seen._replace(minutes_left=max(seen.minutes_left, needed))
        trucks.append(seen)
    time = datetime.fromtimestamp(board.now, board.zone)
    recent = board.levels.recent(board.now) if with_recent else None
    levels = np.minimum(board.bikes, board.city.stations.capacity)
    return Situation(time, levels, tuple(trucks), _mask(board, barred), recent)


def _seen(board: Board, truck: Truck) -> TruckState:
    # A policy knows of no broken bikes, so it is told the load that is right about the nearer limit, empty or full.
    load = truck.load
    if board.room(truck) < truck.load:
        load += truck.broken
    if truck.status not in ("driving", "waiting") or truck.due_home is None:
        return TruckState(load, None, 0.0)
    minutes_left = max(truck.due_home - board.now, 0) / 60
    goal = goal_of(truck)
    if goal is None:
        return TruckState(load, board.city.stations.index.get(truck.station or ""), minutes_left)
    return TruckState(load, board.position(goal), minutes_left, max(board.arrival(truck, goal) - board.now, 0) / 60)


def _minutes_to_finish(board: Board, truck: Truck, station: int) -> float:
    crew = board.kinds[truck.kind]
    bikes = crew.kind.capacity if truck.order is None else abs(truck.order.stop.quantity)
    home = board.drive_seconds(truck, station + 1, crew.depot) / 60
    return crew.kind.minutes_per_stop + crew.kind.minutes_per_bike * bikes + home


def _mask(board: Board, stations: Set[str]) -> Bools:
    index = board.city.stations.index
    mask = np.zeros(len(index), bool)
    mask[[index[station] for station in stations if station in index]] = True
    return mask
