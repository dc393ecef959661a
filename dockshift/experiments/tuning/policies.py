"""What differs in a tuning of policies: how its settings are read, and what it maximises."""

import inspect
import time
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from dockshift.experiments.replays.measure import replay_indicators
from dockshift.experiments.replays.period import PERIOD_KEYS, Period
from dockshift.experiments.replays.variant import PolicyVariant, policy_source
from dockshift.experiments.tuning.domains import SettingsReader
from dockshift.experiments.tuning.file import TuningFile
from dockshift.experiments.tuning.objective import Objective, RunScore, Watch
from dockshift.jobs.inputs import with_paths_resolved
from dockshift.jobs.job import instance_identity
from dockshift.model.city.fleet_table import stored_fleet
from dockshift.model.city.instance import Instance, instance_notes
from dockshift.model.errors import InputError, unknown_name
from dockshift.model.results.replays import FLEET_KEYS
from dockshift.model.results.tuning import COLUMNS, Value
from dockshift.policies.table import PolicyChoice
from dockshift.store.contract_file import contract_from
from dockshift.store.fleet_file import fleet_from


class PolicyReader(SettingsReader):
    """Turns policies, their parameters and fleets into plain values. It must meet the policies first."""

    def __init__(self, earlier_labels: Mapping[str, str]) -> None:
        super().__init__(earlier_labels)
        self.policies: dict[Value, PolicyChoice] = {}  # by label

    def label(self, given: object) -> str:
        """Load a policy, and return what the record calls it."""
        source = policy_source(given, self.home)
        policy = PolicyChoice.of(source)
        label = policy.name
        if policy.own is not None:
            kind = getattr(policy.own, "func", policy.own)
            label = given if isinstance(given, str) else f"{kind.__module__}:{policy.name}@{policy.digest}"
            label = self.earlier_labels.get(label, label)
            self.operators[label] = policy.own
            self.given[label] = source
            self.digests[label] = str(policy.digest)
            self.sources[label] = source if isinstance(source, str) else label
        self.policies[label] = policy
        return label

    def plain(self, name: str, value: object) -> Any:
        """Check one setting, and return its value as the record spells it."""
        if name == "policy":  # `label` has made it plain
            return value
        takers = [policy for policy in self.policies.values() if name in policy.parameter_names]
        if name == "seed" or value is None or (name in TuningFile.model_fields and not takers):
            return super().plain(name, value)  # which says what is wrong
        if name == "fleet":
            return stored_fleet(fleet_from(with_paths_resolved({name: value}, self.home)[name]))
        if name == "contract":
            return contract_from(with_paths_resolved({name: value}, self.home)[name]).stored()
        if name == "aim" and takers:  # it is checked together with its contract
            return value
        if isinstance(value, np.generic):
            value = value.item()
        if name in FLEET_KEYS or (name == "rider_value" and (not takers or value == 0)):
            return str(value) if name == "start" else value
        if not takers:
            known = [known for policy in self.policies.values() for known in policy.parameter_names]
            raise unknown_name("setting", name, dict.fromkeys([*known, *FLEET_KEYS]))
        return _parameter(takers[0], name, value)

    def _check_tunable(self, name: str) -> None:
        if name in {"policy", *FLEET_KEYS, *PERIOD_KEYS}:
            raise InputError(f"Only a policy's parameters can be tuned. Compare the values of {name} in a study.")
        if name in COLUMNS:
            raise InputError(f"trials.csv has its own column {name}. Rename that parameter of your policy.")


def _parameter(policy: PolicyChoice, name: str, value: object) -> object:
    if policy.own is None:
        stored: Any = policy.with_parameters({name: value}).stored()
        return stored["parameters"][name]
    if not isinstance(value, str | int | float):
        raise InputError(f"{name} = {value!r:.80}: a tuning takes a number, text, true or false.")
    # So that a range from 0 to 1 is not taken for two whole numbers.
    if type(value) is int and isinstance(inspect.signature(policy.own).parameters[name].default, float):
        return float(value)
    return value


class ReplayCase(NamedTuple):
    """An instance with its name, and the days that are replayed there."""

    name: str
    instance: Instance
    period: Period


class PolicyObjective(Objective[ReplayCase]):
    """A run is a replay, and scores the share of riders that it saves, or whatever else it is judged by."""

    def __init__(
        self, training: list[ReplayCase], tests: list[ReplayCase], policies: Mapping[Value, PolicyChoice]
    ) -> None:
        super().__init__(training, tests)
        self._policies = policies

    def variant(self, case: ReplayCase, settings: Mapping[str, Value]) -> PolicyVariant:
        """Return the policy and the fleet that these settings describe."""
        policy = self._policies[settings["policy"]]
        values = {name: value for name, value in settings.items() if name != "policy"}
        return PolicyVariant.of(policy, values, case.instance)

    def entry(self, case: ReplayCase) -> dict[str, Any]:
        """Return what the record says of an instance."""
        return {**instance_identity(case.instance), "name": case.name, "period": case.period.identity}

    def notes(self, case: ReplayCase) -> list[str]:
        """Return what a reader should know of an instance's data."""
        return instance_notes(case.instance) + case.period.notes

    def was_tuned_on(self, case: ReplayCase) -> bool:
        """Tell whether some of a test's days in that city took part in choosing the winner."""
        same_city = [one for one in self.training if one.instance.digest == case.instance.digest]
        return any(set(one.period.days) & set(case.period.days) for one in same_city)

    def _run(self, case: ReplayCase, settings: Mapping[str, Value], seed: int, watch: Watch) -> RunScore:
        started = time.perf_counter()

        def after_day(fraction: float, score: float) -> None:
            watch(fraction, lambda: RunScore(score, time.perf_counter() - started))

        judge = case.period.judge
        indicators = replay_indicators(case.period.job(self.variant(case, settings), seed), judge, after_day)
        return RunScore(indicators[judge.by], time.perf_counter() - started)
