"""`tonight` against a loopback feed of Citi Bike's stations, with a synthetic history and a mixed fleet.

It has 2,226 stations, 56 days of riders and a full table of distances. It plans for 20 trucks of two kinds from two
depots, collects broken bikes, and logs to MLflow.
"""

import json
import os
import subprocess
import sys
import tempfile
import threading
import time
from dataclasses import replace
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np

from benchmarks.common import DATA, show
from dockshift import Stations, save_instance, synthetic_city
from dockshift.store.fleet_file import fleet_from

FEED = DATA / "gbfs" / "citibike_nyc"
DAYS, SECONDS = 56, 10
CREW = {"shift_minutes": 360, "minutes_per_stop": 3, "minutes_per_bike": 0.5}
FLEET = {
    "depots": [{"name": "brooklyn", "lat": 40.66, "lon": -74.0}, {"name": "bronx", "lat": 40.81, "lon": -73.92}],
    "trucks": [
        {"name": "box", "count": 8, "capacity": 40, "depot": "brooklyn", "speed_kmh": 15, "spare_bikes": 10, **CREW},
        {"name": "van", "count": 12, "capacity": 20, "depot": "bronx", "speed_kmh": 18, **CREW},
    ],
}


class Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *_: object) -> None:
        pass


def write_city(folder: Path) -> None:
    """Give the real stations a synthetic city's riders, and a table of distances as a build with streets would."""
    listed = json.loads((FEED / "station_information.json").read_bytes())["data"]["stations"]
    ids, names, capacity, lat, lon = (
        [one[key] for one in listed] for key in ("station_id", "name", "capacity", "lat", "lon")
    )
    stations = Stations(tuple(ids), tuple(names), np.array(capacity), np.array(capacity) // 2, np.c_[lat, lon])
    made = synthetic_city(len(ids), days=DAYS)
    assert made.flows is not None
    depot, other = ((one["lat"], one["lon"]) for one in FLEET["depots"])
    city = replace(
        made,
        stations=stations,
        fleet=fleet_from(FLEET),
        depot=depot,
        other_depots=(other,),
        road_distances=None,
        flows=replace(made.flows, ids=stations.ids, timezone="America/New_York"),
    )
    save_instance(replace(city, road_distances=np.round(1.3 * city.distances)), folder)


def night(home: Path, address: str, *budget: str) -> tuple[float, float]:
    """Run the command as cron would, and return its seconds outside the search and its peak memory in GB."""
    status = json.loads((FEED / "station_status.json").read_bytes())
    shift = int(time.time()) - status["last_updated"]
    for station in status["data"]["stations"]:
        station["last_reported"] += shift
    (home / "station_status.json").write_text(json.dumps(status | {"last_updated": int(time.time())}))
    feeds = [{"name": "station_status", "url": f"{address}/station_status.json"}]
    (home / "gbfs.json").write_text(json.dumps({"data": {"en": {"feeds": feeds}}}))
    command = [sys.executable, "-m", "dockshift", "tonight", home / "city", "--status", f"{address}/gbfs.json"]
    command += ["--out", home / "night", "--collect-broken", "--tracking", home / "mlflow.db", *budget]
    began = time.perf_counter()
    with subprocess.Popen(command, env=os.environ | {"NO_PROXY": "127.0.0.1"}) as process:
        _, code, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - began
    if code:
        sys.exit("tonight failed")
    search = json.loads((home / "night" / "run.json").read_bytes())["search_seconds"]
    print(f"{seconds:.1f} s in all, {search:.1f} s of search, {usage.ru_utime + usage.ru_stime:.1f} s of CPU")
    return seconds - search, usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e9 / 1024)


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        ThreadingHTTPServer(("127.0.0.1", 0), partial(Quiet, directory=folder)) as server,
    ):
        threading.Thread(target=server.serve_forever, daemon=True).start()
        home, address = Path(folder), f"http://127.0.0.1:{server.server_port}"
        write_city(home / "city")
        night(home, address, "--iterations", "100")  # compiles the kernels, and makes the MLflow store
        outside, gigabytes = night(home, address, "--seconds", str(SECONDS))
        server.shutdown()
    show(f"Time outside the search, over a {SECONDS} s search", outside / SECONDS, most=1)
    show("Peak memory, GB", gigabytes, most=2)


if __name__ == "__main__":
    main()
