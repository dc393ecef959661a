"""What both kinds of backtest start from, checked before anything is planned."""

import os
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property, reduce
from pathlib import Path
from typing import Any

from dockshift.evaluation.measures.riders import flows_of
from dockshift.ingest.refresh import refresh_instance
from dockshift.jobs.inputs import PathLike
from dockshift.jobs.replay_prices import Prices
from dockshift.model.arrays import Ints
from dockshift.model.city.depots import with_fleet
from dockshift.model.city.fleet import AnyFleet, Fleet, changed_fleet, starting_at
from dockshift.model.city.flows import Trips, day_start
from dockshift.model.city.instance import Instance
from dockshift.model.errors import InputError
from dockshift.model.results.backtest import name_by_size
from dockshift.model.settings import Settings
from dockshift.simulation.replay import Events
from dockshift.store.fleet_file import fleet_from

_MAX_FLEETS = 20


@dataclass(frozen=True, eq=False)
class Inputs:
    """The city, and what is tried on it."""

    instance: Instance
    settings: Settings
    fleets: Mapping[str, AnyFleet]  # by name
    days: tuple[date, ...]
    trips: Trips
    levels: Ints  # at the start
    folder: Path
    prices: Prices
    weighted: bool  # whether the tables show weighted riders

    @property
    def timezone(self) -> str:
        """The city's time zone."""
        return flows_of(self.instance).timezone

    @cached_property
    def bare_city(self) -> Instance:
        """The instance with no fleet or levels of its own. It identifies a backtest, so that fleets can be added."""
        return replace(_half_full(self.instance), fleet=Fleet(trucks=1, capacity=1))

    @cached_property
    def city(self) -> Instance:
        """The instance with every fleet's depots, and with distances that need not be worked out again each day."""
        city = reduce(with_fleet, self.fleets.values(), self.instance)
        return replace(city, road_distances=city.distances)

    @cached_property
    def events(self) -> Events:
        """The departures and returns to play."""
        return Events.of(self.trips, day_start(self.days[0], self.timezone))

    def check_stations(self, positions: Iterable[int]) -> None:
        """Raise `IndexError` for a station in the journal that the city lacks."""
        for position in positions:
            if not 0 <= position < len(self.levels):
                raise IndexError(position)


def first_levels(instance: Instance, status: PathLike | None) -> Ints:
    """Return the bikes at each station at the start. One that no status lists is half full."""
    city = _half_full(instance)
    if status is not None:
        city = refresh_instance(city, status)
    return city.stations.bikes


def fleets_of(
    instance: Instance, fleet: Any, trucks: int | Sequence[int] | None, start: str | None, settings: Settings
) -> dict[str, AnyFleet]:
    """Return each fleet by name, smallest first: every file given, or the instance's own, in every size given."""
    if fleet is None:
        fleet = instance.fleet
    files = fleet if isinstance(fleet, list | tuple) else [fleet]
    sizes = trucks if isinstance(trucks, Sequence) else [trucks]
    if not 0 < len(files) * len(sizes) <= _MAX_FLEETS:
        raise InputError(f"Give from 1 to {_MAX_FLEETS} fleets to compare.")
    keys = settings.model_dump(include=set(Fleet.model_fields), exclude_none=True)
    fleets: dict[str, AnyFleet] = {}
    for file in files:
        for size in sizes:
            one = changed_fleet(fleet_from(file), keys if size is None else keys | {"trucks": size})
            if start is not None:
                one = starting_at(one, start)
            if one not in fleets.values():
                fleets[unused_name(_fleet_name(file, one, resized=size is not None), fleets)] = one
    return dict(sorted(fleets.items(), key=lambda named: named[1].trucks))


def unused_name(name: str, taken: Collection[str]) -> str:
    """Return the name or, if it is taken, "name (2)" and so on."""
    unused = name
    number = 1
    while unused in taken:
        number += 1
        unused = f"{name} ({number})"
    return unused


def another_backtest(folder: Path, difference: str) -> InputError:
    """Return the error for a folder that holds another backtest."""
    return InputError(f"{folder} holds a different backtest: {difference}. Choose another --out, or use --overwrite.")


def _half_full(instance: Instance) -> Instance:
    return replace(instance, stations=replace(instance.stations, bikes=instance.stations.size // 2))


def _fleet_name(source: object, fleet: AnyFleet, *, resized: bool) -> str:
    if not isinstance(source, str | os.PathLike):
        return name_by_size(fleet.trucks)
    if resized:
        return f"{Path(source).stem}, {name_by_size(fleet.trucks)}"
    return Path(source).stem
