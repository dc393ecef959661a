"""A synthetic town whose riders stay at home in the rain, as the files that `build` reads."""

from datetime import date, datetime, time, timedelta
from pathlib import Path

import numpy as np

from dockshift import build_instance

ZONE = "Europe/Madrid"
FIRST = date(2024, 9, 16)
DAY = date(2024, 10, 17)  # a wet Thursday
LAST = date(2024, 10, 20)
NAMES = {"007": "Plaça Nova", "=1+1": "</script><img src=x onerror=alert(1)>", "NA": "Mercat", "12.10": "Port Vell"}

_WET_SHARE = 0.3
_HOURLY = np.array([1, 1, 1, 1, 1, 2, 4, 12, 20, 10, 6, 6, 7, 7, 6, 8, 12, 20, 14, 8, 5, 4, 3, 2])  # trips


def days():
    return [FIRST + timedelta(count) for count in range((LAST - FIRST).days + 1)]


def is_wet(day):
    return (DAY - day).days % 4 == 0


def trips(seed=0):
    """Return (start, end, origin, destination) for each trip, in local time."""
    rng = np.random.default_rng(seed)
    rows = []
    for day in days():
        hours = np.repeat(np.arange(24), rng.poisson(2 * _HOURLY * (_WET_SHARE if is_wet(day) else 1)))
        for hour in hours.tolist():
            start = datetime.combine(day, time(hour)) + timedelta(seconds=int(rng.integers(3600)))
            rows.append((start, start + timedelta(minutes=10), *rng.choice(list(NAMES), 2, replace=False)))
    return rows


def write_trips(path, rows):
    lines = ["started_at,ended_at,start_station_id,end_station_id", *(",".join(map(str, row)) for row in rows)]
    Path(path).write_text("\n".join(lines) + "\n")
    return path


def write_weather(path, rain):
    """Write the millimetres of some days."""
    lines = ["date,temperature_c,precipitation_mm", *(f"{day},15,{amount}" for day, amount in rain.items())]
    Path(path).write_text("\n".join(lines) + "\n")
    return path


def past_rain():
    return {day: 20 * is_wet(day) for day in days() if day < DAY}


def build_town(folder, rows, rain):
    """Build `folder/city`, and return its path."""
    folder = Path(folder)
    folder.mkdir(exist_ok=True)
    stations = [f"{station},{name},41.40{row},2.18,30" for row, (station, name) in enumerate(NAMES.items())]
    (folder / "stations.csv").write_text("\n".join(["station_id,name,lat,lon,capacity", *stations]) + "\n", "utf-8")
    build_instance(
        stations=folder / "stations.csv",
        trips=write_trips(folder / "trips.csv", rows),
        weather=write_weather(folder / "past.csv", rain),
        depot=(41.4, 2.18),
        timezone=ZONE,
        out=folder / "city",
    )
    return folder / "city"
