"""`backtest`: plan night after night, and replay each day's real trips to see how many riders the plans save."""

import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from datetime import date
from functools import partial, reduce
from pathlib import Path
from typing import Any

from dockshift.evaluation.measures.riders import flows_of
from dockshift.ingest.refresh import refresh_instance
from dockshift.jobs.common import Progress, check_workers, try_report
from dockshift.jobs.inputs import PathLike, instance_from
from dockshift.jobs.job import Job
from dockshift.jobs.replay_inputs import days_of, trips_of
from dockshift.model.city.depots import with_fleet
from dockshift.model.city.fleet import Fleet
from dockshift.model.city.fleet_table import stored_fleet
from dockshift.model.city.flows import day_start
from dockshift.model.city.instance import Instance, instance_notes
from dockshift.model.errors import InputError
from dockshift.model.paths import output_path, user_path
from dockshift.model.results.backtest import POLICIES, Backtest
from dockshift.operations.backtest.inputs import backtest_settings, fleets_of
from dockshift.operations.backtest.moves import City, Night
from dockshift.operations.backtest.night_planner import NightPlanner, another_backtest
from dockshift.operations.backtest.simulation import Simulation, tables
from dockshift.platform.cluster.scheduler import Scheduler, scheduler
from dockshift.platform.environment import chosen_address, cores, ray_is_chosen
from dockshift.platform.tracking.backtest_log import backtest_entry, log_results
from dockshift.platform.tracking.tracker import track_family
from dockshift.simulation.replay import Events
from dockshift.store import backtest_folder as stored
from dockshift.store.lock import locked
from dockshift.store.records import timestamp


