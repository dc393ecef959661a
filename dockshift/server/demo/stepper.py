"""Moving a simulated city, its drivers and a service on together."""

import math
from collections.abc import Collection

from dockshift.operations.live.service import Service
from dockshift.server.demo.city import SimulatedCity
from dockshift.server.demo.driver import SimulatedDriver

_SECONDS_A_POLL = 60
_SECONDS_A_TICK = 15  # it divides the former


def run_until(moment: float, city: SimulatedCity, service: Service, drivers: Collection[SimulatedDriver] = ()) -> None:
    """Do all that is due by a moment. The service polls on each whole minute, and ticks on each quarter of one."""
    while True:
        for driver in drivers:
            while driver.due <= city.now():
                driver.act()
        if city.now() >= moment:
            return
        tick_due = _SECONDS_A_TICK * (math.floor(city.now() / _SECONDS_A_TICK) + 1)
        city.advance(min(moment, tick_due, *(driver.due for driver in drivers)))
        if city.now() == tick_due:
            if tick_due % _SECONDS_A_POLL == 0:
                service.poll()
            service.tick()
