"""The one place where the trucks' state changes. A change is on disk before anyone can see it."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager

from dockshift.model.city.instance import Instance
from dockshift.model.live.state import Count, RecordedStop
from dockshift.operations.live.board import Board, report_key
from dockshift.operations.live.levels.levels import Levels
from dockshift.operations.live.orders import review
from dockshift.operations.live.roster import matched_to_fleet
from dockshift.store.live.database import Database

_RECALLED_SECONDS = 25 * 3600  # of drivers' work, which the levels are told of again after a restart


class Keeper:
    """Lends the board to one thread at a time. `slots` is replaced whole, so any thread may read it."""

    def __init__(
        self, database: Database, city: Instance, now: Callable[[], float], replan: Callable[[], None]
    ) -> None:
        self._database = database
        self._city = city
        self._now = now
        self._replan = replan
        self._lock = threading.Lock()
        self._levels = Levels(city)
        self._closed = database.closed()
        self.slots = database.slots()
        self.take_city(city)
        since = now() - _RECALLED_SECONDS
        self._tell_levels([*database.stops(since), *database.counts(since)])

    @contextmanager
    def reading(self) -> Iterator[Board]:
        """Yield the board as it is."""
        with self._lock:
            yield Board(self._city, self._database, self._levels, self._now(), dict(self.slots), self._closed)

    @contextmanager
    def changing(self) -> Iterator[Board]:
        """Yield the board, and keep what the block does to it unless that raises."""
        with self.reading() as board:
            with self._database.transaction():
                yield board
                review(board)
                self._save(board)
            self._keep(board)

    @contextmanager
    def deciding(self) -> Iterator[Board]:
        """Do likewise for a change that only gives an order. It can be made again, so it does not wait for the disk."""
        with self.reading() as board:
            with self._database.transaction(flush=False):
                yield board
                self._save(board)
            self._keep(board)

    def take_city(self, city: Instance) -> None:
        """Take up a city and its fleet, or refuse them."""
        with self.changing() as board:
            board.slots = matched_to_fleet(board.slots, city)
            if city is not board.city:
                board.levels = board.levels.for_city(city)
                board.city = city

    def _save(self, board: Board) -> None:
        for number in self.slots.keys() - board.slots.keys():
            self._database.remove_slot(number)
        for number, slot in board.slots.items():
            if slot is not self.slots.get(number):
                self._database.save_slot(slot)
        if board.closed != self._closed:
            self._database.save_closed(board.closed)

    def _keep(self, board: Board) -> None:
        self._city = board.city
        self._levels = board.levels
        self._closed = board.closed
        self.slots = dict(sorted(board.slots.items()))
        for key in board.taken_back:
            self._levels.forget(key)
        self._tell_levels(board.reports)
        if board.needs_replan:
            self._replan()

    def _tell_levels(self, reports: Sequence[RecordedStop | Count]) -> None:
        for report in sorted(reports, key=lambda report: report.time):
            key = report_key(report.truck, report.tap)
            station = self._city.stations.index.get(report.station)
            if station is None:
                continue
            if isinstance(report, Count):
                self._levels.counted(key, station, report.bikes, report.time)
            elif report.moved:
                self._levels.moved(key, station, report.moved, report.since, report.time)
