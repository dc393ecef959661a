"""A tuning's record: whether a folder holds this tuning or another, and the result once a variant is finished."""

import hashlib
import uuid
from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

from dockshift import __version__
from dockshift.experiments.tuning.design import TuningDesign
from dockshift.experiments.tuning.objective import FrontObjective, with_labels_replaced
from dockshift.experiments.tuning.space import Domain, Range
from dockshift.jobs.job import changed_input
from dockshift.model.errors import InputError
from dockshift.model.measure_words import measure_notes
from dockshift.model.own_code.fingerprint import inputs_of
from dockshift.model.phrases import some
from dockshift.model.results.replays import OF_POLICIES, judged_in_money, of_policies
from dockshift.model.results.tuning import Trial, Tuning
from dockshift.store.records import timestamp
from dockshift.store.tuning.folder import FILES, JOURNAL, RECORD, STORED_CODE, TEST, TEST_JOURNAL, read_tuning_record
from dockshift.store.tuning.journal import Journal

_FIXED = ("method", "runs", "seeds", "early_stopping", "seed", "settings", "space")
_REMEDY = "Choose another --out, or use --overwrite."


def earlier_labels(folder: Path) -> dict[str, str]:
    """Return what a folder's results call each piece of its stored code, so that its own file can go on with them."""
    if not (folder / RECORD).is_file():
        return {}
    return {name: label for label, name in read_tuning_record(folder).get(STORED_CODE, {}).items()}


def starting_record(design: TuningDesign, folder: Path, *, overwrite: bool) -> dict[str, Any]:
    """Return the record, with any results of an earlier call. A different tuning is replaced only if it has none."""
    record = _record(design)
    if design.objective.tests and (folder / TEST).exists() and not (folder / TEST_JOURNAL).exists():
        raise InputError(f"{folder} already has a {TEST}, which the test would replace. Move it away.")
    if overwrite:
        return record
    if not (folder / RECORD).exists():
        if names := [name for name in (*FILES, TEST_JOURNAL) if (folder / name).exists()]:
            raise InputError(f"{folder} already has {', '.join(names)}. {_REMEDY}")
        return record
    stored = read_tuning_record(folder)
    begun = {*stored["winners"], *(result.variant for result in Journal(folder / JOURNAL).results)}
    difference = _difference(record, stored, begun)
    if difference:
        if begun:
            raise InputError(f"{folder} holds a different tuning: {difference}. {_REMEDY}")
        return record
    kept = ["id", "winners", "scales"]
    if all(stored.get(key) == record.get(key) for key in ("test_instances", "test_seeds")):
        kept.append("test")
    return record | {key: stored[key] for key in kept if key in stored}


def conclude(
    design: TuningDesign, folder: Path, record: dict[str, Any], ranked: Mapping[str, Sequence[Trial]]
) -> Tuning:
    """Return the tuning so far, from each variant's trials. A variant whose trials all failed has no winner."""
    rows = [trial for variant in design.variants for trial in ranked.get(variant, ())]
    winners = {}
    notes = list(record["notes"])
    bests = [trial for trial in rows if trial.rank == 1 and trial.status != "failed"]
    copies = {label: f"{folder.resolve()}/{name}" for label, name in record.get(STORED_CODE, {}).items()}
    for best in bests:
        settings = {**design.fixed(best.variant), **best.settings}
        winners[best.variant] = with_labels_replaced(settings, design.reader.sources | copies)
        if not any(trial.score > 0 for trial in ranked[best.variant]):
            which = f" of {best.variant}" if len(design.variants) > 1 else ""
            notes.append(_no_gain_note(design, record, which))
    finished = timestamp()
    if winners != record["winners"]:
        record = {key: value for key, value in record.items() if key != "test"}
    return Tuning(record | {"finished": finished, "notes": notes, "winners": winners}, tuple(rows), folder)


def _no_gain_note(design: TuningDesign, record: Mapping[str, Any], which: str) -> str:
    if design.of_policies:
        gained = "gained money" if judged_in_money(record) else "saved riders"
        return f"No trial{which} {gained}: even the winner did no better than sending no trucks."
    return (
        f"Every trial{which} scored 0, so the winner means nothing: no plan within the limits did better "
        "than doing nothing. Loosen the limits, or give each run a larger budget."
    )


