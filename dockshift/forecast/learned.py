"""A forecast learnt from a city's earlier days, their weather and their events."""

from collections import Counter
from datetime import date, datetime, timedelta
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from dockshift.forecast.learning.history import history_before
from dockshift.forecast.learning.model import DemandModel, Spreads
from dockshift.forecast.learning.ranges import doubt, range_of
from dockshift.forecast.learning.station_rates import WINDOW
from dockshift.forecast.learning.weather_terms import Variable, WeatherTerms
from dockshift.model.arrays import Floats
from dockshift.model.calendar import dates_from
from dockshift.model.city.flows import DAY_STARTS
from dockshift.model.city.instance import Instance, timed_flows_of
from dockshift.model.forecast import HOUR, DayForecast, Expected, HourlyRiders, Reason, flow_hours
from dockshift.model.phrases import counted, some

_RECENT_HOURS = 24  # that count
_STALE_DAYS = 7
_GUESS_SPREAD = 0.7  # at a station with no history
_FAINT = 0.005  # a reason that changes the day by less is left in the recent level


class _Hour(NamedTuple):
    """An hour's place in the days that run from 04:00."""

    day: date
    column: int


class Learner:
    """Learns from the hours that had ended by `before`, in seconds since 1970, and predicts later ones.

    The weather and the events, of the past and of the hours to predict, are the city's own. `holidays` is the setting.
    Arrays have a row for each of the city's stations. Hours come from `calendar_hours` or `flow_hours`, or are any
    others that begin on the local hour. The day that has most of them decides which weather variables count.
    """

    def __init__(self, city: Instance, before: float, holidays: str | None = None) -> None:
        self._city = city
        self._before = before
        self._timezone = timed_flows_of(city).timezone
        self._holidays = frozenset(dates_from(holidays or "", "holidays"))
        self._history = history_before(city, before)
        self._weather = WeatherTerms(city.weather, self._history.days, self._timezone)
        self._variables: dict[date, tuple[Variable, ...]] = {}
        self._models: dict[tuple[Variable, ...], DemandModel] = {}

    def expect(self, starts: Floats, recent: HourlyRiders | None = None) -> HourlyRiders:
        """Return the mean riders of some hours, quickly. `recent` has the counts of any hours that have just ended."""
        model = self._model(self._main_day(starts))
        riders = self._rates(model, starts) * self._correction(model, starts, recent) + self._events(starts)
        return HourlyRiders(starts, *riders)

    def forecast(self, starts: Floats, recent: HourlyRiders | None = None) -> DayForecast:
        """Return the same with its ranges, its reasons and the self-check."""
        day = self._main_day(starts)
        model = self._model(day)
        rates = self._rates(model, starts)
        corrected = rates * self._correction(model, starts, recent)
        mean = corrected + self._events(starts)
        usual = np.dstack([model.day(hour.day).usual[..., hour.column] for hour in self._hours(starts)])
        reasons = self._learnt_reasons(model, starts, usual, rates)
        if recent is not None:
            reasons.append(Reason("last hours", _growth(rates, corrected)))
        if mean.sum() > corrected.sum():
            reasons.append(Reason("events", _growth(corrected, mean)))
        spreads = Spreads(*np.hypot(model.spreads, doubt(rates, usual)))
        departures, returns = (self._ranged(mean[side], usual[side], spreads) for side in range(2))
        return DayForecast(
            ids=self._city.stations.ids,
            timezone=self._timezone,
            starts=starts,
            departures=departures,
            returns=returns,
            reasons=tuple(reasons),
            check=model.check,
            notes=(*self._notes(day, model), *self._event_notes(starts), *self._station_notes(mean[0].sum(axis=1))),
        )

    def hindsight(self, day: date) -> HourlyRiders:
        """Return what it would have expected of an earlier day's `flow_hours`, given that day's weather and events.

        It goes by the weather variables of the day that follows `before`, so that its errors are like that day's.
        """
        starts = flow_hours(day, self._timezone)
        model = self._model(self._main_day(self._before + HOUR * np.arange(24.0)))
        if day in self._history.days:
            rates = model.hindsight(self._history.days.index(day))
        else:
            rates = model.day(day).mean
        return HourlyRiders(starts, *(rates + self._events(starts)))

    def _model(self, day: date) -> DemandModel:
        if day not in self._variables:
            self._variables[day] = self._weather.shared_with(day)
        variables = self._variables[day]
        if variables not in self._models:
            self._models[variables] = DemandModel(self._city, self._history, self._holidays, self._weather, variables)
        return self._models[variables]

    def _hours(self, starts: Floats) -> list[_Hour]:
        zone = ZoneInfo(self._timezone)
        clocks = [datetime.fromtimestamp(start, zone) - timedelta(hours=DAY_STARTS.hour) for start in starts]
        return [_Hour(clock.date(), clock.hour) for clock in clocks]

    def _main_day(self, starts: Floats) -> date:
        return Counter(hour.day for hour in self._hours(starts)).most_common(1)[0][0]

    def _rates(self, model: DemandModel, starts: Floats) -> Floats:
        return np.dstack([model.day(hour.day).mean[..., hour.column] for hour in self._hours(starts)])

    def _events(self, starts: Floats) -> Floats | float:
        if self._city.events is None:
            return 0.0
        return np.array(self._city.events.hourly(self._city.stations.ids, starts))

    def _correction(self, model: DemandModel, starts: Floats, recent: HourlyRiders | None) -> Floats | float:
        """Return what the last hours' counts multiply the rates by."""
        if recent is None or not len(recent.starts) or model.last_hours is None:
            return 1.0
        end = recent.starts.max() + HOUR
        columns = _RECENT_HOURS - np.round((end - recent.starts) / HOUR).astype(int)
        kept = columns >= 0
        hours = end + HOUR * np.arange(-_RECENT_HOURS, 0.0)
        counts = np.full((2, len(self._city.stations), _RECENT_HOURS), np.nan)
        counts[..., columns[kept]] = np.array([recent.departures, recent.returns])[..., kept]
        counts = np.maximum(counts - self._events(hours), 0)
        return model.last_hours.factors(counts, self._rates(model, hours), (starts - end) / HOUR)

    def _learnt_reasons(self, model: DemandModel, starts: Floats, usual: Floats, rates: Floats) -> list[Reason]:
        """Apply each reason's factors to the usual hours in turn. What is left to explain is the recent level."""
        hours = self._hours(starts)
        riders = usual.sum(axis=(0, 1))
        day = self._main_day(starts)
        is_festive = any(day + timedelta(days) in self._holidays for days in (-1, 0, 1))
        reasons = []
        for name in model.day(hours[0].day).factors:
            if name == "holiday" and not is_festive:
                continue  # it would only say that some usual days were holidays
            changed = riders * [model.day(hour.day).factors[name][hour.column] for hour in hours]
            if abs(_growth(riders, changed) - 1) >= _FAINT:
                reasons.append(Reason(name, _growth(riders, changed)))
                riders = changed
        return [*reasons, Reason("recent level", _growth(riders, rates))]

    def _ranged(self, mean: Floats, usual: Floats, spreads: Spreads) -> Expected:
        guess = _GUESS_SPREAD * ~self._history.known[-WINDOW:].any(axis=0)
        hours = range_of(mean, np.maximum(spreads.hour, guess)[:, None])
        totals = range_of(mean.sum(axis=1), np.maximum(spreads.total, guess))
        return Expected(mean, hours.low, hours.high, totals.low, totals.high, usual)

    def _notes(self, day: date, model: DemandModel) -> list[str]:
        days = self._history.days
        notes = [f"Learnt from {counted(len(days), 'day')}, {days[0]} to {days[-1]}.", *self._weather.notes(day)]
        if model.check is None:
            notes.append("There are too few days for the model to check itself, so its ranges are a guess.")
        if (day - days[-1]).days > _STALE_DAYS:
            notes.append(f"The history ends {(day - days[-1]).days:,} days earlier, so the level may have changed.")
        if day in self._holidays:
            notes.append(f"{day} is a holiday, so its usual rate is that of weekends and holidays.")
        return notes

    def _event_notes(self, starts: Floats) -> list[str]:
        extra = self._events(starts)
        if isinstance(extra, float) or not extra.any():
            return []
        return [f"Events add {extra[0].sum():,.0f} departures and {extra[1].sum():,.0f} returns."]

    def _station_notes(self, departures: Floats) -> list[str]:
        """Name the stations that may be closed, or not open yet, and say how many of the departures are theirs."""
        known = self._history.known
        is_new = ~known[-WINDOW:].any(axis=0)
        is_gone = ~known[-_STALE_DAYS:].any(axis=0) & ~is_new
        kinds = (
            (
                is_gone,
                f"that the history's last {_STALE_DAYS} days do not show",
                "They keep their earlier rates",
            ),
            (is_new, "with no recent history", "They have their neighbours' rates, or a tenth if they seem shut"),
        )
        ids = np.array(self._city.stations.ids)
        return [
            f"Stations {which} have {departures[rows].sum():,.0f} of the departures. "
            f"{rates}: {some(ids[rows].tolist())}."
            for rows, which, rates in kinds
            if rows.any()
        ]


def _growth(before: Floats, after: Floats) -> float:
    return float(after.sum() / before.sum()) if before.sum() > 0 else 1.0
