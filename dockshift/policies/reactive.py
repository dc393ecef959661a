"""What a dispatcher does by eye."""

import numpy as np

from dockshift.model.arrays import Ints
from dockshift.model.policy import CityState, TruckOrder
from dockshift.model.policy_settings import ReactiveSettings


class Reactive:
    """Drives to the nearest station that is nearly empty or nearly full, and sets it half full."""

    def __init__(self, settings: ReactiveSettings) -> None:
        self._settings = settings

    def next_stop(self, state: CityState, truck: int) -> TruckOrder:
        """Choose among the stations that no other truck is heading for, and where enough bikes can move."""
        stations = state.city.stations
        margin = self._settings.margin * stations.size + 1e-9
        in_need = (state.levels <= margin) | (stations.capacity - state.levels <= margin)
        wanted = in_need & (np.abs(self._drops(state, truck)) >= self._settings.min_bikes)
        for other in state.trucks:
            if other.arrives_in is not None:
                wanted[other.station] = False
        minutes = np.where(wanted, state.drive_minutes(truck), np.inf)
        nearest = int(minutes.argmin())
        if np.isinf(minutes[nearest]):
            return TruckOrder.wait(self._settings.wait_minutes)
        return TruckOrder.go(nearest)

    def quantity(self, state: CityState, truck: int) -> int:
        """Set the station as near its target as the load allows."""
        return int(self._drops(state, truck)[state.trucks[truck].station])

    def _drops(self, state: CityState, truck: int) -> Ints:
        load = state.trucks[truck].load
        targets = (self._settings.target * state.city.stations.size).astype(int)
        drops: Ints = np.clip(targets - state.levels, load - state.capacity(truck), load)
        return drops
