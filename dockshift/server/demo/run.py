"""`serve --demo`: the real service, over a synthetic city on a fast clock."""

import logging
import tempfile
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from dockshift.model.errors import InputError
from dockshift.model.paths import output_path
from dockshift.operations.live.city import CityWatch
from dockshift.operations.live.service import open_service
from dockshift.policies.table import PolicyChoice
from dockshift.server.demo.feed import SimulatedFeed
from dockshift.server.demo.synthetic import demo_instance, simulated
from dockshift.server.demo.traffic import STEP_SECONDS, Traffic
from dockshift.server.hosting import serve_forever
from dockshift.server.listener import Address, listen
from dockshift.store.instance.folder import save_instance

_SPEED = 20  # times the real clock's
_LAG_SECONDS = 60
_CITY = "city"

logger = logging.getLogger(__name__)


def serve_demo(address: Address, announce: Callable[[str], None], out: Path | None = None) -> None:
    """Serve until interrupted. Only with `out` are any files kept."""
    with ExitStack() as stack:
        listener = stack.enter_context(listen(address.host, address.port))
        if out is None:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="dockshift-demo-")))
        else:
            folder = _unused(out)
        logger.info("Starting the demo.")
        city = simulated(demo_instance(stations=90, trucks=3, shift_minutes=14 * 60))
        feed = stack.enter_context(SimulatedFeed(city, _LAG_SECONDS))
        cities = CityWatch(city.instance, city.now)
        service = stack.enter_context(open_service(folder, cities, feed.url, PolicyChoice("lookahead"), city.now))
        if out is not None:
            save_instance(city.instance, folder / _CITY)
            logger.info("The city is in %s, for `dockshift review`.", folder / _CITY)
        traffic = Traffic(city, service)
        traffic.step()  # so that every truck has an order before any page is opened
        service.repeat("Moving the synthetic city", traffic.step, STEP_SECONDS / _SPEED)
        logger.info("The city is synthetic, and its clock is fast. A truck drives itself until you open its page.")
        serve_forever(service, listener, address.url, announce)


def _unused(out: Path) -> Path:
    folder = output_path(out)
    if any(folder.glob("*")):
        raise InputError(f"{folder} is not empty, and the demo always starts afresh. Choose another --out.")
    return folder
