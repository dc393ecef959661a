"""`serve`: live dispatch of a real city."""

import logging
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from dockshift.evaluation.measures.riders import flows_of
from dockshift.evaluation.visit_rules import VisitRules
from dockshift.jobs.conditions import warn_of_mistaken_holidays
from dockshift.model.city.flows import day_at
from dockshift.model.city.past import age_notes
from dockshift.model.errors import InputError
from dockshift.model.paths import user_path
from dockshift.operations.backtest.choices import timed_choices
from dockshift.operations.live.city import CityWatch
from dockshift.operations.live.service import held, open_service
from dockshift.policies.table import POLICIES
from dockshift.server.hosting import serve_forever
from dockshift.server.listener import Address, listen
from dockshift.store.fleet_file import fleet_from
from dockshift.store.night_folder import check_apart

logger = logging.getLogger(__name__)


def serve(
    instance: Path,
    status: str,
    out: Path,
    address: Address,
    announce: Callable[[str], None],
    *,
    policy: str,
    fleet: Path | None,
    start: str | None,
    interval: float,
    headers: Mapping[str, str],
    given: Mapping[str, Any],
) -> None:
    """Serve until interrupted. `given` holds the fleet's keys, the conditions and the parameters, as in a backtest."""
    settings, policies = timed_choices(policy, given, drawn=False)
    if len(policies) != 1:
        raise InputError(f"--policy {policy}: give one policy that drives, such as {', '.join(POLICIES)}.")
    if fleet is not None:
        settings = settings.model_copy(update={"fleet": fleet_from(fleet)})
    folder = user_path(out)
    check_apart(folder, user_path(instance))
    with held(folder):  # first, or a second server would be told to change its port
        listener = listen(address.host, address.port)
    with listener:
        weather = given.get("weather")
        cities = CityWatch(instance, time.time, settings, start=start, weather=weather, events=given.get("events"))
        warn_of_mistaken_holidays(cities.city, given.get("holidays"))
        policies[0].check_contract(cities.city)
        flows = flows_of(cities.city)
        for note in age_notes(flows, day_at(time.time(), ZoneInfo(flows.timezone))):
            logger.warning("%s", note)
        stations = cities.city.stations
        avoid = [stations.ids[position] for position in VisitRules.of(stations, settings).avoid.nonzero()[0]]
        logger.info("Starting %s.", policies[0].name)
        with open_service(
            folder, cities, status, policies[0], avoid=avoid, interval=interval, headers=headers
        ) as service:
            service.work_in_background()
            serve_forever(service, listener, address.url, announce)
