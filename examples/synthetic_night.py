"""Save the synthetic city, and a synthetic status with its levels, to try `dockshift tonight` on.

python synthetic_night.py FOLDER [TIME]
dockshift tonight FOLDER --status FOLDER/station_status.json --out night

The status is of this moment, or else of TIME in the city's zone, such as 2024-04-09T21:30.
"""

import json
import sys
from datetime import datetime
from pathlib import Path
from zoneinfo import ZoneInfo

import dockshift

city, folder = dockshift.synthetic_city(), Path(sys.argv[1])
dockshift.save_instance(city, folder, parquet=True)
levels = zip(city.stations.ids, city.stations.bikes.tolist(), strict=True)
stations = [{"station_id": station, "num_bikes_available": bikes} for station, bikes in levels]
zone = ZoneInfo(city.flows.timezone)
taken = datetime.fromisoformat(sys.argv[2]).replace(tzinfo=zone) if sys.argv[2:] else datetime.now(zone)
status = {"last_updated": int(taken.timestamp()), "data": {"stations": stations}}
(folder / "station_status.json").write_text(json.dumps(status))
