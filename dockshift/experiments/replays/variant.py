"""A variant of an experiment on policies: a policy with its parameters, and a fleet."""

import inspect
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dockshift.experiments.replays.judge import PRICE_KEYS
from dockshift.jobs.conditions import with_conditions
from dockshift.jobs.inputs import CONDITIONS, path_from, with_fleet_read
from dockshift.jobs.replay_prices import Prices
from dockshift.model.city.depots import with_fleet
from dockshift.model.city.fleet import kinds_of, starting_at
from dockshift.model.city.fleet_table import stored_fleet
from dockshift.model.city.instance import Instance
from dockshift.model.errors import InputError
from dockshift.model.results.replays import FLEET_KEYS
from dockshift.model.settings import LEARNED, ScoringSettings
from dockshift.policies.table import NOTHING, PolicyChoice
from dockshift.simulation.shifts import LONGEST_SHIFT_MINUTES


@dataclass(frozen=True, eq=False)
class PolicyVariant:
    """A policy, and the city with the fleet that it steers."""

    policy: PolicyChoice
    city: Instance

    @classmethod
    def of(cls, policy: PolicyChoice, values: Mapping[str, Any], city: Instance) -> "PolicyVariant":
        """Read a policy's parameters, any weather and events, and a fleet's keys. The fleet must keep to time."""
        conditions = {name: values[name] for name in {*CONDITIONS} - {*policy.parameter_names} if name in values}
        city = with_conditions(city, **conditions)
        if conditions and "forecast" in policy.parameter_names:
            values = {"forecast": LEARNED, **values}
        values = {name: values[name] for name in values if name not in conditions}
        prices = Prices.of(city, values.get("contract"), values.get("rider_value"))
        told = PRICE_KEYS.intersection(policy.parameter_names)
        parameters = {name: values[name] for name in values if name not in {*FLEET_KEYS, *told}}
        policy = policy.with_parameters(prices.told_to(policy, parameters))
        _check_arguments(policy)
        city = _with_fleet_keys(city, {name: values[name] for name in values if name in FLEET_KEYS})
        if policy.name != NOTHING:
            _check_shifts(city)
        return cls(policy, city)

    def stored(self) -> dict[str, object]:
        """Return all that decides what it does, as a record holds it. A user's class is named with its code's hash."""
        policy: Any = self.policy.stored()
        name = self.policy.name if self.policy.own is None else f"{self.policy.name}@{self.policy.digest}"
        known = {key: own.digest[:12] for key in CONDITIONS if (own := getattr(self.city, key)) is not None}
        return {"policy": name, **known, **policy["parameters"], "fleet": stored_fleet(self.city.fleet)}


def are_policies(variants: Mapping[str, Iterable[str]], shared: Iterable[str]) -> bool:
    """Tell from the keys of the variants, and those that they share, if they are policies. A mixture is refused."""
    common = set(shared)
    keys = {name: {*own, *common} for name, own in variants.items()}
    if not any("policy" in own for own in keys.values()):
        return False
    for name, own in keys.items():
        if own & {"algorithm", "plans"}:
            raise InputError(
                f"Policies cannot be compared with algorithms or with plans, which the variant {name!r} has. "
                "Give each kind a file of its own."
            )
        if "policy" not in own:
            raise InputError(
                f"The variant {name!r} has no policy, and policies cannot be compared with algorithms. "
                'Give it one, such as policy = "lookahead", or a file of its own.'
            )
    return True


def policy_source(given: object, home: Path) -> object:
    """Return a policy as it was given in a file in the folder `home`, in a form that holds in any folder."""
    if isinstance(given, str):
        file, _, name = given.rpartition(":")
        if file.endswith(".py"):
            return f"{path_from(home, file).resolve()}:{name}"
    return given


def taken_by(policy: PolicyChoice, shared: Mapping[str, Any], policies: Sequence[PolicyChoice]) -> dict[str, Any]:
    """Return the shared settings, without the parameters that only the other policies, or the judge, take."""
    others = PRICE_KEYS.union(*(other.parameter_names for other in policies)) - {*policy.parameter_names, *FLEET_KEYS}
    return {name: value for name, value in shared.items() if name not in others}


def _check_arguments(policy: PolicyChoice) -> None:
    if policy.own is None:
        return
    for name, value in policy.parameters.items():
        try:
            is_plain = json.loads(json.dumps(value)) == value
        except (TypeError, ValueError):
            is_plain = False
        if not is_plain:
            raise InputError(
                f"{name} = {value!r:.80} cannot be recorded. Give a number, text or a list of those, "
                f"or pass functools.partial({policy.name}, {name}=...) as the policy."
            )
    seed = dict.fromkeys({"seed"} & {*policy.parameter_names})
    try:
        inspect.signature(policy.own).bind(**{**policy.parameters, **seed})
    except TypeError as error:
        raise InputError(f"{policy.name} cannot be made: {error}.") from None


def _check_shifts(city: Instance) -> None:
    for kind in kinds_of(city.fleet):
        if kind.shift_minutes is None or kind.shift_minutes > LONGEST_SHIFT_MINUTES:
            raise InputError(
                f"Trucks that keep to time need a speed and a shift, of at most {LONGEST_SHIFT_MINUTES:,} minutes. "
                "Give keys such as speed_kmh = 20 and shift_minutes = 360 under [settings], or in the fleet file."
            )


def _with_fleet_keys(city: Instance, keys: dict[str, Any]) -> Instance:
    start = keys.pop("start", None)
    city = ScoringSettings(**with_fleet_read(keys)).with_fleet(city)
    if start is None:
        return city
    return with_fleet(city, starting_at(city.fleet, start))
