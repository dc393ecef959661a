"""`run_study`: variants by seeds, spread over Ray, compared, and logged."""

import logging
import uuid
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from dockshift.experiments.design_file import Instances, read_design_file
from dockshift.experiments.storing.inputs import storing
from dockshift.experiments.storing.search_path import stored_modules_importable
from dockshift.experiments.studies.conclusion import Failure, conclude, conclude_several
from dockshift.experiments.studies.design import AnyDesign, PolicyDesign
from dockshift.experiments.studies.reading import read_designs
from dockshift.experiments.studies.reference import recorded
from dockshift.experiments.studies.replay_runs import StoredReplays, do_replay, warm_replays
from dockshift.experiments.studies.runnable import runnable_study
from dockshift.experiments.studies.runs import RunFiles, RunKey, StoredRuns, do_run, warm_kernels
from dockshift.jobs.common import Progress, check_workers, try_report
from dockshift.jobs.inputs import PathLike
from dockshift.jobs.job import Job, checked_settings
from dockshift.model.aim import as_contract
from dockshift.model.city.instance import Instance
from dockshift.model.errors import InputError
from dockshift.model.paths import output_path
from dockshift.model.phrases import counted
from dockshift.model.results.replays import OF_POLICIES, of_policies
from dockshift.model.results.study import Study, part_folder
from dockshift.platform.cluster.scheduler import Scheduler, scheduler
from dockshift.platform.environment import chosen_address, default_address
from dockshift.platform.tracking.study_log import log_child, log_ranks, log_results, study_entry
from dockshift.platform.tracking.tracker import track_family
from dockshift.store.lock import locked
from dockshift.store.study_folder import RECORD, RESULTS, read_study_record, write_study_record

_OTHER_RECORDS = ("run.json", "tuning.json", "backtest.json")

logger = logging.getLogger(__name__)


class _StudyRun(NamedTuple):
    """A run for a worker to do."""

    part: int  # the position of its instance
    key: RunKey


@dataclass
class _Part:
    """The work on one instance: the record that its folder had, the runs that it lacked, and how they went."""

    stored: StoredRuns | StoredReplays
    earlier: Mapping[str, Any]
    missing: list[RunKey]
    ended: int = 0
    failures: dict[RunKey, Failure] = field(default_factory=dict)

    @property
    def runs(self) -> int:
        return len(self.stored.design.variants) * len(self.stored.design.seeds)

    def begin(self) -> dict[str, Any]:
        """Mark the folder as unfinished, and return its record."""
        record = study_record(self.stored.design, self.earlier.get("id", uuid.uuid4().hex))
        if isinstance(self.stored, StoredRuns) and self.earlier.get("scoring") != record["scoring"]:
            self.stored.forget_scores()
        write_study_record(self.stored.folder, record)
        return record


