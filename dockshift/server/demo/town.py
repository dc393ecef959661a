"""The operator's tutorial's town. Run `python -m dockshift.server.demo.town`.

It writes the files that an operator would have, and then serves a feed of the levels by the real clock.
"""

import time
from contextlib import suppress
from itertools import chain
from pathlib import Path

import numpy as np
import pandas as pd

from dockshift.ingest.synthetic.trips import TIMEZONE, synthetic_trips
from dockshift.model.city.flows import Trips, day_start
from dockshift.model.city.stations import Stations
from dockshift.server.demo.city import SimulatedCity
from dockshift.server.demo.feed import SimulatedFeed
from dockshift.server.demo.synthetic import FIRST_DAY, demo_instance, endless_trips

_WEEK_SECONDS = 7 * 24 * 3600
_SECONDS_A_READING = 600


def write_town(folder: Path, now: float) -> SimulatedCity:
    """Write the stations, four weeks of trips and two of levels, up to last Monday. Return the town as it is now.

    No truck has been out, and the log has the trips of all who wanted to ride, even from an empty station.
    """
    instance = demo_instance(stations=40, trucks=2, shift_minutes=360)
    first_monday = day_start(FIRST_DAY, TIMEZONE)
    delay = (now - first_monday) // _WEEK_SECONDS * _WEEK_SECONDS  # whole weeks, so every reader gets the same figures
    monday = first_monday + delay
    history = _delayed(synthetic_trips(instance), delay)
    future = (_delayed(trips, delay) for trips in endless_trips(instance))
    town = SimulatedCity(instance, chain([history], future), monday - 2 * _WEEK_SECONDS)

    folder.mkdir(exist_ok=True)
    _station_list(instance.stations).to_csv(folder / "stations.csv", index=False)
    _trip_log(instance.stations, history).to_csv(folder / "trips.csv", index=False)
    _status_history(town, monday).to_csv(folder / "status.csv", index=False)
    town.advance(now)
    return town


def _delayed(trips: Trips, seconds: float) -> Trips:
    return trips._replace(start=trips.start + seconds, end=trips.end + seconds)


def _station_list(stations: Stations) -> pd.DataFrame:
    assert stations.coordinates is not None
    lat, lon = stations.coordinates.T
    names = [f"Synthetic {station}" for station in stations.ids]
    return pd.DataFrame({"id": stations.ids, "name": names, "lat": lat, "lon": lon, "capacity": stations.capacity})


def _trip_log(stations: Stations, trips: Trips) -> pd.DataFrame:
    ids = np.array(stations.ids)
    columns = {
        "started_at": pd.to_datetime(trips.start.round(), unit="s"),
        "ended_at": pd.to_datetime(trips.end.round(), unit="s"),
        "start_station_id": ids[trips.origin],
        "end_station_id": ids[trips.destination],
    }
    return pd.DataFrame(columns)


def _status_history(town: SimulatedCity, until: float) -> pd.DataFrame:
    readings = []
    while town.now() < until:
        moment = pd.to_datetime(town.now(), unit="s")
        readings.append(pd.DataFrame({"time": moment, "station_id": town.instance.stations.ids, "bikes": town.levels}))
        town.advance(town.now() + _SECONDS_A_READING)
    return pd.concat(readings)


def main() -> None:
    """Write `synthetic/`, with the feed's address in `feed.txt`, and serve the feed until interrupted."""
    folder = Path("synthetic")
    town = write_town(folder, time.time())
    with suppress(KeyboardInterrupt), SimulatedFeed(town) as feed:
        (folder / "feed.txt").write_text(feed.url + "\n", "utf-8")
        print(f"Wrote {folder}/.\nFeed: {feed.url}\nCtrl-C stops the feed.", flush=True)
        while True:
            time.sleep(1)
            town.advance(time.time())


if __name__ == "__main__":
    main()
