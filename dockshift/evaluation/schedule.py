"""The schedule for one night: a chosen plan, as its drivers will get it."""

from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import cached_property
from numbers import Integral
from zoneinfo import ZoneInfo

import numpy as np

from dockshift.evaluation.assessment import Assessment
from dockshift.evaluation.base_schedule import BaseSchedule
from dockshift.evaluation.busy_hours import AMONG_RIDERS, DAYTIME, OUT_OF_DATE, is_out_of_date
from dockshift.evaluation.checks import check_quantities
from dockshift.evaluation.measures.needs import Needs
from dockshift.evaluation.routes.adaptive import adaptive_drops
from dockshift.evaluation.routes.itinerary import Itinerary, StopQuantities, drive
from dockshift.evaluation.visit_rules import ids_to_visit
from dockshift.model.arrays import Bools, Ints, Quantities
from dockshift.model.city.fleet import kinds_of, time_from_text
from dockshift.model.city.instance import Instance
from dockshift.model.errors import InputError
from dockshift.model.plan import PlanBatch, plans_from_batch
from dockshift.model.results.run import Run

_NOON = time(12)  # a later start is on the eve of the day that is planned for
_USUAL_START = time(22)  # for judging a status's age, when nobody says when the trucks leave


@dataclass(frozen=True, eq=False)
class Schedule(BaseSchedule):
    """A plan's itineraries. `start`, if given, is when every truck leaves, whatever its kind says."""

    assessment: Assessment  # of this plan, and perhaps of others
    plan: int
    skip_empty: bool = False
    start: time | None = None

    @classmethod
    def of(cls, run: Run, plan: int, *, skip_empty: bool = False, start: time | None = None) -> "Schedule":
        """Return the schedule for one of a run's plans."""
        return cls(run, Assessment.of(run, [plan]), plan, skip_empty, start)

    @property
    def instance(self) -> Instance:
        """The run's instance, with the run's fleet."""
        return self.assessment.instance

    @property
    def title(self) -> str:
        """What it is called."""
        return f"plan {self.plan}"

    @property
    def notes(self) -> list[str]:
        """The run's notes, with the warnings of these start times in place of any others."""
        return [note for note in super().notes if note not in (AMONG_RIDERS, OUT_OF_DATE)] + self.warnings

    @cached_property
    def warnings(self) -> list[str]:
        """Say so if a plan for riders is driven among them, or after they have changed its levels."""
        if self.run.settings.get("objective", "imbalance") == "imbalance":
            return []
        night = self.run.record.get("tonight", {})
        busy = night.get("busy_hours", DAYTIME)
        starts = set()
        for itinerary in self.itineraries:
            start = self._start_of(itinerary) or (night.get("start") and time_from_text(night["start"]))
            if start and any(_later(start, minutes).hour in busy for minutes in itinerary.stops["minutes"].tolist()):
                return [AMONG_RIDERS]
            starts.add(start or _USUAL_START)
        if not night:
            return []
        assert self.instance.flows is not None
        taken = datetime.fromisoformat(night["status_time"] or self.run.record["finished"])
        taken = taken.astimezone(ZoneInfo(self.instance.flows.timezone))
        day = date.fromisoformat(self.run.settings["date"])
        return [OUT_OF_DATE] if any(is_out_of_date(taken, start, day, busy) for start in starts) else []

    @cached_property
    def itineraries(self) -> list[Itinerary]:
        """One for each truck that drives. A truck keeps its number when another has nothing left to do."""
        problem = self.assessment.problem
        (plan,) = plans_from_batch(self._batch, self.instance, self._quantities)
        check_quantities(plan, self.instance, problem, f"Plan {self.plan}")
        whole = problem.itineraries(self._batch, self._quantities).each()
        if not self.skip_empty:
            return whole
        direct = {itinerary.truck: itinerary for itinerary in self._without_empty_stops()}
        chosen = []
        for itinerary in whole:
            if itinerary.truck not in direct:
                continue
            shortened = direct[itinerary.truck]
            if shortened.route.minutes <= itinerary.vehicle.shift_minutes:
                chosen.append(shortened)
            else:  # the direct way is so slow that it overruns the shift
                chosen.append(itinerary)
        return chosen

    @property
    def empty_stops(self) -> int:
        """The number of stops where no bike moves, and that nobody asked for."""
        stations = self._batch.order[self._empty]
        return sum(int(np.isin(itinerary.stops["station"], stations).sum()) for itinerary in self.itineraries)

    def has_stops_to_skip(self, itinerary: Itinerary) -> bool:
        """Return whether a route has any of the empty stops."""
        return bool(np.isin(itinerary.stops["station"], self._batch.order[self._empty]).any())

    def drops(self, *, fixed: bool) -> Ints:
        """Return the bikes dropped by [station, scenario]: the fixed quantities, or those of the paper's rule."""
        if fixed:
            return self._quantities[0, np.argsort(self._batch.order[0]), None]
        problem = self.assessment.problem
        needs = problem.service
        assert isinstance(needs, Needs)
        scenarios = needs.need.shape[1]
        return adaptive_drops(self._batch, needs.lanes, problem.trucks)[:, :scenarios]

    @property
    def collected(self) -> Ints:
        """The broken bikes taken from each station."""
        batch = self._batch
        broken: Ints = self.assessment.problem.collected(batch)[0, np.argsort(batch.order[0])]
        return broken

    @property
    def has_clock(self) -> bool:
        """Whether any truck of the fleet has times of day."""
        return self.start is not None or any(kind.start_time for kind in kinds_of(self.instance.fleet))

    def time_after(self, itinerary: Itinerary, minutes: float) -> time | None:
        """Return the time of day so many minutes after a truck leaves its depot, if it is known when that is."""
        start = self._start_of(itinerary)
        if start is None:
            return None
        day = self.run.settings.get("date")
        if not day or self.instance.flows is None:
            return _later(start, minutes)
        zone = ZoneInfo(self.instance.flows.timezone)  # whose clocks may change that night
        leaving = datetime.combine(date.fromisoformat(day), start, zone)
        if start >= _NOON:
            leaving -= timedelta(days=1)
        return datetime.fromtimestamp(leaving.timestamp() + 60 * round(minutes), zone).time()

    def occasion(self, itinerary: Itinerary) -> str:  # noqa: ARG002
        """Return the day that the run was for, if any."""
        day = self.run.settings.get("date")
        return f"for {day}" if day else ""

    def levels(self, itinerary: Itinerary) -> Ints:
        """Return each stop's level tonight, with the bikes that are moved there."""
        levels: Ints = self.instance.stations.bikes[itinerary.stops["station"]] + itinerary.stops["quantity"]
        return levels

    def _start_of(self, itinerary: Itinerary) -> time | None:
        if self.start is not None:
            return self.start
        own = self.kind(itinerary).start_time
        return time_from_text(own) if own else None

    def _without_empty_stops(self) -> list[Itinerary]:
        """Drive past the empty stops. The others keep their moves: collecting anew could overfill a truck."""
        problem = self.assessment.problem
        kept_first = np.argsort(self._empty, axis=1, kind="stable")
        moves = StopQuantities(
            drops=np.take_along_axis(self._quantities, kept_first, axis=1),
            broken=np.take_along_axis(problem.collected(self._batch), kept_first, axis=1),
        )
        handled = None if problem.round_trips else problem.handled
        return drive(self._batch.without(self._empty), moves, problem.trucks, problem.distances, handled).each()

    @cached_property
    def required(self) -> list[str]:
        """The stations that the run had to visit."""
        return ids_to_visit(self.instance.stations, self.run.settings)

    @cached_property
    def _empty(self) -> Bools:
        batch = self._batch
        asked = np.isin(self.instance.stations.ids, self.required)
        empty: Bools = self.assessment.problem.pointless(batch, self._quantities) & ~asked[batch.order]
        return empty

    @property
    def _rows(self) -> Ints:
        """The plan's one row of the assessment."""
        return np.array([list(self.assessment.plans).index(self.plan)])

    @property
    def _batch(self) -> PlanBatch:
        return self.assessment.batch.take(self._rows)

    @property
    def _quantities(self) -> Quantities:
        return self.assessment.quantities[self._rows]


def _later(start: time, minutes: float) -> time:
    return (datetime.combine(date.min, start) + timedelta(minutes=round(minutes) % (24 * 60))).time()


def plan_number(run: Run, plan: int | None, max_distance: float | None = None, max_trucks: int | None = None) -> int:
    """Return the plan asked for by number, the best within a budget, or the run's suggestion."""
    if plan is not None and (max_distance is not None or max_trucks is not None):
        raise InputError("Give either a plan's number or a budget, not both.")
    if plan is None or not run.plans:
        return run.choose(max_distance=max_distance, max_trucks=max_trucks)
    if isinstance(plan, bool) or not isinstance(plan, Integral) or not 0 <= plan < len(run.plans):
        raise InputError(f"There is no plan {plan!r}: this run's plans are numbered 0 to {len(run.plans) - 1}.")
    return int(plan)
