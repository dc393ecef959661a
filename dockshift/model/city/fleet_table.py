"""A fleet as TOML and JSON hold it."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from dockshift.model.city.fleet import AnyFleet, Depot, Fleet, MixedFleet, TruckKind
from dockshift.model.errors import InputError, errors_in, unknown_name
from dockshift.model.limits import MAX_KINDS, MAX_TRUCKS


def stored_fleet(fleet: AnyFleet) -> dict[str, Any]:
    """Return a fleet as its file or its table holds it."""
    if isinstance(fleet, Fleet):
        return fleet.model_dump(exclude_defaults=True)
    kinds = [
        {"name": kind.name, "count": kind.trucks, **kind.model_dump(exclude={"trucks"}, exclude_defaults=True)}
        for kind in fleet.kinds
    ]
    return {"depots": [depot.model_dump() for depot in fleet.depots], "trucks": kinds}


def fleet_from_table(values: object) -> AnyFleet:
    """Read what `stored_fleet` returns. A kind with a count of 0 has stayed at home, and is left out."""
    if isinstance(values, AnyFleet):
        return values
    if not isinstance(values, Mapping):
        raise InputError(f"fleet = {values!r:.80}: it should be a fleet file, or a mapping with its keys.")
    if "depots" not in values and not isinstance(values.get("trucks"), Mapping | list | tuple):
        return Fleet(**values)
    if unknown := sorted(values.keys() - {"depots", "trucks"}):
        raise unknown_name("key", unknown[0], ("depots", "trucks"))
    depots = []
    for number, table in enumerate(_tables(values, "depots"), 1):
        with errors_in(f"depot {table.get('name', number)!r}"):
            depots.append(Depot(**table))
    depot_names = [depot.name for depot in depots]
    kinds = []
    for number, table in enumerate(_tables(values, "trucks"), 1):
        with errors_in(f"trucks {table.get('name', number)!r}"):
            if count := _count(table):
                kinds.append(_kind(table, count, depot_names))
    if not kinds:
        raise InputError("There is no truck. Add a [[trucks]] table with a name, a count and a capacity.")
    return MixedFleet(tuple(depots), tuple(kinds))


def _tables(values: Mapping[str, object], key: str) -> Sequence[Mapping[str, Any]]:
    tables = values.get(key, ())
    if not isinstance(tables, list | tuple) or not all(isinstance(one, Mapping) for one in tables):
        raise InputError(f"Write each of the {key} under [[{key}]], with two brackets.")
    if len(tables) > MAX_KINDS:
        raise InputError(f"{len(tables):,} [[{key}]] are more than the limit of {MAX_KINDS}.")
    return tables


def _count(table: Mapping[str, Any]) -> int:
    """Return a kind's number of trucks, which may be quoted like any other number."""
    count = re.fullmatch(r"\s*(\d{1,9})(\.0*)?\s*", str(table.get("count", 1)))
    if "trucks" in table or count is None or int(count[1]) > MAX_TRUCKS:
        raise InputError(f"Give their number as count, from 0 to {MAX_TRUCKS:,}.")
    return int(count[1])


def _kind(table: Mapping[str, Any], count: int, depots: Sequence[str]) -> TruckKind:
    values = {key: value for key, value in table.items() if key != "count"}
    if unknown := sorted(values.keys() - TruckKind.model_fields.keys()):
        raise unknown_name("key", unknown[0], ["count", *(key for key in TruckKind.model_fields if key != "trucks")])
    if "depot" in values and not depots:
        raise InputError("Its depot needs a [[depots]] table.")
    if "depot" in values and values["depot"] not in depots:
        raise unknown_name("depot", str(values["depot"]), depots)
    if "depot" not in values and len(depots) > 1:
        raise InputError(f"Say which depot they use: {', '.join(depots)}.")
    values.setdefault("depot", depots[0] if depots else None)
    return TruckKind(trucks=count, **values)
