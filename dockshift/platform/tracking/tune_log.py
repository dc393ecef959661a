"""How a tuning looks in MLflow: a parent run, with a child for each trial."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from dockshift.model.results.tuning import COLUMNS, Trial, Tuning
from dockshift.platform.tracking.entries import existing_files
from dockshift.platform.tracking.markdown import number, table
from dockshift.platform.tracking.params import used_settings
from dockshift.platform.tracking.views import View, headline
from dockshift.platform.tracking.writer import Entry, Writer
from dockshift.store.stored_inputs import source_files
from dockshift.store.tuning.folder import tuning_texts

_LEADERS = 5  # of each variant, in the description


def tuning_entry(folder: Path, record: Mapping[str, Any]) -> Entry:
    """Describe a tuning as a parent run."""
    params = {"method": record["method"], "stations": record["instance"]["stations"], **_shared_settings(record)}
    params |= {f"space.{name}": json.dumps(domain) for name, domain in record["space"].items()}
    instance = record["instance"]
    tags = {"dockshift.folder": str(folder.resolve()), "instance": instance["name"]}
    name = f"{record['name']} on {instance['name']}"
    return Entry(record["id"], name, params, tags=tags, instance=instance, notes=record["notes"])


def _shared_settings(record: Mapping[str, Any]) -> dict[str, object]:
    """Return the settings that all trials share, but for those that none of their algorithms reads."""
    shared = record["settings"]
    trials = list(record["variants"].values())
    if "algorithm" in record["space"]:
        trials = [{"algorithm": name} for name in record["space"]["algorithm"]]
    used = {name for own in trials for name in used_settings(shared | own)}
    return {name: value for name, value in shared.items() if name in used}


def log_trial(writer: Writer, record: Mapping[str, Any], trial: Trial) -> str:
    """Write one trial, and return its key. The key follows the outcome, so a failure that is redone is replaced."""
    outcome = json.dumps([trial.variant, trial.settings, trial.status, trial.runs], sort_keys=True)
    key = f"{record['id']}/{hashlib.sha256(outcome.encode()).hexdigest()[:16]}"
    settings = {**record["settings"], **record["variants"][trial.variant], **trial.settings}
    entry = Entry(
        key,
        f"{trial.variant}, trial {trial.trial}, on {record['instance']['name']}",
        params={"variant": trial.variant, **used_settings(settings)},
        metrics={"score": trial.score, "runs": trial.runs, "search_seconds": trial.search_seconds},
        tags={"status": trial.status},
        seconds=trial.search_seconds,
        failed=trial.status == "failed",
        instance=record["instance"],
        headline=headline(trial.score, "score"),
    )
    writer.log(key, lambda: entry)
    return key


def log_results(writer: Writer, tuning: Tuning) -> None:
    """Log a child for each trial, with its rank. Delete any other children, and give the parent the winners."""
    keys = [log_trial(writer, tuning.record, trial) for trial in tuning.rows]
    for key, trial in zip(keys, tuning.rows, strict=True):
        writer.score(key, {"rank": trial.rank})
    writer.keep_only(keys)
    writer.describe(_finished_entry(tuning))


def _finished_entry(tuning: Tuning) -> Entry:
    entry = tuning_entry(tuning.folder, tuning.record)
    best = tuning.best_trial
    return replace(
        entry,
        metrics={"best_score": best.score, "trials": len(tuning.rows), "runs": sum(row.runs for row in tuning.rows)},
        tags={**entry.tags, **{f"best.{name}": str(value) for name, value in best.settings.items()}},
        files={**tuning_texts(tuning), **existing_files(tuning.folder, ["report.html"]), **source_files(tuning.folder)},
        headline=headline(best.score, "score"),
        result=_result(tuning, best),
        table=_leaders(tuning),
        view=_view(tuning),
    )


def _result(tuning: Tuning, best: Trial) -> str:
    settings = []
    for name, value in best.settings.items():
        shown = number(value) if isinstance(value, float) else value
        settings.append(f"{name} {shown}")
    has_rivals = any(row.variant != best.variant for row in tuning.rows)
    variant = f"{best.variant} with " if has_rivals else ""
    return f"Best: {variant}{', '.join(settings)}. Score {number(best.score)}."


def _leaders(tuning: Tuning) -> str:
    leaders = [row for row in tuning.rows if row.rank <= _LEADERS and row.status != "failed"]
    leaders.sort(key=lambda row: (row.rank, -row.score))
    return table([*COLUMNS, *tuning.tuned], [row.cells(tuning.tuned) for row in leaders])


def _view(tuning: Tuning) -> View:
    """Return the table of trials. It is sorted by rank, since a trial dropped early may owe its score to easy seeds."""
    columns = {"metrics.rank": 90, "metrics.score": 110, "params.variant": 130}
    columns |= {f"params.{name}": 140 for name in tuning.tuned}
    columns |= {"metrics.runs": 90, "tags.status": 110}
    return View("Compare the trials", columns, "metrics.rank", ascending=True)
