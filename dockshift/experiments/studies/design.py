"""A study's runs on each instance, checked before any of them starts."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Generic, TypeVar

from dockshift.experiments.design_file import (
    Instances,
    LoadedInstance,
    named_instances,
    read_design_file,
)
from dockshift.experiments.replays.period import (
    PERIOD_KEYS,
    Period,
    check_instance_names,
    check_not_in_variant,
    read_period,
)
from dockshift.experiments.replays.variant import PolicyVariant, are_policies, taken_by
from dockshift.experiments.studies.given import GivenPlans, given_plans
from dockshift.experiments.studies.reference import References, check_is_for_each, read_reference
from dockshift.experiments.studies.study_file import (
    SettingTables,
    StudyFile,
    check_places,
    checked_file,
    expanded,
    own_tables,
    seeds_from,
)
from dockshift.jobs.inputs import PathLike, plans_from
from dockshift.jobs.job import Job, checked_settings, instance_identity, warn_of_rare_operators
from dockshift.model.city.instance import Instance
from dockshift.model.errors import InputError, errors_in
from dockshift.model.plan import Plan, batch_from_plans
from dockshift.model.results.run import Run
from dockshift.model.results.study import GIVEN
from dockshift.model.settings import ScoringSettings, Settings, default_settings
from dockshift.policies.table import PolicyChoice
from dockshift.search.algorithms import unused_settings

# The settings that define the objectives, so all variants are compared under the same values. A study's record lists
# those in _ALWAYS_RECORDED, and the others only if they differ from their defaults.
_ALWAYS_RECORDED = ("robustness", "percentile")
_SCORING_KEYS = (
    *_ALWAYS_RECORDED,
    "objective",
    "return_weight",
    "date",
    "holidays",
    "half_life",
    "hold_out",
    "min_days",
)
# The settings that apply to given plans, which are scored but not searched for.
_OF_GIVEN_PLANS = {*ScoringSettings.model_fields, "max_distance", "max_unmet", "price", "visit", "avoid"}
_OF_GIVEN_PLANS -= {"scenarios"}

Variant = TypeVar("Variant")

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Design(Generic[Variant]):
    """The runs on one instance: each variant, at each seed."""

    name: str
    instance: Instance
    variants: Mapping[str, Variant]
    seeds: tuple[int, ...]
    alpha: float
    one_of_several: bool = field(default=False, kw_only=True)

    def runs(self) -> Iterator[tuple[str, int]]:
        """Yield each variant and seed, a seed at a time, so that an unfinished study is balanced."""
        return ((variant, seed) for seed in self.seeds for variant in self.variants)


@dataclass(frozen=True)
class PolicyDesign(Design[PolicyVariant]):
    """A study of policies. `identity` is what the record says of the instance and the period."""

    period: Period
    identity: dict[str, object]

    @property
    def own_code(self) -> list[Callable[..., object]]:
        """The user's code, which workers need."""
        return [code for variant in self.variants.values() for code in variant.policy.own_code]


@dataclass(frozen=True)
class StudyDesign(Design[Job]):
    """A study of algorithms. `scoring` is how all their plans are compared."""

    scoring: Mapping[str, object]
    references: References = field(default_factory=dict)  # empty unless the file fixes them
    given: Mapping[str, Mapping[int, tuple[Plan, ...]]] = field(default_factory=dict)  # plans, by variant and seed

    @property
    def own_code(self) -> list[Callable[..., object]]:
        """The user's code, which workers need."""
        return [code for job in self.variants.values() for code in job.settings.own_code]

    def job(self, variant: str, seed: int) -> Job:
        """Return one run's job."""
        job = self.variants[variant]
        settings = job.settings.model_copy(update={"seed": seed})
        if variant in self.given:
            return GivenPlans(job.instance, settings, self.given[variant][seed])
        return replace(job, settings=settings)


AnyDesign = StudyDesign | PolicyDesign


def read_designs(
    source: PathLike | Mapping[str, object],
    *,
    instance: Instance | PathLike | None = None,
    instances: Instances | None = None,
    seeds: int | Sequence[int] | None = None,
    overrides: Mapping[str, object] | None = None,
) -> list[AnyDesign]:
    """Read a study's file, preset or mapping, as a design for each instance. The other arguments replace its own."""
    if instance is not None and instances is not None:
        raise InputError("Give instance or instances, not both.")
    values, label, path = read_design_file(source, "study")
    several: dict[str, LoadedInstance] = {}
    if instances is not None:
        several = named_instances(instances, Path())
    with errors_in(label):
        file = checked_file(values)
        if instance is None and not several:
            several = file.instances_in(path.parent)
            instance = file.instance_in(path.parent)
        runs_per_seed = len(file.variants) * max(len(several), 1)
        chosen_seeds = seeds_from(file.seeds if seeds is None else seeds, runs_per_seed)
        if len(several) > 1:
            check_is_for_each(file.reference, path.parent)
        tables = SettingTables(expanded(file.settings, path.parent), own_tables(file, path.parent), expanded(overrides))
        of_policies = are_policies(tables.variants, [*tables.shared, *tables.overrides])
    cities = {
        f"{label}, on {name}": loaded._replace(instance=replace(loaded.instance, name=name))
        for name, loaded in several.items()
    }
    cities = cities or {label: LoadedInstance.of(instance)}
    designs: Sequence[AnyDesign]
    if of_policies:
        designs = _policy_designs(file, path, label, cities, chosen_seeds, tables)
    else:
        designs = [_design(file, path, place, one.instance, chosen_seeds, tables) for place, one in cities.items()]
        _check_searches(designs[0], file, label)
    return [replace(design, one_of_several=bool(several)) for design in designs]


