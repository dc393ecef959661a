"""A study's runs: doing one on a worker, and keeping them all in the driver's folder."""

import json
import shutil
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import ClassVar, Generic, TypeVar

import numpy as np

from dockshift.evaluation.assessment import Assessment
from dockshift.evaluation.evaluator import LocalEvaluator
from dockshift.evaluation.scoring import Scorer
from dockshift.experiments.studies.design import AnyDesign, StudyDesign
from dockshift.experiments.studies.search_design import common_scoring
from dockshift.jobs.job import Job, checked_settings
from dockshift.model.arrays import Array, Floats
from dockshift.model.city.instance import Instance, riders_digest
from dockshift.model.errors import InputError
from dockshift.model.own_code.fingerprint import hashes_in
from dockshift.model.plan import Plan, batch_from_plans
from dockshift.model.results.study import run_folder
from dockshift.model.settings import OPERATOR_KINDS
from dockshift.search.base import Context
from dockshift.search.driver import warm_up
from dockshift.store.atomic import write_text
from dockshift.store.instance.folder import SETTINGS_FILE, save_instance
from dockshift.store.plans_file import read_plans
from dockshift.store.records import record_text
from dockshift.store.run_folder import CLOCK, RECORD, columns_text, read_columns, read_record, run_texts, save_run_files
from dockshift.store.stored_inputs import CODE, STORED
from dockshift.store.study_folder import RESCORED

RunKey = tuple[str, int]  # a variant and a seed
RunFiles = dict[str, bytes]  # by name
Kind = TypeVar("Kind", bound=AnyDesign)


def do_run(design: StudyDesign, key: RunKey) -> RunFiles:
    """Do one run, and return its folder's content. A worker need not share the driver's disk."""
    variant, seed = key
    run = design.job(variant, seed).run()
    texts = {RESCORED: _rescored(design, variant, run.plans), **run_texts(run)}
    files = {name: text.encode() for name, text in texts.items()}
    if design.variants[variant].settings.draws:  # each seed has scenarios of its own
        files |= _instance_files(run.instance)
    return files


def _instance_files(instance: Instance) -> RunFiles:
    with tempfile.TemporaryDirectory() as folder:
        save_instance(instance, folder, parquet=True)
        return {f"instance/{path.name}": path.read_bytes() for path in Path(folder).iterdir()}


def warm_kernels(design: StudyDesign, variants: set[str]) -> None:
    """Fill the disk cache, so that this node's workers do not all compile the same kernels."""
    defaults = checked_settings({})
    for variant in variants:
        job = design.variants[variant]
        # Users' code stays off the driver, and whatever else goes wrong is reported by the run itself.
        built_in = {kind: getattr(defaults, kind) for kind in OPERATOR_KINDS if callable(getattr(job.settings, kind))}
        if not isinstance(job.settings.algorithm, str):
            built_in["algorithm"] = "nsga2"
        settings = job.settings.model_copy(update=built_in)
        with suppress(Exception):
            scorer = Scorer(job.instance, settings)
            warm_up(Context(job.instance, settings, LocalEvaluator(scorer.train), batch_from_plans([], job.instance)))
            idle = Plan(())
            scorer.score_plans([idle])
            Assessment(scorer, {0: idle}).summary()


@dataclass(frozen=True)
class RunShelf(ABC, Generic[Kind]):
    """The runs in a study's folder, be they searches or replays."""

    design: Kind
    folder: Path
    record_file: ClassVar[str]  # which marks a run as finished

    @abstractmethod
    def difference(self, key: RunKey, path: Path) -> str | None:
        """Say how the run in a folder differs from the design's, or return None."""

    @abstractmethod
    def save(self, key: RunKey, files: RunFiles) -> None:
        """Write a run, in place of any other."""

    def missing(self, *, overwrite: bool) -> list[RunKey]:
        """Return the runs still to do. One that was done differently is an error, unless it may be replaced."""
        missing = []
        for key in self.design.runs():
            path = run_folder(self.folder, *key)
            try:
                if not (path / self.record_file).exists():
                    missing.append(key)
                elif difference := self.difference(key, path):
                    raise InputError(
                        f"{path} holds a different run: {difference}. Rename the variant, choose another --out, "
                        "or use --overwrite, which redoes only the runs that differ."
                    )
            except InputError:
                if not overwrite:
                    raise
                missing.append(key)
        return missing


