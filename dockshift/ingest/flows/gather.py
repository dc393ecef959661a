"""The flows of a build, from its trips, its status history or both."""

from collections import Counter, deque
from collections.abc import Iterator
from contextlib import ExitStack
from datetime import date
from typing import Any

import numpy as np

from dockshift.ingest.build_record import BuildRecord
from dockshift.ingest.flows.level_changes import DaySwings, day_swings, joined
from dockshift.ingest.flows.spells import Changes, Readings
from dockshift.ingest.flows.status_days import StatusDay, StatusDays
from dockshift.ingest.flows.trip_days import TripDays
from dockshift.ingest.history.window import Window, day_label
from dockshift.ingest.stations.station_list import StationList
from dockshift.ingest.status.cells import MOST_DOCKS
from dockshift.model.arrays import Bools
from dockshift.model.city.flows import Flows, FlowSource
from dockshift.model.limits import MAX_FLOW_CHANGES, MAX_FLOW_DAYS
from dockshift.model.phrases import counted

COARSE_MINUTES = 20  # readings further apart than this miss much of a busy station's coming and going

_COUNTS = ("departures", "returns", "truck_jumps", "truck_bikes", "days_corrected", "departures_added", "returns_added")


class FlowGatherer:
    """Gathers flows from the rows that are passed to `trips.add` and `status.add`. `max_gap` is in seconds."""

    def __init__(self, stations: StationList, window: Window, max_gap: float, stack: ExitStack) -> None:
        self._stations, self._timezone, self._calendar = stations, window.zone.key, window.whole_days()
        self.trips = TripDays(self._calendar, len(stations), stack)
        self.status = StatusDays(self._calendar, len(stations), max_gap, stack)
        self._max_gap = max_gap
        self._periods: list[float] = []
        self._partial: list[str] = []

    def flows(self, kept: Bools, record: BuildRecord, *, from_trips: bool, lost_demand: bool) -> Flows | None:
        """Return the kept stations' latest whole days, or None if there is none, and record how they came about."""
        latest: deque[tuple[str, DaySwings, Counter[str]]] = deque()
        size = too_early = 0
        for day in self._days(kept, from_trips=from_trips, lost_demand=lost_demand):
            latest.append(day)
            size += len(day[1].changes)
            while len(latest) > MAX_FLOW_DAYS or size > MAX_FLOW_CHANGES:
                size, too_early = size - len(latest.popleft()[1].changes), too_early + 1
        if not from_trips:
            self._check_period(record)
        if not latest:
            record.note(f"The instance has no flows, which --objective riders needs: {self._why_none(from_trips)}")
            return None
        days, swings, counts = zip(*latest, strict=True)
        totals = {name: sum(day[name] for day in counts) for name in _COUNTS}
        source: FlowSource = "status" if not from_trips else "both" if totals["days_corrected"] else "trips"
        record.flows = {"source": source, "days": len(days), "first_day": days[0], "last_day": days[-1], **totals}
        record.flows |= {"days_in_part": self._partial, "days_past_the_limit": too_early}
        for text in _notes(record.flows):
            record.note(text)
        return Flows(tuple(self._stations.ids_where(kept)), days, self._timezone, source, joined(swings))

    def _days(
        self, kept: Bools, *, from_trips: bool, lost_demand: bool
    ) -> Iterator[tuple[str, DaySwings, Counter[str]]]:
        correction = None
        for day in (self.trips if from_trips else self.status).spill.days():
            levels = self.status.day(day)
            if from_trips:
                changes, known = self.trips.day(day)
            elif levels is None:
                continue
            else:
                changes, known = levels.changes, levels.known
                self._periods.append(levels.period)
            counts = _riders(changes, known & kept)
            if levels is not None and not from_trips:
                counts.update(_trucks(levels, kept))
            if lost_demand and levels is not None and (watched := known & levels.known).any():
                correction = correction or _Correction(self._stations, self._calendar, netted=not from_trips)
                changes = correction.of(day, changes, levels.readings, watched)
                added = {f"{name}_added": now - counts[name] for name, now in _riders(changes, known & kept).items()}
                counts.update(added, days_corrected=1)
            if not known[kept].any():
                if not from_trips or (changes.change < 0).any():  # a bike that comes back late makes no day
                    self._partial.append(day_label(day))
                continue
            order = np.argsort(changes.station.astype(np.uint16), kind="stable")
            swings = day_swings(changes.station[order], changes.change[order], known & kept)
            yield day_label(day), DaySwings(known[kept], swings.lengths[kept], swings.changes), counts

    def _check_period(self, record: BuildRecord) -> None:
        periods = [period for period in self._periods if period > 0]
        if periods and (minutes := np.median(periods) / 60) > COARSE_MINUTES:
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


class _Correction:
    """Adds lost demand by the station list as given, since kept stations and inferred docks depend on later days."""

    def __init__(self, stations: StationList, calendar: Window, *, netted: bool) -> None:
        from dockshift.ingest.flows.lost_demand import LostDemand

        located = (np.abs(stations.coordinates) <= (90, 180)).all(axis=1, keepdims=True)
        docks = np.nan_to_num(stations.capacity, nan=MOST_DOCKS).astype(np.int64)
        self._lost = LostDemand(docks, np.where(located, stations.coordinates, (-90, 0)))
        self._calendar, self._netted = calendar, netted

    def of(self, day: int, changes: Changes, readings: Readings, watched: Bools) -> Changes:
        on, (start, end) = date.fromisoformat(day_label(day)), self._calendar.edges_of(day)
        return self._lost.correct(on, start, end, changes, readings, watched, netted=self._netted).changes


def _riders(changes: Changes, stations: Bools) -> Counter[str]:
    change = changes.change[stations[changes.station]]
    return Counter(departures=-int(np.minimum(change, 0).sum()), returns=int(np.maximum(change, 0).sum()))


def _trucks(levels: StatusDay, stations: Bools) -> dict[str, int]:
    jumps = levels.jumps.change[stations[levels.jumps.station]]
    return {"truck_jumps": len(jumps), "truck_bikes": int(np.abs(jumps).sum())}


def _notes(flows: dict[str, Any]) -> Iterator[str]:
    days = f"{counted(flows['days'], 'whole day')}, {flows['first_day']} to {flows['last_day']}"
    partial = f" Left out {counted(len(flows['days_in_part']), 'day')} that the history shows only in part."
    yield f"Kept the flows of {days}, for --objective riders.{partial * bool(flows['days_in_part'])}"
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
