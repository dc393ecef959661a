"""The live service in one piece: its folder, its city, its feed, its policy and its desk."""

import logging
import time
import traceback
import uuid
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from dockshift.model.errors import InputError
from dockshift.model.live.requests import Command, StationCommand
from dockshift.model.live.views import DispatcherView
from dockshift.operations.live.adviser.adviser import Adviser
from dockshift.operations.live.background import Chore
from dockshift.operations.live.city import CityWatch
from dockshift.operations.live.desk import Desk
from dockshift.operations.live.watch import FeedWatch
from dockshift.policies.table import PolicyChoice
from dockshift.store.live.database import FILE_NAME as DATABASE
from dockshift.store.lock import locked

LINKS_FILE = "links.txt"

_FEED_FOLDER = "feed"
_TICK_SECONDS = 2

logger = logging.getLogger(__name__)


class Service:
    """Made by `open_service`. Nothing happens by itself until `work_in_background`: a test calls `poll` and `tick`."""

    def __init__(self, folder: Path, desk: Desk, cities: CityWatch, feed: FeedWatch, now: Callable[[], float]) -> None:
        self.folder = folder
        self.desk = desk
        self.now = now
        self.callers: set[int] = set()  # the holders who have used their links
        self._cities = cities
        self._city = cities.city  # that the desk has
        self._feed = feed
        self._chores: list[Chore] = []

    def poll(self) -> None:
        """Read the feed, and take up a rebuilt city."""
        reading = self._feed.poll()
        if reading is not None:
            self.desk.take_status(reading)
        self._cities.poll()
        city = self._cities.city
        if city is not self._city:
            self.desk.take_city(city)
            self._feed.use(city, self._cities.built)
            self._city = city

    def tick(self) -> None:
        """Bring the orders up to date."""
        self.desk.tick()

    def work_in_background(self) -> None:
        """Poll and tick by the real clock. Each has a thread, so that a slow feed holds up no order."""
        if all(truck.status == "off" for truck in self.desk.dispatcher_view().trucks):
            self.tick()  # nobody is waiting for the server, so the policy can warm up before the first tap
        self.repeat("Polling the feed", self.poll, self._feed.interval)
        self.repeat("Updating the orders", self.tick, _TICK_SECONDS)

    def repeat(self, name: str, work: Callable[[], object], pause: float) -> None:
        """Do some work again and again until the service closes, with so many real seconds between."""
        self._chores.append(Chore(name, work, pause, self.log_failure))

    def works(self) -> bool:
        """Whether all the work in the background goes on."""
        return all(chore.works() for chore in self._chores)

    def dispatcher_view(self) -> DispatcherView:
        """Return the desk's view, with the warnings of the feed and the city."""
        return self._with_warnings(self.desk.dispatcher_view())

    def command(self, command: Command) -> DispatcherView:
        """Hand the desk a command, and return such a view."""
        return self._with_warnings(self.desk.command(command))

    def log_failure(self, what: str) -> None:
        """Log the error that is being handled, without any link's secret that it may quote."""
        text = traceback.format_exc().rstrip()
        for secret in self.desk.secrets().values():
            text = text.replace(secret, "SECRET")
        logger.error("%s failed, but the service goes on.\n%s", what, text)

    def close(self) -> None:
        """End the work in the background."""
        for chore in self._chores:
            chore.stop()

    def _with_warnings(self, view: DispatcherView) -> DispatcherView:
        return view.model_copy(update={"warnings": [*view.warnings, *self._feed.warnings, *self._cities.warnings]})


@contextmanager
def open_service(
    folder: Path,
    cities: CityWatch,
    status: str,
    choice: PolicyChoice,
    now: Callable[[], float] = time.time,
    *,
    avoid: Sequence[str] = (),
    interval: float = 60,
    headers: Mapping[str, str] | None = None,
) -> Iterator[Service]:
    """Hold a new folder or go on in an earlier one. `status` is the feed's address, and `avoid` closes stations."""
    city = cities.city
    with ExitStack() as stack:
        stack.enter_context(held(folder))
        feed_folder = folder / _FEED_FOLDER
        stack.enter_context(locked(feed_folder, "collection"))
        feed = FeedWatch(status, feed_folder, city, now, built=cities.built, interval=interval, headers=headers)
        stack.callback(feed.close)
        readings = feed.start()
        adviser = stack.enter_context(closing(Adviser(city, choice)))
        desk = stack.enter_context(closing(Desk(folder, city, choice, adviser, now)))
        for reading in readings:
            desk.take_status(reading)
        for station in avoid:
            desk.command(StationCommand(id=uuid.uuid4().hex, action="close", station=station))
        yield stack.enter_context(closing(Service(folder, desk, cities, feed, now)))


@contextmanager
def held(folder: Path) -> Iterator[None]:
    """Lock the folder for the block. Refuse one that another server has, or that holds something else."""
    with locked(folder, "server"):
        if not (folder / DATABASE).exists():
            others = sorted(path.name for path in folder.glob("[!.]*") if path.name not in (_FEED_FOLDER, "lost+found"))
            if others:
                raise InputError(
                    f"{folder} holds {others[0]}, but not the {DATABASE} of `dockshift serve`. Choose another --out."
                )
        yield
