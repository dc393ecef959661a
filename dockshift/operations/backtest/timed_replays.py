"""A backtest whose trucks keep to time: a replay for each policy and fleet, kept in its journal."""

import hashlib
import json
import re
import threading
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from pydantic import TypeAdapter

from dockshift.evaluation.measures.riders import flows_of
from dockshift.evaluation.visit_rules import VisitRules
from dockshift.jobs.common import Progress
from dockshift.jobs.job import instance_identity
from dockshift.jobs.replay import ReplayJob
from dockshift.jobs.replay_prices import Prices, cost_of
from dockshift.model.city.depots import with_fleet
from dockshift.model.city.fleet import AnyFleet, kinds_of
from dockshift.model.city.fleet_table import stored_fleet
from dockshift.model.city.flows import day_edges
from dockshift.model.city.instance import Instance
from dockshift.model.errors import InputError, errors_in
from dockshift.model.own_code.fingerprint import algorithm_digest
from dockshift.model.phrases import some
from dockshift.model.results.backtest import Case
from dockshift.operations.backtest.conditions import conditions_record
from dockshift.operations.backtest.inputs import Inputs
from dockshift.operations.backtest.simulation import IDLE, DayMoves, Simulation
from dockshift.platform.cluster.scheduler import Outcome, Scheduler, scheduler
from dockshift.platform.environment import cores
from dockshift.policies.table import NOTHING, PolicyChoice
from dockshift.simulation.replay import Replay
from dockshift.simulation.shifts import USUAL_START, Shift, check_keeps_time
from dockshift.store import backtest_folder as stored

_PACKAGE = Path(__file__).parents[2]


class _Task(NamedTuple):
    """One replay."""

    case: Case
    policy: PolicyChoice
    fleet: AnyFleet

    def job(self, shared: ReplayJob) -> ReplayJob:
        return replace(shared, city=with_fleet(shared.city, self.fleet), policy=self.policy)


class _Replayed(NamedTuple):
    """What the journal holds of a replay."""

    seconds: float
    shifts: list[Shift]


_REPLAYED = TypeAdapter(_Replayed)


class _Shared(NamedTuple):
    """What all replays share. A worker on Ray cannot tell of each day, so it has no `after_day`."""

    job: ReplayJob
    after_day: Callable[[Replay], object] | None


def check_shifts(instance: Instance, fleets: Mapping[str, AnyFleet]) -> None:
    """Refuse a fleet that cannot keep to time."""
    for name, fleet in fleets.items():
        with errors_in(f"The fleet {name!r}"):
            check_keeps_time(with_fleet(instance, fleet))


