"""The flows of a build, from its trips, its status history or both."""

from collections import deque
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from dockshift.ingest.ahead import one_ahead
from dockshift.ingest.build_record import BuildRecord, FlowsRecord
from dockshift.ingest.flows.level_changes import DayChanges, day_changes, joined, timed_day
from dockshift.ingest.flows.spells import Changes
from dockshift.ingest.flows.status_days import StatusDay, StatusDays
from dockshift.ingest.flows.trip_days import TripDays
from dockshift.ingest.history.window import Window, day_label
from dockshift.ingest.stations.station_list import StationList
from dockshift.ingest.status.cells import MOST_DOCKS
from dockshift.model.arrays import Bools
from dockshift.model.city.flows import Flows, FlowSource
from dockshift.model.city.flows_clock import FlowsClock, TimedDay
from dockshift.model.limits import MAX_CLOCK_CHANGES, MAX_FLOW_CHANGES, MAX_FLOW_DAYS
from dockshift.model.phrases import counted

if TYPE_CHECKING:
    from dockshift.ingest.flows.lost_demand import LostDemand, WatchedDay

COARSE_MINUTES = 20  # readings further apart than this miss much of a busy station's coming and going


@dataclass
class _DayCounts:
    """What the record says of one day, at the kept stations."""

    departures: int  # as seen
    returns: int
    truck_jumps: int = 0
    truck_bikes: int = 0
    corrected: bool = False  # for lost demand
    departures_added: int = 0
    returns_added: int = 0
    estimated: int = 0  # of the departures and returns, as corrected


class _SeenDay(NamedTuple):
    """What the history shows of a day."""

    day: int
    changes: Changes
    known: Bools
    levels: StatusDay | None
    watched: "WatchedDay | None"  # if it is to be corrected for lost demand


class _Day(NamedTuple):
    label: str
    changes: DayChanges
    timed: TimedDay
    counts: _DayCounts


class FlowGatherer:
    """Gathers flows from the rows that are passed to `trips.add` and `status.add`. `max_gap` is in seconds."""

    def __init__(self, stations: StationList, window: Window, max_gap: float, stack: ExitStack) -> None:
        self._stations = stations
        self._timezone = window.zone.key
        self._calendar = window.whole_days()
        self.trips = TripDays(self._calendar, len(stations), stack)
        self.status = StatusDays(self._calendar, len(stations), max_gap, stack)
        self._max_gap = max_gap
        self._periods: list[float] = []
        self._partial: list[str] = []

    def flows(self, kept: Bools, record: BuildRecord, *, from_trips: bool, lost_demand: bool) -> Flows | None:
        """Return the kept stations' latest whole days, or None if there is none, and record how they came about."""
        latest: deque[_Day] = deque()
        size = 0
        too_early = 0
        for day in self._days(kept, from_trips=from_trips, lost_demand=lost_demand):
            latest.append(day)
            size += len(day.changes.changes)
            while len(latest) > MAX_FLOW_DAYS or size > MAX_FLOW_CHANGES:
                size -= len(latest.popleft().changes.changes)
                too_early += 1
        if not from_trips:
            self._check_period(record)
        if not latest:
            record.note(f"The instance has no flows, which --objective riders needs: {self._why_none(from_trips)}")
            return None
        labels = tuple(day.label for day in latest)
        counts = [day.counts for day in latest]
        source = _source(counts, from_trips=from_trips)
        record.flows = FlowsRecord(
            source=source,
            days=len(labels),
            first_day=labels[0],
            last_day=labels[-1],
            departures=sum(day.departures for day in counts),
            returns=sum(day.returns for day in counts),
            truck_jumps=sum(day.truck_jumps for day in counts),
            truck_bikes=sum(day.truck_bikes for day in counts),
            days_corrected=sum(day.corrected for day in counts),
            departures_added=sum(day.departures_added for day in counts),
            returns_added=sum(day.returns_added for day in counts),
            days_in_part=self._partial,
            days_past_the_limit=too_early,
        )
        for text in _notes(record.flows):
            record.note(text)
        changes = joined([day.changes for day in latest])
        clock = _clock(latest, record)
        return Flows(tuple(self._stations.ids_where(kept)), labels, self._timezone, source, changes, clock)

    def _seen_days(self, *, from_trips: bool, lost_demand: bool) -> Iterator[_SeenDay]:
        history = self.trips if from_trips else self.status
        for day in history.spill.days():
            levels = self.status.day(day)
            if from_trips:
                changes, known = self.trips.day(day)
            elif levels is None:
                continue
            else:
                changes = levels.changes
                known = levels.known
                self._periods.append(levels.period)
            watched = None
            if lost_demand and levels is not None and (both := known & levels.known).any():
                on = date.fromisoformat(day_label(day))
                start, end = self._calendar.edges_of(day)
                watched = self._lost_demand.watch(on, start, end, changes, levels.readings, both, netted=not from_trips)
            yield _SeenDay(day, changes, known, levels, watched)

    @cached_property
    def _lost_demand(self) -> "LostDemand":
        """It goes by the station list as given, since kept stations and inferred docks depend on later days."""
        from dockshift.ingest.flows.lost_demand import LostDemand

        coordinates = self._stations.coordinates
        located = (np.abs(coordinates) <= (90, 180)).all(axis=1, keepdims=True)
        docks = np.nan_to_num(self._stations.capacity, nan=MOST_DOCKS).astype(np.int64)
        return LostDemand(docks, np.where(located, coordinates, (-90, 0)))

    def _days(self, kept: Bools, *, from_trips: bool, lost_demand: bool) -> Iterator[_Day]:
        for seen in one_ahead(self._seen_days(from_trips=from_trips, lost_demand=lost_demand)):
            day, changes, known, levels, watched = seen
            counts = _count_riders(changes, known & kept)
            if levels is not None and not from_trips:
                jumps = levels.jumps.change[kept[levels.jumps.station]]
                counts.truck_jumps = len(jumps)
                counts.truck_bikes = int(np.abs(jumps).sum())
            if watched is None:
                changes = changes.take(np.argsort(changes.station.astype(np.uint16), kind="stable"))
                unridden = np.zeros(len(changes.time), bool)
            else:
                corrected = self._lost_demand.correct(watched)
                changes = corrected.changes
                unridden = corrected.unridden
                after = _count_riders(changes, known & kept)
                counts.corrected = True
                counts.departures_added = after.departures - counts.departures
                counts.returns_added = after.returns - counts.returns
                counts.estimated = int(corrected.estimated[known & kept].sum())
            if not known[kept].any():
                if not from_trips or (changes.change < 0).any():  # a bike that comes back late makes no day
                    self._partial.append(day_label(day))
                continue
            merged = day_changes(changes.station, changes.change, known & kept)
            timed = timed_day(changes, unridden, self._calendar.edges_of(day)[0], known & kept)
            yield _Day(
                label=day_label(day),
                changes=DayChanges(known[kept], merged.lengths[kept], merged.changes),
                timed=timed._replace(lengths=timed.lengths[kept]),
                counts=counts,
            )

    def _check_period(self, record: BuildRecord) -> None:
        periods = [period for period in self._periods if period > 0]
        if not periods:
            return
        minutes = np.median(periods) / 60
        if minutes > COARSE_MINUTES:
            record.warn(
                f"Readings are {minutes:.0f} minutes apart, too far to show a day's swings, so --objective riders "
                "will count too few riders. Give --trips, or gather a finer history with `dockshift collect`."
            )

    def _why_none(self, from_trips: bool) -> str:
        if from_trips:
            return "the log has no whole day of trips. Give one that runs from morning to night."
        return (
            f"no day has readings at most {self._max_gap / 60:g} minutes apart (--max-gap) from 06:00 to 23:00. "
            "Give a history of whole days."
        )


