"""The days that an experiment replays on one instance, and the replay that each seed stands for.

Two replays of the same trips by the same policy are copies, and the second is no evidence. So a seed chooses a block of
the days, the first levels, and the riders too if there is no log. All variants get the same at the same seed.
"""

import hashlib
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import PositiveInt

from dockshift.experiments.design_file import LoadedInstance
from dockshift.experiments.replays.judge import PRICE_KEYS, Judge
from dockshift.experiments.replays.variant import PolicyVariant
from dockshift.jobs.inputs import path_from
from dockshift.jobs.replay import ReplayJob
from dockshift.jobs.replay_inputs import days_of, trips_of
from dockshift.model.city.flows import Trips
from dockshift.model.city.instance import timed_flows_of
from dockshift.model.errors import InputError, unknown_name
from dockshift.model.phrases import counted
from dockshift.model.validated import Validated
from dockshift.simulation.drawn_riders import drawn_trips

_DIGEST_LENGTH = 16
_LEVELS_STREAM = 1  # of random numbers, so that those of a user's policy with the same seed are others


class _PeriodSettings(Validated):
    first_day: Any = None
    nights: PositiveInt | None = None
    nights_per_seed: PositiveInt | None = None
    trips: Any = None


PERIOD_KEYS = frozenset({*_PeriodSettings.model_fields, "judge_by"})


@dataclass(frozen=True, eq=False)
class Period:
    """Consecutive days, of which a run replays `nights_per_seed`."""

    days: tuple[date, ...]
    nights_per_seed: int
    log: Trips | None  # without one, riders are drawn from the flows
    notes: list[str]
    identity: dict[str, object]  # all that decides the riders, as a record holds it
    log_files: Sequence[Path]
    built: Path | None  # the instance's folder, whose record says how to read them
    judge: Judge

    def job(self, variant: PolicyVariant, seed: int) -> ReplayJob:
        """Return a variant's replay at a seed. A user's policy gets the seed, if it has a parameter of that name."""
        rng = np.random.default_rng([seed, _LEVELS_STREAM])
        first = rng.integers(len(self.days) - self.nights_per_seed + 1)
        days = self.days[first : first + self.nights_per_seed]
        stations = variant.city.stations
        city = replace(variant.city, stations=replace(stations, bikes=rng.integers(stations.size + 1)))
        trips = drawn_trips(city, days, seed) if self.log is None else self.log
        policy = variant.policy
        if "seed" in policy.parameter_names:
            policy = policy.with_parameters({"seed": seed})
        return ReplayJob(city, trips, days, policy)


def period_values(settings: Mapping[str, Any], home: Path) -> dict[str, Any]:
    """Return the period's keys among the settings of a file in the folder `home`, with the logs' paths resolved."""
    values = {key: value for key, value in settings.items() if key in PERIOD_KEYS}
    if values.get("trips") is not None:
        values["trips"] = _paths(values["trips"], home)
    return values


def check_not_in_variant(keys: Collection[str]) -> None:
    """Refuse a variant's own days or trips."""
    if "judge_by" in keys:
        raise InputError("All variants are judged alike. Move judge_by to [settings].")
    if own := sorted(PERIOD_KEYS.intersection(keys)):
        raise InputError(f"All variants meet the same riders. Move {own[0]} to [settings].")


def check_instance_names(values: Mapping[str, Any], names: Collection[str]) -> None:
    """Refuse a table by instance that names one which the experiment lacks."""
    for key, given in values.items():
        by_instance = isinstance(given, Mapping) and key not in PRICE_KEYS
        if by_instance and (unknown := [name for name in given if name not in names]):
            raise unknown_name(f"instance in {key}", str(unknown[0]), names)


def read_period(values: Mapping[str, Any], name: str, loaded: LoadedInstance) -> Period:
    """Read the period of the instance of this name. Its days and trips may be tables by instance."""
    days = {key: values[key] for key in _PeriodSettings.model_fields if key in values}
    own = {key: given.get(name) if isinstance(given, Mapping) else given for key, given in days.items()}
    judge = Judge.of(values, loaded.instance)
    try:
        return _period(_PeriodSettings(**own), loaded, judge)
    except InputError as error:
        raise InputError(_with_keys_for_flags(str(error))) from None


def _with_keys_for_flags(message: str) -> str:
    """Reword advice that was written for `backtest`, whose flags are keys of [settings] here."""
    message = re.sub(r"--first-day (\S+) --nights (\d+)", r"first_day = \1 and nights = \2", message)
    return message.replace("--first-day", "first_day").replace("--nights", "nights").replace("--trips", "trips")


def _period(settings: _PeriodSettings, loaded: LoadedInstance, judge: Judge) -> Period:
    city = loaded.instance
    flows = timed_flows_of(city)
    if city.stations.coordinates is None:
        raise InputError("A replay sends a rider on to the nearest station, so the stations need lat and lon.")
    days = days_of(flows, settings.first_day, settings.nights)
    block = settings.nights_per_seed or (len(days) + 1) // 2
    if block > len(days):
        raise InputError(f"nights_per_seed = {block} is more than the {len(days)} nights. Lower it, or raise nights.")
    log = None
    if settings.trips is None:
        drawn_trips(city, days, 0)  # which refuses days that the flows lack
        notes = ["With no trip log, each seed draws its riders from the instance's flows, so results are estimates."]
    else:
        log, notes = trips_of(city, settings.trips, days, built=loaded.folder)
    notes.append(
        f"Each seed replays {block} of the {counted(len(days), 'day')} from {days[0]}, from its own random levels. "
        "Seeds share days, so a comparison speaks for those days alone."
    )
    identity = {
        "first_day": str(days[0]),
        "nights": len(days),
        "nights_per_seed": block,
        "trips": "drawn" if log is None else f"the log {_digest(log)}",
        "flows_clock": str(flows.clock_digest)[:_DIGEST_LENGTH],
        **judge.identity,
    }
    return Period(tuple(days), block, log, notes, identity, settings.trips or (), loaded.folder, judge)


def _paths(given: object, home: Path) -> object:
    if isinstance(given, Mapping):
        return {name: _paths(own, home) for name, own in given.items()}
    listed = given if isinstance(given, list | tuple) and given else [given]
    return [path_from(home, one) for one in listed]


def _digest(log: Trips) -> str:
    return hashlib.sha256(np.array(log, "<f8").tobytes()).hexdigest()[:_DIGEST_LENGTH]
