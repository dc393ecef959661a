"""`backtest`: replay a city's trips under each policy and fleet, to see how many riders the trucks save."""

import uuid
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from datetime import date
from functools import partial
from typing import Any

from dockshift.evaluation.measures.riders import flows_of
from dockshift.ingest.capacities import capacity_notes
from dockshift.jobs.common import Progress, check_workers, try_report
from dockshift.jobs.conditions import Files, warn_of_mistaken_holidays
from dockshift.jobs.inputs import PathLike, instance_from
from dockshift.jobs.replay_inputs import days_of, riders_are_drawn, trips_of
from dockshift.jobs.replay_prices import Prices
from dockshift.model.city.fleet_table import stored_fleet
from dockshift.model.city.instance import Instance, instance_notes
from dockshift.model.errors import InputError
from dockshift.model.paths import output_path, user_path
from dockshift.model.results.backtest import Backtest
from dockshift.operations.backtest import conditions
from dockshift.operations.backtest.accounts import accounts_notes, accounts_record, shows_weights
from dockshift.operations.backtest.choices import night_choices, timed_choices
from dockshift.operations.backtest.inputs import Inputs, another_backtest, first_levels, fleets_of
from dockshift.operations.backtest.night_planner import NightPlanner
from dockshift.operations.backtest.playback import day_to_show, playback
from dockshift.operations.backtest.tables import tables
from dockshift.operations.backtest.timed_replays import TimedReplays, check_shifts
from dockshift.platform.environment import chosen_address, ray_is_chosen
from dockshift.platform.tracking.backtest_log import backtest_entry, log_results
from dockshift.platform.tracking.tracker import track_family
from dockshift.store import backtest_folder as stored
from dockshift.store.lock import locked
from dockshift.store.records import timestamp


