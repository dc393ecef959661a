"""The demo's trucks: each drives itself until a person opens its page."""

from contextlib import suppress
from datetime import date, datetime
from typing import NamedTuple
from zoneinfo import ZoneInfo

from dockshift.ingest.synthetic.trips import TIMEZONE
from dockshift.model.city.crews import crews_of
from dockshift.model.city.flows import day_at
from dockshift.model.errors import InputError
from dockshift.model.live.requests import Done, Tap
from dockshift.model.live.views import DriverView
from dockshift.operations.live.desk import DISPATCHER, Desk
from dockshift.operations.live.service import Service
from dockshift.server.demo.city import SimulatedCity
from dockshift.server.demo.driver import SimulatedDriver
from dockshift.server.demo.stepper import run_until

STEP_SECONDS = 5
_NIGHT_STEP_SECONDS = 300  # while no truck is on duty


class _Confirmed(NamedTuple):
    """What tells one stop from another."""

    truck: int
    time: datetime
    station: str
    moved: int


class _DeskPage(NamedTuple):
    """A page that is not reached by HTTP, so that only people count as callers."""

    desk: Desk
    truck: int
    really_moved: dict[_Confirmed, int]

    def view(self) -> DriverView:
        return self.desk.driver_view(self.truck)

    def tap(self, tap: Tap) -> DriverView:
        with suppress(InputError):  # the dispatcher has just taken the truck out
            view = self.desk.tap(self.truck, tap)
            if isinstance(tap, Done):
                self.really_moved[_Confirmed(self.truck, view.time, tap.station, tap.moved)] = tap.moved
        return self.view()


class Traffic:
    """Moves a `demo_instance` on, a step at a time. What people confirm or undo happens at its stations."""

    def __init__(self, city: SimulatedCity, service: Service) -> None:
        self._city = city
        self._service = service
        self._drivers: dict[int, SimulatedDriver] = {}
        self._really_moved: dict[_Confirmed, int] = {}  # at today's stops

    def step(self) -> None:
        """Let a little time pass, or more at night."""
        today = self._today()
        self._assign_drivers()
        self._follow_stops()
        run_until(self._city.now() + self._seconds(), self._city, self._service, self._drivers.values())
        if self._today() != today:
            self._really_moved.clear()

    def _seconds(self) -> float:
        for truck, driver in self._drivers.items():
            is_on_duty = self._service.desk.driver_view(truck).truck.status not in ("off", "out")
            if is_on_duty or driver.due < self._city.now() + _NIGHT_STEP_SECONDS:
                return STEP_SECONDS
        return _NIGHT_STEP_SECONDS

    def _today(self) -> date:
        return day_at(self._city.now(), ZoneInfo(TIMEZONE))

    def _assign_drivers(self) -> None:
        desk = self._service.desk
        van = crews_of(self._city.instance)[0]
        for truck in sorted(desk.secrets().keys() - {DISPATCHER}):
            if truck not in self._drivers:
                page = _DeskPage(desk, truck, self._really_moved)
                self._drivers[truck] = SimulatedDriver(self._city, van, page, self._today())
            if truck in self._service.callers:
                self._drivers[truck].hand_over()

    def _follow_stops(self) -> None:
        index = self._city.instance.stations.index
        made = self._service.desk.stops(self._today())
        stops = [_Confirmed(stop.truck, stop.time, stop.station.id, stop.moved) for stop in made]
        for undone in self._really_moved.keys() - stops:
            self._city.move(index[undone.station], -self._really_moved.pop(undone))
        for stop in stops:
            if stop not in self._really_moved:
                self._really_moved[stop] = self._city.move(index[stop.station], stop.moved)