def _difference(mine: Mapping[str, Any], stored: Mapping[str, Any], begun: Collection[str]) -> str | None:
    """Say how the stored tuning differs from this one, or return None. Adding trials or variants is allowed."""
    if of_policies(stored) != of_policies(mine):
        return "it is of policies" if of_policies(stored) else "it is of algorithms"
    stored_names = [entry["name"] for entry in stored.get("instances", ())]
    my_names = [entry["name"] for entry in mine.get("instances", ())]
    if stored_names != my_names:
        return f"it was tuned on {stored['instance']['name']}, not on {mine['instance']['name']}"
    stored_instances = stored.get("instances", [stored["instance"]])
    my_instances = mine.get("instances", [mine["instance"]])
    for was, now in zip(stored_instances, my_instances, strict=True):
        if any(was.get(key) != now.get(key) for key in ("hash", "flows")):
            return f"its instance, {was['name']!r}, has other data, stations or trucks"
        if was.get("period") != now.get("period"):
            return _changed(was["name"], was.get("period"), now.get("period"))
    for key in _FIXED:
        if stored.get(key) != mine.get(key):
            return _changed(key, stored.get(key), mine.get(key))
    for name in sorted(begun):
        if stored["variants"].get(name) != mine["variants"].get(name):
            return _changed(f"variants.{name}", stored["variants"].get(name), mine["variants"].get(name, "left out"))
    codes = stored.get("operators", {})
    edited = [label for label, code in mine["operators"].items() if _hash_in(codes.get(label, code)) != _hash_in(code)]
    if edited:
        return f"the {'policy' if of_policies(mine) else 'operator'} {edited[0]} has been edited since"
    return changed_input(mine["operator_inputs"], stored.get("operator_inputs"))


def _hash_in(digest: str) -> str:
    """Return a digest without the path of its code, which may have moved."""
    return digest.rpartition("@")[2]


def _changed(key: str, theirs: object, mine: object) -> str:
    if isinstance(theirs, dict) and isinstance(mine, dict):
        name = min(name for name in theirs | mine if theirs.get(name) != mine.get(name))
        key = f"{key}.{name}"
        theirs = theirs.get(name, "unset")
        mine = mine.get(name, "unset")
    return f"its {key} is {theirs}, not {mine}"


def _record(design: TuningDesign) -> dict[str, object]:
    notes = _instance_notes(design)
    if isinstance(design.objective, FrontObjective):
        notes += measure_notes(design.objective.scoring.stored())
        if design.objective.scoring.price is not None:
            notes.append("With a price, a run's hypervolume is the share of a reference cost that its plan saves.")
    record = {
        "id": uuid.uuid4().hex,
        "name": design.name,
        "finished": None,
        "version": __version__,
        **design.file.procedure(),
        **_instances(design),
        "settings": design.settings,
        "space": stored_space(design),
        "variants": design.variants,
        "operators": design.reader.digests,
        "operator_inputs": {label: inputs_of(function) for label, function in design.reader.operators.items()},
        "notes": notes,
        "winners": {},
    }
    if design.of_policies:
        case: Any = design.objective.training[0]
        return {**record, **OF_POLICIES, **case.period.judge.record}
    return record


def stored_space(design: TuningDesign) -> dict[str, object]:
    """Return the space as the record and a file hold it."""
    return {name: _stored_domain(domain) for name, domain in design.space.items()}


def _stored_domain(domain: Domain) -> object:
    if isinstance(domain, Range):
        return asdict(domain)
    return list(domain.values)


def _instances(design: TuningDesign) -> dict[str, object]:
    """Return the keys that describe the instances. With several, `instance` sums them up."""
    entry = design.objective.entry
    training = [entry(case) for case in design.objective.training]
    test: dict[str, object] = {}
    if design.objective.tests:
        test["test_instances"] = [entry(case) for case in design.objective.tests]
        test["test_seeds"] = design.file.test_seeds
    if len(training) == 1:
        point = {key: training[0].pop(key) for key in training[0].keys() & {"reference_point"}}
        return {"instance": training[0], **point, **test}
    together = {
        "name": some([one["name"] for one in training]),
        "hash": hashlib.sha256("".join(one["hash"] for one in training).encode()).hexdigest(),
        "stations": sum(one["stations"] for one in training),
        "synthetic": any(one["synthetic"] for one in training),
    }
    return {"instance": together, "instances": training, **test}


def _instance_notes(design: TuningDesign) -> list[str]:
    objective = design.objective
    if len(objective.cases) == 1:
        return objective.notes(objective.cases[0])
    names: dict[str, list[str]] = {}
    for case in objective.cases:
        for note in objective.notes(case):
            names.setdefault(note, []).append(case.name)
    if seen := [case.name for case in objective.tests if objective.was_tuned_on(case)]:
        names["The winner was tuned there too, so the test does not show that it carries over."] = seen
    return [f"{some(list(dict.fromkeys(cases)))}: {note}" for note, cases in names.items()]
