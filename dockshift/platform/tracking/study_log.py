"""How a study looks in MLflow: a parent run, with a child for each variant and seed."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

from dockshift.model.results.replays import of_policies
from dockshift.model.results.study import COST, Study, indicators_of, of_costs, run_folder
from dockshift.platform.tracking.entries import CHILD_STEPS, existing_files, folder_entry, run_key
from dockshift.platform.tracking.markdown import number, table
from dockshift.platform.tracking.params import used_settings
from dockshift.platform.tracking.views import View, headline
from dockshift.platform.tracking.writer import Entry, Writer
from dockshift.store.run_folder import read_record
from dockshift.store.stored_inputs import source_files
from dockshift.store.study_folder import RANK_TABLES, RECORD, REPLAY, RESULTS, read_replay

_OF_FRONTS = ("rhv", "igd_plus", "validation_rhv")

Medians = Mapping[str, Mapping[str, float]]  # by variant, the best first, and indicator


def study_entry(folder: Path, record: Mapping[str, Any]) -> Entry:
    """Describe a study as a parent run. All of it may change, so it has tags and no parameters."""
    tags = {
        "dockshift.folder": str(folder.resolve()),
        "instance": record["instance"]["name"],
        "variants": ", ".join(record["variants"]),
        "seeds": str(len(record["seeds"])),
    }
    name = f"{record['name']} on {record['instance']['name']}"
    instance = None if "instances" in record else record["instance"]
    return Entry(record["id"], name, tags=tags, instance=instance, notes=record["notes"])


def log_child(writer: Writer, folder: Path, variant: str, seed: int) -> str:
    """Write one finished run from its folder, and return its key."""
    path = run_folder(folder, variant, seed)
    if (path / REPLAY).exists():
        return _log_replay(writer, path, variant)

    def entry() -> Entry:
        plain = folder_entry(path, steps=CHILD_STEPS)
        name = _child_name(variant, seed, str(plain.params["instance"]))
        metrics = dict(plain.metrics)
        if plain.params.get("price") is None:  # a price leaves one plan, and no fronts to compare
            # The study counts a front under its common scoring, by which some of these plans may be dominated.
            metrics["kept_plans"] = metrics.pop("front_size")
        return replace(plain, name=name, params={"variant": variant, **plain.params}, metrics=metrics)

    key = run_key(read_record(path))
    writer.log(key, entry)
    return key


def _log_replay(writer: Writer, path: Path, variant: str) -> str:
    record = read_replay(path)
    instance = record["instance"]
    days = {"first_day": record["days"][0], "nights": len(record["days"])}
    entry = Entry(
        run_key(record),
        _child_name(variant, record["seed"], instance["name"]),
        params={**record["settings"], **days, "variant": variant, "seed": record["seed"], "instance": instance["name"]},
        metrics={"seconds": record["seconds"]},
        tags={"dockshift.folder": str(path.resolve())},
        files={REPLAY: path / REPLAY},
        finished=datetime.fromisoformat(record["finished"]).timestamp(),
        seconds=record["seconds"],
        instance=instance,
    )
    writer.log(entry.key, lambda: entry)
    return entry.key


def log_results(writer: Writer, study: Study) -> None:
    """Log a child for each run, with its indicators. Delete any other children, and attach the tables."""
    medians = _medians(study)
    median_seeds = _median_seeds(study)
    # Each run carries its variant's medians of these.
    compared = indicators_of(study.record).names if of_policies(study.record) else (*_OF_FRONTS, COST)
    lead = f"median_{indicators_of(study.record).lead}"
    keys = []
    for row in study.indicators.to_dict("records"):
        variant = row.pop("variant")
        seed = row.pop("seed")
        key = log_child(writer, study.folder, variant, seed)
        scores = {str(name): value for name, value in row.items()}
        scores |= {f"median_{name}": value for name, value in medians.get(variant, {}).items() if name in compared}
        if "nds" in scores:
            scores["front_size"] = scores["nds"]
        tags = {"median_run": "yes" if seed == median_seeds[variant] else "no"}
        writer.score(key, scores, tags, headline=headline(scores.get(lead, math.nan), lead))
        keys.append(key)
    for failure in study.failures:
        key = f"{study.record['id']}/{failure['variant']}/{failure['seed']}"
        writer.log(key, partial(_failure_entry, key, study, failure))
        keys.append(key)
    writer.keep_only(keys)
    writer.describe(_finished_entry(study, medians))


def _finished_entry(study: Study, medians: Medians) -> Entry:
    indicators = indicators_of(study.record)
    lead = indicators.lead
    shown = [name for name in (*indicators.names, "validation_rhv") if name in study.indicators]
    rows = [[variant, *(own.get(name, math.nan) for name in shown)] for variant, own in medians.items()]
    best = next((own[lead] for own in medians.values()), math.nan)
    return replace(
        study_entry(study.folder, study.record),
        metrics={_metric(f"median_{lead}", variant): own[lead] for variant, own in medians.items()} | _gaps(study),
        files=existing_files(study.folder, (RECORD, *RESULTS)) | source_files(study.folder),
        headline=headline(best, f"median_{lead}"),
        result=_result(study, medians),
        table=table(["Medians", *shown], rows),
        view=_view(study),
    )


def _view(study: Study) -> View:
    compared: tuple[str, ...] = _OF_FRONTS
    effort = {"metrics.search_seconds": 140, "metrics.evaluations": 120}
    if of_costs(study.record):
        compared = (COST,)
    if of_policies(study.record):
        compared = indicators_of(study.record).names
        effort = {"metrics.seconds": 140}
    return View(
        "Compare the variants",
        {"params.variant": 150} | {f"metrics.median_{name}": 100 + 6 * len(name) for name in compared} | effort,
        f"metrics.median_{compared[0]}",
        ascending=indicators_of(study.record).ascending,
        # MLflow's own grouping would average only the hundred runs that it has loaded.
        only="tags.median_run = 'yes'",
    )


def log_ranks(writer: Writer, study: Study) -> None:
    """Give the run of a study of several instances its ranks. Each instance has a parent run of its own."""
    assert study.ranks is not None
    lead = indicators_of(study.record).lead
    ranks = study.ranks[study.ranks["indicator"] == lead].sort_values("mean_rank", kind="stable")
    rows = list(zip(ranks["variant"], ranks["mean_rank"], strict=True))
    names = (RECORD, *RESULTS, *(f"{name}.csv" for name in RANK_TABLES))
    entry = replace(
        study_entry(study.folder, study.record),
        metrics={_metric("mean_rank", variant): rank for variant, rank in rows} | _gaps(study),
        files=existing_files(study.folder, names) | source_files(study.folder),
        table=table(["Variant", f"Mean rank by {lead}"], rows),
    )
    writer.describe(entry)


def _gaps(study: Study) -> dict[str, float]:
    """Return each variant's gaps, as means over the instances that have a best known value."""
    if study.gaps is None:
        return {}
    return {
        _metric(name, str(variant)): float(own[name].mean())
        for variant, own in study.gaps.dropna(subset="best_known").groupby("variant")
        for name in ("best_gap", "mean_gap")
        if own[name].notna().all()
    }


