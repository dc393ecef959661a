"""A backtest's arguments, checked before anything is planned."""

from collections.abc import Mapping, Sequence
from typing import Any

from dockshift.jobs.night import night_settings
from dockshift.model.city.fleet import AnyFleet, Fleet, changed_fleet
from dockshift.model.city.instance import Instance
from dockshift.model.errors import InputError
from dockshift.model.settings import Settings
from dockshift.store.fleet_file import fleet_from

_MAX_FLEETS = 20


def backtest_settings(given: Mapping[str, object], instance: Instance) -> Settings:
    """Return the settings of every night's search."""
    values = {name: value for name, value in given.items() if value is not None}
    if own := sorted(values.keys() & {"objective", "recourse", "date", "redraw"}):
        raise InputError(f"A backtest sets each night's {own[0]} itself. Leave it out.")
    broken = instance.stations.broken
    if values.get("collect_broken") and broken is not None and broken.any():
        raise InputError("A backtest does not replay broken bikes, or the docks they block. Leave out collect_broken.")
    return night_settings(values)


def fleets_of(instance: Instance, fleet: Any, trucks: int | Sequence[int] | None, settings: Settings) -> list[AnyFleet]:
    """Return each fleet to try, smallest first: every file given, or the instance's own, in every size given."""
    files = [instance.fleet] if fleet is None else fleet if isinstance(fleet, list | tuple) else [fleet]
    sizes = [None] if trucks is None else trucks if isinstance(trucks, Sequence) else [trucks]
    if not 0 < len(files) * len(sizes) <= _MAX_FLEETS:
        raise InputError(f"Give from 1 to {_MAX_FLEETS} fleets to compare.")
    keys = settings.model_dump(include=set(Fleet.model_fields), exclude_none=True)
    changes = [keys | ({} if size is None else {"trucks": size}) for size in sizes]
    fleets = {changed_fleet(fleet_from(file), change) for file in files for change in changes}
    if len({fleet.trucks for fleet in fleets}) < len(fleets):
        raise InputError(
            "Two of the fleets have the same number of trucks, which is how a backtest's tables tell fleets apart. "
            "Backtest each by itself, with its own --out."
        )
    return sorted(fleets, key=lambda fleet: fleet.trucks)
