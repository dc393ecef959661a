"""A small city where rain keeps nine riders in ten at home, with its weather."""

import tempfile
from dataclasses import replace
from datetime import date, timedelta
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import dockshift
from dockshift.ingest.synthetic.trips import synthetic_trips
from dockshift.model.city.flows import day_start

DAYS = [date(2024, 1, 1) + timedelta(later) for later in range(46)]
WET = DAYS[3::4]
WET_DAY = date(2024, 2, 13)  # a Tuesday, between two dry days
CREWS = dockshift.Fleet(trucks=2, capacity=15, shift_minutes=120, speed_kmh=15, minutes_per_stop=3)
OWN_FORECASTS = """
import numpy as np


def nobody(past, day):
    assert past.flows.days[-1] < str(day)
    return np.zeros((2, len(past.stations), 24))
"""


@cache
def rainy_city():
    made = dockshift.synthetic_city(12, days=len(DAYS))
    zone = made.flows.timezone
    trips = synthetic_trips(made)
    row = np.searchsorted([day_start(day, zone) for day in DAYS[1:]], trips.start, "right")
    kept = ~np.isin(DAYS, WET)[row] | (np.random.default_rng(0).random(len(row)) < 0.1)
    ids = np.array(made.stations.ids)
    log = {
        "started_at": pd.to_datetime(trips.start.round(), unit="s", utc=True),
        "ended_at": pd.to_datetime(trips.end.round(), unit="s", utc=True),
        "start_station_id": ids[trips.origin],
        "end_station_id": ids[trips.destination],
    }
    lat, lon = made.stations.coordinates.T
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        pd.DataFrame(log)[kept].to_csv(folder / "trips.csv", index=False)
        stations = {"station_id": ids, "lat": lat, "lon": lon, "capacity": made.stations.capacity}
        pd.DataFrame(stations).to_csv(folder / "stations.csv", index=False)
        files = {"stations": folder / "stations.csv", "trips": folder / "trips.csv"}
        city = dockshift.build_instance(**files, depot=made.depot, timezone=zone)
    return replace(city, fleet=CREWS)


def write_weather(name="weather.csv", days=DAYS, wet=WET):
    rain = [20 * (day in wet) for day in days]
    pd.DataFrame({"date": days, "temperature_c": 15, "precipitation_mm": rain}).to_csv(name, index=False)
    return name
