"""The SQLite file that holds the trucks, their secrets and all that drivers confirmed."""

import math
import os
import secrets
import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import astuple
from datetime import date
from pathlib import Path
from typing import NamedTuple

from pydantic import TypeAdapter, ValidationError

from dockshift.model.errors import InputError
from dockshift.model.live.state import Count, RecordedStop, Slot
from dockshift.store.records import check_format

FILE_NAME = "desk.sqlite"
FORMAT = 3
DISPATCHER = 0  # in place of a truck's number

_SLOT = TypeAdapter(Slot)
_TABLES = """
CREATE TABLE dispatcher (secret TEXT NOT NULL);
CREATE TABLE trucks (number INTEGER PRIMARY KEY, slot TEXT NOT NULL);
CREATE TABLE closed (station TEXT PRIMARY KEY);
CREATE TABLE requests (sender INTEGER, id TEXT, PRIMARY KEY (sender, id)) WITHOUT ROWID;
CREATE TABLE orders (number INTEGER PRIMARY KEY, truck INTEGER, station TEXT, quantity INTEGER, arrival REAL);
CREATE TABLE stops (
    truck INTEGER, tap TEXT, time REAL, since REAL, station TEXT, name TEXT, lat REAL, lon REAL, outcome TEXT,
    order_number INTEGER, ordered INTEGER, moved INTEGER, broken INTEGER, load INTEGER, PRIMARY KEY (truck, tap)
);
CREATE INDEX stops_by_time ON stops (time);
CREATE INDEX stops_by_order ON stops (order_number);
CREATE INDEX skips_by_time ON stops (time) WHERE outcome = 'skipped';
CREATE TABLE counts (
    truck INTEGER, tap TEXT, time REAL, station TEXT, bikes INTEGER, broken INTEGER, PRIMARY KEY (truck, tap)
);
CREATE INDEX counts_by_time ON counts (time);
CREATE TABLE unexported (day TEXT PRIMARY KEY);
"""


class GivenOrder(NamedTuple):
    """An order as it last stood. It may have been withdrawn since."""

    number: int
    station: str
    quantity: int
    arrival: float


def new_secret() -> str:
    """Return 192 random bits, as text that fits in an address."""
    return secrets.token_urlsafe(24)


