"""A status file as a review holds it."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from dockshift import Instance
from dockshift.ingest.history.window import parse_window
from dockshift.ingest.remembered import Remembered
from dockshift.ingest.review.history import StatusHistory


@contextmanager
def history_of(city: Instance, status: Path) -> Iterator[StatusHistory]:
    remembered = Remembered(city, None)
    with ExitStack() as stack:
        history = StatusHistory(city.stations, parse_window("06:00-22:00", remembered.timezone), 90 * 60, stack)
        history.read([status], remembered.reader(None, None, None))
        yield history
