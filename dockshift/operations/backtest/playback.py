"""The days that a backtest's report plays on its map, as `playback.json` holds them."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from dockshift.model.arrays import Floats, Place
from dockshift.model.calendar import date_from
from dockshift.model.city.crews import Crew, crews_of
from dockshift.model.city.depots import with_fleet
from dockshift.model.city.flows import day_start
from dockshift.model.errors import InputError
from dockshift.operations.backtest.inputs import Inputs
from dockshift.operations.backtest.simulation import Simulation

_STEP = 600  # seconds between frames
_FRAMES = 24 * 3600 // _STEP + 1
_MOST_BYTES = 4_000_000
_BYTES_A_STOP = 32
_EMPTY = ord("?")  # a level is one character, this for no bikes. Those after it seldom need escaping


class _Waypoint(NamedTuple):
    """A truck is at a place at a moment, and has this load from then on."""

    moment: float
    place: Place
    load: int


def day_to_show(given: str | date | None, days: Sequence[date]) -> date:
    """Return the day that the report must be able to play."""
    if given is None:
        return days[0]
    day = date_from(given, "show_day")
    if day not in days:
        raise InputError(f"--show-day {day} is not replayed. Give a day from {days[0]} to {days[-1]}.")
    return day


def playback(inputs: Inputs, simulations: Sequence[Simulation], shown: date) -> dict[str, Any]:
    """Return as many days as fit, from the shown one on and then back. If not even it fits, it has the first rows."""
    rows = max(_fitting([_size(one, shown) for one in simulations]), 2)
    simulations = simulations[:rows]
    wanted = sorted(inputs.days, key=lambda day: (day < shown, abs(day - shown)))
    fitting = _fitting([sum(_size(one, day) for one in simulations) for day in wanted])
    days = sorted(wanted[: max(fitting, 1)])
    city = inputs.city
    assert city.stations.coordinates is not None
    # With no depot of its own, a city's trucks are drawn from its middle.
    depot = city.depot or city.stations.coordinates.mean(axis=0)
    return {
        "step": _STEP,
        "shown": str(shown),
        "places": np.vstack([depot, city.stations.coordinates, *city.other_depots]).tolist(),
        "docks": city.stations.capacity.tolist(),
        "days": [{"day": str(day), "clock": _clock(inputs, day)} for day in days],
        "rows": [{**one.case._asdict(), "days": list(_played_days(one, days))} for one in simulations],
    }


def _size(simulation: Simulation, day: date) -> int:
    """Return about how many bytes a day of one row takes."""
    stops = len(simulation.moves[day].stops) + 2 * simulation.case.trucks
    return _FRAMES * (len(simulation.inputs.levels) + 8) + _BYTES_A_STOP * stops


def _fitting(sizes: Sequence[int]) -> int:
    return int((np.cumsum(sizes) <= _MOST_BYTES).sum())


def _moments(inputs: Inputs, day: date) -> Floats:
    """Return the time of each frame. A day on which the clocks change has more, or fewer."""
    return np.arange(day_start(day, inputs.timezone), day_start(day + timedelta(1), inputs.timezone) + 1, _STEP)


def _clock(inputs: Inputs, day: date) -> list[str]:
    zone = ZoneInfo(inputs.timezone)
    return [f"{datetime.fromtimestamp(moment, zone):%H:%M}" for moment in _moments(inputs, day)]


def _played_days(simulation: Simulation, days: Sequence[date]) -> Iterator[dict[str, object]]:
    """Play a simulation again, and yield the frames of some of its days."""
    inputs = simulation.inputs
    again = Simulation(inputs, simulation.case)
    tracks = _tracks(simulation)
    lost_at = simulation.replay.events.time[simulation.replay.lost]
    for day, moves in simulation.moves.items():
        if day not in days:
            again.play(day, moves)
            continue
        again.begin(day, moves)
        moments = _moments(inputs, day)
        levels = []
        for moment in moments:
            again.play_before(moment)
            levels.append("".join(map(chr, (again.replay.levels + _EMPTY).tolist())))
        lost = lost_at.searchsorted(moments)
        trucks = [_within(track, moments[0], moments[-1]) for track in tracks]
        yield {"levels": levels, "lost": (lost - lost[0]).tolist(), "trucks": trucks}


def _tracks(simulation: Simulation) -> list[list[_Waypoint]]:
    """Return each truck's waypoints over all the days. Between two, it stands or drives."""
    if not simulation.case.trucks:
        return []
    inputs = simulation.inputs
    crews = crews_of(with_fleet(inputs.city, inputs.fleets[simulation.case.fleet]))
    start = day_start(inputs.days[0], inputs.timezone)
    tracks = [[_Waypoint(start, crew.depot, crew.first_load)] for crew in crews]

    def arrive(track: list[_Waypoint], crew: Crew, goal: _Waypoint) -> None:
        last = track[-1]
        seconds = 60 * crew.minutes_per_metre * float(inputs.city.distances[last.place, goal.place])
        track += [last._replace(moment=max(goal.moment - seconds, last.moment)), goal]

    for shift in (shift for moves in simulation.moves.values() for shift in moves.shifts):
        track = tracks[shift.truck]
        crew = crews[shift.truck]
        for visit in shift.visits:
            arrive(track, crew, _Waypoint(visit.arrival, visit.station + 1, track[-1].load - visit.quantity))
        if shift.home is not None:
            arrive(track, crew, _Waypoint(shift.home, crew.depot, track[-1].load))
    return tracks


def _within(track: Sequence[_Waypoint], start: float, end: float) -> list[list[int]]:
    """Return a day's waypoints, with one on either side, in seconds since its start."""
    first, last = np.searchsorted([point.moment for point in track], [start, end])
    return [[round(point.moment - start), point.place, point.load] for point in track[max(first - 1, 0) : last + 1]]
