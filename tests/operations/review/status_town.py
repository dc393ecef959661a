"""A synthetic town's status, and a slow count of it, minute by minute."""

from collections import Counter
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

import dockshift

ZONE = ZoneInfo("Europe/Madrid")
DOCKS = 6


class Row(NamedTuple):
    time: int
    station: str
    bikes: int
    free: int
    installed: int = 1


def at(text):
    return int(datetime.fromisoformat(text).replace(tzinfo=ZONE).timestamp())


def write_status(rows, path="status.csv"):
    lines = [",".join(map(str, row)) for row in rows]
    Path(path).write_text(
        "\n".join(["last_updated,station_id,num_bikes_available,num_docks_available,is_installed", *lines])
    )
    return path


def polled(first, end, bikes_at, ids="ab", step=600):
    """Return rows in which `bikes_at(station, local time)` gives the bikes, or None for no row."""
    cells = (
        (time, station, bikes_at(station, datetime.fromtimestamp(time, ZONE)))
        for time in range(at(first), at(end), step)
        for station in ids
    )
    return [Row(time, station, bikes, DOCKS - bikes) for time, station, bikes in cells if bikes is not None]


def build_town(ids="ab", status=None, **options):
    lines = [f"{station},{41.4 + number / 100},2.18765,{DOCKS}" for number, station in enumerate(ids)]
    Path("list.csv").write_text("\n".join(["station_id,lat,lon,capacity", *lines]))
    status = status or write_status(polled("2024-01-08", "2024-01-10", lambda _, time: time.hour % 5, ids), "old.csv")
    dockshift.build_instance(
        stations="list.csv", status=status, depot=(41.4, 2.18), timezone=ZONE.key, out="town", **options
    )
    return "town"


def states_by_minute(rows, hold):
    """Return one station's state in each minute. `hold(gap)` is how long a row holds if the next is so far off."""
    states = {}
    for row, following in zip(rows, [*rows[1:], None], strict=True):
        state = "fine"
        if not row.installed or row.bikes + row.free == 0:
            state = "out_of_service"
        elif row.bikes == 0:
            state = "empty"
        elif row.free == 0:
            state = "full"
        seconds = hold(following.time - row.time if following else float("inf"), row.time)
        states |= dict.fromkeys(range(row.time, row.time + int(seconds), 60), state)
    return states


def slow_count(states, first_day, days, start, end):
    """Return a station's columns, for hours from `start` to `end` minutes after midnight."""
    minutes = Counter()
    seen_days = set()
    longest = spell = 0
    before = None
    origin = datetime.fromisoformat(first_day)
    for moment in range(at(first_day), at(first_day) + (days + 2) * 86400, 60):
        local = datetime.fromtimestamp(moment, ZONE).replace(tzinfo=None)
        day, minute = divmod((local - origin) // timedelta(minutes=1) - start, 1440)
        state = states.get(moment, "no_readings") if 0 <= day < days and minute < end - start else None
        minutes[state] += 1
        if state in ("fine", "empty", "full"):
            seen_days.add(day)
        spell = spell + 1 if state == before else 1
        if state in ("empty", "full"):
            longest = max(longest, spell)
        before = state
    return {
        "minutes_empty": minutes["empty"] / len(seen_days),
        "minutes_full": minutes["full"] / len(seen_days),
        "minutes_out_of_service": minutes["out_of_service"] / days,
        "minutes_no_readings": minutes["no_readings"] / days,
        "longest_spell_minutes": longest,
    }
