"""The run folder: the record of one search."""

import os
import shutil
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from dockshift.model.arrays import Array
from dockshift.model.city.instance import Instance, riders_digest
from dockshift.model.errors import InputError
from dockshift.model.money import has_costs
from dockshift.model.objectives import Objectives
from dockshift.model.paths import user_path, writing
from dockshift.model.results.front import Front
from dockshift.model.results.run import Run
from dockshift.model.settings import format_for
from dockshift.store.atomic import PARTIAL_SUFFIX, write_text
from dockshift.store.instance.folder import load_instance, save_instance
from dockshift.store.plans_file import plans_text, read_plans
from dockshift.store.records import checked_record, record_text, unfinished
from dockshift.store.report_files import remove_report
from dockshift.store.timed_routes_file import TIMED_ROUTES, read_timed_routes, timed_routes_text

FORMAT = 3
RECORD = "run.json"
CHECKPOINT = "checkpoint.npz"
DRAWN_INSTANCE = "drawn_instance"  # a record's key for the run's copy, if that has drawn days in place of real ones
CLOCK = "clock"  # the key of an instance's hash of its riders' times, in a run that read them
_UNFINISHED_RECORD = f".{RECORD}{PARTIAL_SUFFIX}"
_FILES = (RECORD, "front.csv", "plans.json", "history.csv", TIMED_ROUTES, "report.html")
_KEYS = frozenset({"settings", "instance", "summary", "notes"})
_COUNTS = frozenset({"plan", "trucks", "stops", "step", "evaluations", "plans"})


def save_run(run: Run, folder: Path) -> Run:
    """Write a run, and return it with its folder. `run.json` goes last: a folder that has it is complete."""
    shutil.rmtree(folder / "instance", ignore_errors=True)
    save_instance(run.instance, folder / "instance", parquet=True)
    for name, text in run_texts(run).items():
        write_text(folder / name, text)
    return replace(run, folder=folder)


def save_run_files(files: Mapping[str, bytes], folder: Path, instance_files: Mapping[str, Path]) -> None:
    """Write a run from its files' content, in place of any other, with hard links to its instance's files.

    Only `run.json`, which goes last, is written atomically: until it is there, nothing in the folder counts.
    """
    if folder.exists():
        clear_run(folder)
        (folder / CHECKPOINT).unlink(missing_ok=True)
        shutil.rmtree(folder / "instance", ignore_errors=True)
    # Paths are joined as text, because pathlib would take a third of the time.
    os.makedirs(f"{folder}/instance", exist_ok=True)
    for name, source in instance_files.items():
        _link_or_copy(source, f"{folder}/instance/{name}")
    for name, content in files.items():
        written_as = _UNFINISHED_RECORD if name == RECORD else name
        path = f"{folder}/{written_as}"
        with writing(path), open(path, "wb") as file:
            file.write(content)
    os.replace(f"{folder}/{_UNFINISHED_RECORD}", f"{folder}/{RECORD}")


def run_texts(run: Run) -> dict[str, str]:
    """Return the content of a run's own files by name, with the record last."""
    if run.timed_routes is not None:
        routes = timed_routes_text(run.timed_routes, run.instance.stations)
        return {TIMED_ROUTES: routes, RECORD: record_text(run.record, 3)}
    return {
        "front.csv": columns_text(run.scored.columns),
        "plans.json": plans_text(run.plans),
        "history.csv": columns_text(run.metrics),
        RECORD: record_text(run.record, _format_of(run)),
    }


def load_run(path: str | os.PathLike[str]) -> Run:
    """Read a run. One that is unfinished, or whose copy of the instance has been edited, is refused.

    Args:
        path: The folder that was `out` of `solve` or `tonight`, or that of one run in a study.
    """
    folder = user_path(path)
    record = read_record(folder)
    instance = load_instance(folder / "instance")
    copied = record.get(DRAWN_INSTANCE, record["instance"])
    has_other_times = CLOCK in copied and copied[CLOCK] != (instance.flows and instance.flows.clock_digest)
    has_other_flows = copied.get("flows") not in (None, riders_digest(instance))
    if instance.digest != copied["hash"] or has_other_flows or has_other_times:
        raise InputError(
            f"{folder / 'instance'} has changed since the run, so its plans and scores no longer hold. "
            "Restore it, or solve the changed instance into another folder."
        )
    return read_run(folder, record, instance)


