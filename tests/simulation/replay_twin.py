"""The replay's rules in plain Python."""

from bisect import bisect_right

from dockshift.model.city.flows import NOWHERE
from dockshift.model.city.geography import great_circle


def plain_replay(stations, levels, trips, edges, moves=None):
    """Return (trips, no_bike, no_dock) for each day between `edges`, and the last levels. `moves[day]` are drops."""
    levels, docks, events = list(map(int, levels)), stations.capacity.tolist(), []
    for number, (start, end, origin, destination) in enumerate(
        zip(*(column.tolist() for column in trips), strict=True)
    ):
        if edges[0] <= start and (start < end or NOWHERE in (origin, destination)):
            ends = [(start, "2 departure", number, origin), (end, "1 return", number, destination)]
            events += [event for event in ends if event[-1] != NOWHERE]
    events += [
        (edges[day], "0 move", drop, station) for day, drops in enumerate(moves or ()) for station, drop in drops
    ]
    nearest = [
        great_circle(point, stations.coordinates).argsort(kind="stable").tolist() for point in stations.coordinates
    ]
    days, riding = [[0, 0, 0] for _ in edges[1:]], {number for number, at in enumerate(trips.origin) if at == NOWHERE}
    for time, kind, number, station in sorted(event for event in events if event[0] < edges[-1]):
        counts = days[bisect_right(edges, time) - 1]
        if kind == "0 move":
            levels[station] += number
            assert 0 <= levels[station] <= docks[station]
        elif kind == "2 departure":
            counts[0] += 1
            if levels[station] == 0:
                counts[1] += 1
            else:
                levels[station] -= 1
                riding.add(number)
        elif number in riding:
            counts[2] += levels[station] == docks[station]
            for other in [station, *nearest[station]]:
                if levels[other] < docks[other]:
                    levels[other] += 1
                    break
    return list(map(tuple, days)), levels
