"""A backtest whose moves take no time: planning its nights, and keeping each plan in its journal."""

import hashlib
import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from typing import Any

from pydantic import TypeAdapter

from dockshift.jobs.common import Progress
from dockshift.jobs.job import Job
from dockshift.model.city.fleet import Fleet
from dockshift.model.city.fleet_table import stored_fleet
from dockshift.model.errors import InputError
from dockshift.model.results.backtest import NO_TIME_NOTE, POLICIES, Case
from dockshift.operations.backtest.inputs import Inputs, another_backtest
from dockshift.operations.backtest.moves import City, Night, NightMoves, night_moves
from dockshift.operations.backtest.simulation import IDLE, DayMoves, Simulation
from dockshift.platform.cluster.scheduler import Scheduler, scheduler
from dockshift.platform.environment import cores
from dockshift.store import backtest_folder as stored

_MOVES = TypeAdapter(NightMoves)


class NightPlanner:
    """Takes each night's moves from the journal, and plans those that it lacks."""

    def __init__(self, inputs: Inputs, progress: Progress | None) -> None:
        self._inputs = inputs
        self._progress = progress
        self._job = Job(inputs.bare_city, inputs.settings.model_copy(update=dict.fromkeys(Fleet.model_fields)))
        self._sizes_differ = len({fleet.trucks for fleet in inputs.fleets.values()}) == len(inputs.fleets)
        self._plans: dict[tuple[str, str, str], NightMoves] = {}  # by day, policy and start
        self._nights: set[tuple[object, ...]] = set()  # those that have been planned, from whatever start
        self.notes = [NO_TIME_NOTE]
        self.seconds = 0.0

    @property
    def record(self) -> dict[str, Any]:
        """Its part of the record. The journal checks the levels and the fleet of each night."""
        if self._sizes_differ:
            return self._job.identity
        return self._job.identity | {"fleet_names": list(self._inputs.fleets)}

    def difference(self, earlier: Mapping[str, Any]) -> str | None:
        """Say how an earlier backtest differs, other than in its nights and fleets."""
        return self._job.difference(earlier)

    def resume(self) -> None:
        """Take up the journal. Its nights are played first, to refuse one that began otherwise before any is added."""
        stored.read_journal(self._inputs.folder, self._remember)
        for simulation in self._unplayed():
            for day in self._inputs.days:
                night = self._night(simulation, day)
                if _plan_key(night) in self._plans:
                    simulation.play(day, self._plans[_plan_key(night)].at_once())
                elif self._label(night) in self._nights:
                    cause = f"its levels or its fleet on {day} differ, so it had other trips, first levels or crews"
                    raise another_backtest(self._inputs.folder, cause)
                else:
                    break

    @contextmanager
    def runner(self, address: str | None, workers: int | None) -> Iterator[Scheduler[City]]:
        """Yield what runs the searches."""
        inputs = self._inputs
        job = replace(self._job, instance=inputs.city)
        city = City(job.instance, job.settings)
        first = Night(inputs.days[0], "imbalance", next(iter(inputs.fleets.values())), inputs.levels)
        first.job(city._replace(settings=job.settings.undrawn)).warm_up()
        own = job.settings.own_code
        # A night waits for its last search, so one thread more than there are cores keeps them all busy.
        threads = workers or cores() + (job.settings.seconds is None)
        with scheduler(city, address=address, workers=workers, functions=own, threads=threads) as runner:
            yield runner

    def simulations(self, runner: Scheduler[City]) -> list[Simulation]:
        """Play every day under each policy and fleet, and first with no trucks."""
        inputs = self._inputs
        idle = Simulation(inputs, IDLE)
        simulations = self._unplayed()
        for done, day in enumerate(inputs.days, 1):
            idle.play(day, DayMoves())
            for simulation, moves in zip(simulations, self._moves(runner, day, simulations), strict=True):
                simulation.play(day, moves.at_once())
                self.seconds += moves.search_seconds
            if self._progress is not None:
                self._progress(done / len(inputs.days), f"{done} of {len(inputs.days)} nights")
        return [idle, *simulations]

    def _unplayed(self) -> list[Simulation]:
        fleets = self._inputs.fleets
        cases = [Case(policy, name, fleet.trucks) for name, fleet in fleets.items() for policy in POLICIES[1:]]
        return [Simulation(self._inputs, case) for case in cases]

    def _night(self, simulation: Simulation, day: date) -> Night:
        case = simulation.case
        return Night(day, case.policy, self._inputs.fleets[case.fleet], simulation.replay.levels.copy())

    def _moves(self, runner: Scheduler[City], day: date, simulations: Sequence[Simulation]) -> list[NightMoves]:
        nights = [self._night(simulation, day) for simulation in simulations]
        missing = [night for night in nights if _plan_key(night) not in self._plans]
        for outcome in runner.map(night_moves, missing):
            if outcome.result is None:
                raise InputError(f"The night of {day} failed: {outcome.error} The same command goes on from there.")
            moves = outcome.result.stored()
            entry = {"night": self._label(outcome.task), "start": _start(outcome.task), "moves": moves}
            stored.add_to_journal(self._inputs.folder, entry)
            self._remember(entry)
        return [self._plans[_plan_key(night)] for night in nights]

    def _remember(self, entry: Mapping[str, Any]) -> None:
        day, policy, _ = entry["night"]
        moves = _MOVES.validate_python(entry["moves"])
        self._inputs.check_stations(station for _, station, _ in moves.stops)
        self._plans[day, policy, entry["start"]] = moves
        self._nights.add(tuple(entry["night"]))

    def _label(self, night: Night) -> tuple[object, ...]:
        """Return a night as the journal names it. A fleet goes by its size, unless another is as large."""
        if self._sizes_differ:
            return str(night.day), night.policy, night.fleet.trucks
        name = next(name for name, fleet in self._inputs.fleets.items() if fleet == night.fleet)
        return str(night.day), night.policy, name


def _plan_key(night: Night) -> tuple[str, str, str]:
    return str(night.day), night.policy, _start(night)


def _start(night: Night) -> str:
    return hashlib.sha256(json.dumps([night.levels.tolist(), stored_fleet(night.fleet)]).encode()).hexdigest()[:12]
