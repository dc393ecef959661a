"""A plan takes the levels to stay as they are until its trucks come. In busy hours they do not."""

from collections.abc import Collection
from datetime import date, datetime, time, timedelta

import numpy as np

from dockshift.model.city.flows import DAY_STARTS, Flows

DAYTIME = tuple(range(7, 20))  # the hours that are busy in any city

_REMEDY = "To plan for the levels expected on arrival, use `dockshift tonight --timed`."
AMONG_RIDERS = (
    "Warning: trucks work in hours with many riders, but these routes were planned as if nobody rode until they were "
    f"done. They may turn away more riders than they save. {_REMEDY}"
)
OUT_OF_DATE = (
    "Warning: hours with many riders pass between the status and the trucks' start, so the levels that these routes "
    f"were planned from will be out of date. {_REMEDY}"
)

_BUSY_SHARE = 0.06  # of a day's riders, in one hour. The mean hour has 0.042
_DAYS_COUNTED = 14
_HOUR = timedelta(hours=1)


def busy_hours(flows: Flows) -> list[int]:
    """Return the hours of the daytime, and any others that the flows' latest days show to be busy."""
    if not flows.has_clock:
        return list(DAYTIME)
    rows = range(len(flows.days))[-_DAYS_COUNTED:]
    by_slot = np.sum([flows.counts(row).departures.sum(axis=0) for row in rows], axis=0)
    by_hour = np.roll(by_slot.reshape(24, -1).sum(axis=1), DAY_STARTS.hour)
    return sorted({*DAYTIME, *np.flatnonzero(by_hour > _BUSY_SHARE * by_hour.sum()).tolist()})


def is_out_of_date(taken: datetime, start: time, day: date, busy: Collection[int]) -> bool:
    """Return whether over an hour of busy ones passes between a status and the start of the night before `day`."""
    taken = taken.replace(tzinfo=None)
    if taken < datetime.combine(day - timedelta(days=1), DAY_STARTS):
        return True
    leaving = datetime.combine((taken - _HOUR).date(), start)
    if leaving < taken - _HOUR:
        leaving += timedelta(days=1)
    minutes = range((leaving - taken) // timedelta(minutes=1))
    return sum((taken + timedelta(minutes=minute)).hour in busy for minute in minutes) > 60
