"""`instance.toml`: an instance's name, depots and fleet."""

import logging
from pathlib import Path
from typing import Any

import tomli_w

from dockshift.model.city.fleet import Fleet, MixedFleet
from dockshift.model.city.fleet_table import fleet_from_table, stored_fleet
from dockshift.model.city.instance import Instance
from dockshift.model.errors import InputError, errors_in
from dockshift.model.validated import Validated
from dockshift.tables.text import read_toml

FORMAT = 2  # written only with a mixed fleet or other depots, which a reader of format 1 would lose

logger = logging.getLogger(__name__)


class _Point(Validated):
    lat: float
    lon: float


def read_settings(path: Path) -> dict[str, Any]:
    """Return the arguments of `Instance` that the TOML file gives."""
    values = read_toml(path)
    version = values.pop("format", FORMAT)
    if version not in (1, FORMAT):
        remedy = "Upgrade dockshift." if isinstance(version, int) and version > FORMAT else "Write format = 1."
        raise InputError(f"{path} has format = {version!r}, but this version reads format {FORMAT}. {remedy}")
    name, synthetic = str(values.pop("name", path.resolve().parent.name)), values.pop("synthetic", False)
    fleet, depot = values.pop("fleet", None), values.pop("depot", None)
    other_depots = values.pop("other_depots", [])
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
        point = None if depot is None else _Point(**depot)
        others = [_Point(**one) for one in other_depots]
    with errors_in(f"{path}, [fleet]"):
        return {
            "name": name,
            "synthetic": synthetic,
            "fleet": fleet_from_table(fleet),
            "other_depots": tuple((one.lat, one.lon) for one in others),
            "depot": point and (point.lat, point.lon),
        }


def write_settings(path: Path, instance: Instance) -> None:
    """Write the TOML file, in the lowest format that holds the instance."""
    settings: dict[str, Any] = {
        "format": 2 if instance.other_depots or isinstance(instance.fleet, MixedFleet) else 1,
        "name": instance.name,
    }
    if instance.synthetic:
        settings["synthetic"] = True
    if instance.depot is not None:
        settings["depot"] = {"lat": float(instance.depot[0]), "lon": float(instance.depot[1])}
    if instance.other_depots:
        settings["other_depots"] = [{"lat": float(lat), "lon": float(lon)} for lat, lon in instance.other_depots]
    settings["fleet"] = stored_fleet(instance.fleet)
    path.write_bytes(tomli_w.dumps(settings).encode())
