"""The riders that timed routes are tried on: those of the latest like days, made to follow any forecast."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from dockshift.forecast.coming import ComingDays
from dockshift.forecast.scenarios_days import DrawnDay, by_hour, scaled_day
from dockshift.model.calendar import dates_from, earlier_days
from dockshift.model.city.flows import Flows, Trips, day_start
from dockshift.model.city.flows_clock import FlowsClock, TimedDay
from dockshift.model.city.flows_part import part_of
from dockshift.model.city.instance import Instance, timed_flows_of
from dockshift.model.policy_settings import ForecastSettings
from dockshift.simulation.drawn_riders import drawn_trips

_MOST_REPLAYS = 10


def like_trips(
    city: Instance, days: Sequence[date], settings: ForecastSettings, seed: int, coming: ComingDays | None
) -> list[Trips]:
    """Return the trips of each replay, in which each of the days has the riders of an earlier day of its kind."""
    flows = timed_flows_of(city)
    holidays = dates_from(settings.holidays or "", "holidays")
    choices = []  # for each day, the trips that it may have
    for day in days:
        alike, _ = earlier_days(flows.days, day, holidays, settings.half_life)
        past = part_of(flows, alike.rows[-_MOST_REPLAYS:].tolist(), city.stations.ids)
        if coming is None:
            choices.append([_moved(city, date.fromisoformat(like), day, seed) for like in past.days])
        else:
            choices.append(_following(coming, city, past, day, seed))
    replays = []
    for replay in range(max(map(len, choices))):
        parts = [trips[(replay + later) % len(trips)] for later, trips in enumerate(choices)]
        replays.append(Trips(*map(np.concatenate, zip(*parts, strict=True))))
    return replays


def _moved(city: Instance, like: date, day: date, seed: int) -> Trips:
    timezone = timed_flows_of(city).timezone
    trips = drawn_trips(city, [like], seed)
    seconds = day_start(day, timezone) - day_start(like, timezone)
    return trips._replace(start=trips.start + seconds, end=trips.end + seconds)


def _following(coming: ComingDays, city: Instance, past: Flows, day: date, seed: int) -> list[Trips]:
    """Return each past day's trips, thinned or added to as the scenarios of a forecast are."""
    forecast = by_hour(coming.rates(day))
    rng = np.random.default_rng([seed, day.toordinal()])
    choices = []
    for row, like in enumerate(past.days):
        expected = coming.hindsight(date.fromisoformat(like), day) * past.level_changes.known[row, :, None]
        drawn = scaled_day(past.timed_day(row), expected, forecast, rng)
        choices.append(drawn_trips(replace(city, flows=_as_flows(drawn, day, past)), [day], seed))
    return choices


def _as_flows(drawn: DrawnDay, day: date, past: Flows) -> Flows:
    stations = len(past.ids)
    order = np.lexsort((drawn.minutes, drawn.stations))
    lengths = np.bincount(drawn.stations, minlength=stations)
    timed = TimedDay(lengths, drawn.minutes[order].astype(np.int64), drawn.changes[order], np.zeros(len(order), bool))
    clock = FlowsClock(lambda _: timed, stations, [0])
    return replace(past, days=(str(day),), content=drawn.level_changes(stations), clock=clock)