class Database:
    """One connection, for one thread at a time. Writes belong inside a `transaction`."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / FILE_NAME
        folder.mkdir(parents=True, exist_ok=True)
        self.path.touch(0o600)
        if self.path.stat().st_mode & 0o077:  # as after a copy. SQLite gives its side files the same mode
            os.chmod(self.path, 0o600)
        self._sql = sqlite3.connect(self.path, isolation_level=None, check_same_thread=False)
        try:
            self._prepare()
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        """Close the file."""
        self._sql.close()

    @contextmanager
    def transaction(self, *, flush: bool = True) -> Iterator[None]:
        """Keep all of the block's writes, or none. They outlast a kill and, from the next `flush` on, a power cut."""
        self._sql.execute(f"PRAGMA synchronous = {'FULL' if flush else 'NORMAL'}")
        self._sql.execute("BEGIN IMMEDIATE")
        with self._sql:
            yield

    def dispatcher_secret(self) -> str:
        """Return the secret of the dispatcher's page."""
        return str(self._sql.execute("SELECT secret FROM dispatcher").fetchone()[0])

    def slots(self) -> dict[int, Slot]:
        """Return the trucks by their numbers, in order."""
        rows = self._sql.execute("SELECT number, slot FROM trucks ORDER BY number")
        return {number: _SLOT.validate_json(text) for number, text in rows}

    def save_slot(self, slot: Slot) -> None:
        """Keep a truck, and its order for the day when a late tap names it."""
        truck = slot.truck
        self._sql.execute("REPLACE INTO trucks VALUES (?, ?)", (truck.number, _SLOT.dump_json(slot).decode()))
        if truck.order is not None:
            stop = truck.order.stop
            row = (truck.order.number, truck.number, stop.station, stop.quantity, stop.arrival)
            self._sql.execute("REPLACE INTO orders VALUES (?, ?, ?, ?, ?)", row)

    def remove_slot(self, number: int) -> None:
        """Forget a truck, but not its stops."""
        self._sql.execute("DELETE FROM trucks WHERE number = ?", (number,))

    def closed(self) -> frozenset[str]:
        """Return the stations that the dispatcher has closed."""
        return frozenset(station for (station,) in self._sql.execute("SELECT station FROM closed"))

    def save_closed(self, stations: frozenset[str]) -> None:
        """Replace the closed stations."""
        self._sql.execute("DELETE FROM closed")
        self._sql.executemany("INSERT INTO closed VALUES (?)", [(station,) for station in stations])

    def add_request(self, sender: int, request_id: str) -> bool:
        """Note a tap's or a command's id, and return whether it is new."""
        return self._sql.execute("INSERT OR IGNORE INTO requests VALUES (?, ?)", (sender, request_id)).rowcount > 0

    def next_order_number(self) -> int:
        """Return a number that no saved order has had."""
        return int(self._sql.execute("SELECT coalesce(max(number), 0) + 1 FROM orders").fetchone()[0])

    def order(self, truck: int, number: int | None) -> GivenOrder | None:
        """Return one of a truck's orders, if it was ever given."""
        if number is None or not 0 < number < self.next_order_number():
            return None
        query = "SELECT number, station, quantity, arrival FROM orders WHERE number = ? AND truck = ?"
        row = self._sql.execute(query, (number, truck)).fetchone()
        return None if row is None else GivenOrder(*row)

    def has_outcome(self, order_number: int, outcome: str) -> bool:
        """Return whether an order has been recorded as done, or as skipped."""
        query = "SELECT 1 FROM stops WHERE order_number = ? AND outcome = ?"
        return self._sql.execute(query, (order_number, outcome)).fetchone() is not None

    def add_stop(self, stop: RecordedStop) -> None:
        """Record a stop."""
        self._sql.execute("INSERT INTO stops VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", astuple(stop))

    def stops(self, start: float, end: float = math.inf) -> list[RecordedStop]:
        """Return the stops from `start` up to, but not at, `end`, in order."""
        rows = self._sql.execute("SELECT * FROM stops WHERE time >= ? AND time < ? ORDER BY time, rowid", (start, end))
        return [RecordedStop(*row) for row in rows]

    def skipped_stations(self, start: float) -> set[str]:
        """Return the stations that have been skipped since `start`."""
        query = "SELECT station FROM stops WHERE time >= ? AND outcome = 'skipped'"
        return {station for (station,) in self._sql.execute(query, (start,))}

    def served_stations(self, start: float, truck: int) -> set[str]:
        """Return the stations that have had a stop since `start`, but for those that a truck made as it was told."""
        query = "SELECT station FROM stops WHERE time >= ? AND (truck != ? OR moved IS NOT ordered)"
        return {station for (station,) in self._sql.execute(query, (start, truck))}

    def add_count(self, count: Count) -> None:
        """Record a count."""
        self._sql.execute("INSERT INTO counts VALUES (?, ?, ?, ?, ?, ?)", astuple(count))

    def counts(self, start: float) -> list[Count]:
        """Return the counts since `start`, in order."""
        rows = self._sql.execute("SELECT * FROM counts WHERE time >= ? ORDER BY time, rowid", (start,))
        return [Count(*row) for row in rows]

    def take_back(self, truck: int, tap: str) -> RecordedStop | None:
        """Remove what a tap recorded, and return it if it was a stop."""
        row = self._sql.execute("SELECT * FROM stops WHERE truck = ? AND tap = ?", (truck, tap)).fetchone()
        self._sql.execute("DELETE FROM stops WHERE truck = ? AND tap = ?", (truck, tap))
        self._sql.execute("DELETE FROM counts WHERE truck = ? AND tap = ?", (truck, tap))
        return None if row is None else RecordedStop(*row)

    def unexported(self) -> list[date]:
        """Return the days whose stops have changed since their file was written."""
        return [date.fromisoformat(day) for (day,) in self._sql.execute("SELECT day FROM unexported")]

    def mark_changed(self, day: date) -> None:
        """Note that a day's file is out of date."""
        self._sql.execute("INSERT OR IGNORE INTO unexported VALUES (?)", (day.isoformat(),))

    def mark_exported(self, day: date) -> None:
        """Note that a day's file is up to date."""
        self._sql.execute("DELETE FROM unexported WHERE day = ?", (day.isoformat(),))

    def _prepare(self) -> None:
        try:
            if self._sql.execute("SELECT 1 FROM sqlite_master").fetchone() is None:
                self._create()
            check_format(self.path, self._sql.execute("PRAGMA user_version").fetchone()[0], FORMAT)
            self.slots()
        except (sqlite3.DatabaseError, ValidationError) as error:
            # A validation error would quote the secrets.
            cause = error if isinstance(error, sqlite3.DatabaseError) else "a truck's record is damaged"
            raise InputError(
                f"Cannot use {self.path}: {cause}. Restore it from a backup, or give another folder with --out."
            ) from None

    def _create(self) -> None:
        self._sql.execute("PRAGMA journal_mode = WAL")
        with self.transaction():
            for statement in _TABLES.split(";"):
                self._sql.execute(statement)
            self._sql.execute("INSERT INTO dispatcher VALUES (?)", (new_secret(),))
            self._sql.execute(f"PRAGMA user_version = {FORMAT}")
