"""The orders for one night: a chosen plan, as its drivers will get it."""

from dataclasses import dataclass
from datetime import time
from functools import cached_property
from typing import Any

from dockshift.model.instance import Instance
from dockshift.model.run import Run
from dockshift.report import wording
from dockshift.report.itinerary import Itinerary, itineraries_of
from dockshift.report.outlook import Outlook

Stop = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Orders:
    """A plan's itineraries. `start` is when the trucks leave the depot, if that is known."""

    outlook: Outlook
    plan: int
    skip_empty: bool = False
    start: time | None = None

    @classmethod
    def of(cls, run: Run, plan: int, *, skip_empty: bool = False, start: time | None = None) -> "Orders":
        """Return the orders for one of a run's plans."""
        return cls(Outlook(run, [plan]), plan, skip_empty, start)

    @property
    def instance(self) -> Instance:
        """The run's instance, with the run's fleet."""
        return self.outlook.instance

    @property
    def notes(self) -> list[str]:
        """What a reader should know about the data, such as that the city is synthetic."""
        return list(self.outlook.run.record["notes"])

    @cached_property
    def itineraries(self) -> list[Itinerary]:
        """One for each truck that drives. A truck keeps its number when another has nothing left to do."""
        problem = self.outlook.problem
        whole = itineraries_of(self.outlook.driven(self.plan), self.instance, problem)
        kept = [itinerary.without_empty_stops(problem) for itinerary in whole] if self.skip_empty else whole
        return [itinerary for itinerary in kept if len(itinerary.stations)]

    @property
    def metres(self) -> float:
        """The distance that all trucks drive."""
        return float(sum(itinerary.metres[-1] for itinerary in self.itineraries))

    @property
    def stop_count(self) -> int:
        """The number of stops."""
        return sum(len(itinerary.stations) for itinerary in self.itineraries)

    @property
    def empty_stops(self) -> int:
        """The number of stops where no bike moves."""
        return sum(int((itinerary.quantities == 0).sum()) for itinerary in self.itineraries)

    @property
    def columns(self) -> list[str]:
        """The columns of `stops.csv`."""
        times = ["arrival_minutes"] * (self.instance.fleet.speed_kmh is not None)
        times += ["arrival_time"] * (self.start is not None)
        return ["truck", "order", "station_id", "name", "quantity", "load_after", "distance_m", *times]

    def stops(self, itinerary: Itinerary) -> list[Stop]:
        """Return a truck's rows of `stops.csv`."""
        stations, loads, columns = self.instance.stations, itinerary.loads, self.columns
        rows = []
        for stop, station in enumerate(itinerary.stations):
            cells: list[Any] = [itinerary.truck, stop + 1, stations.ids[station], stations.names[station]]
            cells += [int(itinerary.quantities[stop]), int(loads[stop]), round(float(itinerary.metres[stop]), 1)]
            if itinerary.minutes is not None:
                minutes = round(float(itinerary.minutes[stop]), 2)
                cells += [minutes, wording.clock(minutes, self.start)]
            rows.append(dict(zip(columns, cells[: len(columns)], strict=True)))
        return rows

    def all_stops(self) -> list[Stop]:
        """Return every row of `stops.csv`."""
        return [stop for itinerary in self.itineraries for stop in self.stops(itinerary)]
