"""What users may pass for an instance, for plans, or as a path in a file."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from dockshift.ingest.synthetic.city import synthetic_city
from dockshift.model.aim import CONTRACT
from dockshift.model.city.instance import Instance
from dockshift.model.errors import InputError
from dockshift.model.objectives import listed
from dockshift.model.paths import user_path
from dockshift.model.plan import Plan
from dockshift.model.results.run import NO_PLANS, Run
from dockshift.model.settings import LEARNED, PLUGIN_KINDS
from dockshift.model.weather import WEATHER_SERVICE
from dockshift.store.contract_file import contract_from
from dockshift.store.fleet_file import fleet_from
from dockshift.store.instance.folder import SETTINGS_FILE, load_instance
from dockshift.store.plans_file import read_plans
from dockshift.store.run_folder import RECORD
from dockshift.store.timed_routes_file import TIMED_ROUTES

PathLike: TypeAlias = str | os.PathLike[str]
PlanSource: TypeAlias = PathLike | Run | Plan | Sequence[Plan]

CONDITIONS = ("weather", "events")  # given among a run's settings, but laid over its instance


def instance_from(source: Instance | PathLike | None) -> Instance:
    """Return the instance itself, the one in a file, in its folder or in a run's, or the synthetic city."""
    if source is None:
        return synthetic_city()
    if isinstance(source, Instance):
        return source
    folder = user_path(source)
    return load_instance(folder / "instance" if (folder / RECORD).is_file() else folder)


def instance_folder(source: Instance | PathLike | None) -> Path | None:
    """Return the folder that an instance was given by, which may hold the record of its build."""
    if source is None or isinstance(source, Instance):
        return None
    path = user_path(source)
    if not path.is_file():
        return path
    return path.parent if path.name == SETTINGS_FILE else None


def plans_from(source: PlanSource) -> dict[int, Plan]:
    """Return, by number, the plans of a run, a run folder, a plans file or a list, or one plan."""
    if _is_timed_night(source):
        raise InputError(NO_PLANS)
    if isinstance(source, str | os.PathLike):
        return read_plans(user_path(source))
    if isinstance(source, Plan):
        return {0: source}
    plans = source.plans if isinstance(source, Run) else source
    if not (isinstance(plans, Sequence) and all(isinstance(plan, Plan) for plan in plans)):
        raise InputError(f"{source!r:.80} is not a run, a plans file or plans made by dockshift.Plan(routes).")
    return dict(enumerate(plans))


def _is_timed_night(source: PlanSource) -> bool:
    if isinstance(source, str | os.PathLike):
        return (user_path(source) / TIMED_ROUTES).exists()
    return isinstance(source, Run) and source.timed_routes is not None


def with_fleet_read(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings with the path of a fleet file replaced by the fleet that it describes."""
    values = dict(settings)
    if values.get("fleet") is not None:
        values["fleet"] = fleet_from(values["fleet"])
    return values


def with_contract_read(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings with the path of a contract file replaced by the contract."""
    values = dict(settings)
    if values.get("contract") is not None:
        values["contract"] = contract_from(values["contract"])
    return values


def with_aim_implied(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings of real trucks, with any contract read. They aim at it, since nothing else would use it."""
    if settings.get("contract") is None:
        return dict(settings)
    return with_contract_read(settings) | {"aim": settings.get("aim") or CONTRACT}


def with_forecast_implied(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the settings without `weather` and `events`. Either implies the learned forecast, if no code is named."""
    settings = {name: value for name, value in values.items() if name not in CONDITIONS}
    has_conditions = any(values.get(name) is not None for name in CONDITIONS)
    if has_conditions and values.get("forecast") is None and values.get("generator") is None:
        settings["forecast"] = LEARNED
    return settings


def path_from(home: Path, name: object) -> Path:
    """Return a path that was written in a file in the folder `home`, and so is relative to that folder."""
    if not isinstance(name, str | Path):
        raise InputError(f"{name!r:.80} should be a path, in quotes.")
    return home / user_path(name)


def with_paths_resolved(settings: Mapping[str, Any], home: Path) -> dict[str, Any]:
    """Return the settings of a file in the folder `home`, with their paths resolved against that folder."""
    values = dict(settings)
    for key in ("start_from", "fleet", "contract"):
        if isinstance(values.get(key), str | Path):
            values[key] = path_from(home, values[key])
    for key in values.keys() & CONDITIONS:
        values[key] = _conditions_from(home, values[key])
    for kind in values.keys() & PLUGIN_KINDS:
        values[kind] = _code_from(home, values[kind])
    if values.get("objectives") is not None:
        values["objectives"] = [_code_from(home, entry) for entry in listed(values["objectives"])]
    return values


def _conditions_from(home: Path, given: object) -> object:
    if isinstance(given, list | tuple):
        return [_conditions_from(home, one) for one in given]
    if isinstance(given, str | Path) and str(given).lower() != WEATHER_SERVICE:
        return path_from(home, given)
    return given


def _code_from(home: Path, given: object) -> object:
    file, _, function = str(given).rpartition(":")
    if file.endswith(".py") and path_from(home, file).is_file():
        return f"{path_from(home, file)}:{function}"
    return given
