"""A period's health: its days summed by station, by hour and by day."""

from datetime import datetime

import numpy as np
import pandas as pd

from dockshift.ingest.history.window import day_label
from dockshift.model.arrays import Array, Floats
from dockshift.model.city.stations import Stations
from dockshift.model.contract import EMPTY, FULL
from dockshift.operations.review.health_days import DayHealth
from dockshift.operations.review.period import Period


class Health:
    """Takes in a period's days in order. Breaches and penalties are shown if there is a contract."""

    def __init__(self, stations: Stations, period: Period, *, has_contract: bool) -> None:
        count = len(stations)
        self._stations = stations
        self._period = period
        self._has_contract = has_contract
        self._length = np.zeros(24)
        self._minutes = np.zeros((24, count, 2))
        self._observed = np.zeros((24, count))
        self._out_of_service = np.zeros((24, count))
        self._no_readings = np.zeros((24, count))
        self._days_observed = np.zeros(count, int)
        self._riders = np.zeros((count, 2))
        self._days_priced = 0  # those on which any station was seen in service
        self._days_estimated = np.zeros(count, int)
        self._breaches = np.zeros(count)
        self._penalty = np.zeros(count)
        self._longest = np.zeros(count)  # seconds
        self._longest_start = np.zeros(count)
        self._longest_is_full = np.zeros(count, bool)
        self._days: list[dict[str, Array]] = []  # the rows of `by_day`
        self.fewest_free = np.full(count, np.nan)

    def add(self, day: DayHealth) -> None:
        """Add the next day."""
        is_observed = day.observed.any(axis=0)
        riders = day.riders.sum(axis=0)
        is_estimated = is_observed & ~np.isnan(riders).any(axis=1)
        breaches = day.counts.breaches.sum(axis=(0, 2))
        penalty = day.counts.penalties.sum(axis=(0, 2))
        self._length += day.length
        self._minutes += day.minutes
        self._observed += day.observed
        self._out_of_service += day.out_of_service
        self._no_readings += day.no_readings
        self._days_observed += is_observed
        self._riders[is_estimated] += riders[is_estimated]
        self._days_estimated += is_estimated
        self._breaches += breaches
        self._penalty += penalty
        self._days_priced += bool(is_observed.any())
        self.fewest_free = np.fmin(self.fewest_free, day.fewest_free)
        self._keep_longest(day)

        unless_unseen = 1 if is_observed.any() else np.nan
        unless_unestimated = 1 if is_estimated.any() else np.nan
        self._days.append(
            _minute_columns(
                day.minutes.sum(axis=(0, 1)) * unless_unseen, day.out_of_service.sum(), day.no_readings.sum()
            )
            | {"observed_share": ratio(day.observed.sum(), day.length.sum() * len(self._stations))}
            | _rider_columns(riders[is_estimated].sum(axis=0) * unless_unestimated)
            | self._contract_columns(breaches.sum() * unless_unseen, penalty.sum() * unless_unseen)
        )

    def stations(self) -> pd.DataFrame:
        """Return a row for each station, in the city's order."""
        stations = self._stations
        days = len(self._days)
        points = stations.coordinates
        if points is None:
            points = np.full((len(stations), 2), np.nan)
        minutes = ratio(self._minutes.sum(axis=0), self._days_observed[:, None])
        # A day on which a station was closed or unseen costs nothing, so it must not be priced like its other days.
        days_priced = np.where(self._days_observed, self._days_priced, 0)
        has_spell = self._longest > 0
        zone = self._period.window.zone
        starts = [f"{datetime.fromtimestamp(start, zone):%Y-%m-%d %H:%M}" for start in self._longest_start]
        return pd.DataFrame(
            {"station_id": stations.ids, "name": stations.names}
            | _minute_columns(minutes, self._out_of_service.sum(axis=0) / days, self._no_readings.sum(axis=0) / days)
            | {
                "observed_share": ratio(self._observed.sum(axis=0), self._length.sum()),
                "days_observed": self._days_observed,
                "longest_spell_minutes": np.where(self._days_observed, self._longest / 60, np.nan),
                "longest_spell_kind": np.where(has_spell, np.where(self._longest_is_full, "full", "empty"), ""),
                "longest_spell_start": np.where(has_spell, starts, ""),
            }
            | _rider_columns(ratio(self._riders, self._days_estimated[:, None]))
            | self._contract_columns(ratio(self._breaches, days_priced), ratio(self._penalty, days_priced))
            | {"capacity": stations.capacity.astype(int), "lat": points[:, 0], "lon": points[:, 1]}
        )

    def by_hour(self) -> pd.DataFrame:
        """Return a row for each station and hour, from the hour at which the day begins."""
        hours = np.roll(np.arange(24), -(self._period.window.start // 60))
        hours = hours[self._length[hours] > 0]
        days = len(self._days)
        minutes = ratio(self._minutes, self._days_observed[:, None])
        minutes[self._observed == 0] = np.nan
        columns = _minute_columns(minutes, self._out_of_service / days, self._no_readings / days)
        return pd.DataFrame(
            {"station_id": np.repeat(self._stations.ids, len(hours)), "hour": np.tile(hours, len(self._stations))}
            | {name: values[hours].T.ravel() for name, values in columns.items()}
        )

    def by_day(self) -> pd.DataFrame:
        """Return a row for each day."""
        table = pd.DataFrame(self._days, dtype=float)
        table.insert(0, "day", [day_label(day) for day in self._period.days])
        return table

    def _keep_longest(self, day: DayHealth) -> None:
        spells = day.spells
        seconds = spells.end - spells.start
        order = np.lexsort((spells.start, -seconds, spells.station))
        longest = order[np.diff(spells.station[order], prepend=-1) != 0]
        longer = longest[seconds[longest] > self._longest[spells.station[longest]]]
        station = spells.station[longer]
        self._longest[station] = seconds[longer]
        self._longest_start[station] = spells.start[longer]
        self._longest_is_full[station] = spells.is_full[longer]

    def _contract_columns(self, breaches: Array, penalty: Array) -> dict[str, Array]:
        if not self._has_contract:
            return {}
        return {"breaches": breaches, "penalty": penalty}


def ratio(amounts: Array, counts: Array) -> Floats:
    """Divide, with NaN where there is nothing to divide by."""
    return np.asarray(amounts / np.where(counts > 0, counts, np.nan))


def _minute_columns(minutes: Floats, out_of_service: Floats, no_readings: Floats) -> dict[str, Array]:
    return {
        "minutes_empty": minutes[..., EMPTY],
        "minutes_full": minutes[..., FULL],
        "minutes_out_of_service": out_of_service,
        "minutes_no_readings": no_readings,
    }


def _rider_columns(riders: Floats) -> dict[str, Array]:
    return {"riders_turned_away": riders.sum(axis=-1), "no_bike": riders[..., EMPTY], "no_dock": riders[..., FULL]}
