"""All that drivers and the dispatcher can do and see."""

import secrets
from collections.abc import Callable
from datetime import date
from pathlib import Path

from dockshift.model.city.instance import Instance
from dockshift.model.live.requests import Command, Tap
from dockshift.model.live.views import DispatcherView, DriverView, MadeStop
from dockshift.operations.live import orders, views
from dockshift.operations.live.adviser.adviser import Adviser
from dockshift.operations.live.commands import apply_command
from dockshift.operations.live.decisions import Decisions
from dockshift.operations.live.keeper import Keeper
from dockshift.operations.live.levels.reading import Reading
from dockshift.operations.live.taps import apply_tap
from dockshift.policies.table import PolicyChoice
from dockshift.store.live import stops_file
from dockshift.store.live.database import DISPATCHER as DISPATCHER
from dockshift.store.live.database import Database


class Desk:
    """Takes taps and commands from any thread. One that is refused raises `InputError`, and changes nothing.

    The caller holds the folder's lock, calls `tick` every few seconds, and closes the adviser.
    """

    def __init__(
        self, folder: Path, city: Instance, choice: PolicyChoice, adviser: Adviser, now: Callable[[], float]
    ) -> None:
        self._folder = folder
        self._policy = choice.name
        self._export_warning: str | None = None
        database = Database(folder)
        try:
            self._dispatcher_secret = database.dispatcher_secret()
            self._keeper = Keeper(database, city, now, adviser.replan)
        except BaseException:
            database.close()
            raise
        self._decisions = Decisions(self._keeper, adviser, with_recent=choice.reads_recent)

    def close(self) -> None:
        """Close the database."""
        with self._keeper.reading() as board:
            board.database.close()

    def secrets(self) -> dict[int, str]:
        """Return the secret of the `DISPATCHER`, and then each truck's, by its number."""
        trucks = {number: slot.secret for number, slot in self._keeper.slots.items()}
        return {DISPATCHER: self._dispatcher_secret} | trucks

    def holder_of(self, text: str) -> int | None:
        """Return whose secret a text is: a truck's number, `DISPATCHER`, or None."""
        if not text.isascii():
            return None
        holders = [holder for holder, secret in self.secrets().items() if secrets.compare_digest(secret, text)]
        return holders[0] if holders else None

    def tap(self, truck: int, tap: Tap) -> DriverView:
        """Take a driver's tap, unless its id has been taken before. It is stored before the policy is asked."""
        with self._keeper.changing() as board:
            if board.database.add_request(truck, tap.id):
                apply_tap(board, truck, tap)
        self._decisions.decide(truck)
        return self.driver_view(truck)

    def command(self, command: Command) -> DispatcherView:
        """Take a dispatcher's command, unless its id has been taken before."""
        with self._keeper.changing() as board:
            if board.database.add_request(DISPATCHER, command.id):
                apply_command(board, command)
        for truck in sorted(board.trucks, key=lambda truck: truck.sending is None):
            if truck.status == "waiting" and not self._decisions.decide(truck.number):
                break  # so that a hung policy is waited for once
        return self.dispatcher_view()

    def driver_view(self, truck: int) -> DriverView:
        """Return what a truck's page shows."""
        with self._keeper.reading() as board:
            return views.driver_view(board, truck)

    def dispatcher_view(self) -> DispatcherView:
        """Return what the dispatcher's page shows."""
        warnings = [text for text in (self._decisions.warning, self._export_warning) if text]
        with self._keeper.reading() as board:
            return views.dispatcher_view(board, self._policy, warnings)

    def stops(self, day: date) -> list[MadeStop]:
        """Return a day's stops, the earliest first."""
        with self._keeper.reading() as board:
            return [views.made_stop(board, stop) for stop in board.stops_on(day)]

    def stops_csv(self, day: date | None = None) -> bytes:
        """Return a day's stops.csv, by default today's."""
        with self._keeper.reading() as board:
            stops = board.stops_on(day or board.day)
        return stops_file.stops_csv(stops, board.zone)

    def take_status(self, reading: Reading) -> None:
        """Take what the feed says. Orders follow it at the next tick."""
        with self._keeper.reading() as board:
            board.levels.take(reading)

    def take_city(self, city: Instance) -> None:
        """Take up a rebuilt city or a changed fleet, or refuse it and keep the earlier one."""
        self._keeper.take_city(city)

    def tick(self) -> None:
        """Bring the orders up to date with the time and the levels, and write the days whose stops have changed."""
        with self._keeper.changing() as board:
            orders.review(board)
            due = [truck.number for truck in board.trucks if orders.needs_advice(board, truck)]
        self._decisions.warm()
        for number in due:
            self._decisions.decide(number)
        try:
            self._export()
            self._export_warning = None
        except OSError as error:
            self._export_warning = f"The stops are kept, but {stops_file.FILE_NAME} cannot be written: {error}"

    def _export(self) -> None:
        with self._keeper.reading() as board:
            changed = {day: board.stops_on(day) for day in board.database.unexported()}
        for day, stops in changed.items():
            stops_file.write_day(self._folder, day, stops, board.zone)
            with self._keeper.changing() as board:
                if board.stops_on(day) == stops:  # no tap came meanwhile
                    board.database.mark_exported(day)
