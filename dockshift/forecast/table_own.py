"""Calling a user's forecaster or generator, which is shown only the past."""

import inspect
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np

from dockshift.forecast.rates import Rates, in_slots
from dockshift.model.calendar import dates_from
from dockshift.model.city.flows_part import part_of
from dockshift.model.city.instance import Instance, timed_flows_of
from dockshift.model.city.past import known_before
from dockshift.model.city.scenarios import Scenarios
from dockshift.model.errors import InputError
from dockshift.model.forecast import flow_hours


class OwnForecast:
    """The rates that a user's `function(past, day)` gives, with the riders of events added."""

    def __init__(self, function: Callable[..., Any], city: Instance, first: date, holidays: str | None) -> None:
        self._function = function
        self._timezone = timed_flows_of(city).timezone
        self._past = shown_city(city, first)
        self._holidays = dates_from(holidays or "", "holidays")

    def __call__(self, day: date) -> Rates:
        """Return a day's rates."""
        past = self._past
        with blamed_on(self._function, "forecast"):
            given = self._function(past, day, **wanted_by(self._function, holidays=self._holidays))
            rates = in_slots(checked_riders(given, past), len(past.stations))
        if past.events is None:
            return rates
        hourly = past.events.hourly(past.stations.ids, flow_hours(day, self._timezone))
        extra = in_slots(Rates(*hourly), len(past.stations))
        return Rates(rates.departures + extra.departures, rates.returns + extra.returns)


def shown_city(city: Instance, day: date | None, hidden: Collection[str] = ()) -> Instance:
    """Return the city before any `day`, without the hidden days, and with its flows in the order of its stations."""
    if day is not None:
        city = known_before(city, day)
    kept = [row for row, label in enumerate(city.train.days) if label not in hidden]
    train = Scenarios(("none",), np.zeros((1, len(city.stations)), np.int32), np.ones(1))
    if kept:
        train = Scenarios(
            tuple(city.train.days[row] for row in kept), city.train.demand[kept], city.train.weights[kept]
        )
    flows = None
    if city.flows is not None and (rows := [row for row, label in enumerate(city.flows.days) if label not in hidden]):
        flows = part_of(city.flows, rows, city.stations.ids)
    return replace(city, train=train, validation=None, flows=flows)


def wanted_by(function: Callable[..., Any], **offered: object) -> dict[str, object]:
    """Return those of the offered arguments that a function names."""
    parameters = inspect.signature(function).parameters
    return {name: value for name, value in offered.items() if name in parameters}


def name_of(function: object) -> str:
    """Return what messages call a user's function."""
    inner = getattr(function, "func", function)
    return str(getattr(inner, "__name__", type(inner).__name__))


@contextmanager
def blamed_on(function: Callable[..., Any], kind: str) -> Iterator[None]:
    """Name a user's function in whatever goes wrong with it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"Your {kind} {name_of(function)} failed. {error}") from error
    except Exception as error:
        raise InputError(f"Your {kind} {name_of(function)} raised {type(error).__name__}: {error}") from error


def checked_riders(given: Any, city: Instance) -> Rates:
    """Return a user's day of departures and returns, as two arrays of numbers by [station, slot]."""
    ids = city.stations.ids
    form = f"A day should be (departures, returns), two arrays by [station, slot] with {len(ids)} rows"
    try:
        departures, returns = (np.asarray(part, np.float64) for part in given)
    except (TypeError, ValueError):
        raise InputError(f"{form}, not {type(given).__name__} {getattr(given, 'shape', '')}".strip() + ".") from None
    if departures.ndim != 2 or departures.shape != returns.shape or len(departures) != len(ids) or not departures.size:
        raise InputError(f"{form}, but their shapes are {departures.shape} and {returns.shape}.")
    for name, riders in (("departures", departures), ("returns", returns)):
        for station, slot in np.argwhere(~np.isfinite(riders) | (riders < 0))[:1]:
            raise InputError(
                f"Station {ids[station]!r} has {riders[station, slot]} {name} in slot {slot}: "
                "it should be a number of riders, zero or more."
            )
    return Rates(departures, returns)
