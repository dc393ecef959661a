"""What each run of a study or a tuning gave, in a form that two folders can be compared by."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from dockshift.experiments.tuning.held_out import instance_digest
from dockshift.model.own_code.fingerprint import hashes_in
from dockshift.model.phrases import counted
from dockshift.model.results.replays import of_policies
from dockshift.model.results.study import Study
from dockshift.model.results.tuning import Tuning
from dockshift.store.plans_file import read_plans
from dockshift.store.run_folder import read_columns, read_record
from dockshift.store.study_folder import read_replay
from dockshift.store.tuning.folder import JOURNAL, TEST_JOURNAL
from dockshift.store.tuning.journal import read_journal


class RunName(NamedTuple):
    """Which run it is."""

    instance: str
    variant: str  # in a tuning, with the trial's settings
    seed: int


@dataclass(frozen=True)
class RunOutcome:
    """A run's result, by its parts, and what may explain why another's differs."""

    summary: str
    parts: Mapping[str, object]
    settings: Mapping[str, object] = field(default_factory=dict)
    versions: Mapping[str, str] = field(default_factory=dict)  # if its own record has them
    code: object = None  # the hashes of users' code and of what that reads, if any
    failed: bool = False


Outcomes = dict[RunName, RunOutcome]


def run_outcomes(folder: Path) -> Outcomes:
    """Return the outcome of a single run."""
    record = read_record(folder)
    settings = record["settings"]
    name = RunName(record["instance"]["name"], settings["algorithm"].partition("@")[0], settings["seed"])
    return {name: _of_search(folder)}


def study_outcomes(study: Study) -> Outcomes:
    """Return each run's front or, in a study of policies, its indicators."""
    outcomes = {}
    read = _of_replay if of_policies(study.record) else _of_search
    for part in study.instances.values() or [study]:
        errors = {(failure["variant"], failure["seed"]): failure["error"] for failure in part.failures}
        for variant in part.variants:
            for seed in part.seeds:
                name = RunName(part.record["instance"]["name"], variant, seed)
                if error := errors.get((variant, seed)):
                    outcomes[name] = RunOutcome(f"failed with {error}", {"error": error}, failed=True)
                else:
                    outcomes[name] = read(part.run_folder(variant, seed))
    return outcomes


def tuning_outcomes(tuning: Tuning, original: Tuning) -> Outcomes:
    """Return each result's scores, which are all that a tuning keeps. Users' code gets the `original`'s labels."""
    record = tuning.record
    code = sorted(digest[-8:] for digest in record.get("operators", {}).values()) or None
    outcomes = {}
    for journal in (JOURNAL, TEST_JOURNAL):
        for result in read_journal(tuning.folder / journal):
            if result.variant not in original.record["winners"]:
                continue
            tuned = {key: _as_in(original, tuning, key, value) for key, value in result.settings.items()}
            trial = ", ".join(f"{key} = {value}" for key, value in tuned.items()) or "the defaults"
            instance = ", ".join(sorted(set(result.instances))) or record["instance"]["name"]
            if journal == TEST_JOURNAL:
                instance = _test_instance(original, instance)
            if instance is not None:
                settings = record["settings"] | record["variants"][result.variant] | tuned
                name = RunName(instance, f"{result.variant} with {trial}", result.seeds[0])
                outcome = RunOutcome(f"score {result.scores[-1]:.9g}", {"scores": result.scores}, settings, code=code)
                outcomes[name] = outcome
    return outcomes


def _of_search(folder: Path) -> RunOutcome:
    record = read_record(folder)
    columns = read_columns(folder / "front.csv")
    summary = counted(len(columns["plan"]), "plan")
    if len(columns["plan"]):
        summary += f" from {columns['distance_m'].min():,.0f} m, least unmet {columns['unmet'].min():.6g}"
    parts: dict[str, object] = {name: list(map(repr, values.tolist())) for name, values in columns.items()}
    parts["routes"] = read_plans(folder)
    code = _code_in(record["settings"], record.get("operator_inputs"))
    return RunOutcome(summary, parts, record["settings"], record.get("versions", {}), code)


def _of_replay(folder: Path) -> RunOutcome:
    record = read_replay(folder)
    indicators = record["indicators"]
    parts = {name: repr(value) for name, value in indicators.items()}
    summary = f"{indicators['saved']:.6g} riders saved a day"
    return RunOutcome(summary, parts, record["settings"], code=_code_in(record["settings"], None))


def _code_in(settings: Mapping[str, Any], inputs: object) -> object:
    hashes = hashes_in(settings)
    return (hashes, inputs) if hashes else None


def _as_in(original: Tuning, tuning: Tuning, key: str, value: object) -> object:
    """Return what stands at a value's place in the original's domain."""
    domain = tuning.record["space"][key]
    if isinstance(value, str) and isinstance(domain, list):
        return original.record["space"][key][domain.index(value)]
    return value


def _test_instance(tuning: Tuning, digest: str) -> str | None:
    """Return the name of the test's instance that its journal calls this, unless the test no longer has it."""
    names = {instance_digest(entry): entry["name"] for entry in tuning.record.get("test_instances", ())}
    return f"{names[digest]} (test)" if digest in names else None
