"""`dockshift review`: what a status history shows of some days."""

import logging
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from datetime import date
from os import PathLike
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from dockshift.ingest.history.reading import existing_paths
from dockshift.ingest.history.window import Window, parse_day, parse_zone
from dockshift.ingest.remembered import Remembered
from dockshift.ingest.review.history import StatusHistory
from dockshift.ingest.status.levels import MAX_GAP_MINUTES
from dockshift.jobs.inputs import instance_folder, instance_from
from dockshift.model.city.instance import Instance
from dockshift.model.contract import Contract, Hours, Terms
from dockshift.model.errors import InputError
from dockshift.model.paths import output_path, user_path
from dockshift.model.results.review import Review
from dockshift.operations.review.bikes_moved import bikes_moved_a_day
from dockshift.operations.review.carried.carried import carried_out
from dockshift.operations.review.carried.night import read_nights
from dockshift.operations.review.change import Change
from dockshift.operations.review.docks import dock_table
from dockshift.operations.review.health import Health
from dockshift.operations.review.health_days import health_days
from dockshift.operations.review.period import Period, choose_period
from dockshift.operations.review.summary import reading_notes, station_notes, totals
from dockshift.report.review.page import review_html
from dockshift.store.contract_file import contract_from
from dockshift.store.live.database import FILE_NAME as SERVED
from dockshift.store.lock import locked
from dockshift.store.records import timestamp
from dockshift.store.review_folder import check_review_folder, save_review

_Path: TypeAlias = str | PathLike[str]

_HOURS = "06:00-22:00"
_MOST_DAYS = 3660
_DECIMALS = 3

logger = logging.getLogger(__name__)


def review(
    instance: Instance | _Path,
    status: _Path | Sequence[_Path],
    *,
    out: _Path,
    first_day: str | date | None = None,
    days: int = 7,
    hours: str | None = None,
    night: _Path | None = None,
    contract: Contract | Mapping[str, object] | _Path | None = None,
    max_gap: float | None = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    date_order: str | None = None,
    file_timezone: str | None = None,
    system: str | None = None,
) -> Review:
    """Count the minutes that stations stood empty or full, and write them as tables and a page.

    Args:
        instance: A city that `build_instance` made, or its folder, which also remembers how its files were read.
        status: Files, folders or archives of the bikes at each station over time, or a folder of `collect` or `serve`.
        out: The folder to write. An earlier review in it is replaced.
        first_day: The first day, as a date or "YYYY-MM-DD". Default: the days end with the last one whose hours the
            history follows to their end.
        days: How many days to review, from 1 to 3,660. Default: 7.
        hours: The local hours that count, as "HH:MM-HH:MM". They may pass midnight, and belong to the day on which
            they begin. Default: the contract's, or else "06:00-22:00".
        night: A folder of `tonight` or `serve`, whose stops are to be checked. Default: none.
        contract: A contract file, or a mapping with its keys, for breaches and penalties. Default: none.
        max_gap: The most minutes for which a reading holds until the next poll, from 1 to 600. Default: the build's.
        columns: The columns that have unusual names, by role, such as {"bikes": "velos"}. Default: the build's.
        date_order: "dmy", "mdy" or "ymd", for dates such as 01/02/24. Default: the build's.
        file_timezone: The zone of times that name none. Default: the build's.
        system: Which system to read from files that hold several. Default: the build's.
    """
    if isinstance(days, bool) or not isinstance(days, int | np.integer) or not 1 <= days <= _MOST_DAYS:
        raise InputError(f"--days is {days!r}, but should be a whole number from 1 to {_MOST_DAYS:,}.")
    first = None if first_day is None else parse_day(first_day)
    folder = output_path(out)
    paths = _status_paths(status, folder)
    city = instance_from(instance)
    agreed = None if contract is None else contract_from(contract)
    terms = _terms(agreed, hours, city)
    remembered = Remembered(city, instance_folder(instance))
    if max_gap is None:
        max_gap = remembered.max_gap
    if not 1 <= max_gap <= MAX_GAP_MINUTES:
        raise InputError(f"--max-gap is {max_gap:g}, but should be from 1 to {MAX_GAP_MINUTES}.")
    window = Window(parse_zone(remembered.timezone), *terms.hours)
    reader = remembered.reader(columns, date_order, file_timezone, system)
    nights = None if night is None else read_nights(user_path(night), city.stations, window.zone.key)

    with locked(folder), ExitStack() as temporary_files:
        check_review_folder(folder)
        history = StatusHistory(city.stations, window, 60 * max_gap, temporary_files)
        history.read(paths, reader)
        period, notes = choose_period(history, window, first, int(days))
        carried = None if nights is None else carried_out(nights, city, history, *period.dates)
        health = Health(city.stations, period, has_contract=agreed is not None)
        change = _follow(history, period, terms, health)
        stations = health.stations().assign(**change.columns())
        if not stations["days_observed"].any() and not stations["minutes_out_of_service"].any():
            raise InputError(
                f"The history has no readings within {terms.hours} from {period}. Change --first-day or --hours."
            )
        compared = change.stored()
        if compared is None:
            notes.append("The history shows too little of the period before to compare with it.")
        record = {
            "instance": city.name,
            "status": [str(path) for path in paths],
            "timezone": window.zone.key,
            "hours": str(terms.hours),
            "period": period.stored(),
            "before": compared and period.before().stored(),
            "contract": agreed and agreed.stored(),
            "totals": totals(stations),
            "change": compared,
            "night": carried and carried.record,
            "bikes_moved": bikes_moved_a_day(history, *period.dates),
            "unknown_stations": [*reader.record.unknown_ids, *history.left_out],
            "notes": [*notes, *station_notes(stations), *reading_notes(reader.record, history)],
            "finished": timestamp(),
        }
        result = Review(
            folder,
            record,
            stations=_worst_first(stations),
            by_hour=health.by_hour().round(_DECIMALS),
            by_day=health.by_day().round(_DECIMALS),
            stops=None if carried is None else carried.stops,
            docks=dock_table(city, health.fewest_free),
        )
        save_review(result, review_html(result))
    for note in result.record["notes"]:
        logger.info("%s", note)
    return result


