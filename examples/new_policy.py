"""A policy of your own, backtested beside two built-in ones on the synthetic city.

Run this file, or name its class in a command: `dockshift backtest --policy examples/new_policy.py:Emptiest ...`.
"""

import numpy as np

import dockshift
from dockshift import CityState, TruckOrder


class Emptiest:
    """Goes where most bikes can be moved towards half full, for each minute that the visit takes."""

    def __init__(self, min_bikes: int = 4) -> None:
        self.min_bikes = min_bikes

    def next_stop(self, state: CityState, truck: int) -> TruckOrder:
        """Choose a station that no other truck is at or heading for, or wait."""
        bikes = np.abs(self.drops(state, truck))
        for other in state.trucks:
            if other.station is not None:
                bikes[other.station] = 0
        merit = np.where(bikes >= self.min_bikes, bikes / (state.drive_minutes(truck) + 5), 0)
        if merit.max() == 0:
            return TruckOrder.wait(10)
        return TruckOrder.go(int(merit.argmax()))

    def quantity(self, state: CityState, truck: int) -> int:
        """Set the station half full."""
        return int(self.drops(state, truck)[state.trucks[truck].station])

    def drops(self, state: CityState, truck: int) -> np.ndarray:
        """Return the bikes that the truck could drop at each station, or negative pick up."""
        load = state.trucks[truck].load
        return np.clip(state.city.stations.capacity // 2 - state.levels, load - state.capacity(truck), load)


if __name__ == "__main__":
    result = dockshift.backtest(
        dockshift.synthetic_city(80, days=28),
        policy=[Emptiest, "reactive", "lookahead"],
        nights=7,
        trucks=1,
        start="07:00",
        shift_minutes=480,
        speed_kmh=15,
        minutes_per_stop=3,
        minutes_per_bike=0.5,
        out="runs/new-policy",
        overwrite=True,
    )
    print(result.summary[["policy", "lost", "saved", "saved_low", "saved_high"]].to_string(index=False))
