"""Was the plan carried out, and what did it save?"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime, timedelta, tzinfo
from typing import TYPE_CHECKING, NamedTuple

from dockshift.ingest.review.history import StatusHistory
from dockshift.model.city.flows import day_at, day_start
from dockshift.model.city.instance import Instance
from dockshift.model.errors import InputError
from dockshift.operations.review.carried.night import Night
from dockshift.operations.review.carried.readings import knows_usual_riders, tracks_by_night
from dockshift.operations.review.carried.saved import HOURS, riders_saved
from dockshift.operations.review.carried.track import Track
from dockshift.operations.review.carried.verdicts import UNKNOWABLE, VERDICTS, Judged, judge

if TYPE_CHECKING:
    import pandas as pd


class StopRow(NamedTuple):
    """A row of a review's `stops.csv`. Times are local, and bikes are negative for a pickup."""

    day: str
    truck: int
    order: int
    station_id: str
    name: str
    quantity: int
    due: str  # empty if the sheet has no times of day
    reported: int | None  # by the driver
    verdict: str
    moved: int | None  # an estimate
    reason: str
    time_before: str = ""  # the readings between which the stop most likely lies
    bikes_before: int | None = None
    time_after: str = ""
    bikes_after: int | None = None


class CarriedOut(NamedTuple):
    """What became of the stops."""

    stops: "pd.DataFrame"  # of `StopRow`
    verdicts: dict[str, int]  # the number of stops with each
    riders_saved: float | None  # an estimate, or None if no stop is knowable
    method: str  # how that was estimated

    @property
    def record(self) -> dict[str, object]:
        """All but the stops, for `review.json`."""
        return {"verdicts": self.verdicts, "riders_saved": self.riders_saved, "method": self.method}


def carried_out(nights: Sequence[Night], city: Instance, history: StatusHistory, first: date, last: date) -> CarriedOut:
    """Judge those of `read_nights` that fall in the period from `first` to `last`, one at a time."""
    import pandas as pd

    rows: list[StopRow] = []
    savings = []
    hours = float(HOURS)  # the fewest for which a night was followed
    nights = _within(nights, history, first, last)
    for night, tracks in zip(nights, tracks_by_night(nights, city, history), strict=True):
        judged = judge(night, tracks)
        rows += _rows(night, judged, tracks, history.zone)
        if tracks and any(one.verdict != UNKNOWABLE for one in judged):
            savings.append(riders_saved(judged, tracks))
            hours = min(hours, max(history.last - night.span[1], 0) / 3600)
    if savings:
        method = _method(hours, counts_harm=knows_usual_riders(city, nights[0].day))
    elif rows:
        method = "No stop is knowable, so the riders saved cannot be estimated."
    else:
        method = "No truck was sent out."
    counts = Counter(row.verdict for row in rows)
    stops = pd.DataFrame(rows, columns=StopRow._fields)
    stops = stops.astype(dict.fromkeys(("reported", "moved", "bikes_before", "bikes_after"), "Int64"))
    verdicts = {verdict: counts[verdict] for verdict in VERDICTS}
    return CarriedOut(stops, verdicts, sum(savings) if savings else None, method)


def _within(nights: Sequence[Night], history: StatusHistory, first: date, last: date) -> list[Night]:
    """Return the nights that are for a day of the period, or have a stop in it. Refuse them if the history has none."""
    start = day_start(first, history.zone)
    end = day_start(last + timedelta(days=1), history.zone)
    within = [one for one in nights if first <= one.day <= last or (one.span[0] < end and one.span[1] >= start)]
    asked = within or nights
    seen = [one for one in asked if one.span[0] < history.last and one.span[1] > history.first]
    if asked and not seen:
        raise InputError(
            f"The stops of --night were due from {_local(asked[0].span[0], history.zone)} to "
            f"{_local(asked[-1].span[1], history.zone)}, but the status history runs from "
            f"{_local(history.first, history.zone)} to {_local(history.last, history.zone)}. "
            "Give --status the history of that time."
        )
    if seen and not within:
        day = day_at(max(seen[-1].span[0], history.first), history.zone)
        raise InputError(
            f"The stops of --night are for {seen[-1].day}, outside the period reviewed, {first} to {last}. "
            f"Give --first-day {day}."
        )
    return within


def _rows(night: Night, judged: Sequence[Judged], tracks: Mapping[str, Track], zone: tzinfo) -> Iterator[StopRow]:
    timed = {stop for route in night.routes if not route.leeway for stop in route.stops}
    for stop, verdict, reason, moved, sighting, _ in judged:
        due = _local(stop.due, zone) if stop in timed else ""
        given = (stop.truck, stop.order, stop.station_id, stop.name, stop.quantity, due, stop.reported)
        row = StopRow(str(night.day), *given, verdict, moved, reason)
        if sighting is not None:
            track = tracks[stop.station_id]
            row = row._replace(
                time_before=_local(track.time[sighting.before], zone),
                bikes_before=int(track.bikes[sighting.before]),
                time_after=_local(track.time[sighting.after], zone),
                bikes_after=int(track.bikes[sighting.after]),
            )
        yield row


def _local(moment: float, zone: tzinfo) -> str:
    return datetime.fromtimestamp(moment, zone).isoformat(timespec="minutes")


def _method(hours: float, *, counts_harm: bool) -> str:
    until = f"{HOURS} hours after the last stop"
    if round(hours) < HOURS:
        until = f"the history ends, {hours:.0f} h after the last stop"
    harm = "Those whom the moves turned away are taken off, at the station's usual rate"
    if not counts_harm:
        harm = "Those whom the moves turned away are not taken off, as the instance has no usual rates for that day"
    return (
        f"Each visited station is played again without the moves until {until}, counting the riders who would then "
        f"have found no bike or no dock. {harm}, and a stop that is not knowable counts by the chance that it was made."
    )
