"""The synthetic city, with riders who never stop coming."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from itertools import count

from dockshift.ingest.synthetic.city import synthetic_city
from dockshift.ingest.synthetic.trips import TIMEZONE, synthetic_trips
from dockshift.model.city.fleet import MixedFleet, TruckKind
from dockshift.model.city.flows import Trips, day_start
from dockshift.model.city.instance import Instance
from dockshift.server.demo.city import SimulatedCity

FIRST_DAY = date(2024, 1, 29)  # the Monday after its history
MORNING = day_start(FIRST_DAY, TIMEZONE) + 4 * 3600  # 08:00, with the commuters out

_HISTORY = timedelta(weeks=4)


def demo_instance(stations: int, trucks: int, shift_minutes: float) -> Instance:
    """Return a synthetic city whose vans leave at 08:00, half full."""
    vans = TruckKind(
        name="van",
        trucks=trucks,
        capacity=20,
        start_load=10,
        start_time="08:00",
        shift_minutes=shift_minutes,
        speed_kmh=15,
        minutes_per_stop=3,
        minutes_per_bike=0.5,
    )
    return replace(synthetic_city(stations, days=_HISTORY.days), name="Synthetic city", fleet=MixedFleet((), (vans,)))


def simulated(instance: Instance, moment: float = MORNING) -> SimulatedCity:
    """Return a `demo_instance` at a moment, with the riders played since 04:00 on its first day."""
    city = SimulatedCity(instance, endless_trips(instance), day_start(FIRST_DAY, TIMEZONE))
    city.advance(moment)
    return city


def endless_trips(instance: Instance) -> Iterator[Trips]:
    """Yield the trips of each day from the first on. The weeks of the history come round again."""
    for days in count():
        day = FIRST_DAY + timedelta(days)
        earlier = FIRST_DAY - _HISTORY + timedelta(days % _HISTORY.days)
        trips = synthetic_trips(instance, earlier, earlier)
        seconds = (day - earlier).total_seconds()
        yield trips._replace(start=trips.start + seconds, end=trips.end + seconds)