def run_study(
    study: PathLike | Mapping[str, Any],
    *,
    out: PathLike,
    instance: Instance | PathLike | None = None,
    instances: Instances | None = None,
    seeds: int | Sequence[int] | None = None,
    overrides: Mapping[str, Any] | None = None,
    best_known: PathLike | None = None,
    best_known_column: str | None = None,
    ray: str | bool | None = None,
    workers: int | None = None,
    tracking: str | bool = True,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Study:
    """Run each variant at each seed and compare them. The same call again does only the runs that are missing.

    Args:
        study: A TOML file, a preset ("smoke", "paper" or "paper-algorithms"), or a mapping with a file's keys.
            Its `variants` gives each variant's settings of `solve`: `{"variants": {"short": {"iterations": 500}}}`.
            Or else each variant has a `policy`, with its parameters: `{"variants": {"ours": {"policy": MyPolicy}}}`.
        out: The study folder, which is made if need be.
        instance: An instance or its folder. By default, the study's own, else the synthetic city.
        instances: Several instances, in place of `instance`, as a list or by name. By default, the study's own.
        seeds: A number of seeds, counted from 0, or a list of them. By default, the study's own, else 10.
        overrides: Settings that replace those of every variant. By default, none.
        best_known: A table of best known costs, for `Study.gaps`. If no instance is given, all that it lists are run.
            By default, the study's own.
        best_known_column: That table's column of costs. By default, the study's own, else the one that fits the runs.
        ray: "local" starts a Ray cluster, and "auto" or an address joins one. True, like the default, uses the cluster
            that this process is already in, or else a local one. False uses no Ray.
        workers: How many runs at a time; by default, one for each core. With 1 and no cluster, Ray is not started.
        tracking: The URI of an MLflow store, True (the default) for the default store, or False to log nothing.
        overwrite: Redo the runs in `out` that were made with other settings or data. By default, they are refused.
        progress: A function to call after each run, with the fraction done, from 0 to 1, and a few words of status.
    """
    check_workers(workers)
    designs = read_designs(
        study,
        instance=instance,
        instances=instances,
        seeds=seeds,
        overrides=overrides,
        best_known=best_known,
        best_known_column=best_known_column,
    )
    runnable = partial(runnable_study, source=read_design_file(study, "study"), designs=designs, overrides=overrides)
    folder = output_path(out)
    several = designs[0].one_of_several
    with stored_modules_importable(study), locked(folder), ExitStack() as locks, ExitStack() as cluster:
        earlier = _earlier_record(folder, designs[0], overwrite, several=several)
        parts = []
        for design in designs:
            place = folder
            if several:
                place = part_folder(folder, design.instance.name)
                locks.enter_context(locked(place))
            stored = StoredReplays(design, place) if isinstance(design, PolicyDesign) else StoredRuns(design, place)
            parts.append(_Part(stored, _earlier_record(place, design, overwrite), stored.missing(overwrite=overwrite)))
        runner = cluster.enter_context(_runner(parts, ray, workers))
        with storing(folder, "study", runnable):
            if several:
                whole = _several_record(designs, earlier.get("id", uuid.uuid4().hex))
                write_study_record(folder, whole)
            records = [part.begin() for part in parts]
        results = {}
        arrivals = cluster.enter_context(closing(_saved_runs(parts, runner, progress)))
        for part, record in zip(parts, records, strict=True):
            place = part.stored.folder
            with track_family(tracking, study_entry(place, record), place) as tracker:
                while part.ended < len(part.missing):
                    owner, (variant, seed) = next(arrivals)
                    # A run of a later instance is logged when that instance's turn comes, by `log_results`.
                    if owner is part and (variant, seed) not in part.failures:
                        tracker.submit(partial(log_child, folder=place, variant=variant, seed=seed))
                if part is parts[-1]:
                    cluster.close()
                result = conclude(part.stored, record, list(part.failures.values()))
                results[record["instance"]["name"]] = result
                try_report(result)
                tracker.submit(partial(log_results, study=result))
        if several:
            result = conclude_several(folder, whole, results)
            try_report(result)
            with track_family(tracking, study_entry(folder, whole), folder) as tracker:
                tracker.submit(partial(log_ranks, study=result))
    return result


@contextmanager
def _runner(
    parts: Sequence[_Part], ray: str | bool | None, workers: int | None
) -> Iterator[Scheduler[list[AnyDesign]]]:
    designs = [part.stored.design for part in parts]
    missing = sum(len(part.missing) for part in parts)
    logger.info("%s: %d runs, of which %d are still to do.", designs[0].name, sum(part.runs for part in parts), missing)
    address = None
    if missing:
        address = chosen_address(ray, default_address(workers, missing))
    functions = [code for design in designs for code in design.own_code]
    with scheduler(designs, address=address, workers=workers, functions=functions) as runner:
        if address is not None:
            for part in parts:
                _warm(part.stored.design, {variant for variant, _ in part.missing})
        yield runner


def _warm(design: AnyDesign, variants: set[str]) -> None:
    if isinstance(design, PolicyDesign):
        warm_replays(design, variants)
    else:
        warm_kernels(design, variants)


def _earlier_record(folder: Path, design: AnyDesign, overwrite: bool, *, several: bool = False) -> dict[str, Any]:
    """Return the record of the study already in the folder, if any, and refuse to write over anything else."""
    record = {}
    try:
        if (folder / RECORD).exists():
            record = read_study_record(folder)
        elif taken := [name for name in (*RESULTS, *_OTHER_RECORDS) if (folder / name).exists()]:
            raise InputError(f"{folder} has {taken[0]}, but is not a study. Choose another --out, or use --overwrite.")
    except InputError:
        if not overwrite:
            raise
    if record and several != ("instances" in record):
        kind = "one instance" if several else "a list of instances"
        raise InputError(f"{folder} holds a study of {kind}, which is laid out differently. Choose another --out.")
    if record and of_policies(record) != isinstance(design, PolicyDesign):
        kind = "policies" if of_policies(record) else "algorithms"
        raise InputError(f"{folder} holds a study of {kind}, which is laid out differently. Choose another --out.")
    return record


def study_record(design: AnyDesign, study_id: str) -> dict[str, Any]:
    """Return the content of `study.json` while the study is unfinished."""
    record: dict[str, object] = {
        "id": study_id,
        "name": design.name,
        "finished": None,
        "instance": None,
        "seeds": list(design.seeds),
        "scoring": {},
        "alpha": design.alpha,
        "notes": [],
        "failures": [],
    }
    if isinstance(design, PolicyDesign):
        record["instance"] = design.identity
        record["variants"] = {name: variant.stored() for name, variant in design.variants.items()}
        return record | OF_POLICIES | design.period.judge.record
    variants = {name: job.settings.stored() for name, job in design.variants.items()}
    record["instance"] = Job(design.instance, checked_settings({})).identity["instance"]
    record["scoring"] = dict(design.scoring)
    if contract := as_contract(design.scoring.get("contract")):
        record["scoring"] = {**design.scoring, "contract": contract.stored()}
    record["variants"] = {name: {key: own[key] for key in own if key != "seed"} for name, own in variants.items()}
    if design.references:
        record |= recorded(design.references, fixed=True)
    return record


def _several_record(designs: Sequence[AnyDesign], study_id: str) -> dict[str, object]:
    """Return the record of a study of several instances, whose `instance` stands for them all."""
    records = {design.instance.name: study_record(design, study_id) for design in designs}
    first = next(iter(records.values()))
    shared = {key: value for key, value in first.items() if key not in {"scale", "fixed_front"}}
    whole = {"name": counted(len(designs), "instance"), "synthetic": any(own.instance.synthetic for own in designs)}
    return shared | {"instance": whole, "instances": {name: record["instance"] for name, record in records.items()}}


def _do_task(designs: Sequence[AnyDesign], task: _StudyRun) -> RunFiles:
    design = designs[task.part]
    if isinstance(design, PolicyDesign):
        return do_replay(design, task.key)
    return do_run(design, task.key)


def _saved_runs(
    parts: Sequence[_Part], runner: Scheduler[list[AnyDesign]], progress: Progress | None
) -> Generator[tuple[_Part, RunKey], None, None]:
    """Save each run as it comes in, or its failure, and yield those that ended. All instances share one queue."""
    tasks = [_StudyRun(number, key) for number, part in enumerate(parts) for key in part.missing]
    total = sum(part.runs for part in parts)
    done = total - len(tasks)
    failed = 0
    warned_variants = set()
    for outcome in runner.map(_do_task, tasks):
        part = parts[outcome.task.part]
        key = outcome.task.key
        part.ended += 1
        done += 1
        if outcome.result is not None:
            part.stored.save(key, outcome.result)  # a writer thread would be slower, waiting for the GIL
        else:
            failed += 1
            variant, seed = key
            part.failures[key] = Failure(variant=variant, seed=seed, error=outcome.error, details=outcome.details)
            if variant not in warned_variants:
                warned_variants.add(variant)
                where = f" on {part.stored.design.instance.name}" if len(parts) > 1 else ""
                logger.warning("%s failed at seed %d%s: %s", variant, seed, where, outcome.error)
        if progress is not None:
            status = f"{done} of {total} runs"
            if failed:
                status += f", {failed} failed"
            progress(done / total, status)
        yield part, key
