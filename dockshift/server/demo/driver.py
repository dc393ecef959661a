"""A simulated driver, who knows only what the page says and what is to be seen at a station."""

import math
import secrets
from collections.abc import Iterator
from datetime import date, timedelta
from itertools import count
from typing import Protocol

from dockshift.model.city.crews import Crew
from dockshift.model.live.requests import Done, Duty, Level, Tap
from dockshift.model.live.views import DriverView, OrderView
from dockshift.server.demo.city import SimulatedCity
from dockshift.simulation.shifts import Shift, TimedTruck, shift_seconds, shift_start

_SECONDS_BETWEEN_LOOKS = 15  # while there is no order


class Page(Protocol):
    """One truck's page."""

    def view(self) -> DriverView:
        """Look at it."""

    def tap(self, tap: Tap) -> DriverView:
        """Tap, and look."""


class SimulatedDriver:
    """Works the truck's shift each day, at the backtest's pace. Call `act` when the city's time reaches `due`.

    Bikes move on arrival, and the stop is confirmed when they have been handled. The page is not read on the way, so
    a withdrawn order costs the whole drive. One who `counts` corrects the page's level before moving any bike.
    """

    def __init__(self, city: SimulatedCity, crew: Crew, page: Page, first_day: date, *, counts: bool = False) -> None:
        self.due = city.now()
        self._city = city
        self._kind = crew.kind
        self._page = page
        self._counts = counts
        self._truck = TimedTruck(crew, city.instance.distances)
        self._unconfirmed: Done | None = None
        self._pauses = self._work(first_day)

    def act(self) -> None:
        """Do what is due."""
        self.due = next(self._pauses)

    def hand_over(self) -> None:
        """Leave the truck to a person, who finds its stop still to be made."""
        self.due = math.inf
        if done := self._unconfirmed:
            self._city.move(self._city.instance.stations.index[done.station], -done.moved)
        self._unconfirmed = None

    def _work(self, first_day: date) -> Iterator[float]:
        """Yield each time until which there is nothing to do."""
        flows = self._city.instance.flows
        assert flows is not None
        for days in count():
            day = first_day + timedelta(days)
            start = shift_start(self._kind, day, flows.timezone)
            yield max(start, self._city.now())
            self._truck.shift = Shift(day, 0, start + shift_seconds(self._kind))
            yield from self._shift()
            yield max(self._truck.due, self._city.now())
            if self._page.view().truck.status not in ("off", "out"):
                self._page.tap(Duty(id=_new_id(), seconds_ago=0, action="end"))

    def _shift(self) -> Iterator[float]:
        """Follow the page until the truck turns for home."""
        truck = self._truck
        while truck.shift is not None:
            truck.due = self._city.now()
            shown = self._page.view().truck
            if shown.order is not None:
                yield from self._stop(shown.order.station.id)
            elif shown.status == "home":
                truck.go_home()
            elif shown.status == "off":
                self._page.tap(Duty(id=_new_id(), seconds_ago=0, action="start"))
            else:
                truck.wait(_SECONDS_BETWEEN_LOOKS / 60)
                yield truck.due

    def _stop(self, station_id: str) -> Iterator[float]:
        station = self._city.instance.stations.index[station_id]
        self._truck.drive_to(station)
        if self._truck.shift is None:
            return
        yield self._truck.due
        bikes = int(self._city.levels[station])
        order = _order_for(station_id, self._page.view())
        if order is not None and self._counts and order.level != bikes:
            corrected = self._page.tap(
                Level(id=_new_id(), seconds_ago=0, action="level", station=station_id, bikes=bikes)
            )
            order = _order_for(station_id, corrected)
        if order is None:
            return
        free_docks = int(self._city.instance.stations.capacity[station]) - bikes
        moved = self._city.move(station, self._truck.serve(order.quantity, bikes, free_docks))
        self._unconfirmed = Done(
            id=_new_id(), seconds_ago=0, action="done", station=station_id, order=order.number, moved=moved
        )
        yield self._truck.due
        self._page.tap(self._unconfirmed)
        self._unconfirmed = None


def _order_for(station_id: str, view: DriverView) -> OrderView | None:
    order = view.truck.order
    if order is None or order.station.id != station_id:
        return None
    return order


def _new_id() -> str:
    return secrets.token_hex(8)
