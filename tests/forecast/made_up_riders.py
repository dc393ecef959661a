"""Small cities whose riders are drawn from known rates."""

from datetime import date, timedelta

import numpy as np

from dockshift import Fleet, Instance, Scenarios, Stations
from dockshift.model.city.flows import Flows, LevelChanges
from dockshift.model.city.flows_clock import FlowsClock, TimedDay
from dockshift.model.forecast import HOUR, calendar_hours
from dockshift.model.weather import Weather

ZONE = "Europe/Oslo"
FIRST = date(2024, 3, 4)  # a Monday; the clocks change on day 27
STATIONS = 8
WORKING = np.array([0, 1, 3, 9, 14, 6, 3, 3, 4, 4, 4, 6, 12, 13, 7, 5, 3, 2, 2, 1, 1, 0, 0, 0.0])  # from 04:00
OFF = np.array([0, 0, 0, 0, 1, 2, 3, 4, 5, 5, 5, 5, 4, 4, 3, 2, 2, 1, 1, 1, 1, 0, 0, 0.0])


def day(number):
    return FIRST + timedelta(number)


def hours(number):
    return calendar_hours(day(number), ZONE)


def true_rates(days, stations=STATIONS):
    """By [day, side, station, hour from 04:00]. Later stations are busier."""
    shapes = np.array([OFF if day(number).weekday() >= 5 else WORKING for number in range(days)])
    return shapes[:, None, None] * np.ones((2, 1, 1)) * np.linspace(0.5, 2, stations)[:, None]


def drawn(rates):
    return np.random.default_rng(0).poisson(rates)


def city_of(counts, known=None, numbers=None, **conditions):
    """Stations along a line, with these counts on the days of these numbers."""
    days, _, stations, _ = counts.shape
    known = np.ones((days, stations), bool) if known is None else known
    changes = (counts * known[:, None, :, None] * np.array([-1, 1])[:, None, None]).transpose(0, 2, 3, 1)
    minutes = np.tile(np.repeat(60 * np.arange(24), 2) + 30, stations)

    def timed_day(row):
        return TimedDay(np.full(stations, 48), minutes, changes[row].ravel(), np.zeros(len(minutes), bool))

    ids = tuple(f"s{station}" for station in range(stations))
    labels = tuple(str(day(number)) for number in numbers or range(days))
    content = LevelChanges(known, 48 * np.arange(known.size + 1), changes.ravel())
    flows = Flows(ids, labels, ZONE, "trips", content, FlowsClock(timed_day, stations, [0] * days))
    points = np.column_stack([np.full(stations, 60.0), 10 + np.arange(stations) / 1000])
    places = Stations(ids=ids, names=ids, capacity=[20] * stations, bikes=[10] * stations, coordinates=points)
    demand = Scenarios(labels[:1], np.zeros((1, stations), int), np.ones(1))
    return Instance("line", places, Fleet(trucks=1, capacity=20), demand, depot=(60, 10), flows=flows, **conditions)


def daily_weather(first=0, **values):
    days = len(next(iter(values.values())))
    edges = np.array([hours(first + number)[0] for number in range(days + 1)])
    return Weather.of(edges[:-1], edges[1:], **values)


def hourly_weather(starts, **values):
    return Weather.of(starts, starts + HOUR, **values)