class TimedReplays:
    """Takes each replay's shifts from the journal, and makes the replays that it lacks."""

    def __init__(self, inputs: Inputs, policies: Sequence[PolicyChoice], progress: Progress | None) -> None:
        self._inputs = inputs
        self._policies = policies
        self._progress = progress
        city = replace(inputs.city, stations=replace(inputs.city.stations, bikes=inputs.levels))
        closed = VisitRules.of(city.stations, inputs.settings).avoid
        self._job = ReplayJob(city, inputs.trips, inputs.days, PolicyChoice(NOTHING), closed if closed.any() else None)
        self._tasks = [
            _Task(Case(policy.name, name, fleet.trucks), policy, fleet)
            for name, fleet in inputs.fleets.items()
            for policy in policies
        ]
        for task in self._tasks:
            task.job(self._job).check()
        self._replays: dict[str, _Replayed] = {}  # by key
        self._on_ray = False
        self._days_played = 0
        self._counting = threading.Lock()
        self.seconds = 0.0

    @property
    def notes(self) -> list[str]:
        """What a reader of the results should know."""
        fleets = self._inputs.fleets
        if unset := [name for name in fleets if not all(kind.start_time for kind in kinds_of(fleets[name]))]:
            return [f"Trucks with no start_time leave at {USUAL_START}, in {some(unset)}. --start gives another time."]
        return []

    @cached_property
    def record(self) -> dict[str, Any]:
        """Its part of the record."""
        inputs = self._inputs
        edges = day_edges(inputs.days, inputs.timezone)
        return {
            "instance": instance_identity(inputs.bare_city),
            "settings": inputs.settings.model_dump(mode="json", include={"avoid", "seed"}, exclude_defaults=True),
            "policies": [_stored_policy(policy) for policy in self._policies],
            "fleet_names": list(inputs.fleets),
            "first_levels": _digest(inputs.levels.tolist()),
            "daily_trips": np.histogram(inputs.trips.start, edges)[0].tolist(),
        }

    def difference(self, earlier: Mapping[str, Any]) -> str | None:
        """Say how an earlier backtest differs, other than in how many nights, policies and fleets it has."""
        mine = self.record
        if any(earlier["instance"].get(key) != mine["instance"][key] for key in ("hash", "flows")):
            return f"its instance, {earlier['instance']['name']!r}, has other data or weights"
        if changed := _changed(earlier["settings"], mine["settings"]):
            return changed
        if earlier["first_levels"] != mine["first_levels"]:
            return "its levels on the first day differ"
        if any(then != now for then, now in zip(earlier["daily_trips"], mine["daily_trips"], strict=False)):
            return "it had other trips"
        if earlier["finished"] is None:  # so that a policy that failed can be mended
            return None
        return self._reused_name(earlier)

    def resume(self) -> None:
        """Take up the journal."""
        stored.read_journal(self._inputs.folder, self._remember)

    @contextmanager
    def runner(self, address: str | None, workers: int | None) -> Iterator[Scheduler[_Shared]]:
        """Yield what runs the replays."""
        self._on_ray = address is not None
        shared = _Shared(self._job, None if self._on_ray else lambda _: self._count_days(1))
        own = [code for policy in self._policies for code in policy.own_code]
        with scheduler(shared, address=address, workers=workers, functions=own, threads=workers or cores()) as runner:
            yield runner

    def simulations(self, runner: Scheduler[_Shared]) -> list[Simulation]:
        """Play every day under each policy and fleet, and first with no trucks."""
        inputs = self._inputs
        missing = [task for task in self._tasks if self._key(task) not in self._replays]
        self._count_days(len(inputs.days) * (len(self._tasks) - len(missing)))
        failures = []
        for outcome in runner.map(_replay, missing):
            if outcome.result is None:
                failures.append(outcome)
                continue
            entry = {"replay": self._key(outcome.task), **outcome.task.case._asdict(), **outcome.result}
            stored.add_to_journal(inputs.folder, entry)
            self._remember(entry)
            if self._on_ray:
                self._count_days(len(inputs.days))
        if failures:
            raise _failure(failures[0])
        replays = {task.case: self._replays[self._key(task)] for task in self._tasks}
        self.seconds = sum(replay.seconds for replay in replays.values())
        return [self._simulation(IDLE, []), *(self._simulation(case, replays[case].shifts) for case in replays)]

    def _remember(self, entry: Mapping[str, Any]) -> None:
        replay = _REPLAYED.validate_python((entry["seconds"], entry["shifts"]))
        self._inputs.check_stations(visit.station for shift in replay.shifts for visit in shift.visits)
        self._replays[entry["replay"]] = replay

    def _simulation(self, case: Case, shifts: Sequence[Shift]) -> Simulation:
        by_day = defaultdict(list)
        for shift in shifts:
            by_day[shift.day].append(shift)
        simulation = Simulation(self._inputs, case)
        for day in self._inputs.days:
            cost = cost_of(by_day[day], self._inputs.fleets[case.fleet]) if case.trucks else 0.0
            simulation.play(day, DayMoves.of(by_day[day])._replace(cost=cost))
        return simulation

    def _reused_name(self, earlier: Mapping[str, Any]) -> str | None:
        """Say which name stood for another policy, or another fleet."""
        policies = {policy["name"]: policy for policy in earlier["policies"]}
        for now in self.record["policies"]:
            then = policies.get(now["name"], now)
            if then.get("code") != now.get("code"):
                return f"its policy {now['name']} has other code"
            # A built-in policy's record has all its parameters, so one that it lacks has been added since.
            added = {} if "code" in now else now["parameters"]
            repriced = dict.fromkeys(Prices.model_fields)  # prices may change: a policy that reads them is replayed
            if changed := _changed(added | then["parameters"] | repriced, now["parameters"] | repriced):
                return f"in {now['name']}, {changed}"
        for name, fleet in zip(earlier["fleet_names"], earlier["fleets"], strict=True):
            if name in self._inputs.fleets and stored_fleet(self._inputs.fleets[name]) != fleet:
                return f"its fleet {name!r} has other trucks or crews"
        return None

    def _key(self, task: _Task) -> str:
        """Return a hash of all that decides a replay, so that the journal never answers for another."""
        parts = [self._shared_key, _stored_policy(task.policy), stored_fleet(task.fleet)]
        if task.policy.sees_conditions:
            parts.append(conditions_record(self._inputs.city))
        return _digest(parts)

    @cached_property
    def _shared_key(self) -> str:
        inputs = self._inputs
        trips = [hashlib.sha256(column.astype(np.float64).tobytes()).hexdigest() for column in inputs.trips]
        rest = [self.record[key] for key in ("settings", "first_levels")]
        city = [self.record["instance"]["hash"], self.record["instance"]["flows"], flows_of(inputs.city).clock_digest]
        return _digest([city, list(map(str, inputs.days)), trips, rest])

    def _count_days(self, days: int) -> None:
        if self._progress is None or not days:
            return
        with self._counting:
            self._days_played += days
            total = len(self._tasks) * len(self._inputs.days)
            self._progress(self._days_played / total, f"{self._days_played} of {total} days, over all replays")


