"""One replay with a clock: a city, a fleet and a policy, over some days. Backtests, studies and tunings run these."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import numpy as np

from dockshift.model.arrays import Bools, Ints
from dockshift.model.city.flows import Trips, day_edges
from dockshift.model.city.instance import Instance, timed_flows_of
from dockshift.policies.table import NOTHING, PolicyChoice
from dockshift.simulation.clock import Clock
from dockshift.simulation.replay import Events, Replay
from dockshift.simulation.shifts import Shift, check_keeps_time


class Replayed(NamedTuple):
    """What happened."""

    replay: Replay  # the riders: which were turned away, and where each changed a level
    shifts: list[Shift]  # the trucks, in the order in which their shifts began
    lost: Ints  # [day] the riders turned away
    seconds: float  # that it took


@dataclass(frozen=True, eq=False)
class ReplayJob:
    """The replay starts at 04:00 on the first day, from the levels of `city.stations.bikes`, with `city.fleet`."""

    city: Instance
    trips: Trips
    days: tuple[date, ...]  # consecutive
    policy: PolicyChoice
    closed: Bools | None = None  # the stations that no truck may serve

    def check(self) -> None:
        """Refuse a fleet that cannot keep to time, or flows or a contract that the policy cannot use."""
        if self.policy.name != NOTHING:
            check_keeps_time(self.city)
        if self.policy.forecasts:
            timed_flows_of(self.city)
        self.policy.check_contract(self.city)

    def run(self, after_day: Callable[[Replay], object] | None = None) -> Replayed:
        """Play every day."""
        assert self.city.flows is not None
        started = time.perf_counter()
        edges = day_edges(self.days, self.city.flows.timezone)
        replay = Replay(self.city.stations, self.city.stations.bikes, Events.of(self.trips, edges[0]))
        policy = self.policy.make()
        clock = None
        if policy is not None:
            clock = Clock(self.city, replay, policy, self.days, self.closed, counts_riders=self.policy.reads_recent)
        for day, end in zip(self.days, edges[1:], strict=True):
            if clock is not None:
                clock.play(day)
            replay.play_before(end)
            if after_day is not None:
                after_day(replay)
        shifts = []
        if clock is not None:
            clock.finish()
            shifts = clock.shifts
        lost = np.diff(replay.events.time[replay.lost].searchsorted(edges))
        return Replayed(replay, shifts, lost, time.perf_counter() - started)
