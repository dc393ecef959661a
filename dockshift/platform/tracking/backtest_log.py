"""How a backtest looks in MLflow: a parent run, with a child for each policy and fleet."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dockshift.model.results.backtest import Backtest, Case, cases_in, leading_case
from dockshift.model.results.backtest_accounts import ACCOUNTS, best_fleet
from dockshift.platform.tracking.entries import existing_files
from dockshift.platform.tracking.markdown import number, table
from dockshift.platform.tracking.params import used_settings
from dockshift.platform.tracking.views import View, headline
from dockshift.platform.tracking.writer import Entry, Writer
from dockshift.store.backtest_folder import RECORD, RESULTS

if TYPE_CHECKING:
    from pandas import DataFrame

_CURVES = ["no_bike", "no_dock", "distance_m", "crew_minutes"]
_DAILY = ["weighted_lost", "minutes", "breaches", "penalties", "cost", "net_gain"]
_OF_ACCOUNTS = ["weighted_saved", "minutes", "breaches", "penalties", "cost", "cost_per_saved", "net_gain"]
_COMPARED = ["saved", "saved_share", "lost", "crew_hours", *_OF_ACCOUNTS]  # those that a backtest has


def backtest_entry(folder: Path, record: Mapping[str, Any]) -> Entry:
    """Describe a backtest as a parent run. Its nights, policies and fleets may grow, so they are tags."""
    name = record["instance"]["name"]
    fleets = ", ".join(map(str, record["trucks"]))
    tags = {"dockshift.folder": str(folder.resolve()), "nights": str(record["nights"]), "trucks": fleets}
    if "policies" in record:
        tags["policies"] = ", ".join(policy["name"] for policy in record["policies"])
    params = {**used_settings(record["settings"]), "instance": name, "first_day": record["first_day"]}
    params["estimate"] = record.get("estimate")
    return Entry(
        record["id"], f"backtest of {name}", params, tags=tags, instance=record["instance"], notes=record["notes"]
    )


def log_results(writer: Writer, backtest: Backtest) -> None:
    """Log a child for each policy and fleet, with a step for each night. Delete any others, and attach the tables."""
    record = backtest.record
    policies = {policy["name"]: policy for policy in record.get("policies", ())}
    city = record["instance"]["name"]
    lead = _lead(backtest)
    keys = []
    for case in cases_in(backtest.summary):
        row = case.rows_of(backtest.summary).drop(columns=list(case._fields), errors="ignore").iloc[0]
        own = case.rows_of(backtest.nights)
        policy = policies.get(case.policy, {})
        params = {**case._asdict(), "instance": city, "estimate": record.get("estimate"), "code": policy.get("code")}
        params |= {f"policy.{name}": value for name, value in policy.get("parameters", {}).items()}
        fleet = case.fleet if "fleet_names" in record else case.trucks
        key = f"{record['id']}/{record['nights']}/{case.policy}/{fleet}"
        if accounts := record.get(ACCOUNTS):
            params |= {name: accounts.get(name) for name in ("contract", "rider_value")}
            # A child is never rewritten, so other prices make another.
            key += "/" + hashlib.sha256(json.dumps([accounts, row.to_json()]).encode()).hexdigest()[:12]
        entry = Entry(
            key,
            f"{_title(backtest, case)}, on {city}",
            params=params,
            metrics={str(name): value for name, value in row.items()},
            history={"step": range(len(own)), **_curves(own)},
            instance=record["instance"],
            headline=headline(row[lead], lead),
        )
        writer.log(entry.key, partial(replace, entry))
        keys.append(entry.key)
    writer.keep_only(keys)
    writer.describe(_finished_entry(backtest))


def _curves(nights: "DataFrame") -> dict[str, list[float]]:
    """Return a case's figures by night. Those whose means are metrics too take another name."""
    curves = {name: nights[name].tolist() for name in _CURVES}
    return curves | {f"daily_{name}": nights[name].tolist() for name in _DAILY if name in nights}


def _title(backtest: Backtest, case: Case) -> str:
    if "fleet_names" in backtest.record:
        return f"{case.policy}, {case.fleet}"
    return f"{case.policy}, trucks: {case.trucks}"


def _finished_entry(backtest: Backtest) -> Entry:
    leading = leading_case(backtest).rows_of(backtest.summary).iloc[0]
    ranked = backtest.summary.sort_values("saved", ascending=False, kind="stable")
    columns = [name for name in (*Case._fields, *_COMPARED) if name in ranked]
    saved = "Riders saved a day, as an estimate" if "estimate" in backtest.record else "Riders saved a day"
    most_saved = f"{_title(backtest, cases_in(ranked)[0])}. {saved}: {number(ranked['saved'].iloc[0])}."
    best = best_fleet(backtest)
    return replace(
        backtest_entry(backtest.folder, backtest.record),
        metrics={name: leading[name] for name in ("saved", "saved_share")},
        files=existing_files(backtest.folder, (RECORD, *RESULTS)),
        headline=headline(leading["saved"], "saved"),
        result=f"{best} Most riders: {most_saved}" if best else f"Best: {most_saved}",
        table=table(columns, ranked[columns].to_numpy().tolist()),
        view=_view(backtest),
    )


def _view(backtest: Backtest) -> View:
    widths = {"params.policy": 120, "params.fleet": 120, "params.trucks": 90}
    widths |= {f"metrics.{name}": 120 for name in _COMPARED if name in backtest.summary}
    return View("Compare the policies", widths, f"metrics.{_lead(backtest)}")


def _lead(backtest: Backtest) -> str:
    """Return the figure by which the cases are sorted."""
    return "net_gain" if "net_gain" in backtest.summary else "saved"
