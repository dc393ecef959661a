"""What each level of each station will cost, at each time: the riders turned away from then on, if no truck comes.

An example. A station has one dock. In the day's last slot, one rider in ten wants a bike, and nobody brings one. At the
start of that slot, level 0 costs 0.1 and level 1 nothing. If the slot before is the same, level 0 costs 0.2 at its
start, and level 1 costs 0.1 * 0.1 = 0.01, for the first rider may leave none for the second. So a bike dropped then
saves 0.19.

The rule is that step, taken backwards through time. A slot is cut into steps so short that each has one rider at most:

    cost(level) = P(departure) cost'(level - 1) + P(return) cost'(level + 1) + P(nobody) cost'(level)

Here cost' is that of the next step. A rider who is turned away leaves the level as it is, and adds their weight.
That fades with time, since the forecast grows less sure, and other trucks may come.

Under a contract, the levels of empty and of full also add their `PenaltyRates`, in riders' worth.
"""

import math
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from dockshift.compiled.jit import inline, kernel
from dockshift.forecast.penalty_rates import PenaltyRates
from dockshift.forecast.rates import Forecast, UsualForecast, in_slots
from dockshift.model.aim import CONTRACT, aimed_at, only_at
from dockshift.model.arrays import Floats, Ints
from dockshift.model.city.flows import SLOT_MINUTES, SLOTS, day_start
from dockshift.model.city.instance import timed_flows_of
from dockshift.model.contract import EMPTY, FULL
from dockshift.model.errors import InputError
from dockshift.model.limits import MAX_LEVEL
from dockshift.model.policy import CityState
from dockshift.model.policy_settings import ForecastSettings

_SLOTS_BEYOND = 5 * SLOTS // 4  # the riders of 30 hours after the last slot that is kept still count
_STEPS_A_RIDER = 1.5


class Outlook(NamedTuple):
    """The coming slots. Each station has a cell for each of its levels, from `first_cell[station]` on."""

    start: float  # of slot 0, in seconds since 1970
    costs: Floats  # [slot, cell] at the slot's start
    first_cell: Ints
    docks: Ints
    departures: Floats  # [station, slot]
    returns: Floats
    drift: Floats  # [station, slot] returns less departures, from `start` to the slot's start

    @classmethod
    def of(cls, state: CityState, minutes: float, settings: ForecastSettings, forecast: Forecast | None) -> "Outlook":
        """Return the outlook for the next so many minutes. With no forecast, it is from the city's own flows."""
        stations = state.city.stations
        if max(stations.capacity.max(), state.city.fleet.capacity) > MAX_LEVEL:
            raise InputError(f"A timed route takes stations and trucks of up to {MAX_LEVEL:,} bikes.")
        day_begins = day_start(state.day, state.time.tzinfo)
        first = int((state.time.timestamp() - day_begins) / (60 * SLOT_MINUTES))
        kept = math.ceil(minutes / SLOT_MINUTES) + 4  # with slots to spare for rounding at either end
        end = first + kept + _SLOTS_BEYOND
        days = [state.day + timedelta(days) for days in range(math.ceil(end / SLOTS))]
        if forecast is None:
            rates = list(map(UsualForecast(timed_flows_of(state.city), stations.ids, settings), days))
        else:
            rates = [in_slots(forecast(day), len(stations)) for day in days]
        departures, returns = (np.hstack(part)[:, first:end] for part in zip(*rates, strict=True))
        # Real riders come in bunches, so levels wander more than their rates say. Riders who cancel out mimic that.
        extra = settings.bunching * (departures + returns)
        departures = departures + extra
        returns = returns + extra

        docks = stations.capacity.astype(np.int64)
        first_cell = np.append(0, np.cumsum(docks + 1))
        weights = np.ones(len(stations)) if stations.weights is None else np.array(stations.weights)
        fades = np.exp(-np.arange(end - first) * SLOT_MINUTES / (60 * settings.fade_hours))
        costs = np.empty((kept, first_cell[-1]), np.float32)
        penalties = PenaltyRates.none(*departures.shape)
        if settings.aim == CONTRACT:
            terms = only_at(aimed_at(settings.contract), stations.ids).terms(stations.ids)
            in_money = PenaltyRates.of(terms, first, departures, returns)
            penalties = PenaltyRates._make(part / settings.rider_unmet for part in in_money)
        _fill_costs(departures, returns, weights, float(settings.return_weight), penalties, fades, first_cell, costs)
        drift = np.pad(np.cumsum(returns - departures, axis=1), [(0, 0), (1, 0)])
        return cls(day_begins + 60 * SLOT_MINUTES * first, costs, first_cell, docks, departures, returns, drift)

    @property
    def end(self) -> float:
        """The last moment that it has costs for."""
        return self.start + 60 * SLOT_MINUTES * (len(self.costs) - 2)

    def slot_at(self, moment: float) -> float:
        """Return how many slots after its start a moment is."""
        return (moment - self.start) / (60 * SLOT_MINUTES)

    def unseen_after(self, now: float, levels: Ints) -> "Outlook":
        """Return the costs for a crew that moves fixed quantities, planned from these levels at the slot `now`.

        The level that `drifted` expects is then only the middle of those that the crew may find. So the cost of so many
        bikes more than expected becomes its mean over all of those.
        """
        return self._replace(costs=_blurred_costs(self, now, levels))


