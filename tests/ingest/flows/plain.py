"""Flows worked out one event at a time."""

from datetime import date, timedelta
from itertools import groupby

from dockshift.model.city.flows import day_start


def changes_of(flows, day, station):
    """Return what the flows hold for a day and a station's id, or None if that is not known."""
    known, starts, changes = flows.level_changes
    if day not in flows.days or not known[flows.days.index(day), flows.ids.index(station)]:
        return None
    cell = flows.days.index(day) * len(flows.ids) + flows.ids.index(station)
    return changes[starts[cell] : starts[cell + 1]].tolist()


def plain_changes(trips, day, station, timezone):
    """Return a station's day from (start, end, origin, destination) tuples."""
    since, until = (day_start(date.fromisoformat(day) + timedelta(later), timezone) for later in (0, 1))
    events = [(end, 0, 1) for _, end, _, destination in trips if destination == station]
    events += [(start, 1, -1) for start, _, origin, _ in trips if origin == station]
    signs = [sign for time, _, sign in sorted(events) if since <= time < until]
    return [sum(run) for _, run in groupby(signs)]
