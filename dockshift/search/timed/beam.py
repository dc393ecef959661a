"""A beam search for one truck's timed route.

A label is a route so far. It is extended by a stop at each station of the shortlist, or by a wait. The new labels
compete for a few places in a bucket: that of the routes which end in the same few minutes, with a similar load. The
load matters, since a truck that has just filled up has saved little yet. Buckets are extended in order of time, and a
route makes at most one stop in each, so they are about as long as the quickest stop.

If trucks cost money, each stop is charged for the minutes and the driving that it adds to the shift, with the change
in the drive home. So a label is always worth what its route would gain if the truck went home from there.
"""

from typing import NamedTuple

import numpy as np

from dockshift.compiled.jit import inline, kernel
from dockshift.compiled.records import Count, Records, table
from dockshift.forecast.outlook import Outlook
from dockshift.model.arrays import Floats, Ints
from dockshift.search.timed.shortlist import TAKEN, Mission, Shortlist, slot_at

SHORTEST_BUCKET = 1.0  # minutes
NONE = -1

_LONGEST_BUCKET = 3.0
_PACE_KNOWN_AFTER = 9.0  # minutes
_LOAD_CLASSES = 4
_CLASSES = _LOAD_CLASSES + 1  # one more for the load to come home with
_LIKE_LOADS = 2  # labels of one bucket at one station, whose loads differ by at most this, share a place
_OFF_END_LOAD = 1e3  # riders, for each bike by which a truck misses the load to come home with
_SLIGHT = 1e-3  # riders. No bike is moved for less
_MINUTE_PRICE = 1e-3  # riders. Of two routes that save as many, the one that ends first is best
_UNKNOWN = 2**30


class Label:
    """A route so far, by its last stop or wait."""

    parent: Count  # the label that it extends, or NONE for the start
    period: Count  # its bucket's time, in steps of `bucket_minutes`
    choice: Count  # where the truck is
    slot: Count  # of the stop, or NONE for a wait
    level: Count  # expected before the stop
    quantity: Count
    load: Count
    arrival: float  # minutes
    free: float
    saved: float  # less the price of its stops, and less `spent`
    spent: float  # the riders that pay for its minutes and its driving
    merit: float  # `saved`, less what the minutes since its bucket began are worth. An empty place has -inf


class _Beam(NamedTuple):
    labels: Records[Label]  # the start, and then `width` places for each bucket
    bars: Floats  # [bucket] the least merit there
    width: int
    bucket_minutes: float
    stop_price: float
    class_of: Ints  # [load]
    latest_stop: Ints  # [choice] the label of the latest stop there on the route being extended, or NONE
    best_drops: Ints  # like the shortlist's levels; filled in when first needed


def best_route(outlook: Outlook, mission: Mission, listed: Shortlist, width: int, stop_price: float) -> Records[Label]:
    """Return the stops of the route that gains most, if each stop costs `stop_price` besides the mission's prices."""
    quickest_stop = mission.minutes_per_stop + mission.minutes_per_bike
    bucket_minutes = float(np.clip(quickest_stop, SHORTEST_BUCKET, _LONGEST_BUCKET))
    latest = mission.horizon + mission.minutes_per_stop + mission.minutes_per_bike * mission.capacity
    buckets = (int(min(latest, max(mission.minutes_left, mission.minutes_per_stop)) / bucket_minutes) + 2) * _CLASSES
    labels = table(Label, 1 + buckets * width, merit=-np.inf)
    return labels[_search(outlook, mission, listed, labels, width, bucket_minutes, stop_price)]