def _check_searches(design: StudyDesign, file: StudyFile, label: str) -> None:
    """Check each variant's budget, and warn of settings that its algorithm ignores."""
    for name, job in design.variants.items():
        with errors_in(f"{label}, variant {name!r}"):
            job.check_budget()
        if name in design.given:
            continue
        algorithm = job.settings.algorithm
        if unused := unused_settings(algorithm, file.variants[name]):
            logger.warning("The variant %s runs %s, which does not use %s.", name, algorithm, " or ".join(unused))


def read_design(source: PathLike | Mapping[str, object], **replaced: Any) -> AnyDesign:
    """Read a study of one instance, as `read_designs` does."""
    (design,) = read_designs(source, **replaced)
    return design


def _policy_designs(
    file: StudyFile,
    path: Path,
    label: str,
    cities: Mapping[str, LoadedInstance],
    seeds: tuple[int, ...],
    tables: SettingTables,
) -> list[PolicyDesign]:
    """Return a design for each city. These are keyed by what errors call them."""
    shared = tables.shared | tables.overrides
    days = {key: shared[key] for key in shared.keys() & PERIOD_KEYS}
    with errors_in(label):
        if file.reference is not None:
            raise InputError("A reference is for fronts. Policies are measured against doing nothing, so remove it.")
        check_instance_names(days, [loaded.instance.name for loaded in cities.values()])
    policies = {}
    for name, own in tables.variants.items():
        with errors_in(f"{label}, variant {name!r}"):
            check_not_in_variant(own)
            policies[name] = PolicyChoice.of((tables.shared | own | tables.overrides)["policy"])
    every_policy = list(policies.values())
    designs = []
    for place, loaded in cities.items():
        city = loaded.instance
        variants = {}
        for name, policy in policies.items():
            with errors_in(f"{place}, variant {name!r}"):
                values = taken_by(policy, tables.shared, every_policy) | tables.variants[name]
                values |= taken_by(policy, tables.overrides, every_policy)
                check_places(values.keys() - set(policy.parameter_names).difference({"seed"}))
                values = {key: values[key] for key in values if key not in {"policy", *PERIOD_KEYS}}
                variants[name] = PolicyVariant.of(policy, values, city)
        with errors_in(place):
            period = read_period(days, city.name, loaded)
        identity = instance_identity(city) | {"period": period.identity}
        designs.append(PolicyDesign(file.name or path.stem, city, variants, seeds, file.alpha, period, identity))
    return designs


def _design(
    file: StudyFile, path: Path, label: str, city: Instance, seeds: tuple[int, ...], tables: SettingTables
) -> StudyDesign:
    home = path.parent
    jobs = {}
    given = {}
    for name, own in file.variants.items():
        with errors_in(f"{label}, variant {name!r}"):
            values = tables.shared | tables.variants[name] | tables.overrides
            check_places(values)
            if "plans" in own:
                jobs[name] = _job_of_given_plans(city, values, own_keys=set(own) - {"plans"})
                given[name] = given_plans(own["plans"], home, jobs[name].instance, seeds)
            else:
                jobs[name] = _job(city, values)
    shared = {**file.settings, **tables.overrides}
    scoring = {key: _agreed(key, jobs, shared) for key in _SCORING_KEYS}
    defaults = default_settings()
    scoring = {key: value for key, value in scoring.items() if key in _ALWAYS_RECORDED or value != defaults[key]}
    references: References = {}
    if file.reference is not None:
        with errors_in(f"{label}, reference"):
            references = read_reference(file.reference, home, city, scoring)
    return StudyDesign(file.name or path.stem, city, jobs, seeds, file.alpha, scoring, references, given)


def common_scoring(design: StudyDesign, variant: str) -> Settings:
    """Return how a variant's plans are compared: on all training days, with its own fleet and recourse."""
    defaults = {key: value for key, value in default_settings().items() if key in _SCORING_KEYS}
    return design.variants[variant].settings.model_copy(update={"scenarios": "all", **defaults, **design.scoring})


def _job(instance: Instance, values: dict[str, Any]) -> Job:
    source = values.pop("start_from", None)
    is_plans = isinstance(source, list | tuple) and all(isinstance(plan, Plan) for plan in source)
    if not (is_plans or isinstance(source, Path | Run | None)):
        raise InputError(f"start_from = {source!r:.80}: it should be the path of a run or of a plans file.")
    settings = checked_settings(values)
    start: tuple[Plan, ...] = ()
    if source is not None:
        start = tuple(plans_from(source).values())
    job = Job(instance, settings, start)
    batch_from_plans(job.start, job.instance)
    warn_of_rare_operators(job.settings, values)
    return job


def _job_of_given_plans(instance: Instance, values: Mapping[str, object], own_keys: set[str]) -> Job:
    """Return the job that scores given plans. Settings of a search are ignored, unless the variant itself has them."""
    if searching := sorted(own_keys - _OF_GIVEN_PLANS - {"config"}):
        raise InputError(f"Given plans are only scored, so {searching[0]} has no effect. Leave it out.")
    job = _job(instance, {key: values[key] for key in values.keys() & _OF_GIVEN_PLANS})
    return replace(job, settings=job.settings.model_copy(update={"algorithm": GIVEN}))


def _agreed(key: str, jobs: Mapping[str, Job], shared: Mapping[str, object]) -> object:
    """Return the value that every variant has or, if they differ, the study's own."""
    values = {getattr(job.settings, key) for job in jobs.values()}
    if key == "objective" and len(values) > 1 and key not in shared:
        raise InputError(
            'The variants have different objectives. Say which compares them: objective = "riders" under [settings].'
        )
    if len(values) == 1:
        return values.pop()
    return getattr(checked_settings({key: shared.get(key)}), key)
