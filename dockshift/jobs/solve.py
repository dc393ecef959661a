"""`solve`: one run, with its folder, checkpoints, workers and tracking."""

import logging
from contextlib import nullcontext
from functools import partial
from pathlib import Path
from typing import Any

from dockshift.jobs.common import Progress, check_workers
from dockshift.jobs.demand import warn_of_replaced_demand, with_demand
from dockshift.jobs.inputs import (
    PathLike,
    PlanSource,
    instance_from,
    plans_from,
    with_forecast_implied,
    with_paths_resolved,
)
from dockshift.jobs.job import Job, Workers, checked_settings, report_progress, warn_of_idle_settings, workers_for
from dockshift.model.arrays import State
from dockshift.model.city.instance import Instance
from dockshift.model.errors import InputError
from dockshift.model.paths import output_path, user_path
from dockshift.model.plan import Plan
from dockshift.model.results.run import Run
from dockshift.model.settings import Settings
from dockshift.platform.environment import chosen_address
from dockshift.platform.tracking.log import track_run
from dockshift.search.driver import Driver
from dockshift.store.checkpoints import Checkpoints, read_checkpoint
from dockshift.store.lock import locked
from dockshift.store.run_folder import (
    CHECKPOINT,
    RECORD,
    check_run_folder,
    clear_run,
    load_run,
    read_record,
    read_run,
    save_run,
)
from dockshift.tables.text import read_toml

logger = logging.getLogger(__name__)