@kernel
def _search(
    outlook: Outlook,
    mission: Mission,
    listed: Shortlist,
    labels: Records[Label],
    width: int,
    bucket_minutes: float,
    stop_price: float,
) -> Ints:
    bars = np.full((len(labels) - 1) // width, -np.inf)
    latest_stop = np.full(len(listed.stations) + 1, NONE)
    class_of = np.arange(mission.capacity + 1) * _LOAD_CLASSES // (mission.capacity + 1)
    if mission.end_load != NONE:
        class_of[mission.end_load] = _LOAD_CLASSES
    best_drops = np.full(listed.levels.shape, _UNKNOWN)
    beam = _Beam(labels, bars, width, bucket_minutes, stop_price, class_of, latest_stop, best_drops)
    start = labels[0]
    start.parent = NONE
    start.period = -1
    start.slot = NONE
    start.choice = len(listed.stations)
    start.load = mission.load
    start.merit = 0.0
    best = 0
    most = -np.inf
    most_saved = 0.0
    pace = 0.0  # riders saved a minute, by the best route so far
    for at in range(len(labels)):
        label = labels[at]
        if label.merit == -np.inf:
            continue
        if at == 0 and mission.has_arrived:
            here = int(np.searchsorted(listed.stations, mission.place - 1))
            _stop_at(outlook, mission, listed, beam, at, here, 0.0, pace)
            continue
        worth = label.saved - _MINUTE_PRICE * label.free
        if mission.end_load != NONE:
            worth -= _OFF_END_LOAD * abs(label.load - mission.end_load)
        if worth > most:
            best = at
            most = worth
        most_saved = max(most_saved, label.saved)
        if label.free > _PACE_KNOWN_AFTER:
            pace = most_saved / label.free
        _extend(outlook, mission, listed, beam, at, pace)
    stops = np.empty(len(labels), np.int64)
    first = len(stops)
    while best != NONE:
        if labels[best].slot != NONE:
            first -= 1
            stops[first] = best
        best = labels[best].parent
    return stops[first:]


@inline
def _extend(outlook: Outlook, mission: Mission, listed: Shortlist, beam: _Beam, at: int, pace: float) -> None:
    """Offer a label's stops at every station, and its wait."""
    label = beam.labels[at]
    for choice in range(len(beam.latest_stop)):
        beam.latest_stop[choice] = NONE
    earlier = at
    while earlier != NONE:
        stop = beam.labels[earlier]
        if stop.slot != NONE and beam.latest_stop[stop.choice] == NONE:
            beam.latest_stop[stop.choice] = earlier
        earlier = stop.parent
    for choice in range(len(listed.stations)):
        arrival = label.free + listed.legs[label.choice, choice]
        ready = arrival + mission.minutes_per_stop
        if arrival <= mission.horizon and ready + listed.home[choice] <= mission.minutes_left:
            _stop_at(outlook, mission, listed, beam, at, choice, arrival, pace)
    waited = label.free + beam.bucket_minutes
    if waited + listed.home[label.choice] <= mission.minutes_left:
        is_out = mission.is_out or label.choice < len(listed.stations)
        charge = mission.minute_price * beam.bucket_minutes if is_out else 0.0
        wait = _offer(beam, at, label.choice, label.load, waited, label.saved - charge, pace)
        if wait != NONE:
            beam.labels[wait].slot = NONE
            beam.labels[wait].spent = label.spent + charge


@inline
def _stop_at(
    outlook: Outlook,
    mission: Mission,
    listed: Shortlist,
    beam: _Beam,
    at: int,
    choice: int,
    arrival: float,
    pace: float,
) -> None:
    """Offer a stop once for each class of load that it can leave the truck with.

    Costs are convex, so the best quantity in a class is the one nearest to the best of all.
    """
    label = beam.labels[at]
    station = listed.stations[choice]
    slot = slot_at(mission, arrival)
    later = slot - slot_at(mission, 0.0)
    level = listed.levels[choice, later]
    if level == TAKEN:
        return
    bike_price = (pace + mission.minute_price) * mission.minutes_per_bike
    if beam.latest_stop[choice] != NONE:
        before = beam.labels[beam.latest_stop[choice]]
        drift = outlook.drift[station, slot] - outlook.drift[station, before.slot]
        level = min(max(int(before.level + before.quantity + drift + 0.5), 0), outlook.docks[station])
        best_drop = _best_drop(outlook, station, slot, level, bike_price)
    else:
        if beam.best_drops[choice, later] == _UNKNOWN:
            beam.best_drops[choice, later] = _best_drop(outlook, station, slot, level, bike_price)
        best_drop = beam.best_drops[choice, later]

    ready = arrival + mission.minutes_per_stop
    most_bikes = mission.capacity
    if mission.minutes_per_bike > 0:
        spare_minutes = max(mission.minutes_left - ready - listed.home[choice], 0.0)
        most_bikes = int(min(most_bikes, spare_minutes / mission.minutes_per_bike))
    least_load = max(label.load - min(outlook.docks[station] - level, most_bikes), 0)
    most_load = min(label.load + min(level, most_bikes), mission.capacity)
    cell = outlook.first_cell[station] + level
    detour = arrival - label.free + listed.home[choice] - listed.home[label.choice]  # minutes
    call_charge = mission.minute_price * (detour + mission.minutes_per_stop) + mission.drive_price * detour
    for kind in range(_CLASSES):
        low, high = _loads_of(mission, kind)
        low, high = max(low, least_load), min(high, most_load)
        load = min(max(label.load - best_drop, low), high)
        quantity = label.load - load
        if low > high or (quantity == 0 and not (at == 0 and mission.has_arrived)):
            continue
        saved = label.saved + outlook.costs[slot, cell] - outlook.costs[slot, cell + quantity] - beam.stop_price
        free = ready + mission.minutes_per_bike * abs(quantity)
        charge = call_charge + mission.minute_price * mission.minutes_per_bike * abs(quantity)
        placed = _offer(beam, at, choice, load, free, saved - charge, pace)
        if placed != NONE:
            stop = beam.labels[placed]
            stop.slot = slot
            stop.level = level
            stop.quantity = quantity
            stop.arrival = arrival
            stop.spent = label.spent + charge


@inline
def _loads_of(mission: Mission, kind: int) -> tuple[int, int]:
    """Return the least and the most load of a class."""
    if kind == _LOAD_CLASSES:
        return mission.end_load, mission.end_load
    loads = mission.capacity + 1
    return -(-kind * loads // _LOAD_CLASSES), -(-(kind + 1) * loads // _LOAD_CLASSES) - 1


@inline
def _best_drop(outlook: Outlook, station: int, slot: int, level: int, bike_price: float) -> int:
    """Return the bikes to drop, or negative to take, if each must save more than `bike_price`."""
    first = outlook.first_cell[station]
    best = level
    while best < outlook.docks[station]:
        if outlook.costs[slot, first + best] - outlook.costs[slot, first + best + 1] <= bike_price + _SLIGHT:
            break
        best += 1
    while 0 < best <= level:
        if outlook.costs[slot, first + best] - outlook.costs[slot, first + best - 1] <= bike_price + _SLIGHT:
            break
        best -= 1
    return best - level


@inline
def _offer(beam: _Beam, parent: int, choice: int, load: int, free: float, saved: float, pace: float) -> int:
    """Give a new label the place of a worse one in its bucket. Return that place, or NONE."""
    period = max(
        int(free * (1 / beam.bucket_minutes)), beam.labels[parent].period + 1
    )  # its parent's buckets are closed
    kind = beam.class_of[load]
    bucket = period * _CLASSES + kind
    merit = saved - pace * max(free - period * beam.bucket_minutes, 0.0)  # ending before its bucket gains nothing
    if bucket >= len(beam.bars) or merit <= beam.bars[bucket]:
        return NONE
    first = int(1 + bucket * beam.width)
    place = first
    for other in range(first, first + beam.width):
        rival = beam.labels[other]
        if rival.merit > -np.inf and rival.choice == choice and abs(rival.load - load) <= _LIKE_LOADS:
            place = other
            break
        if rival.merit < beam.labels[place].merit:
            place = other
    label = beam.labels[place]
    if merit <= label.merit:
        return NONE
    label.parent = parent
    label.period = period
    label.choice = choice
    label.load = load
    label.free = free
    label.saved = saved
    label.merit = merit
    beam.bars[bucket] = merit
    for other in range(first, first + beam.width):
        beam.bars[bucket] = min(beam.bars[bucket], beam.labels[other].merit)
    return place