def _status_paths(status: _Path | Sequence[_Path], out: Path) -> list[Path]:
    paths = existing_paths(status)
    if not paths:
        raise InputError("A review needs a history. Give --status, or gather one with `dockshift collect`.")
    # Beside its feed, a folder of `serve` has tables of stops, and secrets.
    paths = [path / "feed" if (path / SERVED).is_file() and (path / "feed").is_dir() else path for path in paths]
    for path in paths:
        if out.resolve().is_relative_to(path.resolve()):
            raise InputError(f"{out} is within {path}, so its tables would be read as status. Choose another --out.")
    return paths


def _terms(contract: Contract | None, hours: str | None, city: Instance) -> Terms:
    if contract is None:
        return Terms.unpriced(Hours.of(_HOURS if hours is None else hours), len(city.stations))
    terms = contract.terms(city.stations.ids)
    if hours is not None and Hours.of(hours) != terms.hours:
        raise InputError(f"--hours is {hours}, but the contract counts {terms.hours}. Leave out one of the two.")
    return terms


def _follow(history: StatusHistory, period: Period, terms: Terms, health: Health) -> Change:
    """Give each day to `health`, and return the change from the period before."""
    before = period.before()
    history.learn(before.history_days[0], period.history_days[1])
    earlier = health_days(history, before, terms) if history.first < before.span[1] else None
    change = Change(len(history.stations))
    for day in health_days(history, period, terms):
        health.add(day)
        if earlier is not None:
            change.add(next(earlier), day)
    return change


def _worst_first(stations: pd.DataFrame) -> pd.DataFrame:
    stations = stations.round(dict.fromkeys(stations.columns.drop(["lat", "lon"]), _DECIMALS))
    minutes = stations["minutes_empty"] + stations["minutes_full"]
    return stations.loc[minutes.sort_values(ascending=False, kind="stable").index].reset_index(drop=True)
