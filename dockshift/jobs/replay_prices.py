"""What a replay is worth in money, for backtests, studies and tunings alike."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np
from pydantic import Field

from dockshift.model.arrays import Floats
from dockshift.model.city.fleet import AnyFleet, kinds_of
from dockshift.model.city.flows import day_edges
from dockshift.model.city.instance import Instance
from dockshift.model.contract import Contract
from dockshift.model.contract_spells import Counts, count_spells
from dockshift.model.money import shift_cost
from dockshift.model.validated import Validated
from dockshift.policies.table import PolicyChoice
from dockshift.simulation.replay import Replay
from dockshift.simulation.shifts import Shift, Visit
from dockshift.simulation.spells import spells_of
from dockshift.store.contract_file import contract_from


class Prices(Validated):
    """What standing empty or full costs, and what a rider is worth. Either may be unknown."""

    contract: Contract | None = None
    rider_value: float | None = Field(default=None, ge=0, le=1e9)

    @classmethod
    def of(cls, city: Instance, contract: Any, rider_value: Any) -> "Prices":
        """Read the contract, and check it against the city."""
        if contract is not None:
            contract = contract_from(contract)
            contract.terms(city.stations.ids)
        return cls(contract=contract, rider_value=rider_value)

    def stored(self) -> dict[str, Any]:
        """Return those that are known, as a record holds them."""
        return self.model_dump(mode="json", exclude_defaults=True)

    def told_to(self, policy: PolicyChoice, parameters: Mapping[str, object]) -> dict[str, object]:
        """Return a policy's parameters with the prices that it takes. Riders of no value are left to its default."""
        told = {name: price for name, price in self.stored().items() if name in policy.parameter_names}
        if not self.rider_value:
            told.pop("rider_value", None)
        return told | dict(parameters)

    def net_gain(self, riders_saved: Floats, penalties_avoided: Floats | float, cost: Floats) -> Floats:
        """Return what trucks earned, less what they cost. The riders are weighted, if the stations have weights."""
        assert self.rider_value is not None
        return self.rider_value * riders_saved + penalties_avoided - cost


def weighted_lost(city: Instance, replay: Replay, days: Sequence[date]) -> Floats:
    """Return the riders turned away by [day, station], each counted by the station's weight if it has one."""
    lost = np.zeros((len(days), len(city.stations)))
    on_day = _edges(city, days).searchsorted(replay.events.time[replay.lost], "right") - 1
    np.add.at(lost, (on_day, replay.events.station[replay.lost]), 1)
    return lost if city.stations.weights is None else lost * city.stations.weights


def contract_counts(
    contract: Contract, city: Instance, replay: Replay, visits: Sequence[Visit], days: Sequence[date]
) -> Counts:
    """Return what a contract counts in a replay of these days."""
    assert city.flows is not None
    edges = _edges(city, days)
    spells = spells_of(replay, visits, city.stations.capacity, edges[0], edges[-1])
    return count_spells(spells, contract.terms(city.stations.ids), edges, city.flows.timezone)


def cost_of(shifts: Sequence[Shift], fleet: AnyFleet) -> float:
    """Return what some of a fleet's shifts cost."""
    kinds = [kind for kind in kinds_of(fleet) for _ in range(kind.trucks)]
    return sum((shift_cost(kinds[shift.truck], shift.minutes, shift.metres) for shift in shifts), 0.0)


def _edges(city: Instance, days: Sequence[date]) -> Floats:
    assert city.flows is not None
    return np.array(day_edges(days, city.flows.timezone))
