"""A fixed scale and reference front, so that a run's indicators do not depend on the other runs."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from dockshift.evaluation.indicators.quality import Reference, front_rows
from dockshift.jobs.inputs import path_from
from dockshift.model.arrays import Floats
from dockshift.model.city.instance import Instance
from dockshift.model.errors import InputError
from dockshift.model.objectives import Objectives, is_own
from dockshift.model.own_code.fingerprint import hashes_in
from dockshift.model.results.study import DAYS, VALIDATION, part_folder
from dockshift.model.validated import Validated
from dockshift.store.study_folder import read_study_record, read_table
from dockshift.tables.reader import table_at
from dockshift.tables.table import header_key

_MAX_POINTS = 100_000

References = Mapping[str, Reference]  # by the prefix of their indicators


class _ReferenceTable(Validated):
    front: object
    validation_front: object = None
    low: list[float] | None = None
    high: list[float] | None = None


def read_reference(given: object, home: Path, instance: Instance, scoring: Mapping[str, object]) -> References:
    """Read a study's `reference`: a study's folder, a front's file, a table, or one of these for each instance."""
    if isinstance(given, Mapping) and given and not _is_one_table(given):
        if instance.name not in given:
            raise InputError(f"It has neither a front nor an entry for the instance {instance.name!r}.")
        given = given[instance.name]
    if isinstance(given, Mapping):
        table = _ReferenceTable(**given)
    elif path_from(home, given).is_dir():
        return _of_study(path_from(home, given), instance, scoring)
    else:
        table = _ReferenceTable(front=given)
    files = {"": table.front, VALIDATION: table.validation_front}
    objectives = Objectives.recorded(scoring)
    paths = {prefix: path_from(home, file) for prefix, file in files.items() if file is not None}
    return {prefix: _of_file(path, table, objectives) for prefix, path in paths.items()}


def check_is_for_each(given: object, home: Path) -> None:
    """Refuse one front as the reference of several instances."""
    is_file = isinstance(given, str | Path) and path_from(home, given).is_file()
    if is_file or _is_one_table(given):
        raise InputError("Each instance needs its own reference: [reference.INSTANCE], or an earlier study's folder.")


def _is_one_table(given: object) -> bool:
    """Tell a table with keys such as `front` from one whose keys are instances."""
    return isinstance(given, Mapping) and bool(given.keys() & _ReferenceTable.model_fields.keys())


def recorded(references: References, *, fixed: bool) -> dict[str, object]:
    """Return the references' keys in `study.json`. Only a fixed front is listed: a study's own is in its tables."""
    known = {DAYS[prefix]: reference for prefix, reference in references.items() if len(reference.front)}
    scale = {days: {"low": own.low.tolist(), "high": own.high.tolist()} for days, own in known.items()}
    if not fixed:
        return {"scale": scale}
    return {"scale": scale, "fixed_front": {days: own.front.tolist() for days, own in known.items()}}


def _of_study(folder: Path, instance: Instance, scoring: Mapping[str, object]) -> References:
    """Return the very references by which an earlier study measured the same instance."""
    record = read_study_record(folder)
    for name, other in record.get("instances", {}).items():
        if other["hash"] == instance.digest:
            return _of_study(part_folder(folder, name), instance, scoring)
    if record["instance"].get("hash") != instance.digest:
        raise InputError(f"{folder} did not study {instance.name!r} with the same data and fleet. Choose another.")
    if _without_paths(record["scoring"]) != _without_paths(scoring):
        raise InputError(f"{folder} scores plans with {record['scoring']}, and this study with {dict(scoring)}.")
    if "scale" not in record:
        raise InputError(f"{folder} has not recorded its scale. Repeat that study's command, which reuses its runs.")
    if not record["scale"]:
        raise InputError(f"{folder} has no plans to measure against. Choose another study.")
    names = Objectives.recorded(scoring).names
    references = {}
    for prefix, days in DAYS.items():
        if scale := record["scale"].get(days):
            if fixed := record.get("fixed_front"):
                front = fixed[days]
            else:
                front = read_table(folder, f"{prefix}reference_front", names)[list(names)]
            references[prefix] = Reference(np.array(front, np.float64), np.array(scale["low"]), np.array(scale["high"]))
    return references


def _without_paths(scoring: Mapping[str, object]) -> dict[str, object]:
    """Return what to compare, since a user's objective is the same wherever its file is."""
    objectives = Objectives.recorded(scoring)
    return {**scoring, "objectives": (objectives.names, hashes_in(objectives.choices))}


def _of_file(path: Path, table: _ReferenceTable, objectives: Objectives) -> Reference:
    points = _read_points(path, objectives)
    front = points[front_rows(points)]
    low = front.min(axis=0) if table.low is None else np.array(table.low)
    high = front.max(axis=0) if table.high is None else np.array(table.high)
    if not low.shape == high.shape == (len(objectives.names),) or (low >= high).any():
        raise InputError(
            f"The scale would run from {low.tolist()} to {high.tolist()}. Under [reference], give low and high as "
            f"[{', '.join(objectives.names)}], with each low below its high."
        )
    reference = Reference(front, low, high)
    if not reference.volume:
        raise InputError(f"No point of {path} is within high = {table.high}. Raise it; distances are in metres.")
    return reference


def _read_points(path: Path, objectives: Objectives) -> Floats:
    names = objectives.names
    with table_at(path, names) as table:
        header = list(map(header_key, table.header))
        if unclear := [name for name in names if header.count(header_key(name)) != 1]:
            raise InputError(f"{path} needs one column called {unclear[0]}. A front has {', '.join(names)}.")
        columns = {name: header.index(header_key(name)) for name in names}
        if "instance" in header:
            columns["instance"] = header.index("instance")
        rows = table.whole(columns, _MAX_POINTS)
    if len(rows) > _MAX_POINTS:
        raise InputError(f"{path} has more than the limit of {_MAX_POINTS:,} points.")
    if "instance" in rows and len(set(rows.texts("instance"))) > 1:
        raise InputError(f"{path} holds the fronts of several instances. Give its study's folder, or a file for each.")
    points = rows.matrix(names)
    built_in = np.array([not is_own(choice) for choice in objectives.choices])
    bad = np.argwhere(~np.isfinite(points) | ((points < 0) & built_in))
    if len(bad):
        row, column = bad[0]
        name = names[column]
        wanted = "a number, 0 or more" if built_in[column] else "a number"
        raise InputError(f"{rows.where(row)}: {name} is {rows.cell(name, row)!r}. It should be {wanted}.")
    return points