def solve(
    instance: Instance | PathLike | None = None,
    *,
    out: PathLike | None = None,
    config: PathLike | None = None,
    start_from: PlanSource | None = None,
    ray: str | bool | None = None,
    workers: int | None = None,
    tracking: str | bool = True,
    overwrite: bool = False,
    progress: Progress | None = None,
    **settings: Any,
) -> Run:
    """Search for the front of an instance: the plans that best trade distance against unmet demand.

    Args:
        instance: An instance, its folder or a benchmark file. By default, the synthetic city.
        out: The run folder to write. With one, the same call resumes an interrupted run, and returns a finished one
            without searching. By default, no folder is written.
        config: A TOML file of settings. Settings that are given as arguments replace the file's.
        start_from: Plans to start from: a run, its folder, a plans file or a list of plans. By default, none.
        ray: "local" starts a Ray cluster, and "auto" or an address joins one. True uses the cluster that this process
            is already in, or else a local one. By default, the search runs in this process.
        workers: The number of Ray actors or, without Ray, of threads. It never changes the result. By default, lns
            and Ray use every core.
        tracking: The URI of an MLflow store, True (the default) for the default store, or False to log nothing.
        overwrite: Start again, replacing whatever run `out` holds. By default, a different run there is refused.
        progress: A function to call after each step, with the fraction done, from 0 to 1, and a few words of status.
        **settings: Any of the settings below, which are shown with their defaults. Unmet demand is in bikes a day
            or, under `objective="riders"`, in riders a day.

    **The search**

    - `algorithm="lns"`: or "nsga2", "pymoo-nsga2", "nsga3", "sms-emoa", "moead", or "rrcp-bi" or "globe" followed by
      "-dist", "-serv" or "-sd". It may also be a pymoo algorithm, or your own class with `ask` and `tell`.
      "exact" proves one plan optimal, for a `price` or a `max_unmet`, and by default stops after 60 seconds.
    - `seed=0` fixes the result, unless the search is stopped by time.
    - `seconds=None` and `evaluations=None` limit the search's time and the number of plans that it scores. Either
      replaces the default `iterations`, `generations` and `constructions`.
    - `max_distance=None`, in metres, and `max_unmet=None` keep only the plans within them.
    - `visit=()` and `avoid=()` list the ids of stations that a truck must visit, and that none may.
      A `visit` of "all" is every station that is not avoided.
    - `price=None`, in metres, seeks one plan: that with the least distance plus `price` times its mean unmet demand.
    - A benchmark file has all stations visited, unless `visit` is given, or nothing unmet, unless `max_unmet` or a
      `price` is. A `visit` of "none" asks for no station.
    - `min_stop_saving=0` and `min_truck_saving=0` leave out a stop or a truck that saves less unmet demand.

    **Scoring**

    - `objective="imbalance"` counts the bikes by which stations miss their needs. "riders" counts riders turned away.
      "contract" counts money: the penalties of `contract=None`, a TOML file, plus `rider_value=None` for each of
      those riders. By default, a rider is worth ten minutes of the contract's dearest breach.
    - `objectives=["distance", "unmet", "unmet_high"]` is what the front trades off: two to five of these, "cvar",
      "longest_route" and your own functions of a `PlanOutcome`, as a list or with commas. cvar is the mean unmet
      demand of a plan's worst `cvar_share=0.1` of days. lns and the baselines steer only by the first three.
    - `recourse="adaptive"` lets trucks adapt their loads to each scenario. "fixed" decides the quantities the night
      before, as the objective "riders" always does.
    - `scenarios="all"` uses every training day. A number draws that many scenarios: whole days with
      `sampling="days"`, or a day for each station with "stations".
    - `robustness="days"` takes the busiest days as peak demand, and "stations" takes each station's own peak. The
      peak begins at `percentile=90`, from 0 to 100.
    - `return_weight=1` is what a rider who finds no dock counts, if one who finds no bike counts 1.
    - `collect_broken=False`: whether stops take broken bikes to the depot. It needs the objective "riders".
    - `date=None` is the day to plan for, as "YYYY-MM-DD". The earlier days like it become the scenarios.
        - `holidays=None` lists dates that count as weekend.
        - `half_life=28` is the age in days at which a day counts half.
        - `hold_out=None` is how many of the latest days are kept for validation: by default a fifth, at most 5.
        - `min_days=0`: with fewer like days than this, days of the other kind (weekday or weekend) are added.

    **Drawn scenarios.** Validation days stay real.

    - `forecast="usual"` plans on the earlier days themselves. With "learned", or your function, they are thinned or
      added to until they follow the forecast for `date`. The day's `weather`, as a file or "met.no", or a table of
      `events` implies "learned".
    - `generator=None` is your function that draws the scenarios.

    **The fleet.** Each of these replaces the instance's own value.

    - `fleet=None` is a TOML file of depots and kinds of truck.
    - `trucks=None` is the number of trucks, and `capacity=None` the bikes that each holds.
    - `start_load=None` is the bikes on board at the depot, or "best" for the most useful number.
    - `speed_kmh=None`, `minutes_per_stop=None` and `minutes_per_bike=None` give a route its duration, which
      `shift_minutes=None` limits.
    - `cost_per_hour=None`, `cost_per_km=None` and `cost_per_shift=None` are what a truck costs. With `rider_value`
      and `focus` on service, work that does not pay is left out.

    **lns**

    - `iterations=250_000` is the number of ruin-and-recreate moves.
    - `directions=24` is the number of trade-offs between the objectives that are searched side by side.
    - `removals=8` is the mean number of stops that a move removes.
    - `neighbours=16` is the number of nearby stops beside which an insertion is tried.
    - `temperature=1` scales the simulated annealing.
    - `focus="front"` seeks the whole front, and "service" only the plan that leaves least unmet.
    - `max_plans=1_000` is the most plans that the front may have.

    **NSGA-II and pymoo's algorithms**

    - `population=200` plans are bred for `generations=500`.
    - `operators="bb1-max"`: or "bb1-min", "bb2-max", "bb2-min", "ab2" or "ablation", which are the paper's tuned sets
      of the next six settings. "adaptive" learns during the run which operators to use.
    - `crossover="pmx"`, `mutation="block-swap"` and `relocation="bb1-max"` are each a name or your own function.
    - `crossover_rate=0.1`, `mutation_rate=0.01` and `relocation_rate=0.25` are their probabilities.
    - `change="saving"` has BB1 and BB2 read a move's change of distance as old minus new; "increase" is the reverse.
    - `epsilon=1`, in metres: the larger it is, the less greedily BB2 chooses a move.
    - `redraw=False`: whether to draw new scenarios for each generation. It needs a number of `scenarios`.

    **RRCP-BI and GLOBE**

    - `constructions=200` is the number of plans to build.
    - `score_bias=2` is the power of a move's score when a move is drawn. 0 is an even draw.
    - RRCP-BI draws a pickup by its surplus to the power `pickup_bias=1`, and a drop from the nearest `candidates=10`.
      `balance=500` is the penalty, in metres, for each pair of stops that a truck already has.
    - GLOBE goes at most `pickup_radius=None` metres to a pickup, and `drop_radius=None` metres on to its drop. By
      default, both follow from how far apart the stations are.
    """
    stored = _read_config(config)
    stored_start = stored.pop("start_from", None)
    if start_from is None:
        start_from = stored_start
    given = {name: value for name, value in settings.items() if value is not None}
    chosen = _settings(config, stored, given)
    check_workers(workers)
    address = chosen_address(ray)
    start = _start_plans(start_from)
    city = instance_from(instance)
    job = Job(with_demand(city, chosen, stored | given), chosen, start)
    warn_of_replaced_demand(city, [chosen])
    folder = None if out is None else output_path(out)
    with nullcontext() if folder is None else locked(folder):
        if folder is not None:
            check_run_folder(folder, overwrite)
        if folder is not None and not overwrite and (folder / RECORD).exists():
            run = _finished_run(job, folder)
        else:
            run = _search(job, folder, overwrite, workers_for(chosen, address, workers), progress)
        if not run.plans:
            logger.warning("%s", run.record["notes"][-1])
        if tracking:
            uri = None if tracking is True else tracking
            track_run(run, uri, artifacts={"report.html": partial(_report, run)})
    return run


