"""A tuning as its file describes it, checked before any run starts."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from dockshift.experiments.design_file import MAX_RUNS, Instances, LoadedInstance, named_instances, read_design_file
from dockshift.experiments.replays.judge import price_values
from dockshift.experiments.replays.period import (
    PERIOD_KEYS,
    check_instance_names,
    check_not_in_variant,
    period_values,
    read_period,
)
from dockshift.experiments.replays.variant import are_policies, taken_by
from dockshift.experiments.tuning.domains import PROBLEM_KEYS, SettingsReader
from dockshift.experiments.tuning.file import TuningFile
from dockshift.experiments.tuning.objective import AnyObjective, FrontObjective, with_labels_replaced
from dockshift.experiments.tuning.policies import PolicyObjective, PolicyReader, ReplayCase
from dockshift.experiments.tuning.racing import least_budget
from dockshift.experiments.tuning.space import Choices, Space
from dockshift.jobs.demand import warn_of_replaced_demand
from dockshift.jobs.inputs import PathLike
from dockshift.jobs.job import checked_settings
from dockshift.model.city.instance import Instance
from dockshift.model.errors import InputError, errors_in, unknown_name
from dockshift.model.results.tuning import Value
from dockshift.model.settings import Settings
from dockshift.search.algorithms import unread_settings

_DEFAULTS = "the defaults that test_instances compares with"


class Cities(NamedTuple):
    """A tuning's instances as they were given, by name."""

    training: dict[str, LoadedInstance]
    tests: dict[str, LoadedInstance]


@dataclass(frozen=True)
class TuningDesign:
    """What to tune and how. Each variant is tuned by itself, over the same space and for the same objective."""

    name: str
    file: TuningFile
    space: Space
    settings: dict[str, Value]
    variants: dict[str, dict[str, Value]]
    reader: SettingsReader
    objective: AnyObjective
    cities: Cities

    @property
    def of_policies(self) -> bool:
        """Whether policies are tuned, and not algorithms."""
        return isinstance(self.objective, PolicyObjective)

    @property
    def first_seed(self) -> int:
        """Where the runs' seeds start. It is high, so that a study of the winner meets none of them."""
        return 1_000_000 * (self.file.seed + 1)

    @property
    def trials(self) -> int:
        """How many trials a sweep makes of each variant."""
        if self.file.method == "grid":
            return int(self.space.size)
        return int(min(self.file.trials, self.space.size))

    def case_of(self, seed: int) -> int:
        """Return the position of the instance on which a seed runs. Here seeds are counted from `first_seed`.

        As in irace, each round of seeds takes every instance once, in a shuffled order.
        """
        count = len(self.objective.training)
        round_number, position = divmod(seed, count)
        order = np.random.RandomState([self.file.seed, round_number]).permutation(count)
        return int(order[position])

    def fixed(self, variant: str) -> dict[str, Value]:
        """Return the settings that all of a variant's trials share."""
        return self.settings | self.variants[variant]


def read_design(
    source: PathLike | Mapping[str, object],
    *,
    instance: Instance | PathLike | None = None,
    instances: Instances | None = None,
    test_instances: Instances | None = None,
    overrides: Mapping[str, object] | None = None,
    earlier_labels: Mapping[str, str] | None = None,
) -> TuningDesign:
    """Read a tuning's file, preset or mapping. An override fixes a setting, even one that the space lists.

    `earlier_labels` says what the results so far call each name of stored code.
    """
    values, label, path = read_design_file(source, "tuning")
    overrides = overrides or {}
    home = path.parent
    with errors_in(label):
        file = TuningFile(**values)
        of_policies = are_policies(file.variants or {"default": {}}, [*file.settings, *file.space, *overrides])
        named = file.instance_in(home)
        training: dict[str, LoadedInstance] = {}
        if not instance and instances is None:
            training = file.instances_in(home)
        tests: dict[str, LoadedInstance] = {}
        if test_instances is None:
            tests = _listed(file.test_instances, home, "test_instances")
    if instance and instances is not None:
        raise InputError("Give instance or instances, not both.")
    training |= _listed(instances, Path(), "instances")
    tests |= _listed(test_instances, Path(), "test_instances")
    if not training:
        only = LoadedInstance.of(instance or named)
        training = {only.instance.name: only}
    cities = Cities(training, tests)
    if of_policies:
        return _design_of_policies(file, path, label, cities, overrides, PolicyReader(earlier_labels or {}))
    return _design_of_algorithms(file, path, label, cities, overrides, SettingsReader(earlier_labels or {}))