@dataclass(frozen=True)
class StoredRuns(RunShelf[StudyDesign]):
    """The searches in a study's folder."""

    _instances: dict[str, dict[str, Path]] = field(default_factory=dict, init=False)  # by variant
    record_file = RECORD

    def difference(self, key: RunKey, path: Path) -> str | None:
        """Say how the run in a folder differs from the design's, or return None."""
        job = self.design.job(*key)
        record = read_record(path)
        for name, mine in job.identity["settings"].items():
            if _is_same_code(record["settings"].get(name), mine):
                record["settings"][name] = mine
        return job.difference(record)

    def save(self, key: RunKey, files: RunFiles) -> None:
        """Write a run, in place of any other."""
        variant, seed = key
        job = self.design.variants[variant]
        if job.identity["operator_inputs"]:
            # A user's operator is identified by its source file, which only the driver is sure to have.
            record = json.loads(files[RECORD]) | self.design.job(variant, seed).identity
            files = files | {RECORD: record_text(record, record["format"]).encode()}
        if job.settings.draws:
            self._instances[variant] = {}  # the files have it
        elif variant not in self._instances:
            self._instances[variant] = {path.name: path for path in self._instance_folder(job).iterdir()}
        save_run_files(files, run_folder(self.folder, variant, seed), self._instances[variant])

    def scores(self, variant: str, seed: int) -> dict[str, Array]:
        """Return a finished run's scores under the study's common scoring. If their file is gone, score it again."""
        path = run_folder(self.folder, variant, seed)
        if not (path / RESCORED).exists():
            write_text(path / RESCORED, _rescored(self.design, variant, tuple(read_plans(path).values())))
        return read_columns(path / RESCORED)

    def records(self, variant: str, seeds: Sequence[int], keys: Sequence[str]) -> Floats:
        """Return some numbers from the records of a variant's runs, with a row for each. One that is absent is 0."""
        records = (read_record(run_folder(self.folder, variant, seed)) for seed in seeds)
        return np.array([[record.get(key, 0) for key in keys] for record in records], np.float64)

    def forget_scores(self) -> None:
        """Remove every run's common scores, because the study now compares plans differently."""
        for path in self.folder.glob(f"runs/*/*/{RESCORED}"):
            path.unlink()

    def _instance_folder(self, job: Job) -> Path:
        """Return the one copy of an instance, with its fleet, to which runs link."""
        flows = riders_digest(job.instance)
        name = job.instance.digest[:12]
        if flows:
            name += f"-{flows[:6]}"
        if clock := job.identity["instance"].get(CLOCK):
            name += f"-{clock[:6]}"
        path = self.folder / "instances" / name
        if not (path / SETTINGS_FILE).exists():
            shutil.rmtree(path, ignore_errors=True)
            save_instance(job.instance, path, parquet=True)
        return path


def _is_same_code(stored: object, mine: object) -> bool:
    """Tell whether two values of a setting differ only in that one names a stored copy of the other's code."""
    if isinstance(stored, list) and isinstance(mine, list) and len(stored) == len(mine):
        return all(one == other or _is_same_code(one, other) for one, other in zip(stored, mine, strict=True))
    is_copy = any(f"{STORED}/{CODE}" in str(name).replace("\\", "/") for name in (stored, mine))
    return is_copy and hashes_in(stored) == hashes_in(mine) != []


def _rescored(design: StudyDesign, variant: str, plans: tuple[Plan, ...]) -> str:
    settings = common_scoring(design, variant)
    if settings.objective != design.variants[variant].settings.objective:  # its quantities do not apply
        plans = tuple(Plan(plan.routes) for plan in plans)
    return columns_text(Scorer(design.instance, settings).score_plans(plans).columns)
