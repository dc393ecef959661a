"""The weather as the terms of a regression: which variables count, in what form, and what to beware of."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from dockshift.forecast.learning.history import HOURS
from dockshift.model.arrays import Floats
from dockshift.model.city.flows import DAY_STARTS
from dockshift.model.forecast import HOUR, flow_hours
from dockshift.model.weather import AMOUNTS, UNITS, Weather

REASONS = {"precipitation": "rain", "precipitation_chance": "rain"}  # the others go by their own names
WET = ("rain", "snow")

_LEAST_DAYS = 7  # on which the past must give a variable
_NEAR_DAYS = 14  # that stand in for a day without it
_LONGEST_STEP = 3  # hours; a variable in longer spans counts by its daily mean alone
_BENDS = np.array([0, 6, 12, 18, 24, 30])  # °C at which the effect of one more degree may change
_MARGIN = 0.15  # of the range seen: the temperature, wind and humidity count so far beyond it, and no further
_GALE = 20  # m/s
_TRACE = 0.2  # mm, or percent
_DOWNPOUR = 25  # mm in a day
_DELUGE = 100  # mm in a day, beyond which little more is lost
_LOSS_PER_MM = 0.01  # of a day's riders, until the history says otherwise


class Variable(NamedTuple):
    """A variable that the model goes by."""

    name: str
    hourly: bool

    @property
    def reason(self) -> str:
        """What a forecast's reasons call it."""
        return REASONS.get(self.name, self.name)

    def assumed(self, terms: Floats) -> Floats | float:
        """Return the log of the factor that holds before anything is learnt. The last term of rain is its amount."""
        return -_LOSS_PER_MM * _DOWNPOUR * terms[..., -1] if self.name == "precipitation" else 0.0


class WeatherTerms:
    """Turns the weather of any day into terms that compare with those of the past days."""

    def __init__(self, weather: Weather | None, past: Sequence[date], timezone: str) -> None:
        self._weather = weather
        self._past = past
        self._timezone = timezone
        self._starts = self._hours(past)
        self._given = {name: self._daily(name, self._starts) for name in weather.variables} if weather else {}

    def shared_with(self, day: date) -> tuple[Variable, ...]:
        """Return the variables that both the past and this day have, each by the hour only if both have it so."""
        if self._weather is None:
            return ()
        shared = []
        for name in self._weather.known_on(day, self._timezone):
            is_known = ~np.isnan(self._given[name])
            # A temperature is only cold or warm against that of the days that set the level.
            if is_known.sum() >= _LEAST_DAYS and (name != "temperature" or is_known[-_NEAR_DAYS:].any()):
                steps = [self._weather.step_hours(name, starts) for starts in (self._starts, self._hours([day]))]
                shared.append(Variable(name, all(np.nanquantile(step, 0.8) <= _LONGEST_STEP for step in steps)))
        return tuple(shared)

    def terms(self, variable: Variable, days: Sequence[date]) -> Floats:
        """Return a variable's terms by [day, hour, term]. A day without it has the mean of the nearest that have it."""
        terms = self._terms(variable, self._starts if days is self._past else self._hours(days))
        missing = np.flatnonzero(np.isnan(terms).any(axis=(1, 2)))
        if len(missing):
            rows = np.flatnonzero(~np.isnan(self._given[variable.name]))
            known = self._terms(variable, self._starts[rows])
            ordinals = np.array([self._past[row].toordinal() for row in rows.tolist()])
            for row in missing.tolist():
                nearest = np.argsort(np.abs(ordinals - days[row].toordinal()), kind="stable")[:_NEAR_DAYS]
                terms[row] = np.where(np.isnan(terms[row]), known[nearest].mean(axis=0), terms[row])
        return terms

    def notes(self, day: date) -> list[str]:
        """Say which variables count for a day, and where its weather is unlike any that was seen."""
        if self._weather is None:
            return ["No weather was given."]
        given = self._weather.known_on(day, self._timezone)
        if not given:
            return [f"The weather does not cover {day}, so it was not used."]
        shared = self.shared_with(day)
        notes = []
        if shared:
            used = [f"{_words(one.name)} by the {'hour' if one.hourly else 'day'}" for one in shared]
            notes.append(f"Weather used: {', '.join(used)}.")
        if unused := [_words(name) for name in given if name not in dict(shared)]:
            notes.append(
                f"Weather not used, since too few of the past days have it: {', '.join(unused)}. "
                "Give the weather of those days too, when you build the instance."
            )
        return notes + [note for variable in shared if (note := self._novelty(variable, day))]

    def _novelty(self, variable: Variable, day: date) -> str | None:
        scale = HOURS if variable.name in AMOUNTS else 1
        seen = scale * self._given[variable.name]
        value = scale * self._daily(variable.name, self._hours([day]))[0]
        least, most = np.nanmin(seen), np.nanmax(seen)
        if variable.reason in WET and most < _TRACE:
            unlearnt = f"No past day had {variable.reason}, so its effect could not be learnt."
            if variable.name == "precipitation":
                unlearnt += f" The model assumes that each mm costs {_LOSS_PER_MM:.0%} of the riders."
            return unlearnt if variable.reason == "rain" or value >= _TRACE else None
        if least <= value <= most or (variable.reason in WET and value < least):
            return None
        unit = UNITS[variable.name]
        return (
            f"The day's {_words(variable.name)}, {value:.1f} {unit}, lies beyond all that was seen "
            f"({least:.1f} to {most:.1f} {unit}), so trust the forecast less."
        )

    def _terms(self, variable: Variable, starts: Floats) -> Floats:
        assert self._weather is not None
        name = variable.name
        daily = np.repeat(self._daily(name, starts)[:, None], HOURS, axis=1)
        views = [daily]
        if variable.hourly:
            views.append(self._weather.hourly(name, starts))
            if variable.reason in WET:  # streets and saddles stay wet, and those who did not ride out do not ride home
                views += [self._weather.between(name, starts - hours * HOUR, starts) for hours in (2, 10)]
        values = np.stack(views, axis=-1)
        values = np.where(np.isnan(values), daily[..., None], values)
        if name in AMOUNTS:
            amounts = np.maximum(values, 0)
            terms = [np.log1p(amounts * HOURS) / 3, np.log1p(amounts * 2)]
            if name == "precipitation":  # by logarithms alone, a storm is little worse than a wet day
                terms.append(np.minimum(amounts[..., :1] * HOURS, _DELUGE) / _DOWNPOUR)
            return np.concatenate(terms, axis=-1)
        if name == "precipitation_chance":
            return np.concatenate([values / 100, np.sqrt(np.maximum(values, 0) / 100)], axis=-1)
        least, most = np.nanmin(self._given[name]), np.nanmax(self._given[name])
        margin = _MARGIN * (most - least)
        values += np.clip(values[..., :1], least - margin, most + margin) - values[..., :1]
        if name == "temperature":
            mean = values.mean(axis=-1, keepdims=True)
            return np.concatenate([(values - 15) / 10, np.abs(mean - _BENDS) / 15], axis=-1)
        if name == "wind":
            return np.minimum(values, _GALE) / 10
        return values / 100 - 0.5

    def _daily(self, name: str, starts: Floats) -> Floats:
        """Return a variable's mean on the date of each row of hours."""
        assert self._weather is not None
        midnights = starts[:, 0] - DAY_STARTS.hour * HOUR
        return self._weather.between(name, midnights, midnights + HOURS * HOUR)

    def _hours(self, days: Sequence[date]) -> Floats:
        return np.array([flow_hours(day, self._timezone) for day in days])


def _words(name: str) -> str:
    return name.replace("_", " ")
