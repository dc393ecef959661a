"""The riders that a day has had so far, counted in a trip log."""

from datetime import date, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from dockshift.ingest.trip_log import read_trip_log
from dockshift.jobs.conditions import Files
from dockshift.model.arrays import Floats, Ints
from dockshift.model.city.fleet import time_from_text
from dockshift.model.city.flows import NOWHERE
from dockshift.model.city.instance import Instance, timed_flows_of
from dockshift.model.errors import InputError
from dockshift.model.forecast import HOUR, HourlyRiders, calendar_hours

_SLACK = 15 * 60  # seconds by which a log's last trip may fall short of an hour that it covers


def riders_so_far(paths: Files, now: str, city: Instance, built: Path | None, day: date) -> HourlyRiders | None:
    """Return the counts of any hours that have ended. Those that the log does not reach are unknown, and not zero."""
    starts = _hours_ended(day, now, timed_flows_of(city).timezone)
    if not len(starts):
        return None
    trips = read_trip_log(paths, city, first_day=day - timedelta(1), last_day=day, built=built)
    covered = (starts + HOUR > trips.start.min()) & (starts + HOUR - _SLACK <= trips.start.max())
    if not covered.any():
        raise InputError(f"The trip log covers no whole hour of {day} before --now. Give that day's log, or none.")

    def counts(stations: Ints, moments: Floats) -> Floats:
        hours = (moments - starts[0]) // HOUR
        counted = (stations != NOWHERE) & (hours >= 0) & (hours < len(starts))
        riders = np.zeros((len(city.stations), len(starts)))
        np.add.at(riders, (stations[counted], hours[counted].astype(int)), 1)
        return np.where(covered, riders, np.nan)

    return HourlyRiders(starts, counts(trips.origin, trips.start), counts(trips.destination, trips.end))


def _hours_ended(day: date, now: str, timezone: str) -> Floats:
    """Return the starts of a day's hours that have ended when its clock first shows `now`."""
    try:
        clock = time_from_text(now)
    except InputError:
        raise InputError(f"now = {now!r}: it should be a time on the 24-hour clock, such as 14:00.") from None
    starts = calendar_hours(day, timezone)
    return starts[starts + HOUR <= datetime.combine(day, clock, ZoneInfo(timezone)).timestamp()]
