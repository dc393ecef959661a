"""How a backtest looks in MLflow: a parent run, with a child for each policy and fleet."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from dockshift.model.results.backtest import Backtest
from dockshift.platform.tracking.entries import existing_files
from dockshift.platform.tracking.markdown import number, table
from dockshift.platform.tracking.views import View
from dockshift.platform.tracking.writer import Entry, Writer
from dockshift.store.backtest_folder import RECORD, RESULTS

_CURVES = ["no_bike", "no_dock", "distance_m", "crew_minutes"]
_COMPARED = ["saved", "saved_share", "lost", "crew_hours"]
_POLICIES = View(
    "Compare the policies",
    {"params.policy": 120, "params.trucks": 90} | {f"metrics.{name}": 120 for name in _COMPARED},
    "metrics.saved",
)


def backtest_entry(folder: Path, record: Mapping[str, Any]) -> Entry:
    """Describe a backtest as a parent run. Its nights and fleets may grow, so they are tags."""
    name = record["instance"]["name"]
    fleets = ", ".join(map(str, record["trucks"]))
    tags = {"dockshift.folder": str(folder.resolve()), "nights": str(record["nights"]), "trucks": fleets}
    params = {**record["settings"], "instance": name, "first_day": record["first_day"]}
    return Entry(
        record["id"], f"backtest of {name}", params, tags=tags, instance=record["instance"], notes=record["notes"]
    )


def log_results(writer: Writer, backtest: Backtest) -> None:
    """Log a child for each policy and fleet, with a step for each night. Delete any others, and attach the tables."""
    record = backtest.record
    nights = backtest.nights
    keys = []
    for row in backtest.summary.to_dict("records"):
        policy = row.pop("policy")
        trucks = row.pop("trucks")
        own = nights[(nights["policy"] == policy) & (nights["trucks"] == trucks)]
        entry = Entry(
            f"{record['id']}/{record['nights']}/{policy}/{trucks}",
            f"{policy}, trucks: {trucks}, on {record['instance']['name']}",
            params={"policy": policy, "trucks": trucks, "instance": record["instance"]["name"]},
            metrics={str(name): value for name, value in row.items()},
            history={"step": range(len(own)), **{name: own[name].tolist() for name in _CURVES}},
            instance=record["instance"],
        )
        writer.log(entry.key, partial(replace, entry))
        keys.append(entry.key)
    writer.keep_only(keys)
    writer.describe(_finished_entry(backtest))


def _finished_entry(backtest: Backtest) -> Entry:
    riders = backtest.summary.query("policy == 'riders'").iloc[0]
    ranked = backtest.summary.sort_values("saved", ascending=False, kind="stable")
    best = ranked.iloc[0]
    columns = ["policy", "trucks", *_COMPARED]
    return replace(
        backtest_entry(backtest.folder, backtest.record),
        metrics={name: riders[name] for name in ("saved", "saved_share")},
        files=existing_files(backtest.folder, (RECORD, *RESULTS)),
        result=f"Best: {best['policy']}, trucks: {best['trucks']}. Riders saved a day: {number(best['saved'])}.",
        table=table(columns, ranked[columns].to_numpy().tolist()),
        view=_POLICIES,
    )
