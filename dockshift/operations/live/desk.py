"""The one place where the trucks' state changes. A change is on disk before anyone is told of it."""

import logging
import secrets
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from pathlib import Path

from dockshift.model.city.instance import Instance
from dockshift.model.live.requests import Command, Tap
from dockshift.model.live.state import Count, RecordedStop, Truck
from dockshift.model.live.views import DispatcherView, DriverView, MadeStop
from dockshift.operations.live import orders, views
from dockshift.operations.live.adviser import Adviser, NoAdvice
from dockshift.operations.live.board import Board, goal_of, report_key
from dockshift.operations.live.commands import apply_command
from dockshift.operations.live.levels import Levels, Reading
from dockshift.operations.live.roster import city_with_trucks, matched_to_fleet
from dockshift.operations.live.situation import barred_for, situation_of
from dockshift.operations.live.taps import apply_tap
from dockshift.policies.table import PolicyChoice
from dockshift.store.live import stops_file
from dockshift.store.live.database import DISPATCHER as DISPATCHER
from dockshift.store.live.database import Database

_PATIENCE_SECONDS = 2.0  # for which an answer waits for its turn with the policy. After that, a tick gives the order
_MOST_QUESTIONS = 4  # for one decision
_RECALLED_SECONDS = 25 * 3600  # of drivers' work, which the levels are told of again after a restart

logger = logging.getLogger(__name__)