def _design_of_algorithms(
    file: TuningFile, path: Path, label: str, cities: Cities, overrides: Mapping[str, object], reader: SettingsReader
) -> TuningDesign:
    fixed = reader.table(overrides)
    reader.home = path.parent
    with errors_in(label):
        space = _space(file, reader, fixed, order=Settings.model_fields)
        variants = _variants(file, reader, fixed)
        settings = reader.table(file.settings) | fixed
        for own in variants.values():
            _check_tuned(space, settings | own, reader)
        _check_budget(file, space, len(cities.training))
        if cities.tests:
            with errors_in(_DEFAULTS):
                for own in variants.values():
                    checked_settings(with_labels_replaced(settings | own, reader.operators))
    of_problem = {name: value for name, value in settings.items() if name in PROBLEM_KEYS}
    problem = checked_settings(with_labels_replaced(of_problem, reader.operators))
    training = {name: _some_stations(whole.instance, file) for name, whole in cities.training.items()}
    tests = {name: loaded.instance for name, loaded in cities.tests.items()}
    for city in [*training.values(), *tests.values()]:
        warn_of_replaced_demand(city, [problem])
    objective = FrontObjective(training, tests, problem, reader.operators)
    return TuningDesign(file.name or path.stem, file, space, settings, variants, reader, objective, cities)


def _design_of_policies(
    file: TuningFile, path: Path, label: str, cities: Cities, overrides: Mapping[str, object], reader: PolicyReader
) -> TuningDesign:
    """Each variant gets all its own settings, since one that is shared may not be a parameter of every policy."""
    tables = file.variants or {"default": {}}
    days = period_values(file.settings, path.parent) | period_values(overrides, Path())
    days |= price_values(file.settings, path.parent) | price_values(overrides, Path())

    def plain(table: Mapping[str, object]) -> dict[str, Value]:
        return reader.table({key: table[key] for key in table if key not in {"policy", *PERIOD_KEYS}})

    with errors_in(label):
        if file.station_fraction < 1:
            raise InputError("A replay needs every station that riders use. Remove station_fraction, and lower nights.")
        if "policy" in file.space:
            raise InputError("policy cannot be in [space]. Give each policy a variant, which is tuned by itself.")
        check_instance_names(days, [*cities.training, *cities.tests])
        reader.home = Path() if "policy" in overrides else path.parent
        labels = {name: reader.label({**file.settings, **own, **overrides}["policy"]) for name, own in tables.items()}
        reader.home = Path()
        fixed = plain(overrides)
        reader.home = path.parent
        space = _space(file, reader, fixed, order=sorted(file.space))
        _check_budget(file, space, len(cities.training))
        shared = plain(file.settings)
        policies = list(reader.policies.values())
        variants = {}
        for name, own in tables.items():
            with errors_in(f"variant {name!r}"):
                check_not_in_variant(own)
                policy = reader.policies[labels[name]]
                values = taken_by(policy, shared, policies) | plain(own) | taken_by(policy, fixed, policies)
                variants[name] = {"policy": labels[name], **values}
        objective = PolicyObjective(_cases(cities.training, days), _cases(cities.tests, days), reader.policies)
        for name, values in variants.items():
            for case in objective.cases:
                with errors_in(f"variant {name!r}, on {case.name}"):
                    objective.variant(case, values | _first_of(space))
            if cities.tests:
                with errors_in(_DEFAULTS):
                    objective.variant(objective.tests[0], values)
    return TuningDesign(file.name or path.stem, file, space, {}, variants, reader, objective, cities)


def _cases(cities: Mapping[str, LoadedInstance], days: Mapping[str, object]) -> list[ReplayCase]:
    cases = []
    for name, loaded in cities.items():
        with errors_in(name):
            cases.append(ReplayCase(name, loaded.instance, read_period(days, name, loaded)))
    return cases


