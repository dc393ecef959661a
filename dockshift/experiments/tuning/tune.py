"""`tune`: find the settings with which an algorithm, or a policy, does best on some instances."""

import logging
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

from dockshift.experiments.design_file import Instances
from dockshift.experiments.storing.inputs import storing
from dockshift.experiments.storing.search_path import stored_modules_importable
from dockshift.experiments.tuning.design import TuningDesign, chosen_variants, read_design
from dockshift.experiments.tuning.held_out import held_out_rows
from dockshift.experiments.tuning.objective import AnyObjective
from dockshift.experiments.tuning.record import conclude, earlier_labels, starting_record
from dockshift.experiments.tuning.runnable import runnable_tuning
from dockshift.experiments.tuning.scales import measure_scales
from dockshift.experiments.tuning.tuner import Tuner
from dockshift.jobs.common import Progress, check_workers, try_report
from dockshift.jobs.inputs import PathLike
from dockshift.model.city.instance import Instance
from dockshift.model.errors import InputError
from dockshift.model.paths import output_path, user_path
from dockshift.model.results.tuning import Trial, Tuning
from dockshift.platform.cluster.scheduler import Scheduler, scheduler
from dockshift.platform.environment import chosen_address, default_address
from dockshift.platform.tracking.tracker import track_family
from dockshift.platform.tracking.tune_log import log_results, log_trial, tuning_entry
from dockshift.store.lock import locked
from dockshift.store.tuning.folder import JOURNAL, save_tuning, write_tuning_record
from dockshift.store.tuning.journal import Journal

_TEST = "the test"  # a stage of the progress, as each variant is

logger = logging.getLogger(__name__)


def tune(
    tuning: PathLike | Mapping[str, Any],
    *,
    out: PathLike,
    instance: Instance | PathLike | None = None,
    instances: Instances | None = None,
    test_instances: Instances | None = None,
    variants: str | Sequence[str] | None = None,
    overrides: Mapping[str, Any] | None = None,
    ray: str | bool | None = None,
    workers: int | None = None,
    tracking: str | bool = True,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Tuning:
    """Search a space of settings, by racing or by a sweep. The same call again does only what is missing.

    Args:
        tuning: A TOML file, a preset ("smoke-tuning" or "paper-tuning"), or a mapping with a file's keys. Its
            `space` gives the values to try for settings of `solve`: `{"space": {"removals": [5, 10, 20]}}`.
            With a `policy` among its `settings`, they are that policy's parameters.
        out: The tuning folder, which is made if need be.
        instance: An instance or its folder. By default, the tuning's own, else the synthetic city.
        instances: Several instances to tune on together, as a list or by name. By default, the tuning's own.
        test_instances: Instances on which to compare each winner with the defaults. By default, the tuning's own.
        variants: Tune only these variants, and keep any others that `out` has finished. By default, all.
        overrides: Settings to fix for every trial, in place of the tuning's own values or domains. By default, none.
        ray: "local" starts a Ray cluster, and "auto" or an address joins one. True, like the default, uses the cluster
            that this process is already in, or else a local one. False uses no Ray, which only racing can do without.
        workers: How many runs at a time; by default, one for each core. Racing with 1 does not start Ray.
        tracking: The URI of an MLflow store, True (the default) for the default store, or False to log nothing.
        overwrite: Start again, replacing whatever tuning `out` holds. By default, a different one is refused.
        progress: A function to call after each result, with the fraction done, from 0 to 1, and a few words of status.
    """
    check_workers(workers)
    design = read_design(
        tuning,
        instance=instance,
        instances=instances,
        test_instances=test_instances,
        overrides=overrides,
        earlier_labels=None if overwrite else earlier_labels(user_path(out)),
    )
    folder = output_path(out)
    chosen = chosen_variants(design, variants)
    if taken := [name for name in ("run.json", "study.json", "backtest.json") if (folder / name).exists()]:
        raise InputError(f"{folder} has {taken[0]}, so it is not a tuning's folder. Choose another --out.")
    with stored_modules_importable(tuning), ExitStack() as cluster, ExitStack() as stack:
        connect = cache(partial(_connect, cluster, design, ray, workers))
        stack.enter_context(locked(folder))
        record = starting_record(design, folder, overwrite=overwrite)
        lacks_winners = set(chosen) - record["winners"].keys()
        lacks_test = design.objective.tests and "test" not in record
        if lacks_winners or lacks_test:
            # Before any write, so that an unreachable cluster changes nothing. Also before MLflow's thread starts,
            # since starting Ray changes the environment for a moment.
            connect()
        with storing(folder, "tuning", partial(runnable_tuning, design=design, record=record)):
            write_tuning_record(folder, record, clear=overwrite)
        journal = Journal(folder / JOURNAL, version=2 if "instances" in record else 1)
        if journal.results:
            logger.info("%s: going on from the %d results in %s.", design.name, len(journal.results), folder)
        scales = _scales(design, folder, record, connect)
        tracker = stack.enter_context(track_family(tracking, tuning_entry(folder, record), folder))

        def on_trial(trial: Trial) -> None:
            tracker.submit(partial(log_trial, record=record, trial=trial))

        # Finished variants are replayed from the journal first, so that no table lacks them.
        names = list(dict.fromkeys([*record["winners"], *chosen]))
        ranked = {}
        errors = []
        stages = list(names)
        if design.objective.tests:
            stages.append(_TEST)
        for name in names:
            advance = partial(_advance, progress, stages, name)
            tuner = Tuner(design, name, journal, connect, workers, on_trial, advance, scales)
            ranked[name] = tuner.run()
            errors += tuner.errors
            result = conclude(design, folder, record, ranked)
            if result.winners and len(ranked) >= len(record["winners"]):
                save_tuning(result)
        if not result.winners:
            raise InputError(f"Every trial failed. The first error was {errors[0]}")
        if design.objective.tests:
            rows = held_out_rows(design, result, connect, partial(_advance, progress, stages, _TEST))
            result = replace(result, record={**result.record, "test": rows})
            save_tuning(result)
        try_report(result)
        tracker.submit(partial(log_results, tuning=result))
    return result


def _scales(
    design: TuningDesign, folder: Path, record: dict[str, Any], connect: Callable[[], Scheduler[AnyObjective]]
) -> list[float]:
    """Return the scale of each instance, if there are several. They are measured once, and kept in the record."""
    if "instances" in record and "scales" not in record and not design.of_policies:  # a share needs no scale
        record["scales"] = measure_scales(design, connect())
        write_tuning_record(folder, record)
    if "scales" not in record:
        return []
    return [record["scales"][case.name] for case in design.objective.training]


def _connect(
    stack: ExitStack, design: TuningDesign, ray: str | bool | None, workers: int | None
) -> Scheduler[AnyObjective]:
    address = chosen_address(ray, default_address(workers, design.file.runs))
    if address is None and design.file.method != "racing":
        address = "local"  # Ray Tune needs a cluster, if only of one core
    functions = design.reader.operators.values()
    return stack.enter_context(scheduler(design.objective, address=address, workers=workers, functions=functions))


def _advance(progress: Progress | None, stages: list[str], stage: str, fraction: float, status: str) -> None:
    if progress is not None:
        if len(stages) > 1:
            status = f"{stage}: {status}"
        progress((stages.index(stage) + fraction) / len(stages), status)
