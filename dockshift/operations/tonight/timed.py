"""A timed night: whole shifts, planned for the levels that are expected on arrival."""

import logging
import time
import uuid
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import Any
from zoneinfo import ZoneInfo

from dockshift.evaluation.visit_rules import VisitRules
from dockshift.forecast.coming import ComingDays
from dockshift.jobs.job import instance_identity, versions
from dockshift.model.city.crews import crews_of
from dockshift.model.city.fleet import Fleet, MixedFleet, TruckKind, starting_at
from dockshift.model.city.instance import Instance, instance_notes, timed_flows_of
from dockshift.model.city.past import known_before
from dockshift.model.errors import InputError
from dockshift.model.policy import CityState, TruckState
from dockshift.model.policy_settings import SheetsSettings
from dockshift.model.results.front import Front
from dockshift.model.results.run import Run
from dockshift.model.settings import USUAL, Settings
from dockshift.operations.tonight.coming_shifts import ComingShifts
from dockshift.operations.tonight.estimate import Rehearsal
from dockshift.operations.tonight.forecast_line import forecast_line
from dockshift.operations.tonight.money_line import DECLINED
from dockshift.policies.sheets import plan_shifts
from dockshift.simulation.shifts import shift_seconds
from dockshift.store.records import timestamp
from dockshift.store.timed_routes_file import timed_routes_digest, timed_routes_text

_NIGHT_SETTINGS = frozenset({"seed", "avoid", "min_truck_saving", "fleet", *Fleet.model_fields})  # that are read
_UNSUPPORTED = {"visit": "make sure of a visit", "collect_broken": "collect broken bikes"}

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class TimedNight:
    """How to plan. The fleet is the city's, with a start time for every kind of truck."""

    search: SheetsSettings
    fleet: MixedFleet
    start: str | None

    @classmethod
    def of(cls, city: Instance, start: str | None, given: Mapping[str, Any]) -> "TimedNight":
        """Refuse a city, a fleet or settings that cannot keep to time, and say which settings have no effect."""
        for name, task in _UNSUPPORTED.items():
            if given.get(name):
                raise InputError(f"--timed cannot {task}. Leave out either --{name.replace('_', '-')} or --timed.")
        for crew in crews_of(city):
            shift_seconds(crew.kind)
            if not (start or crew.kind.start_time):
                raise InputError(
                    "--timed needs to know when each truck leaves. "
                    "Give --start HH:MM, or a start_time for every kind of truck in the fleet file."
                )
        timed_flows_of(city)
        if city.stations.coordinates is None:
            raise InputError("--timed needs the stations' lat and lon. Build with them, or leave out --timed.")
        search = SheetsSettings(**{name: given[name] for name in given.keys() & SheetsSettings.model_fields})
        if "min_stop_saving" in given:  # under a contract it is money, as without --timed, but the policy counts riders
            search = search.model_copy(update={"min_stop_saving": search.min_stop_saving / search.rider_unmet})
        if unused := sorted(given.keys() - SheetsSettings.model_fields.keys() - _NIGHT_SETTINGS - _UNSUPPORTED.keys()):
            logger.warning("--timed does not use %s.", " or ".join(unused))
        return cls(search, starting_at(city.fleet, start), start)

    @property
    def trucks(self) -> list[TruckKind]:
        """Each truck's kind."""
        return [kind for kind in self.fleet.kinds for _ in range(kind.trucks)]

    def plan(self, city: Instance, shifts: ComingShifts, settings: Settings, day: date) -> Run:
        """Plan from the city's levels. The run has only routes that save riders when they are replayed."""
        started = time.perf_counter()
        state = self._state(city, shifts.levels_at, settings)
        coming = None if settings.forecast == USUAL else ComingDays(state.city, day, self._search(settings))
        planned = plan_shifts(state, shifts.hours, self.search, None if coming is None else coming.rates)
        seconds = time.perf_counter() - started
        rehearsal = Rehearsal(state, shifts.hours, self.search, settings.seed, coming)
        with_stops = [route for route in planned if route.stops]
        routes, summary, declined = rehearsal.worthwhile(with_stops, settings.min_truck_saving / settings.rider_unmet)
        told = {} if coming is None else {"forecast": forecast_line(coming, city, day)}
        city = replace(city, flows=timed_flows_of(city).without_clock, weather=None, events=None)
        record = {
            "id": uuid.uuid4().hex,
            "finished": timestamp(),
            "seed": settings.seed,
            "search_seconds": seconds,
            "summary": summary,
            "notes": [*instance_notes(city), *shifts.notes, *told.values()],
            "shift_notes": shifts.notes,
            "settings": self._stored(settings, day),
            "instance": instance_identity(city),
            "timed_routes": timed_routes_digest(timed_routes_text(routes, city.stations)),
            "versions": versions(),
            **told,
        }
        if declined:
            record[DECLINED] = [route._asdict() for route in declined]
        return Run(city, Front((), {}), {}, record, timed_routes=tuple(routes))

    def _state(self, city: Instance, moment: float, settings: Settings) -> CityState:
        flows = timed_flows_of(city)
        trucks = tuple(TruckState(crew.first_load, None, 0.0) for crew in crews_of(city))
        avoided = VisitRules.of(city.stations, settings).avoid
        state = CityState(
            city, datetime.fromtimestamp(moment, ZoneInfo(flows.timezone)), city.stations.bikes, trucks, avoided
        )
        if flows.days[0] >= str(state.day):
            raise InputError(
                f"The instance has no day before {state.day} to learn from: its first is {flows.days[0]}. "
                "Plan for a later day, or build with earlier days."
            )
        return replace(state, city=replace(known_before(city, state.day), fleet=self.fleet))

    def _stored(self, settings: Settings, day: date) -> dict[str, object]:
        read = {name: value for name, value in settings.stored().items() if name in _NIGHT_SETTINGS}
        own = {"algorithm": "sheets", "objective": "riders", "date": str(day), "start": self.start}
        return own | read | self._search(settings).model_dump(mode="json")

    def _search(self, settings: Settings) -> SheetsSettings:
        """Return the parameters with the night's forecast, which is the usual one if the weather service failed."""
        return self.search.model_copy(update={"forecast": settings.forecast})


def without_search_settings(given: Mapping[str, object]) -> dict[str, object]:
    """Return the settings that any night takes: all but those, such as `beam`, that only the timed search has."""
    own = SheetsSettings.model_fields.keys() - Settings.model_fields.keys()
    return {name: value for name, value in given.items() if name not in own}