def _replay(shared: _Shared, task: _Task) -> dict[str, Any]:
    """Make a replay, and return it as the journal holds it."""
    replayed = task.job(shared.job).run(shared.after_day)
    return {"seconds": replayed.seconds, "shifts": [vars(shift) | {"day": str(shift.day)} for shift in replayed.shifts]}


def _failure(outcome: Outcome[_Task, Any]) -> InputError:
    """Return the error for a replay that failed. It points to the last line that ran outside installed packages."""
    case = outcome.task.case
    places = re.findall(r'^  File "(.+)", line (\d+)', outcome.details, re.MULTILINE)
    own = [f" ({file}, line {line})" for file, line in places if _is_users(file)]
    cause = str(outcome.error).removeprefix("InputError: ").rstrip(".")
    return InputError(
        f"The policy {case.policy} failed with the fleet {case.fleet!r}: {cause}{own[-1] if own else ''}. "
        "Finished replays are kept: the same command, with no --overwrite, goes on from there."
    )


def _is_users(file: str) -> bool:
    return not (Path(file).is_relative_to(_PACKAGE) or "-packages" in file)


def _stored_policy(policy: PolicyChoice) -> dict[str, Any]:
    """Return a policy as JSON holds it. A parameter that JSON cannot hold becomes its text and a hash."""

    def text(value: object) -> str:
        without_address = re.sub(r" at 0x\w+", "", str(value))
        return f"{without_address:.80} @{algorithm_digest(value, type(value))}"

    plain: dict[str, Any] = json.loads(json.dumps(policy.stored(), default=text))
    return plain


def _changed(then: Mapping[str, object], now: Mapping[str, object]) -> str | None:
    for name in sorted({*then, *now}):
        if then.get(name) != now.get(name):
            return f"its {name} is {then.get(name, 'the default')}, not {now.get(name, 'the default')}"
    return None


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]
