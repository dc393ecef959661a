"""One night of a backtest, as a task for a worker."""

import logging
from dataclasses import replace
from datetime import date
from typing import NamedTuple

from dockshift.evaluation.schedule import Schedule
from dockshift.jobs.job import Job
from dockshift.jobs.night import night_job, plan_night
from dockshift.model.arrays import Ints
from dockshift.model.city.fleet import AnyFleet
from dockshift.model.city.instance import Instance
from dockshift.model.money import shift_cost
from dockshift.model.settings import Settings
from dockshift.operations.backtest.simulation import DayMoves, Move

logger = logging.getLogger(__name__)


class City(NamedTuple):
    """What all nights share."""

    instance: Instance
    settings: Settings


class Night(NamedTuple):
    """Plan for `day`, from these levels."""

    day: date
    policy: str
    fleet: AnyFleet
    levels: Ints

    def job(self, city: City) -> Job:
        """Return the night's search."""
        stations = replace(city.instance.stations, bikes=self.levels)
        instance = replace(city.instance, fleet=self.fleet, stations=stations)
        settings = city.settings.undrawn if self.policy == "half-full" else city.settings  # which expects nothing
        return night_job(instance, settings, self.day, self.policy)


class NightMoves(NamedTuple):
    """What the trucks do in one night. A stop is a truck's number from 1, a station, and the bikes dropped."""

    stops: list[tuple[int, int, int]]
    metres: float = 0.0
    minutes: float = 0.0
    search_seconds: float = 0.0
    cost: float = 0.0

    def stored(self) -> tuple[object, ...]:
        """Return them as the journal holds them. A reader of format 1 knows of no cost."""
        return self if self.cost else self[:-1]

    def at_once(self) -> DayMoves:
        """Return the moves, to be made in no time."""
        return DayMoves([Move(*stop) for stop in self.stops], self.metres, self.minutes, cost=self.cost)


def night_moves(city: City, night: Night) -> NightMoves:
    """Return the moves on the sheets of the plan that leaves least unmet, by the policy's own measure."""
    run = plan_night(night.job(city))
    seconds = run.record["search_seconds"]
    if not run.plans:
        logger.warning("No truck drives for %s under %s. %s", night.day, night.policy, run.record["notes"][-1])
        return NightMoves([], search_seconds=seconds)
    schedule = Schedule.of(run, run.scored.choose(least_unmet=True))
    stops = [
        (itinerary.truck, station, quantity)
        for itinerary in schedule.itineraries
        for station, quantity in zip(
            itinerary.stops["station"].tolist(), itinerary.stops["quantity"].tolist(), strict=True
        )
    ]
    minutes = float(sum(itinerary.route.minutes for itinerary in schedule.itineraries))
    cost = sum(shift_cost(schedule.kind(one), one.route.minutes, one.route.metres) for one in schedule.itineraries)
    return NightMoves(stops, schedule.metres, minutes, seconds, float(cost))
