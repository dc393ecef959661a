"""Which shift of each truck a timed night is for, and at what moment its levels hold. Times are seconds since 1970."""

import math
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

from dockshift.model.city.fleet import TruckKind, time_from_text
from dockshift.model.city.flows import DAY_STARTS
from dockshift.simulation.shifts import shift_seconds, shift_start

_EVENING = time(18)  # a shift that starts from then on is for the next day's riders
_LATE = 3600  # seconds for which a start that has passed still means this shift
_LONG_BEFORE = 4 * 3600  # seconds from a status to a start, at which a later status would be well worth having
_DAY = 24 * 3600


class Hours(NamedTuple):
    """When a truck may work."""

    start: float
    due_home: float


class ComingShifts(NamedTuple):
    """What to plan."""

    levels_at: float  # when the status's levels are taken to hold
    hours: dict[int, Hours]  # by truck. One whose shift is over has none
    notes: list[str]


def day_served(trucks: Sequence[TruckKind], zone: ZoneInfo, moment: float) -> date:
    """Return the day that the first shift after a moment is for."""
    first = datetime.fromtimestamp(min(_next_start(kind, zone, moment) for kind in trucks), zone)
    if first.time() >= _EVENING:
        return first.date() + timedelta(days=1)
    return first.date()


def coming_shifts(
    trucks: Sequence[TruckKind], zone: ZoneInfo, day: date | None, taken: float, now: float
) -> ComingShifts:
    """Return each truck's shift for a day or, with none, its next. `taken` is when the status was made."""
    whole = {}
    for truck, kind in enumerate(trucks):
        start = _next_start(kind, zone, now) if day is None else _start_for(kind, zone, day)
        whole[truck] = Hours(start, start + shift_seconds(kind))
    soonest = 60 * math.ceil(now / 60)
    left = {t: Hours(max(start, soonest), due_home) for t, (start, due_home) in whole.items() if soonest < due_home}
    first = min(hours.start for hours in (left or whole).values())
    as_if = f"so the levels were taken as those of {_when(first, zone)}."
    if not left:
        return ComingShifts(first, whole, [f"The shifts for {day} are over, {as_if}"])
    taken = min(taken, now)
    notes = []
    if first - taken > _DAY:
        notes.append(f"The status is from over a day before the start, {as_if}")
        taken = first
    for truck, hours in whole.items():
        subject = f"The shift of {_when(hours.start, zone)}"
        if truck not in left:
            notes.append(f"{subject} is over, so it has no sheets.")
        elif hours.start < soonest:
            notes.append(f"{subject} has begun, so the rest of it was planned.")
        elif hours.start - taken > _LONG_BEFORE:
            notes.append(f"{subject} starts long after the status. Planning again just before it will save more.")
    return ComingShifts(taken, left, list(dict.fromkeys(notes)))


def _next_start(kind: TruckKind, zone: ZoneInfo, moment: float) -> float:
    earliest = moment - min(_LATE, shift_seconds(kind) / 2)
    today = datetime.fromtimestamp(moment, zone).date()
    starts = (shift_start(kind, today + timedelta(days), zone.key) for days in range(-2, 2))
    return next(start for start in starts if start >= earliest)


def _start_for(kind: TruckKind, zone: ZoneInfo, day: date) -> float:
    if DAY_STARTS <= time_from_text(kind.start_time) < _EVENING:
        return shift_start(kind, day, zone.key)
    return shift_start(kind, day - timedelta(days=1), zone.key)


def _when(moment: float, zone: ZoneInfo) -> str:
    return f"{datetime.fromtimestamp(moment, zone):%a %Y-%m-%d %H:%M}"
