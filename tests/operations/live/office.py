"""A desk with a stepped clock, and a policy that is asked in this process."""

from dataclasses import replace
from datetime import datetime
from itertools import count
from zoneinfo import ZoneInfo

import numpy as np
from pydantic import TypeAdapter

from dockshift.model.city.depots import with_fleet
from dockshift.model.city.fleet import MixedFleet, TruckKind
from dockshift.model.live.requests import Command, Tap
from dockshift.operations.live.adviser.policy import LivePolicy
from dockshift.operations.live.desk import Desk
from dockshift.operations.live.levels.reading import Reading
from dockshift.policies.table import PolicyChoice
from tests.timed_cities import CREW, town

ZONE = ZoneInfo("Europe/Oslo")
_TAP = TypeAdapter(Tap)
_COMMAND = TypeAdapter(Command)


def moment(text):
    return datetime.fromisoformat(text).replace(tzinfo=ZONE).timestamp()


def fleet(**counts):
    kinds = [TruckKind(name=name, trucks=trucks, start_time="07:00", **CREW) for name, trucks in counts.items()]
    return MixedFleet((), tuple(kinds))


def street(trucks=None):
    """Stations "a" to "h" of 20 docks, eight minutes apart. "a" to "d" are full, and "e" and "f" are empty."""
    city = town(8)
    ids = tuple("abcdefgh")
    stations = replace(
        city.stations,
        ids=ids,
        names=tuple(f"{station.upper()} Street" for station in ids),
        capacity=np.full(8, 20),
        bikes=np.array([20, 20, 20, 20, 0, 0, 10, 10]),
    )
    metres = 2000.0 * np.abs(np.subtract.outer(np.arange(9), np.arange(9)))
    city = replace(
        city, stations=stations, road_distances=metres, flows=replace(city.flows, ids=ids, timezone=ZONE.key)
    )
    return with_fleet(city, trucks or fleet(van=2))


class NearAdviser:
    """`before_answer` is called at each question, and may raise or block."""

    def __init__(self, choice):
        self._policy = LivePolicy(choice)
        self.before_answer = lambda: None
        self.replans = 0
        self._is_used = False

    def use(self, city):
        self._policy.use(city)
        self._policy.start()
        self._is_used = True

    def next_stop(self, situation, truck):
        self.before_answer()
        return self._policy.next_stop(self._policy.prepared_state(situation), truck)

    def quantity(self, situation, truck):
        self.before_answer()
        return self._policy.quantity(self._policy.prepared_state(situation), truck)

    def replan(self):
        self.replans += 1
        if self._is_used:
            self._policy.replan()

    def warm(self, _situation):
        pass


class Office:
    def __init__(self, folder, city=None, policy="reactive", time="2024-02-05 07:00"):
        self.folder = folder
        self.city = city or street()
        self.time = moment(time)
        self.choice = PolicyChoice.of(policy)
        self.feed = dict(zip(self.city.stations.ids, self.city.stations.bikes.tolist(), strict=True))
        self.docks = self.city.stations.capacity
        self.out_of_service = set()
        self._ids = count()
        self.desk = None
        self.restart()

    def restart(self, city=None):
        if self.desk is not None:
            self.desk.close()
        self.city = city or self.city
        self.adviser = NearAdviser(self.choice)
        self.desk = Desk(self.folder, self.city, self.choice, self.adviser, lambda: self.time)
        self._publish()

    def step(self, minutes, **levels):
        """Let time pass, and poll a feed that shows only what it is told here."""
        self.time += 60 * minutes
        self.feed |= levels
        self._publish()
        self.desk.tick()

    def tap(self, truck, action, **fields):
        tap = _TAP.validate_python({"id": f"tap {next(self._ids)}", "action": action} | fields)
        return self.desk.tap(truck, tap).truck

    def confirm(self, truck, **fields):
        """Drive to the order, and carry it out."""
        order = self.truck(truck).order
        self.time = max(self.time, order.arrival.timestamp() + 300)
        self._publish()
        given = {"station": order.station.id, "order": order.number, "moved": order.quantity}
        return self.tap(truck, "done", **given | fields)

    def undo(self, truck):
        return self.tap(truck, "undo", tap=self.desk.driver_view(truck).undo.id)

    def command(self, action, **fields):
        return self.desk.command(_COMMAND.validate_python({"id": f"{next(self._ids)}", "action": action} | fields))

    def truck(self, number):
        return self.desk.driver_view(number).truck

    def goal(self, number):
        order = self.truck(number).order
        return order and (order.station.id, order.quantity)

    def level(self, station):
        return next(one.bikes for one in self.desk.dispatcher_view().stations if one.id == station)

    def stops(self):
        return self.desk.dispatcher_view().stops[::-1]

    def _publish(self):
        ids = tuple(self.feed)
        works = np.array([station not in self.out_of_service for station in ids])
        self.desk.take_status(Reading(self.time, ids, np.array(list(self.feed.values())), self.docks, works))