def _metric(name: str, variant: str) -> str:
    """Return the name of a variant's metric, without the characters that MLflow refuses."""
    return f"{name}/" + re.sub(r"[^\w -]", "_", variant)


def _medians(study: Study) -> Medians:
    medians: dict[str, dict[str, float]] = {}
    for row in study.summary.to_dict("records"):
        medians.setdefault(row["variant"], {})[row["indicator"]] = row["median"]
    lead = indicators_of(study.record).lead
    sign = 1 if indicators_of(study.record).ascending else -1
    scored = [variant for variant, own in medians.items() if math.isfinite(own.get(lead, math.nan))]
    return {variant: medians[variant] for variant in sorted(scored, key=lambda variant: sign * medians[variant][lead])}


def _median_seeds(study: Study) -> dict[str, int]:
    """Return the seed of each variant's middle run by the leading indicator: the lower, if there are two."""
    variants = study.indicators.sort_values(indicators_of(study.record).lead, kind="stable").groupby("variant")["seed"]
    return {str(variant): seeds.iloc[(len(seeds) - 1) // 2] for variant, seeds in variants}


def _result(study: Study, medians: Medians) -> str:
    if not medians:
        return "No variant has a score."
    best, *others = medians
    name = indicators_of(study.record).lead
    score = number(medians[best][name])
    if not others:
        return f"{best}: median {name} {score}."
    second = others[0]
    if medians[second][name] == medians[best][name]:
        return f"{best} ties with {second}: median {name} {score}."
    tests = study.tests[study.tests["indicator"] == name]
    between_them = tests[["variant_a", "variant_b"]].isin([best, second]).all(axis=1)
    lead = f"Best: {best}. Median {name} {score} against {number(medians[second][name])} for {second}"
    if tests["significant"][between_them].any():
        return f"{lead}, a significant lead."
    return f"{lead}, not a significant lead."


def _failure_entry(key: str, study: Study, failure: Mapping[str, Any]) -> Entry:
    variant = failure["variant"]
    seed = failure["seed"]
    instance = study.record["instance"]
    return Entry(
        key,
        _child_name(variant, seed, instance["name"]),
        params={"variant": variant, "seed": seed, **used_settings(study.record["variants"][variant])},
        tags={"error": failure["error"]},
        files={"error.txt": failure["details"]},
        failed=True,
        instance=instance,
    )


def _child_name(variant: str, seed: int, instance: str) -> str:
    return f"{variant}, seed {seed}, on {instance}"