def backtest(
    instance: Instance | PathLike | None = None,
    *,
    out: PathLike,
    policy: object = None,
    trips: PathLike | Sequence[PathLike] | None = None,
    first_day: str | date | None = None,
    nights: int | None = None,
    trucks: int | Sequence[int] | None = None,
    fleet: PathLike | Sequence[PathLike] | None = None,
    start: str | None = None,
    levels: PathLike | None = None,
    show_day: str | date | None = None,
    contract: PathLike | Mapping[str, object] | None = None,
    rider_value: float | None = None,
    weather: Files | None = None,
    events: Files | None = None,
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
    """Replay each day's trips under each policy and fleet, and count the riders that the trucks save.

    With `policy`, trucks keep to time among the riders. Without it, a night's moves take no time, and four policies
    are compared: "nothing" sends no truck, "imbalance" meets the stations' needs as the paper does, "half-full" leaves
    stations as near half full as it can, and "riders" turns fewest riders away. The same call resumes an interrupted
    backtest.

    Args:
        instance: An instance or its folder. By default, the synthetic city.
        out: The backtest folder to write.
        policy: One policy or a list of at most 10: "sheets", "reactive", "lookahead", "file.py:Name", a class, or a
            `partial` of one. "nothing" is always included.
        trips: The files, folders or archives of a trip log. By default, a synthetic city's own. For any other, riders
            are drawn from its flows, and the result is an estimate.
        first_day: The first day to replay, as a date or "YYYY-MM-DD". Each night's plan learns only from the
            instance's days before it. By default, the instance's latest days are replayed.
        nights: How many nights to plan, at most 1,000. By default 14, or fewer if the instance's history is short.
        trucks: The number of trucks, or several numbers to compare. By default, the fleet's own.
        fleet: A fleet file, or several to compare. By default, the instance's fleet.
        start: With `policy`, when every truck leaves, as "HH:MM". By default its `start_time`, or else 22:00.
        levels: A status with the bikes at each station on the first night. By default, every station is half full.
        show_day: With `policy`, a day that the report must be able to play, if not all fit. By default, the first.
        contract: A contract file, or a mapping with its keys, whose minutes, breaches and penalties are reported.
            A built-in policy aims at it only with `aim="contract"`. By default there is none.
        rider_value: What a rider who is saved is worth, in the money of the fleets' costs. It gives the net gain, and
            goes to every policy that has such a parameter. By default there is no net gain.
        weather: One table or several, with the weather of the days to replay. It implies `forecast="learned"`.
            By default, the instance's own.
        events: A table of extra riders, or several. It implies the same. By default, the instance's own.
        columns: The log's columns that have unusual names, by role. By default, as the instance was built.
        date_order: "dmy", "mdy" or "ymd", for the log's dates such as 01/02/24. By default, as the instance was built.
        file_timezone: The time zone of the log's times, if they name none. By default, as the instance was built.
        ray: "local" starts a Ray cluster, and "auto" or an address joins one. By default, the cluster that this
            process is already in, or else threads.
        workers: How many searches or replays run at a time. It never changes the result. By default, one a core.
        tracking: The URI of an MLflow store, True (the default) for the default store, or False to log nothing.
        overwrite: Start again, replacing whatever backtest `out` holds. By default, a different one is refused.
        progress: A function to call now and then, with the fraction done, from 0 to 1, and a few words of status.
        **settings: Keys of `Fleet`, such as `capacity` and `shift_minutes`, and the stations to `avoid`. With `policy`,
            the rest are parameters: `name` goes to every policy that has it, and `**{"policy.name": value}` to one.
            Without it, they are settings of `solve` for each night's search, such as `seconds`, `seed` and `forecast`.
            Their defaults are those of `tonight`, but with `iterations=20_000`, and `objective`, `recourse`, `redraw`
            and `date` cannot be given.
    """
    check_workers(workers)
    address = chosen_address(ray, "auto" if ray_is_chosen() else None)
    city = instance_from(instance)
    drawn = riders_are_drawn(city, trips)
    prices = Prices.of(city, contract, rider_value)
    given = settings | {"weather": weather, "events": events}
    if policy is not None:
        choices = timed_choices(policy, given, drawn=drawn, prices=prices)
    elif start is None and show_day is None:
        choices = night_choices(given, city)
    else:
        raise InputError("--start and --show-day are for trucks that keep to time. Add --policy, such as sheets.")
    fleets = fleets_of(city, fleet, trucks, start, choices.settings)
    if policy is not None:
        check_shifts(city, fleets)
    flows = flows_of(city)
    folder = output_path(out)
    if city.stations.coordinates is None:
        raise InputError("A replay sends a rider on to the nearest station, so the stations need lat and lon.")
    days = days_of(flows, first_day, nights)
    shown = day_to_show(show_day, days)
    warn_of_mistaken_holidays(city, settings.get("holidays"))
    city = conditions.checked_conditions(city, choices, days, weather, events)
    bikes = first_levels(city, levels)
    built = None if isinstance(instance, Instance | None) else user_path(instance)
    with locked(folder), ExitStack() as stack:
        earlier = stored.earlier_record(folder, overwrite=overwrite)
        reading = {"columns": columns, "date_order": date_order, "file_timezone": file_timezone, "built": built}
        log, notes = trips_of(city, trips, days, choices.settings.seed, **reading)
        weighted = shows_weights(city, prices, earlier)
        inputs = Inputs(city, choices.settings, fleets, tuple(days), log, bikes, folder, prices, weighted)
        method = NightPlanner(inputs, progress) if policy is None else TimedReplays(inputs, choices.policies, progress)
        record = _record(inputs, earlier, levels, drawn=drawn) | method.record | accounts_record(inputs)
        record["notes"] = instance_notes(city) + capacity_notes(built) + notes + method.notes + accounts_notes(inputs)
        if choices.see_conditions:
            record[conditions.KEY] = conditions.conditions_record(city)
            record["notes"] += conditions.conditions_notes(city, choices)
        if earlier is not None:
            if difference := _difference(earlier, record) or method.difference(earlier):
                raise another_backtest(folder, difference)
            if policy is None:
                record["settings"] = earlier["settings"]  # they are the same, but may lack newer ones
            method.resume()
        runner: Any = stack.enter_context(method.runner(address, workers))
        if earlier is None or earlier["finished"] is None:  # finished tables stay whole until new ones replace them
            stored.mark_unfinished(folder, record, clear=overwrite)
        tracker = stack.enter_context(track_family(tracking, backtest_entry(folder, record), folder))
        simulations = method.simulations(runner)
        record |= {"finished": timestamp(), "search_seconds": method.seconds}
        played = None if policy is None else playback(inputs, simulations, shown)
        frames = tables(simulations, named="fleet_names" in record, timed=policy is not None)
        result = Backtest(folder, record, **frames, playback=played)
        stored.save_backtest(result)
        try_report(result)
        tracker.submit(partial(log_results, backtest=result))
    return result


def _record(
    inputs: Inputs, earlier: Mapping[str, Any] | None, levels: PathLike | None, *, drawn: bool
) -> dict[str, Any]:
    """Return what the records of both kinds of backtest hold."""
    record = {
        "id": earlier["id"] if earlier else uuid.uuid4().hex,
        "finished": None,
        "first_day": str(inputs.days[0]),
        "nights": len(inputs.days),
        "fleets": [stored_fleet(fleet) for fleet in inputs.fleets.values()],
        "trucks": [fleet.trucks for fleet in inputs.fleets.values()],
        "levels": None if levels is None else str(levels),
    }
    if drawn:
        record["estimate"] = True
    return record


def _difference(earlier: Mapping[str, Any], record: Mapping[str, Any]) -> str | None:
    """Say how an earlier backtest differs in a way that neither kind may."""
    if ("policies" in earlier) != ("policies" in record):
        return f"it was made {'with' if 'policies' in earlier else 'without'} --policy"
    if ("estimate" in earlier) != ("estimate" in record):
        return f"it was made {'without' if 'estimate' in earlier else 'with'} --trips"
    if earlier["first_day"] != record["first_day"]:
        return f"its first day is {earlier['first_day']}"
    return conditions.changed_conditions(earlier, record)