@inline
def drifted(outlook: Outlook, station: int, level: float, since: float, slot: int) -> float:
    """Return the level to expect at a slot's start, given that at `since`, which is at most a slot earlier."""
    if since < slot:
        level += (outlook.drift[station, slot] - outlook.drift[station, slot - 1]) * min(slot - since, 1.0)
    return float(min(max(level, 0.0), outlook.docks[station]))


@kernel
def _fill_costs(
    departures: Floats,
    returns: Floats,
    weights: Floats,
    return_weight: float,
    penalties: PenaltyRates,
    fades: Floats,
    first_cell: Ints,
    out: Floats,
) -> None:
    for station in range(len(departures)):
        levels = first_cell[station + 1] - first_cell[station]
        later = np.zeros(levels + 2, np.float32)  # [level + 1], with a spare place at either end
        cost = np.zeros(levels + 2, np.float32)
        for slot in range(departures.shape[1] - 1, -1, -1):
            steps = 1 + int(_STEPS_A_RIDER * (departures[station, slot] + returns[station, slot]))
            leaves = np.float32(departures[station, slot] / steps)
            comes = np.float32(returns[station, slot] / steps)
            stays = np.float32(1 - leaves - comes)
            weight = weights[station] * fades[slot]
            stays_empty = penalties.staying[station, slot, EMPTY] * fades[slot] / steps
            stays_full = penalties.staying[station, slot, FULL] * fades[slot] / steps
            empties = penalties.entering[station, slot, EMPTY] * fades[slot]
            fills = penalties.entering[station, slot, FULL] * fades[slot]
            is_priced = stays_empty + stays_full + empties + fills > 0
            for _ in range(steps):
                later[0] = later[1] + weight  # no bike
                later[levels + 1] = later[levels] + weight * return_weight  # no dock
                for level in range(levels):
                    cost[level + 1] = leaves * later[level] + stays * later[level + 1] + comes * later[level + 2]
                if is_priced:
                    cost[1] += stays_empty
                    cost[2] += leaves * empties
                    cost[levels - 1] += comes * fills
                    cost[levels] += stays_full
                later, cost = cost, later
            if slot < len(out):
                for level in range(levels):
                    out[slot, first_cell[station] + level] = later[level + 1]
                out[slot, first_cell[station]] += empties  # the spell under way, or the one that a truck begins
                out[slot, first_cell[station + 1] - 1] += fills


@kernel
def _blurred_costs(outlook: Outlook, now: float, levels: Ints) -> Floats:
    blurred = np.zeros_like(outlook.costs)
    for station in range(len(levels)):
        docks = outlook.docks[station]
        first = outlook.first_cell[station]
        chances = np.zeros(docks + 1)
        chances[levels[station]] = 1
        expected = float(levels[station])
        for slot in range(int(now + 0.5), len(blurred)):
            if now < slot:
                share = min(slot - now, 1.0)
                departures = share * outlook.departures[station, slot - 1]
                chances = _chances_after(chances, departures, share * outlook.returns[station, slot - 1])
            expected = drifted(outlook, station, expected, now, slot)
            for found in range(docks + 1):
                surprise = found - int(expected + 0.5)
                for level in range(docks + 1):
                    real = min(max(level + surprise, 0), docks)
                    blurred[slot, first + level] += chances[found] * outlook.costs[slot, first + real]
    return blurred


@kernel
def _chances_after(chances: Floats, departures: float, returns: float) -> Floats:
    """Return the chance of each level after so many riders are expected. It takes the rule's step forwards."""
    steps = 1 + int(_STEPS_A_RIDER * (departures + returns))
    for _ in range(steps):
        after = chances * (1 - (departures + returns) / steps)
        for level in range(len(chances)):
            after[max(level - 1, 0)] += chances[level] * departures / steps
            after[min(level + 1, len(chances) - 1)] += chances[level] * returns / steps
        chances = after
    return chances
