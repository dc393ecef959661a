"""A real server on a free loopback port, with a simulated city, its feed, and a clock that moves only when told."""

import uuid
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import requests

from dockshift.model.city.crews import crews_of
from dockshift.model.live.views import DispatcherView, DriverView
from dockshift.operations.live.city import CityWatch
from dockshift.operations.live.desk import DISPATCHER
from dockshift.operations.live.service import open_service
from dockshift.policies.table import PolicyChoice
from dockshift.server.demo.driver import SimulatedDriver
from dockshift.server.demo.feed import SimulatedFeed
from dockshift.server.demo.stepper import run_until
from dockshift.server.demo.synthetic import demo_instance, simulated
from dockshift.server.hosting import serving
from dockshift.server.listener import listen


class Rig:
    """Serves within a `with` block. By default it is 08:00, and two vans of 30 stations have a shift until 12:00.

    Time passes only in `advance` and `jump`. A tap moves no simulated bike: `move` does. The `feed` has `lag_seconds`,
    `is_down` and `out_of_service` to set. A holder is a truck's number, or `DISPATCHER`.
    """

    def __init__(self, folder: Path, city=None, *, policy="lookahead", lag_seconds=0):
        self.folder = folder
        self.city = city or simulated(demo_instance(stations=30, trucks=2, shift_minutes=240))
        self.feed = SimulatedFeed(self.city, lag_seconds)
        self.drivers = []
        self.port = 0
        self._choice = policy if isinstance(policy, PolicyChoice) else PolicyChoice.of(policy)
        self._whole = ExitStack()
        self._server = ExitStack()
        self._session = requests.Session()
        self._session.trust_env = False

    def __enter__(self):
        with ExitStack() as stack:
            stack.enter_context(self.feed)
            stack.callback(self.stop)
            self.start()
            self._whole = stack.pop_all()
        return self

    def __exit__(self, *_):
        self._whole.close()

    def start(self):
        """Start the server, on the folder and the port that it had."""
        cities = CityWatch(self.city.instance, self.city.now)
        opened = open_service(self.folder, cities, self.feed.url, self._choice, self.city.now)
        self.service = self._server.enter_context(opened)
        listener = self._server.enter_context(listen(port=self.port))
        self.port = listener.getsockname()[1]
        self._server.enter_context(serving(self.service, listener))

    def stop(self):
        self._session.close()
        self._server.close()

    def restart(self):
        self.stop()
        self.start()

    def advance(self, seconds):
        """Let time pass, while the server polls each minute, and any simulated drivers work."""
        run_until(self.city.now() + seconds, self.city, self.service, self.drivers)

    def jump(self, seconds):
        """Let time pass quickly, with one poll and one tick at its end."""
        self.city.advance(self.city.now() + seconds)
        self.service.poll()
        self.service.tick()

    def move(self, station_id, quantity):
        """Really drop bikes at a station, or pick them up. Return as many as it allowed."""
        return self.city.move(self.city.instance.stations.index[station_id], quantity)

    def add_drivers(self, *trucks, counts=False):
        """Give these trucks, or else all, simulated drivers who work by HTTP from today on."""
        crews = crews_of(self.city.instance)
        today = self.overview().day
        for truck in trucks or range(1, len(crews) + 1):
            page = _HttpPage(self, truck)
            self.drivers.append(SimulatedDriver(self.city, crews[truck - 1], page, today, counts=counts))

    @property
    def url(self):
        return f"http://127.0.0.1:{self.port}"

    def secret(self, holder=DISPATCHER):
        return self.service.desk.secrets()[holder]

    def link(self, holder=DISPATCHER):
        """Return the address of a holder's page."""
        return f"{self.url}/page/{self.secret(holder)}"

    def call(self, holder, path, body=None):
        """GET a path, or POST a body as JSON, and return the response whatever its status."""
        headers = {"Authorization": f"Bearer {self.secret(holder)}"}
        method = "GET" if body is None else "POST"
        return self._session.request(method, self.url + path, json=body, headers=headers, timeout=120)

    def view(self, truck):
        return _read(DriverView, self.call(truck, "/api/truck"))

    def tap(self, truck, action, **fields):
        return _read(DriverView, self.call(truck, "/api/taps", {"id": uuid.uuid4().hex, "action": action} | fields))

    def overview(self):
        return _read(DispatcherView, self.call(DISPATCHER, "/api/city"))

    def command(self, action, **fields):
        body = {"id": uuid.uuid4().hex, "action": action} | fields
        return _read(DispatcherView, self.call(DISPATCHER, "/api/commands", body))


class _HttpPage(NamedTuple):
    rig: Rig
    truck: int

    def view(self):
        return self.rig.view(self.truck)

    def tap(self, tap):
        return self.rig.tap(self.truck, **tap.model_dump())


def _read(view, response):
    assert response.ok, f"{response.status_code}: {response.text}"
    return view.model_validate_json(response.content)
