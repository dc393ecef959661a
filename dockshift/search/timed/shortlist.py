"""The stations that one truck's search considers, with the levels that it will find there."""

from typing import NamedTuple

import numpy as np

from dockshift.compiled.jit import inline, kernel
from dockshift.forecast.outlook import Outlook, drifted
from dockshift.model.arrays import Bools, Distances, Floats, Ints
from dockshift.model.city.flows import SLOT_MINUTES

TAKEN = -1  # in place of a level: another truck is still to come, and its quantity counts on the level as it is

_BIKE_VALUE = 0.1  # riders. It lists stations that are not in need themselves, but can give or take bikes cheaply
_DRIVE_SHARE = 0.3  # of the drive from the truck, which only the first stop has to make
_ROUNDING_MINUTES = 1 / 60  # an arrival is rounded up to a second


class Mission(NamedTuple):
    """A truck, and what is asked of it. Times are minutes from when it is free."""

    place: int
    depot: int
    load: int
    end_load: int  # to come home with, or -1 for any
    has_arrived: bool  # its first stop is where it stands
    start_slot: float  # of the outlook
    minutes_left: float
    horizon: float  # stops are planned up to here
    capacity: int
    minutes_per_metre: float
    minutes_per_stop: float
    minutes_per_bike: float
    is_out: bool  # it has left its depot, so it is paid for while it waits
    minute_price: float  # the riders that a minute away from the depot must save
    drive_price: float  # and a minute of driving, besides


class Claims(NamedTuple):
    """The stops that other trucks will make."""

    station: Ints
    quantity: Ints
    slot: Floats


class Shortlist(NamedTuple):
    """A choice is a position in `stations`. The choice after the last stands for where the truck starts."""

    stations: Ints
    levels: Ints  # [choice, slot from the mission's first]
    legs: Floats  # [from choice, to choice] minutes
    home: Floats  # [choice] minutes


@inline
def slot_at(mission: Mission, minutes: float) -> int:
    """Return the slot whose start is nearest to a time of the mission."""
    return int(mission.start_slot + minutes / SLOT_MINUTES + 0.5)


@kernel
def expected_levels(outlook: Outlook, levels: Ints, now: float, mission: Mission, claims: Claims) -> Ints:
    """Return the levels by [station, slot from the mission's first], given those at the slot `now`."""
    first = slot_at(mission, 0.0)
    end = slot_at(mission, mission.horizon) + 1
    changes = np.zeros((len(levels), end), np.int32)
    free_from = np.zeros(len(levels), np.int64)
    for claim in range(len(claims.station)):
        station = claims.station[claim]
        slot = max(int(claims.slot[claim] + 0.5), int(now + 0.5))
        free_from[station] = max(free_from[station], slot + 1)
        if slot < end:
            changes[station, slot] += claims.quantity[claim]
    expected = np.empty((len(levels), end - first), np.int32)
    for station in range(len(levels)):
        level = float(levels[station])
        for slot in range(int(now + 0.5), end):
            level = drifted(outlook, station, level, now, slot)
            if slot >= first:
                expected[station, slot - first] = int(level + 0.5) if slot >= free_from[station] else TAKEN
            level = min(max(level + changes[station, slot], 0), outlook.docks[station])
    if mission.has_arrived:
        expected[mission.place - 1, 0] = levels[mission.place - 1]
    return expected


@kernel
def shortlist(
    outlook: Outlook, expected: Ints, closed: Bools, mission: Mission, distances: Distances, size: int
) -> Shortlist:
    """Choose the stations that promise most for their time: half as places to drop bikes, and half to pick them up."""
    promise = np.zeros((2, len(expected)))
    for station in range(len(expected)):
        drive = mission.minutes_per_metre * distances[mission.place, station + 1]
        if drive < mission.horizon and not closed[station]:
            promise[0, station] = _promise(outlook, expected, mission, station, drive, 1)
            promise[1, station] = _promise(outlook, expected, mission, station, drive, -1)
    chosen = np.zeros(len(expected), np.bool_)
    for side in promise:
        for station in np.argsort(-side)[: size // 2]:
            chosen[station] |= side[station] > 0
    if mission.has_arrived:
        chosen[mission.place - 1] = True
    stations = np.flatnonzero(chosen)

    legs = np.empty((len(stations) + 1, len(stations)))
    home = np.empty(len(stations) + 1)
    for choice in range(len(stations) + 1):
        place = stations[choice] + 1 if choice < len(stations) else mission.place
        home[choice] = mission.minutes_per_metre * distances[place, mission.depot] + _ROUNDING_MINUTES
        for other in range(len(stations)):
            legs[choice, other] = mission.minutes_per_metre * distances[place, stations[other] + 1] + _ROUNDING_MINUTES
    return Shortlist(stations, expected[stations], legs, home)


@inline
def _promise(outlook: Outlook, expected: Ints, mission: Mission, station: int, drive: float, sign: int) -> float:
    """Return the most riders a minute that one stop could save by dropping bikes or, with a sign of -1, taking them."""
    most = 0.0
    first = slot_at(mission, 0.0)
    for later in range(expected.shape[1] - 1, -1, -3):
        level = expected[station, later]
        if level == TAKEN:
            continue
        cell = outlook.first_cell[station] + level
        possible = outlook.docks[station] - level if sign > 0 else level
        for bikes in range(1, min(possible, mission.capacity) + 1):
            saved = outlook.costs[first + later, cell] - outlook.costs[first + later, cell + sign * bikes]
            minutes = 1 + _DRIVE_SHARE * drive + mission.minutes_per_stop + mission.minutes_per_bike * bikes
            most = max(most, (saved + _BIKE_VALUE * bikes) / minutes)
    return most
