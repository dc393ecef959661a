"""`instance.toml`: an instance's name, depots, fleet and rules."""

import logging
from pathlib import Path
from typing import NamedTuple

import tomli_w

from dockshift.model.city.default_rules import DefaultRules
from dockshift.model.city.fleet import AnyFleet, Fleet, MixedFleet
from dockshift.model.city.fleet_table import fleet_from_table, stored_fleet
from dockshift.model.city.instance import Instance
from dockshift.model.errors import InputError, errors_in
from dockshift.model.money import has_costs
from dockshift.model.validated import Validated
from dockshift.tables.text import read_toml

FORMAT = 3

logger = logging.getLogger(__name__)


class _Point(Validated):
    lat: float
    lon: float


class InstanceSettings(NamedTuple):
    """The fields of `Instance` that the TOML file gives."""

    name: str
    synthetic: bool
    fleet: AnyFleet
    depot: tuple[float, float] | None
    other_depots: tuple[tuple[float, float], ...]
    rules: DefaultRules


def read_settings(path: Path) -> InstanceSettings:
    """Read the TOML file."""
    values = read_toml(path)
    version = values.pop("format", FORMAT)
    if version not in range(1, FORMAT + 1):
        is_later = isinstance(version, int) and version > FORMAT
        remedy = "Upgrade dockshift." if is_later else "Write format = 1."
        raise InputError(f"{path} has format = {version!r}, but this version reads format {FORMAT}. {remedy}")
    name = str(values.pop("name", path.resolve().parent.name))
    synthetic = values.pop("synthetic", False)
    fleet = values.pop("fleet", None)
    depot = values.pop("depot", None)
    other_depots = values.pop("other_depots", [])
    rules = values.pop("rules", {})
    if not isinstance(rules, dict):
        raise InputError(f"{path}: [rules] should be a table, with visit_all or nothing_unmet.")
    if not (isinstance(other_depots, list) and all(isinstance(one, dict) for one in other_depots)):
        raise InputError(f"{path}: write each of the other depots under [[other_depots]], with lat and lon.")
    if not isinstance(fleet, dict):
        raise InputError(f"{path} has no [fleet] table. Add one, with trucks and capacity.")
    if not isinstance(depot, dict | None) or not isinstance(synthetic, bool):
        raise InputError(f"{path}: [depot] should be a table with lat and lon, and synthetic true or false.")
    if misplaced := sorted(values.keys() & Fleet.model_fields.keys()):
        raise InputError(f"{path}: {misplaced[0]} belongs under [fleet]. Move it there.")
    if values:
        logger.warning("%s: ignoring unknown keys: %s.", path, ", ".join(values))
    with errors_in(f"{path}, [depot]"):
        point = None if depot is None else _lat_lon(depot)
        other_points = tuple(map(_lat_lon, other_depots))
    with errors_in(f"{path}, [rules]"):
        default_rules = DefaultRules(**rules)
    with errors_in(f"{path}, [fleet]"):
        return InstanceSettings(name, synthetic, fleet_from_table(fleet), point, other_points, default_rules)


def _lat_lon(table: dict[str, float]) -> tuple[float, float]:
    point = _Point(**table)
    return point.lat, point.lon


def write_settings(path: Path, instance: Instance) -> None:
    """Write the TOML file, in the lowest format that holds the instance."""
    settings: dict[str, object] = {"format": _format_of(instance), "name": instance.name}
    if instance.synthetic:
        settings["synthetic"] = True
    if instance.depot is not None:
        settings["depot"] = {"lat": float(instance.depot[0]), "lon": float(instance.depot[1])}
    if instance.other_depots:
        settings["other_depots"] = [{"lat": float(lat), "lon": float(lon)} for lat, lon in instance.other_depots]
    settings["fleet"] = stored_fleet(instance.fleet)
    if instance.rules:
        settings["rules"] = instance.rules.model_dump(exclude_defaults=True)
    path.write_bytes(tomli_w.dumps(settings).encode())


def _format_of(instance: Instance) -> int:
    """Return the first format whose readers lose nothing of the instance."""
    if instance.rules or has_costs(instance.fleet):
        return 3
    if instance.other_depots or isinstance(instance.fleet, MixedFleet):
        return 2
    return 1
