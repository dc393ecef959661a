"""What a build kept, dropped and filled in, and why."""

import json
import logging
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, SupportsInt, TypedDict

from dockshift.model.city.flows import FlowSource
from dockshift.model.errors import InputError
from dockshift.model.phrases import counted, some
from dockshift.store.instance.folder import RECORD_FILE
from dockshift.tables.text import read_json

FORMAT = 1

logger = logging.getLogger(__name__)


class FlowsRecord(TypedDict):
    """How a build's flows came about, as it is stored."""

    source: FlowSource
    days: int
    first_day: str
    last_day: str
    departures: int  # as seen
    returns: int
    truck_jumps: int  # changes of level that were left out as the operator's
    truck_bikes: int
    days_corrected: int  # for lost demand
    departures_added: int
    returns_added: int
    days_in_part: list[str]
    days_past_the_limit: int


class BuildRecord:
    """Gathered during a build, then printed in short and stored in full."""

    def __init__(self) -> None:
        self.settings: dict[str, object] = {}
        self.kept: dict[str, int] = {}
        self.files_read = 0
        self.files_skipped: list[str] = []
        self.rows: dict[str, Counter[str]] = defaultdict(Counter)  # by kind of file, then by what became of them
        self.unknown_ids: Counter[str] = Counter()
        self.days_dropped: dict[str, list[str]] = {}
        self.stations_dropped: dict[str, list[str]] = {}
        self.stations_changed: dict[str, list[str]] = {}
        self.cells_filled: dict[str, list[str]] = {}  # the days, by station
        self.names: dict[str, str] = {}
        self.flows: FlowsRecord | None = None
        self.notes: list[str] = []
        self.warnings: dict[str, dict[str, None]] = {}  # each with its cases, in order
        self.docks_advice = "--column docks=NAME, for the free docks"

    def count(self, kind: str, outcome: str, rows: SupportsInt) -> None:
        """Count rows of this kind under what became of them."""
        if rows:
            self.rows[kind][outcome] += int(rows)

    def drop_days(self, reason: str, days: Iterable[str]) -> None:
        """Note days that are left out."""
        _extend(self.days_dropped, reason, days)

    def drop_stations(self, reason: str, ids: Iterable[str]) -> None:
        """Note stations that are left out."""
        _extend(self.stations_dropped, reason, ids)

    def change_stations(self, change: str, ids: Iterable[str]) -> None:
        """Note stations that are kept with a value that their files did not give."""
        _extend(self.stations_changed, change, ids)

    def note(self, text: str) -> None:
        """Note a choice that was made, once."""
        if text not in self.notes:
            self.notes.append(text)

    def warn(self, text: str, case: str | None = None) -> None:
        """Note a guess or a conflict, once. A text that lists cases has no full stop."""
        cases = self.warnings.setdefault(text, {})
        if case is not None:
            cases[case] = None

    def warning_texts(self) -> list[str]:
        """Return each warning as a sentence, with its first few cases."""
        texts = []
        for text, cases in self.warnings.items():
            if cases:
                texts.append(f"{text}: {some(list(cases))}.")
            else:
                texts.append(text)
        return texts

    def log(self) -> None:
        """Print the record in short."""
        for kind, outcomes in self.rows.items():
            counts = "; ".join(f"{rows:,} {outcome}" for outcome, rows in outcomes.most_common())
            logger.info("Read %s: %s.", counted(outcomes.total(), kind), counts)
        for text in self.notes:
            logger.info("%s", text)
        for text in self.warning_texts():
            logger.warning("%s", text)
        for cause in self.files_skipped[:3]:
            logger.warning("Skipped a file: %s", cause)
        if len(self.files_skipped) > 3:
            logger.warning("Skipped %s in all.", counted(len(self.files_skipped), "file"))
        if unknown := [station for station, _ in self.unknown_ids.most_common()]:
            logger.warning("Ignored %s not among the stations: %s.", counted(len(unknown), "id"), some(unknown, 10))
        for reason, days in self.days_dropped.items():
            logger.info("Dropped %s, %s: %s.", counted(len(days), "day"), reason, some(days))
        for reason, ids in self.stations_dropped.items():
            logger.warning("Dropped %s, %s: %s.", counted(len(ids), "station"), reason, self._named(ids))
        for change, ids in self.stations_changed.items():
            logger.warning("For %s, %s: %s.", counted(len(ids), "station"), change, self._named(ids))
        if cells := sum(map(len, self.cells_filled.values())):
            share = cells / (self.kept["stations"] * self.kept["days"])
            logger.info("Filled %s of demand (%.1f%%) with the station's median.", counted(cells, "cell"), 100 * share)

    def as_dict(self) -> dict[str, object]:
        """Return the whole record, for JSON."""
        stored = {name: value for name, value in vars(self).items() if name not in ("names", "docks_advice")}
        return {"format": FORMAT} | stored | {"warnings": {text: list(cases) for text, cases in self.warnings.items()}}

    def _named(self, ids: list[str]) -> str:
        return some([self._label(station) for station in ids])

    def _label(self, station: str) -> str:
        name = self.names.get(station)
        if not name or name == station:
            return station
        return f"{station} ({name})"


def as_json(record: Mapping[str, object]) -> str:
    """Return the text of a stored record."""
    return json.dumps(record, indent=1, ensure_ascii=False).encode(errors="replace").decode() + "\n"


def read_record(folder: Path | None) -> dict[str, Any]:
    """Return the record in an instance's folder, or an empty one."""
    if folder is None or not (folder / RECORD_FILE).exists():
        return {"format": FORMAT}
    stored = read_json(folder / RECORD_FILE)
    if not isinstance(stored, dict) or stored.get("format") != FORMAT:
        raise InputError(f"{folder / RECORD_FILE} is not of format {FORMAT}. Upgrade dockshift, or move it.")
    return stored


def built_system(record: Mapping[str, object]) -> str | None:
    """Return the system that a build read from files that hold several, by its stored record."""
    settings = record.get("settings")
    if not isinstance(settings, dict):
        return None
    return settings.get("system")


def _extend(groups: dict[str, list[str]], key: str, items: Iterable[str]) -> None:
    for item in items:
        groups.setdefault(key, []).append(item)
