"""What an experiment on policies counts in money, and the indicator by which it judges them."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from dockshift.jobs.inputs import with_paths_resolved
from dockshift.jobs.replay import Replayed, ReplayJob
from dockshift.jobs.replay_prices import Prices, contract_counts, cost_of, weighted_lost
from dockshift.model.arrays import Floats
from dockshift.model.city.instance import Instance
from dockshift.model.errors import InputError, unknown_name
from dockshift.model.results.replays import ReplayIndicators

PRICE_KEYS = frozenset(Prices.model_fields)  # under [settings] they judge, and go to the policies that take them too
BY_RIDERS = "saved_share"

_NEEDS = {BY_RIDERS: None, "penalties_avoided": "contract", "net_gain": "rider_value"}  # more of each is better


@dataclass(frozen=True)
class Judge:
    """The prices that all variants are judged at, and the indicator that orders them."""

    prices: Prices
    by: str

    @classmethod
    def of(cls, values: Mapping[str, Any], city: Instance) -> "Judge":
        """Read the shared settings `contract`, `rider_value` and `judge_by`."""
        by = str(values.get("judge_by") or BY_RIDERS)
        if by not in _NEEDS:
            raise unknown_name("judge_by", by, _NEEDS)
        needed = _NEEDS[by]
        if needed and values.get(needed) is None:
            raise InputError(f'judge_by = "{by}" needs a {needed}. Give one under [settings].')
        return cls(Prices.of(city, values.get("contract"), values.get("rider_value")), by)

    @property
    def indicators(self) -> list[str]:
        """The names of a replay's indicators, with the one that judges first."""
        names = [self.by, *ReplayIndicators._fields]
        if self.prices.contract is not None:
            names += ["penalties", "penalties_avoided"]
        if self.prices.rider_value is not None:
            names += ["cost", "net_gain"]
        return list(dict.fromkeys(names))

    @property
    def record(self) -> dict[str, object]:
        """Its part of a study's or a tuning's record, which is empty without prices."""
        return {"indicators": self.indicators} if self.prices.stored() else {}

    @property
    def identity(self) -> dict[str, object]:
        """All that it adds to a replay's result. The names differ from those of a policy's own prices."""
        contract = self.prices.contract
        identity = {
            "judge_by": None if self.by == BY_RIDERS else self.by,
            "shared contract": contract and contract.digest,
            "shared rider_value": self.prices.rider_value,
        }
        return {name: value for name, value in identity.items() if value is not None}

    def settings(self) -> dict[str, object]:
        """Return the shared settings that give it."""
        return self.prices.stored() | ({} if self.by == BY_RIDERS else {"judge_by": self.by})

    def money(self, job: ReplayJob, replayed: Replayed, idle: Replayed) -> dict[str, Floats]:
        """Return each indicator in money, by day. `idle` is the same replay with no trucks."""
        money: dict[str, Floats] = {}
        if self.prices.contract is not None:
            money["penalties"] = self._penalties(job, replayed)
            money["penalties_avoided"] = self._penalties(job, idle) - money["penalties"]
        if self.prices.rider_value is not None:
            shifts = [[shift for shift in replayed.shifts if shift.day == day] for day in job.days]
            money["cost"] = np.array([cost_of(of_day, job.city.fleet) for of_day in shifts])
            saved = weighted_lost(job.city, idle.replay, job.days) - weighted_lost(job.city, replayed.replay, job.days)
            avoided = money.get("penalties_avoided", 0.0)
            money["net_gain"] = self.prices.net_gain(saved.sum(axis=1), avoided, money["cost"])
        return money

    def _penalties(self, job: ReplayJob, replayed: Replayed) -> Floats:
        assert self.prices.contract is not None
        visits = [visit for shift in replayed.shifts for visit in shift.visits]
        counts = contract_counts(self.prices.contract, job.city, replayed.replay, visits, job.days)
        by_day: Floats = counts.penalties.sum(axis=(1, 2))
        return by_day


def price_values(settings: Mapping[str, Any], home: Path) -> dict[str, Any]:
    """Return the prices among the settings of a file in the folder `home`, with the contract's path resolved."""
    return with_paths_resolved({key: settings[key] for key in settings.keys() & PRICE_KEYS}, home)
