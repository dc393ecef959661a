"""How a run looks in MLflow."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

from dockshift.model.arrays import Array
from dockshift.model.objectives import Objectives
from dockshift.model.results.run import Run
from dockshift.platform.tracking.markdown import number, table
from dockshift.platform.tracking.params import used_settings
from dockshift.platform.tracking.views import headline
from dockshift.platform.tracking.writer import Entry
from dockshift.store.run_folder import RECORD, read_columns, read_record, run_texts, spaced_rows
from dockshift.store.timed_routes_file import TIMED_ROUTES

# The most points of a metric that are logged, for a run on its own and for a study's. Storing a point takes MLflow
# longer than a generation takes to run. The attached `history.csv` has every step.
_RUN_STEPS = 2_001
CHILD_STEPS = 26
_DAYS = {"validation": "validation days", "train": "training days"}
_CASES = {"idle": "Doing nothing", "fixed": "Suggested plan, fixed quantities", "adaptive": "The same, adaptive"}


def run_key(record: Mapping[str, object]) -> str:
    """Return the key under which a run is logged."""
    if record.get("id"):
        return str(record["id"])
    return hashlib.sha256(json.dumps(record, sort_keys=True).encode()).hexdigest()


def run_entry(run: Run) -> Entry:
    """Describe a run in memory."""
    rows = spaced_rows(len(run.metrics.get("step", ())), _RUN_STEPS)
    history = {name: values[rows] for name, values in run.metrics.items()}
    return _entry(run.record, run.scored.columns, history, run_texts(run), run.folder)


def folder_entry(folder: Path, *, steps: int = _RUN_STEPS) -> Entry:
    """Describe a run from its folder, without loading its plans or instance, with at most `steps` points a metric."""
    record = read_record(folder)
    files = existing_files(folder, ("front.csv", "plans.json", "history.csv", TIMED_ROUTES, RECORD, "report.html"))
    if "timed_routes" in record:
        return _entry(record, {}, {}, files, folder)
    columns = read_columns(folder / "front.csv")
    history = read_columns(folder / "history.csv", most=steps)
    return _entry(record, columns, history, files, folder)


def existing_files(folder: Path, names: Iterable[str]) -> dict[str, Path]:
    """Return the paths, by name, of those of these files that the folder has."""
    return {name: folder / name for name in names if (folder / name).exists()}


def _entry(
    record: Mapping[str, Any],
    columns: Mapping[str, Array],
    history: Mapping[str, Array],
    files: Mapping[str, Path | str],
    folder: Path | None,
) -> Entry:
    settings = record["settings"]
    instance = record["instance"]
    name = f"{settings['algorithm']} on {instance['name']}, seed {settings['seed']}"
    is_timed = "timed_routes" in record
    if is_timed:
        name = f"timed routes for {settings['date']} in {instance['name']}"
    elif "tonight" in record:
        name = f"night of {settings['date']} in {instance['name']}"
    elif folder is not None:  # the folder's name goes first, since a narrow column cuts off the end
        name = f"{folder.resolve().name}: {name}"
    metrics = _timed_metrics(record) if is_timed else _final_metrics(record, columns)
    tags = {"dockshift.instance_hash": instance["hash"]}
    if folder is not None:
        tags["dockshift.folder"] = str(folder.resolve())
    return Entry(
        key=run_key(record),
        name=name,
        params={**used_settings(settings), "instance": instance["name"], "stations": instance["stations"]},
        metrics=metrics,
        history={metric: values.tolist() for metric, values in history.items()},
        tags=tags,
        files=files,
        finished=datetime.fromisoformat(record["finished"]).timestamp(),
        seconds=record["search_seconds"],
        instance=instance,
        headline=_headline(record),
        result=_result(record, metrics),
        table="" if is_timed else _table(record["summary"]),
        notes=record["notes"],
    )


def _final_metrics(record: Mapping[str, Any], columns: Mapping[str, Array]) -> dict[str, float]:
    metrics = {"search_seconds": record["search_seconds"], "front_size": len(columns["plan"])}
    if summary := record["summary"]:
        metrics |= {f"suggested_{name}": values[summary["plan"]] for name, values in columns.items()}
        metrics |= {f"min_{name}": values.min() for name, values in columns.items() if name.startswith("validation")}
        metrics |= {
            f"{summary['days']}_{name}": value for name, value in summary.items() if name.split("_")[0] in _CASES
        }
    return metrics


def _timed_metrics(record: Mapping[str, Any]) -> dict[str, float]:
    return {
        "search_seconds": record["search_seconds"],
        "riders_saved": record["tonight"]["riders_saved"],
        "crew_hours": record["tonight"]["crew_hours"],
        **{name: value for name, value in record["summary"].items() if name.split("_")[0] in _CASES},
    }


def _headline(record: Mapping[str, Any]) -> str:
    if not record["summary"]:
        return ""
    if "riders_saved" in record.get("tonight", {}):
        return headline(record["tonight"]["riders_saved"], "saved")
    return headline(record["summary"]["fixed_unmet"], "unmet")


def _result(record: Mapping[str, Any], metrics: Mapping[str, float]) -> str:
    summary = record["summary"]
    if not summary:
        return "No plan was found."
    if "tonight" in record:
        return str(record["tonight"]["lines"][0])
    extra = Objectives.recorded(record["settings"]).extra
    own_scores = [f" Its {name} is {number(metrics[f'suggested_{name}'])}." for name in extra]
    return (
        f"Suggested plan: {metrics['suggested_distance_m'] / 1000:,.1f} km, {number(summary['fixed_unmet'])} unmet "
        f"on {_DAYS[summary['days']]} ({number(summary['idle_unmet'])} doing nothing).{''.join(own_scores)}"
    )


def _table(summary: Mapping[str, Any] | None) -> str:
    if not summary:
        return ""
    rows = [
        (label, summary[f"{case}_unmet"], summary[f"{case}_unmet_high"])
        for case, label in _CASES.items()
        if f"{case}_unmet" in summary
    ]
    return table([f"On {_DAYS[summary['days']]}", "unmet", "unmet_high"], rows)
