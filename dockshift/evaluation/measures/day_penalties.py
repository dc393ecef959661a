"""What a contract charges one station for one day, against the level at which it starts the day.

The day is played from every level, and its spells are counted as in model/contract_spells.py. It stands alone, so a
spell begins at 04:00 at the earliest, and ends by the next.
"""

from typing import NamedTuple

import numpy as np

from dockshift.compiled.jit import inline, kernel
from dockshift.model.arrays import Floats, Ints, frozen
from dockshift.model.city.flows import DAY_STARTS
from dockshift.model.city.flows_clock import TimedDay
from dockshift.model.city.flows_demand import DAY_MINUTES
from dockshift.model.contract import EMPTY, FULL, Hours, Terms

_NEITHER = -1  # empty nor full


class PricedStations(NamedTuple):
    """Some stations and their terms."""

    docks: Ints
    grace_minutes: Floats
    per_minute: Floats  # [station, EMPTY or FULL]
    per_spell: Floats
    periods: Ints  # [period, start or end] the hours, in minutes since 04:00

    @classmethod
    def of(cls, terms: Terms, stations: Ints, docks: Ints) -> "PricedStations":
        """Return these of the terms' stations, with so many docks."""
        return cls(
            docks=frozen(docks, np.int64),
            grace_minutes=frozen(terms.grace_minutes[stations]),
            per_minute=frozen(terms.per_minute[stations]),
            per_spell=frozen(terms.per_spell[stations]),
            periods=frozen(_periods(terms.hours), np.int64),
        )


def day_penalties(day: TimedDay, columns: Ints, priced: PricedStations, levels: int) -> Floats:
    """Return penalties[station, level] of the stations in these columns of a day. Past its docks, a station is full."""
    ends = np.cumsum(day.lengths)
    starts = frozen((ends - day.lengths)[columns], np.int64)
    minutes = frozen(np.minimum(day.minutes, DAY_MINUTES), np.int64)
    penalties = np.empty((len(columns), levels))
    _play_levels(minutes, frozen(day.changes, np.int64), starts, frozen(ends[columns], np.int64), priced, penalties)
    return penalties


def _periods(hours: Hours) -> Ints:
    length = hours.end - hours.start
    if length == DAY_MINUTES:
        return np.array([[0, DAY_MINUTES]])
    start = (hours.start - 60 * DAY_STARTS.hour) % DAY_MINUTES
    today = np.array([start, start + length])
    return np.array([today - DAY_MINUTES, today])


@kernel
def _play_levels(minutes: Ints, changes: Ints, starts: Ints, ends: Ints, priced: PricedStations, out: Floats) -> None:
    for station in range(len(out)):
        docks = priced.docks[station]
        own = slice(starts[station], ends[station])
        for level in range(docks + 1):
            out[station, level] = _play_day(minutes[own], changes[own], level, priced, station)
        for level in range(docks + 1, out.shape[1]):
            out[station, level] = out[station, docks]


@inline
def _play_day(minutes: Ints, changes: Ints, level: int, priced: PricedStations, station: int) -> float:
    docks = priced.docks[station]
    penalty = 0.0
    state = _state_at(level, docks)
    since = 0
    for at in range(len(changes)):
        level = min(max(level + changes[at], 0), docks)
        ends_minute = at + 1 == len(changes) or minutes[at + 1] > minutes[at]
        if ends_minute and _state_at(level, docks) != state:
            penalty += _spell_penalty(priced, station, state, since, minutes[at])
            state = _state_at(level, docks)
            since = minutes[at]
    return penalty + _spell_penalty(priced, station, state, since, DAY_MINUTES)


@inline
def _state_at(level: int, docks: int) -> int:
    if level == 0:
        return EMPTY
    return FULL if level == docks else _NEITHER


@inline
def _spell_penalty(priced: PricedStations, station: int, state: int, start: int, end: int) -> float:
    penalty = 0.0
    if state != _NEITHER:
        for period in range(len(priced.periods)):
            within = min(end, priced.periods[period, 1]) - max(start, priced.periods[period, 0])
            overdue = within - priced.grace_minutes[station]
            if overdue > 0:
                penalty += overdue * priced.per_minute[station, state] + priced.per_spell[station, state]
    return penalty