def _read_config(config: PathLike | None) -> dict[str, Any]:
    if config is None:
        return {}
    path = user_path(config)
    return with_paths_resolved(read_toml(path), path.parent)


def _start_plans(source: PlanSource | None) -> tuple[Plan, ...]:
    if source is None:
        return ()
    plans = tuple(plans_from(source).values())
    if not plans:
        logger.warning("There are no plans to start from, so the search starts afresh.")
    return plans


def _report(run: Run) -> str:
    from dockshift.report.html import report_html

    return report_html(run)


def _settings(config: PathLike | None, stored: dict[str, Any], given: dict[str, Any]) -> Settings:
    values = with_forecast_implied(stored | given)
    try:
        settings = checked_settings(values)
    except InputError as error:
        blamed = any(name in str(error) for name in stored.keys() - given.keys())
        raise InputError(f"{config}: {error}" if blamed else str(error)) from None
    warn_of_idle_settings(settings, values)
    return settings


def _finished_run(job: Job, folder: Path) -> Run:
    record = read_record(folder)
    _require_same(job, record, folder)
    (folder / CHECKPOINT).unlink(missing_ok=True)
    logger.info("%s already holds this run.", folder)
    if job.settings.draws:
        return load_run(folder)
    return read_run(folder, record, job.instance)


def _saved_state(job: Job, folder: Path) -> State | None:
    if (folder / CHECKPOINT).exists():
        identity, state = read_checkpoint(folder / CHECKPOINT)
        _require_same(job, identity, folder)
        logger.info("Resuming from %s.", folder / CHECKPOINT)
        return state
    return None


def _require_same(job: Job, stored: dict[str, Any], folder: Path) -> None:
    if difference := job.difference(stored):
        raise InputError(f"{folder} holds a different run: {difference}. Choose another --out, or use --overwrite.")


def _search(job: Job, folder: Path | None, overwrite: bool, workers: Workers, progress: Progress | None) -> Run:
    if folder is None:
        return job.run(workers=workers, watch=partial(report_progress, progress=progress))
    saved = None if overwrite else _saved_state(job, folder)
    checkpoints = Checkpoints(folder / CHECKPOINT, job.identity)

    def watch(driver: Driver) -> None:
        checkpoints.offer(driver.state)
        if overwrite and driver.step == 1:  # not before, so that the old run stays if the new cannot start or be saved
            clear_run(folder)
        report_progress(driver, progress)

    run = save_run(job.run(workers=workers, saved=saved, watch=watch), folder)
    (folder / CHECKPOINT).unlink(missing_ok=True)
    return run