def _clock(days: deque[_Day], record: BuildRecord) -> FlowsClock | None:
    timed = [day.timed for day in days]
    size = sum(len(day.changes) for day in timed)
    if size > MAX_CLOCK_CHANGES:
        record.warn(
            f"The flows have no clock, which --policy needs: their {size:,} timed changes are more than the limit of "
            f"{MAX_CLOCK_CHANGES:,}. Use fewer days, with --first-day."
        )
        return None
    return FlowsClock(timed.__getitem__, len(timed[0].lengths), [day.counts.estimated for day in days])


def _count_riders(changes: Changes, stations: Bools) -> _DayCounts:
    change = changes.change[stations[changes.station]]
    return _DayCounts(departures=-int(np.minimum(change, 0).sum()), returns=int(np.maximum(change, 0).sum()))


def _source(counts: list[_DayCounts], *, from_trips: bool) -> FlowSource:
    if not from_trips:
        return "status"
    if any(day.corrected for day in counts):
        return "both"
    return "trips"


def _notes(flows: FlowsRecord) -> Iterator[str]:
    days = f"{counted(flows['days'], 'whole day')}, {flows['first_day']} to {flows['last_day']}"
    summary = (
        f"Kept the flows of {days}, for backtest, tonight, serve and --objective riders. "
        "They also count the riders outside the window."
    )
    if flows["days_in_part"]:
        summary += f" Left out {counted(len(flows['days_in_part']), 'day')} that the history shows only in part."
    yield summary
    if flows["days_past_the_limit"]:
        yield f"The limit on the size of flows leaves out {counted(flows['days_past_the_limit'], 'earlier day')}."
    if flows["source"] == "status":
        jumps = f"{counted(flows['truck_jumps'], 'sudden jump')} in level ({counted(flows['truck_bikes'], 'bike')})"
        yield f"Left {jumps} out of the flows, as the operator's trucks."
    if flows["days_corrected"]:
        yield (
            f"Added {flows['departures_added']:,} departures to the {flows['departures']:,} seen, and "
            f"{flows['returns_added']:,} returns, for the riders that the history cannot show, on "
            f"{counted(flows['days_corrected'], 'day')}. --no-lost-demand turns this off."
        )
