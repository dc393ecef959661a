"""A review's totals, and what its reader should know of them."""

from collections.abc import Iterator

import pandas as pd

from dockshift.ingest.build_record import BuildRecord
from dockshift.ingest.review.history import StatusHistory
from dockshift.ingest.status.layout import HISTORY
from dockshift.ingest.status.rows import UNTIMED
from dockshift.model.phrases import counted, some
from dockshift.model.results.review import Review

_SUMMED = (
    *("minutes_empty", "minutes_full", "minutes_out_of_service", "minutes_no_readings"),
    *("riders_turned_away", "no_bike", "no_dock", "breaches", "penalty"),
)
_WELL_OBSERVED = 0.9  # of a station's time


def totals(stations: pd.DataFrame) -> dict[str, float | None]:
    """Return the whole city's figures a day, or None for one that no station has."""
    sums = {name: stations[name].sum(min_count=1) for name in _SUMMED if name in stations}
    rounded = {name: None if pd.isna(total) else round(float(total), 2) for name, total in sums.items()}
    return rounded | {"observed_share": round(float(stations["observed_share"].mean()), 4)}


def station_notes(stations: pd.DataFrame) -> Iterator[str]:
    """Name the stations whose figures are missing, or may be too low."""
    is_seen = stations["days_observed"] > 0
    cases = {
        "were never seen in service, and have no figures": ~is_seen,
        f"were out of service or had no readings for over {1 - _WELL_OBSERVED:.0%} of the time, so their minutes may "
        "be too few": is_seen & (stations["observed_share"] < _WELL_OBSERVED),
        "have no whole day of readings to estimate riders from": is_seen & stations["riders_turned_away"].isna(),
    }
    for case, chosen in cases.items():
        if ids := stations["station_id"][chosen].tolist():
            yield f"Stations that {case} ({len(ids):,}): {some(ids, 10)}."


def reading_notes(record: BuildRecord, history: StatusHistory) -> Iterator[str]:
    """Say how the files were read, and what was left out."""
    if unknown := [station for station, _ in record.unknown_ids.most_common()] + history.left_out:
        yield f"Left out {counted(len(unknown), 'station')} that the city lacks: {some(unknown, 10)}."
    if untimed := record.rows[HISTORY.row][UNTIMED]:
        yield f"Left out {counted(untimed, 'row')} {UNTIMED}."
    if record.files_skipped:
        yield f"Skipped {counted(len(record.files_skipped), 'file')}, such as this: {record.files_skipped[0]}"
    yield from record.notes
    yield from record.warning_texts()


def summary_lines(review: Review) -> Iterator[str]:
    """Yield what the command prints."""
    record = review.record
    period = record["period"]
    sums = record["totals"]
    change = record["change"] or {}
    yield f"{record['instance']}, {period['first_day']} to {period['last_day']}, {record['hours']}. A day, in all:"
    labels = {
        "minutes_empty": "minutes empty",
        "minutes_full": "minutes full",
        "minutes_out_of_service": "minutes out of service",
        "minutes_no_readings": "minutes with no readings",
        "riders_turned_away": "riders turned away (an estimate)",
        "breaches": "breaches",
        "penalty": "in penalties",
    }
    for name, label in labels.items():
        if sums.get(name) is None:
            continue
        line = f"{sums[name]:>12,.1f} {label}"
        if pair := change.get(name):
            line += f", {pair['now'] - pair['before']:+,.1f} on the period before, where both were observed"
        yield line
    if record["bikes_moved"] is not None:
        yield f"{record['bikes_moved']:>12,.1f} bikes moved by trucks (an estimate, and a low one)"
    if night := record["night"]:
        yield "Stops: " + ", ".join(f"{count:,} {verdict}" for verdict, count in night["verdicts"].items()) + "."
        if night["riders_saved"] is not None:
            yield f"The moves saved an estimated {night['riders_saved']:,.0f} riders."
