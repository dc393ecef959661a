"""A simulated city's GBFS feed, on a free loopback port."""

import json
import threading
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, HTTPServer
from typing import Any, Self

from dockshift.ingest.status.gbfs_json import Document
from dockshift.server.demo.city import SimulatedCity

_SECONDS_TO_STOP = 0.02


class SimulatedFeed:
    """Serves within a `with` block. Its stamps are fresh however much it lags, as those of many real feeds are."""

    def __init__(self, city: SimulatedCity, lag_seconds: float = 0) -> None:
        self.lag_seconds = lag_seconds
        self.is_down = False
        self.out_of_service: set[str] = set()  # ids
        self._city = city
        self._server = HTTPServer(("127.0.0.1", 0), lambda *request: _Handler(self, *request))
        self.url = f"http://127.0.0.1:{self._server.server_port}/gbfs.json"

    def __enter__(self) -> Self:
        threading.Thread(target=self._server.serve_forever, args=[_SECONDS_TO_STOP], daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._server.shutdown()
        self._server.server_close()

    def document(self, path: str) -> Document | None:
        """Return the file at a path, if there is one."""
        files = {
            "/gbfs.json": self._discovery,
            "/station_information.json": self._information,
            "/station_status.json": self._status,
        }
        if path not in files:
            return None
        return {"last_updated": int(self._city.now()), "ttl": 0, "version": "2.3", "data": files[path]()}

    def _discovery(self) -> Document:
        names = ("station_information", "station_status")
        return {"en": {"feeds": [{"name": name, "url": self.url.replace("gbfs", name)} for name in names]}}

    def _information(self) -> Document:
        stations = self._city.instance.stations
        assert stations.coordinates is not None
        rows = zip(stations.ids, stations.names, stations.capacity.tolist(), stations.coordinates.tolist(), strict=True)
        records = [
            {"station_id": station, "name": name, "capacity": docks, "lat": lat, "lon": lon}
            for station, name, docks, (lat, lon) in rows
        ]
        return {"stations": records}

    def _status(self) -> Document:
        stations = self._city.instance.stations
        levels = self._city.levels_ago(self.lag_seconds)
        records = [
            {
                "station_id": station,
                "num_bikes_available": bikes,
                "num_docks_available": docks - bikes,
                "is_installed": station not in self.out_of_service,
                "is_renting": station not in self.out_of_service,
                "is_returning": station not in self.out_of_service,
                "last_reported": int(self._city.now()),
            }
            for station, bikes, docks in zip(stations.ids, levels.tolist(), stations.capacity.tolist(), strict=True)
        ]
        return {"stations": records}


class _Handler(BaseHTTPRequestHandler):
    def __init__(self, feed: SimulatedFeed, *request: Any) -> None:
        self._feed = feed
        super().__init__(*request)

    def do_GET(self) -> None:
        document = self._feed.document(self.path)
        if self._feed.is_down:
            self.send_error(HTTPStatus.SERVICE_UNAVAILABLE)
        elif document is None:
            self.send_error(HTTPStatus.NOT_FOUND)
        else:
            body = json.dumps(document).encode()
            self.send_response(HTTPStatus.OK)
            self.send_header("Content-Type", "application/json")
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

    def log_message(self, *_: object) -> None:
        """Say nothing of each request."""
