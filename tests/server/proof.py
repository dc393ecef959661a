"""A backtest's days again, but through the real server."""

from collections.abc import Iterator
from pathlib import Path

from dockshift.jobs.replay import ReplayJob
from dockshift.model.city.flows import day_start
from dockshift.server.demo.city import SimulatedCity
from tests.server.rig import Rig

LAG_SECONDS = 60

_QUIET_SECONDS = 1800  # no stop takes so long, so a driver with nothing to do for longer is off duty
_LEAD_SECONDS = 600


def lost_live(job: ReplayJob, folder: Path, *, counts: bool) -> Iterator[int]:
    """Yield the riders turned away on each day. To save time, the feed is not polled while every crew is off duty."""
    zone = job.city.flows.timezone
    city = SimulatedCity(job.city, [job.trips], day_start(job.days[0], zone))
    with Rig(folder, city, policy=job.policy, lag_seconds=LAG_SECONDS) as rig:
        rig.add_drivers(counts=counts)
        for day in job.days:
            lost_before = city.lost
            end = day_start(day, zone, hours=24)
            while city.now() < end:
                rig.advance(min(_LEAD_SECONDS, end - city.now()))
                idle = min(end, *(driver.due for driver in rig.drivers)) - city.now()
                if idle > _QUIET_SECONDS:
                    rig.jump(idle - _LEAD_SECONDS)
            yield city.lost - lost_before