class Desk:
    """Takes taps and commands from any thread. One that is refused raises `InputError`, and changes nothing.

    The caller holds the folder's lock, calls `tick` every few seconds, and closes the adviser.
    """

    def __init__(
        self, folder: Path, city: Instance, choice: PolicyChoice, adviser: Adviser, now: Callable[[], float]
    ) -> None:
        self._folder = folder
        self._city = city
        self._policy = choice.name
        self._reads_recent = choice.reads_recent
        self._adviser = adviser
        self._now = now
        self._lock = threading.Lock()  # over the state. It is never held while the policy is asked
        self._turn = threading.Lock()  # over a whole decision, so that each knows of the one before. It comes first
        self._advised: tuple[Instance, list[str]] | None = None  # the city and the trucks that the adviser has
        self._policy_warning: str | None = None
        self._export_warning: str | None = None
        self._levels = Levels(city)
        self._database = Database(folder)
        try:
            self._dispatcher_secret = self._database.dispatcher_secret()
            self._slots = self._database.slots()
            self._closed = self._database.closed()
            self.take_city(city)
            since = now() - _RECALLED_SECONDS
            self._tell_levels([*self._database.stops(since), *self._database.counts(since)])
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        """Close the database."""
        with self._lock:
            self._database.close()

    def secrets(self) -> dict[int, str]:
        """Return the secret of the `DISPATCHER`, and then each truck's, by its number."""
        return {DISPATCHER: self._dispatcher_secret} | {number: slot.secret for number, slot in self._slots.items()}

    def holder_of(self, text: str) -> int | None:
        """Return whose secret a text is: a truck's number, `DISPATCHER`, or None."""
        if not text.isascii():
            return None
        holders = [holder for holder, secret in self.secrets().items() if secrets.compare_digest(secret, text)]
        return holders[0] if holders else None

    def tap(self, truck: int, tap: Tap) -> DriverView:
        """Take a driver's tap, unless its id has been taken before."""
        with self._changing() as board:
            if self._database.add_request(truck, tap.id):
                apply_tap(board, truck, tap)
        self._advise(truck)
        return self.driver_view(truck)

    def command(self, command: Command) -> DispatcherView:
        """Take a dispatcher's command, unless its id has been taken before."""
        with self._changing() as board:
            if self._database.add_request(DISPATCHER, command.id):
                apply_command(board, command)
        for truck in sorted(board.trucks, key=lambda truck: truck.sending is None):
            if truck.status == "waiting" and not self._advise(truck.number):
                break  # so that a hung policy is waited for once
        return self.dispatcher_view()

    def driver_view(self, truck: int) -> DriverView:
        """Return what a truck's page shows."""
        with self._lock:
            return views.driver_view(self._board(), truck)

    def dispatcher_view(self) -> DispatcherView:
        """Return what the dispatcher's page shows."""
        warnings = [text for text in (self._policy_warning, self._export_warning) if text]
        with self._lock:
            return views.dispatcher_view(self._board(), self._policy, warnings)

    def stops(self, day: date) -> list[MadeStop]:
        """Return a day's stops, the earliest first."""
        with self._lock:
            board = self._board()
            return [views.made_stop(board, stop) for stop in views.stops_on(board, day)]

    def stops_csv(self, day: date | None = None) -> bytes:
        """Return a day's stops.csv, by default today's."""
        with self._lock:
            board = self._board()
            stops = views.stops_on(board, day or board.day)
        return stops_file.stops_csv(stops, board.zone)

    def take_status(self, reading: Reading) -> None:
        """Take what the feed says. Orders follow it at the next tick."""
        with self._lock:
            self._levels.take(reading)

    def take_city(self, city: Instance) -> None:
        """Take up a rebuilt city or a changed fleet, or refuse it and keep the earlier one."""
        with self._lock:
            levels = self._levels if city is self._city else self._levels.for_city(city)
            board = Board(city, self._database, levels, self._now(), matched_to_fleet(self._slots, city), self._closed)
            with self._database.transaction():
                self._save(board)
            self._keep(board)

    def tick(self) -> None:
        """Bring the orders up to date with the time and the levels, and write the days whose stops have changed."""
        with self._changing() as board:
            orders.review(board)
            due = [truck.number for truck in board.trucks if orders.needs_advice(board, truck)]
        self._warm()
        for number in due:
            self._advise(number)
        self._export()

    def _board(self) -> Board:
        return Board(self._city, self._database, self._levels, self._now(), dict(self._slots), self._closed)

    @contextmanager
    def _changing(self) -> Iterator[Board]:
        with self._lock:
            board = self._board()
            with self._database.transaction():
                yield board
                self._save(board)
            self._keep(board)

    def _save(self, board: Board) -> None:
        orders.review(board)
        for number in self._slots.keys() - board.slots.keys():
            self._database.remove_slot(number)
        for number, slot in board.slots.items():
            if slot is not self._slots.get(number):
                self._database.save_slot(slot)
        if board.closed != self._closed:
            self._database.save_closed(board.closed)

    def _keep(self, board: Board) -> None:
        self._city = board.city
        self._levels = board.levels
        self._slots = dict(sorted(board.slots.items()))
        self._closed = board.closed
        for key in board.taken_back:
            self._levels.forget(key)
        self._tell_levels(board.reports)
        if board.needs_replan:
            self._adviser.replan()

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

    def _advise(self, number: int) -> bool:
        """Give a truck any order or quantity that it needs. Return False if the policy is busy, or fails."""
        with self._lock:
            board = self._board()
            if number not in board.slots or not orders.needs_advice(board, board.truck(number)):
                return True
        if not self._turn.acquire(timeout=_PATIENCE_SECONDS):
            return False
        try:
            refused: set[str] = set()
            for _ in range(_MOST_QUESTIONS):
                if not self._ask(number, refused):
                    break
        except NoAdvice as error:
            self._note_failure(error)
            return False
        finally:
            self._turn.release()
        return True

    def _ask(self, number: int, refused: set[str]) -> bool:
        """Put one question to the policy, and return whether another is called for."""
        with self._changing() as asked:
            if number not in asked.slots:
                return False
            truck = asked.truck(number)
            if not orders.needs_advice(asked, truck) or orders.settle_alone(asked, truck):
                return False
            situation = situation_of(asked, barred_for(asked, truck) | refused, truck, with_recent=self._reads_recent)
        self._brief_adviser(asked)
        ask = self._adviser.next_stop if goal_of(truck) is None else self._adviser.quantity
        try:
            advice = ask(situation, sorted(asked.slots).index(number))
        except NoAdvice as error:
            with self._changing() as board:
                if _still_stands(board, asked.city, truck):
                    orders.go_without_advice(board, truck, str(error))
            raise
        self._policy_warning = None
        with self._changing() as board:
            if not _still_stands(board, asked.city, truck):
                return True
            station = orders.take_advice(board, truck, advice)
            if station is None:
                return False
            board.needs_replan = True
            if station in refused or len(refused) + 1 == _MOST_QUESTIONS:
                orders.leave_idle(board, board.truck(number))
            refused.add(station)
        return True

    def _brief_adviser(self, board: Board) -> None:
        kinds = [truck.kind for truck in board.trucks]
        if self._advised != (board.city, kinds):
            self._adviser.use(city_with_trucks(board.city, kinds))
            self._advised = (board.city, kinds)

    def _warm(self) -> None:
        """Have the policy do its slow work now, and not during a tap."""
        if not self._turn.acquire(blocking=False):
            return
        try:
            with self._lock:
                board = self._board()
                situation = situation_of(board, board.closed, with_recent=self._reads_recent)
            self._brief_adviser(board)
            self._adviser.warm(situation)
        except NoAdvice as error:
            self._note_failure(error)
        finally:
            self._turn.release()

    def _note_failure(self, error: NoAdvice) -> None:
        if str(error) != self._policy_warning:
            logger.warning("%s", error)
        self._policy_warning = str(error)

    def _export(self) -> None:
        with self._lock:
            board = self._board()
            changed = {day: views.stops_on(board, day) for day in self._database.unexported()}
        try:
            for day, stops in changed.items():
                stops_file.write_day(self._folder, day, stops, board.zone)
                with self._lock, self._database.transaction():
                    if views.stops_on(board, day) == stops:  # no tap came meanwhile
                        self._database.mark_exported(day)
        except OSError as error:
            self._export_warning = f"The stops are kept, but {stops_file.FILE_NAME} cannot be written: {error}"
        else:
            self._export_warning = None


def _still_stands(board: Board, city: Instance, truck: Truck) -> bool:
    """Return whether neither the city nor the truck has changed while the policy was thinking."""
    return board.city is city and truck.number in board.slots and board.truck(truck.number) is truck
