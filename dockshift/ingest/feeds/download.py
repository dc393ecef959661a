"""One look at a feed, for tonight's plan."""

import json
import logging
import time
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import TypeVar

from dockshift.ingest.feeds.client import FeedError
from dockshift.ingest.feeds.gbfs import Feed
from dockshift.ingest.status.companions import COMPANIONS
from dockshift.store.atomic import write_text

STATUS_FILE = "station_status.json"

_LONGEST_PAUSES = 300  # seconds in all, for one file
_PAUSES_IF_LIMITED = (1, 2, 4, 8, 16, 32)  # seconds. They outlast a limit by the minute
_PAUSES_IF_FAILING = (1, 2)

_Result = TypeVar("_Result")

logger = logging.getLogger(__name__)


def download(url: str, headers: Mapping[str, str] | None, folder: Path) -> list[str]:
    """Save a feed's status in a folder, with the files that explain it, and return warnings of any that failed."""
    feed = Feed(url, headers=headers)
    warnings = []

    def save(name: str) -> None:
        write_text(folder / f"{name}.json", json.dumps(_patiently(partial(feed.file, name))))

    with feed.client.session:
        try:
            _patiently(feed.discover)
            save("station_status")
        except FeedError as error:
            raise error.explained("Check the address, or try again later.") from None
        for name in filter(feed.lists, COMPANIONS):
            try:
                save(name)
            except FeedError as error:
                warnings.append(f"{error}, so the status was read without it.")
    return warnings


def _patiently(ask: Callable[[], _Result]) -> _Result:
    """Ask again while the server says that it is busy or at fault."""
    waited: list[float] = []
    while True:
        try:
            return ask()
        except FeedError as error:
            pauses = _PAUSES_IF_LIMITED if error.status == 429 else _PAUSES_IF_FAILING
            if error.lasting or not error.status or len(waited) >= len(pauses):
                raise
            waited.append(max(pauses[len(waited)], error.retry_after))
            if sum(waited) > _LONGEST_PAUSES:
                raise
            logger.warning("%s. Trying again in %.3g s.", error, waited[-1])
            time.sleep(waited[-1])