def chosen_variants(design: TuningDesign, names: str | Sequence[str] | None) -> list[str]:
    """Return the variants to tune now: those named, in any letter case, or else all."""
    known = {name.casefold(): name for name in design.variants}
    if isinstance(names, str):
        names = [names]
    wanted = names or list(design.variants)
    if unknown := [name for name in wanted if name.casefold() not in known]:
        raise unknown_name("variant", unknown[0], design.variants)
    return list(dict.fromkeys(known[name.casefold()] for name in wanted))


def _listed(given: object, home: Path, key: str) -> dict[str, LoadedInstance]:
    if given is None:
        return {}
    return named_instances(given, home, key)


def _space(file: TuningFile, reader: SettingsReader, fixed: Mapping[str, Value], order: Iterable[str]) -> Space:
    domains = {name: reader.domain(name, given) for name, given in file.space.items() if name not in fixed}
    if not domains:
        raise InputError("Every setting of the space is overridden, so nothing is left to tune.")
    for table in (file.settings, *file.variants.values()):
        if twice := sorted(domains.keys() & table.keys()):
            raise InputError(f"{twice[0]} is in [space], but is also given a fixed value. Remove one of the two.")
    # In a fixed order, so that moving lines about in the file changes no draw.
    return Space({name: domains[name] for name in order if name in domains})


def _first_of(space: Space) -> dict[str, Value]:
    return space.named(space.at(np.zeros(len(space))))


def _variants(file: TuningFile, reader: SettingsReader, fixed: Mapping[str, Value]) -> dict[str, dict[str, Value]]:
    variants = {}
    for name, own in (file.variants or {"default": {}}).items():
        with errors_in(f"variant {name!r}"):
            variants[name] = reader.table({key: value for key, value in own.items() if key not in fixed})
            if shared := sorted(own.keys() & PROBLEM_KEYS):
                raise InputError(f"{shared[0]} changes the problem, which all variants share. Move it to [settings].")
    return variants


def _check_tuned(space: Space, fixed: Mapping[str, Value], reader: SettingsReader) -> None:
    """Refuse values that do not go with the fixed ones, and tuned settings that the algorithm would ignore."""
    first = {**fixed, **_first_of(space)}
    for name, domain in space.items():
        if isinstance(domain, Choices):
            for value in domain.values:
                checked_settings(with_labels_replaced(first | {name: value}, reader.operators))
    if "algorithm" in space:
        algorithms = [str(value) for value in space["algorithm"].values]
    else:
        algorithms = [str(fixed.get("algorithm", Settings.model_fields["algorithm"].default))]
    chosen = (checked_settings({"algorithm": reader.operators.get(name, name)}).algorithm for name in algorithms)
    if unused := sorted(set(space).intersection(*map(unread_settings, chosen))):
        raise InputError(
            f"{' or '.join(algorithms)} does not use {unused[0]}, so tuning it would change nothing. "
            "Remove it from [space], or set another algorithm under [settings]."
        )


def _check_budget(file: TuningFile, space: Space, instances: int) -> None:
    if file.method == "racing":
        if file.runs < least_budget(space):
            raise InputError(f"runs = {file.runs}: racing over this space takes at least {least_budget(space)}.")
        return
    if file.method == "grid" and space.size == float("inf"):
        raise InputError("A grid cannot cover a range of real numbers. List the values, or choose another method.")
    trials = space.size if file.method == "grid" else file.trials
    runs = instances * file.seeds * trials
    if runs > MAX_RUNS:
        raise InputError(f"{runs:,} runs are more than the limit of {MAX_RUNS:,}. Try fewer, or method = 'racing'.")


def _some_stations(instance: Instance, file: TuningFile) -> Instance:
    total = len(instance.stations)
    count = max(round(total * file.station_fraction), 1)
    if count == total:
        return instance
    # NumPy promises that RandomState's stream never changes, so a tuning resumes on the same stations.
    shuffled = np.random.RandomState(file.seed).permutation(total)
    return instance.subset(np.sort(shuffled[:count]))