def read_run(folder: Path, record: Mapping[str, Any], instance: Instance) -> Run:
    """Read a run folder whose record and instance are already at hand."""
    if "timed_routes" in record:
        routes = read_timed_routes(folder, instance.stations, record["timed_routes"])
        return Run(instance, Front((), {}), {}, record, folder, routes)
    plans = read_plans(folder)
    columns = read_columns(folder / "front.csv")
    numbers = list(range(len(plans)))
    objectives = Objectives.recorded(record["settings"])
    has_columns = {"plan", *objectives.scored} <= columns.keys()
    if not has_columns or list(plans) != numbers or columns["plan"].tolist() != numbers:
        raise InputError(
            f"{folder}: front.csv and plans.json no longer list the same plans, numbered from 0. "
            "Restore them; to score edited plans, keep them in a copy and use `dockshift evaluate`."
        )
    front = Front(tuple(plans.values()), columns, objectives.names)
    return Run(instance, front, read_columns(folder / "history.csv"), record, folder)


def read_record(folder: Path) -> dict[str, Any]:
    """Read `run.json`."""
    if not (folder / RECORD).is_file() and (folder / CHECKPOINT).exists():
        raise unfinished("run", folder)
    return checked_record(folder / RECORD, "run", FORMAT, _KEYS, "Restore the file, or solve again.")


def check_run_folder(folder: Path, overwrite: bool) -> None:
    """Refuse a folder in which a run would replace something that no run wrote."""
    if any((folder / f"{kind}.json").exists() for kind in ("study", "tuning", "backtest")):
        raise InputError(f"{folder} holds a study, a tuning or a backtest. Choose another --out.")
    if (folder / RECORD).exists() or (folder / CHECKPOINT).exists():
        return
    if (folder / "instance").exists():
        raise InputError(f"{folder} already has instance, where a run keeps its own copy. Choose another --out.")
    names = [name for name in _FILES if (folder / name).exists()]
    if names and not overwrite:
        raise InputError(f"{folder} already has {', '.join(names)}. Choose another --out, or use --overwrite.")


def clear_run(folder: Path) -> None:
    """Remove a run's results, and no other files. Its instance and any checkpoint stay until they are replaced."""
    for path in [*(folder / name for name in _FILES), *folder.glob(f".*{PARTIAL_SUFFIX}")]:
        path.unlink(missing_ok=True)
    remove_report(folder)


def columns_text(columns: Mapping[str, Array]) -> str:
    """Return columns of numbers as CSV that reads back exactly."""
    rows = zip(*(map(repr, values.tolist()) for values in columns.values()), strict=True)
    return "".join(",".join(row) + "\n" for row in (columns, *rows))


def read_columns(path: Path, *, most: int | None = None) -> dict[str, Array]:
    """Read what `columns_text` wrote. With `most`, read no more than that many rows, evenly spaced."""
    try:
        first, *lines = path.read_text("utf-8-sig").split()
        if most is not None:
            lines = [lines[row] for row in spaced_rows(len(lines), most)]
        header = first.split(",")
        table = np.array([line.split(",") for line in lines], np.float64).reshape(len(lines), len(header))
    except (OSError, ValueError) as error:
        raise InputError(f"{path} is not as dockshift wrote it ({error}). Restore it, or solve again.") from None
    return {
        name: values.astype(np.int64 if name in _COUNTS else np.float64)
        for name, values in zip(header, table.T, strict=True)
    }


def spaced_rows(count: int, most: int) -> list[int]:
    """Return the positions of up to `most` of `count` rows, evenly spaced from the first to the last."""
    if count <= most:
        return list(range(count))
    return [round(at * (count - 1) / (most - 1)) for at in range(most)]


def _format_of(run: Run) -> int:
    """Return the earliest format whose readers would not misread the run."""
    visits_all = any(station not in run.instance.stations.index for station in run.settings.get("visit", ()))
    return 3 if visits_all or has_costs(run.instance.fleet) else format_for(run.settings)


def _link_or_copy(source: Path, target: str) -> None:
    try:
        os.link(source, target)
    except OSError:
        shutil.copyfile(source, target)
