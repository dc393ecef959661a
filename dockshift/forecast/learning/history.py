"""What a learner may know: the riders of each hour that has ended, without those whom events brought."""

from datetime import date
from typing import NamedTuple

import numpy as np

from dockshift.model.arrays import Bools, Floats, Ints
from dockshift.model.city.flows import day_start
from dockshift.model.city.instance import Instance, timed_flows_of
from dockshift.model.errors import InputError
from dockshift.model.forecast import HOUR, flow_hours

HOURS = 24  # of a day, from 04:00


class History(NamedTuple):
    """Days in order, perhaps with gaps between them. Riders are 0 wherever they are not known."""

    days: tuple[date, ...]
    ordinals: Ints  # of the days
    riders: Floats  # [day, side, station, hour]
    totals: Floats  # [day, station]
    city: Floats  # [day, hour]
    known: Bools  # [day, station]
    ended: Bools  # [day, hour]

    def part(self, first: int, end: int) -> "History":
        """Return the days of some rows."""
        return History._make(field[first:end] for field in self)

    @property
    def ages(self) -> Ints:
        """How many days before the last each day is."""
        ages: Ints = self.ordinals[-1] - self.ordinals
        return ages

    def counts(self, row: int) -> Floats:
        """Return a day's riders, with NaN where they are not known."""
        return np.where(self.known[row, :, None] & self.ended[row], self.riders[row], np.nan)


def history_before(city: Instance, moment: float) -> History:
    """Return the hours of the city's flows that had ended at a moment, in seconds since 1970."""
    flows = timed_flows_of(city)
    columns = {station: column for column, station in enumerate(flows.ids)}
    taken = np.array([columns.get(station, -1) for station in city.stations.ids])
    days = [day for day in map(date.fromisoformat, flows.days) if day_start(day, flows.timezone) + HOUR <= moment]
    known = flows.level_changes.known[: len(days), taken] & (taken >= 0)
    rows = np.flatnonzero(known.any(axis=1))
    if not len(rows):
        raise InputError(f"The instance has no earlier day to learn from: its first is {flows.days[0]}.")
    known = known[rows]
    starts = np.array([flow_hours(days[row], flows.timezone) for row in rows])
    ended = starts + HOUR <= moment
    riders = np.empty((len(rows), 2, len(taken), HOURS), np.float32)
    for position, row in enumerate(rows.tolist()):
        counts = np.einsum("...k->...", np.reshape(flows.counts(row), (2, len(columns), HOURS, -1)), dtype=np.float32)
        counts = counts[:, taken]
        if city.events:
            counts = np.maximum(counts - city.events.hourly(city.stations.ids, starts[position]), 0)
        riders[position] = counts * (known[position, :, None] & ended[position])
    totals = np.einsum("dpsh->ds", riders).astype(float)
    if not ended[-1].all():  # a station that opens later in that day is not known yet
        known[-1] &= known[:-1].any(axis=0) | (totals[-1] > 0)
    by_hour = np.einsum("dpsh->dh", riders).astype(float)
    kept = tuple(days[row] for row in rows)
    return History(kept, np.array([day.toordinal() for day in kept]), riders, totals, by_hour, known, ended)