def backtest(
    instance: Instance | PathLike | None = None,
    *,
    out: PathLike,
    trips: PathLike | Sequence[PathLike] | None = None,
    first_day: str | date | None = None,
    nights: int | None = None,
    trucks: int | Sequence[int] | None = None,
    fleet: PathLike | Sequence[PathLike] | None = None,
    levels: PathLike | None = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    date_order: str | None = None,
    file_timezone: str | None = None,
    ray: str | bool | None = None,
    workers: int | None = None,
    tracking: str | bool = True,
    overwrite: bool = False,
    progress: Progress | None = None,
    **settings: Any,
) -> Backtest:
    """Plan night after night, replay each day's trips, and count the riders that the plans save.

    Four policies are compared. "nothing" sends no truck, "imbalance" meets the stations' needs as the paper does,
    "half-full" leaves stations as near half full as it can, and "riders" turns fewest riders away. The same call
    resumes an interrupted backtest.

    Args:
        instance: An instance or its folder. By default, the synthetic city.
        out: The backtest folder to write.
        trips: The files, folders or archives of a trip log. Only a synthetic city needs none.
        first_day: The first day to replay, as a date or "YYYY-MM-DD". Each night's plan learns only from the
            instance's days before it. By default, the instance's latest days are replayed.
        nights: How many nights to plan, at most 1,000. By default 14, or fewer if the instance's history is short.
        trucks: The number of trucks, or several numbers to compare. By default, the fleet's own.
        fleet: A fleet file, or several of different sizes to compare. By default, the instance's fleet.
        levels: A status with the bikes at each station on the first night. By default, every station is half full.
        columns: The log's columns that have unusual names, by role. By default, as the instance was built.
        date_order: "dmy", "mdy" or "ymd", for the log's dates such as 01/02/24. By default, as the instance was built.
        file_timezone: The time zone of the log's times, if they name none. By default, as the instance was built.
        ray: "local" starts a Ray cluster, and "auto" or an address joins one. By default, the cluster that this
            process is already in, or else threads.
        workers: How many searches run at a time. It never changes the result. By default, every core is used.
        tracking: The URI of an MLflow store, True (the default) for the default store, or False to log nothing.
        overwrite: Start again, replacing whatever backtest `out` holds. By default, a different one is refused.
        progress: A function to call after each night, with the fraction done, from 0 to 1, and a few words of status.
        **settings: Settings of `solve` for each night's search, such as `capacity`, `shift_minutes`, `seconds`, `seed`,
            `holidays` and `half_life`. The defaults are those of `tonight`, but with `iterations=20_000`.
            `objective`, `recourse`, `redraw` and `date` cannot be given.
    """
    check_workers(workers)
    address = chosen_address(ray, "auto" if ray_is_chosen() else None)
    city = instance_from(instance)
    chosen = backtest_settings(settings, city)
    fleets = fleets_of(city, fleet, trucks, chosen)
    # The fleet and the stations' levels are left out of a backtest's identity, so that more fleets can be added later.
    # The journal checks both for each night.
    job = Job(
        replace(city, fleet=Fleet(trucks=1, capacity=1)), chosen.model_copy(update=dict.fromkeys(Fleet.model_fields))
    )
    city = job.instance
    flows = flows_of(city)
    folder = output_path(out)
    if city.stations.coordinates is None:
        raise InputError("A replay sends a rider on to the nearest station, so the stations need lat and lon.")
    days = days_of(flows, first_day, nights)
    first = replace(city, stations=replace(city.stations, bikes=city.stations.capacity // 2))
    start = (first if levels is None else refresh_instance(first, levels)).stations.bikes
    built = None if isinstance(instance, Instance | None) else user_path(instance)
    with locked(folder), ExitStack() as stack:
        record = _record(replace(job, instance=first), stored.earlier_record(folder, overwrite=overwrite), days, folder)
        reading = {"columns": columns, "date_order": date_order, "file_timezone": file_timezone, "built": built}
        log, notes = trips_of(city, trips, days, **reading)
        record |= {"fleets": list(map(stored_fleet, fleets)), "notes": instance_notes(city) + notes}
        record["trucks"] = [one.trucks for one in fleets]
        record["levels"] = None if levels is None else str(levels)
        events = Events.of(log, day_start(days[0], flows.timezone))
        cases = [("nothing", None), *((policy, one) for one in fleets for policy in POLICIES[1:])]
        simulations = [Simulation(city, policy, one, start, events) for policy, one in cases]
        job = replace(job, instance=reduce(with_fleet, fleets, city))
        runner = stack.enter_context(_runner(job, Night(days[0], "imbalance", fleets[0], start), address, workers))
        if overwrite:
            stored.clear_backtest(folder)
        planner = NightPlanner(folder, runner, record)
        tracker = stack.enter_context(track_family(tracking, backtest_entry(folder, record), folder))
        for done, day in enumerate(days, 1):
            for simulation, moves in zip(simulations, planner.moves(day, simulations), strict=True):
                simulation.play(day, moves)
            if progress is not None:
                progress(done / len(days), f"{done} of {len(days)} nights")
        finished = {"finished": timestamp(), "search_seconds": planner.seconds}
        result = Backtest(folder, record | finished, **tables(simulations))
        stored.save_backtest(result)
        try_report(result)
        tracker.submit(partial(log_results, backtest=result))
    return result


def _record(job: Job, earlier: Mapping[str, Any] | None, days: Sequence[date], folder: Path) -> dict[str, Any]:
    """Return the record. An earlier backtest may be extended by nights and fleets, but any other change is refused."""
    if earlier is not None:
        other_day = earlier["first_day"] != str(days[0]) and f"its first day is {earlier['first_day']}"
        if difference := other_day or job.difference(earlier):
            raise another_backtest(folder, difference)
    identity = {"id": earlier["id"] if earlier else uuid.uuid4().hex, "finished": None}
    return identity | {"first_day": str(days[0]), "nights": len(days)} | job.identity


@contextmanager
def _runner(job: Job, night: Night, address: str | None, workers: int | None) -> Iterator[Scheduler[City]]:
    # The distances are fixed here, since great-circle ones would otherwise be computed again each night.
    city = City(replace(job.instance, road_distances=job.instance.distances), job.settings)
    night.job(city).warm_up()
    own = job.settings.own_code
    # A night waits for its last search, so one thread more than there are cores keeps them all busy.
    threads = workers or cores() + (job.settings.seconds is None)
    with scheduler(city, address=address, workers=workers, functions=own, threads=threads) as runner:
        yield runner
