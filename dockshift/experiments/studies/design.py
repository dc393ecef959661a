"""A study as its file describes it, checked before any run starts."""

import logging
import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

from pydantic import Field

from dockshift.experiments.design_file import (
    MAX_RUNS,
    MAX_VARIANTS,
    DesignFile,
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
    period_values,
    read_period,
)
from dockshift.experiments.replays.variant import PolicyVariant, are_policies, policy_source, taken_by
from dockshift.experiments.studies.given import GivenPlans, given_plans
from dockshift.experiments.studies.reference import References, check_is_for_each, read_reference
from dockshift.jobs.inputs import PathLike, path_from, plans_from, with_paths_resolved
from dockshift.jobs.job import Job, checked_settings, instance_identity, warn_of_rare_operators
from dockshift.model.city.instance import Instance
from dockshift.model.errors import InputError, errors_in
from dockshift.model.plan import Plan, batch_from_plans
from dockshift.model.results.run import Run
from dockshift.model.results.study import GIVEN
from dockshift.model.settings import ScoringSettings, Settings, default_settings
from dockshift.policies.table import PolicyChoice
from dockshift.search.algorithms import unused_settings
from dockshift.tables.text import read_toml

_VARIANT_NAME = re.compile(r"\w([\w .,+=()-]{0,62}[\w+)])?")  # it names a folder, and starts a spreadsheet's cell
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
_OF_GIVEN_PLANS = {*ScoringSettings.model_fields, "max_distance", "max_unmet", "visit", "avoid"} - {"scenarios"}

Variant = TypeVar("Variant")

logger = logging.getLogger(__name__)


class _StudyFile(DesignFile):
    seeds: object = 10
    alpha: float = Field(0.01, gt=0, lt=1)
    reference: object = None
    variants: dict[str, Any] = Field(default_factory=dict)


class _Tables(NamedTuple):
    """A study's settings, with each `config` read. The later ones replace the earlier."""

    shared: dict[str, object]
    variants: dict[str, dict[str, object]]
    overrides: dict[str, object]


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
        file = _checked_file(values)
        if instance is None and not several:
            several = file.instances_in(path.parent)
            instance = file.instance_in(path.parent)
        runs_per_seed = len(file.variants) * max(len(several), 1)
        chosen_seeds = _seeds(file.seeds if seeds is None else seeds, runs_per_seed)
        if len(several) > 1:
            check_is_for_each(file.reference, path.parent)
        tables = _Tables(_expanded(file.settings, path.parent), _own_tables(file, path.parent), _expanded(overrides))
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


def _check_searches(design: StudyDesign, file: _StudyFile, label: str) -> None:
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
    file: _StudyFile,
    path: Path,
    label: str,
    cities: Mapping[str, LoadedInstance],
    seeds: tuple[int, ...],
    tables: _Tables,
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
                _check_places(values.keys() - set(policy.parameter_names).difference({"seed"}))
                values = {key: values[key] for key in values if key not in {"policy", *PERIOD_KEYS}}
                variants[name] = PolicyVariant.of(policy, values, city)
        with errors_in(place):
            period = read_period(days, city.name, loaded)
        identity = instance_identity(city) | {"period": period.identity}
        designs.append(PolicyDesign(file.name or path.stem, city, variants, seeds, file.alpha, period, identity))
    return designs


def _design(
    file: _StudyFile, path: Path, label: str, city: Instance, seeds: tuple[int, ...], tables: _Tables
) -> StudyDesign:
    home = path.parent
    jobs = {}
    given = {}
    for name, own in file.variants.items():
        with errors_in(f"{label}, variant {name!r}"):
            values = tables.shared | tables.variants[name] | tables.overrides
            _check_places(values)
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


def _checked_file(values: dict[str, Any]) -> _StudyFile:
    if values.keys() & {"space", "method"}:
        raise InputError("This describes a tuning. Use `dockshift tune`.")
    if misplaced := sorted(values.keys() & {*Settings.model_fields, *PERIOD_KEYS, "policy"} - {"seed"}):
        raise InputError(f"{misplaced[0]} is a setting of runs. Move it under [settings], or under a variant.")
    variants = values.get("variants")
    are_tables = isinstance(variants, Mapping) and all(isinstance(own, Mapping) for own in variants.values())
    if not variants or not are_tables:
        _StudyFile(**{key: values[key] for key in values.keys() - {"variants"}})  # a misspelt key is the likelier cause
        raise InputError("Give each variant a table of its settings, such as [variants.mine].")
    file = _StudyFile(**values)
    if len(variants) > MAX_VARIANTS:
        raise InputError(f"{len(variants)} variants are more than the limit of {MAX_VARIANTS}. Try `dockshift tune`.")
    seen: dict[str, str] = {}
    for name in file.variants:
        if not _VARIANT_NAME.fullmatch(name):
            raise InputError(f"Rename the variant {name!r}: up to 64 letters, digits, inner spaces and .,+=()_-")
        tables = [key for key, value in file.variants[name].items() if isinstance(value, Mapping)]
        if inner := [key for key in tables if key != "fleet"]:
            raise InputError(f'A name with a dot needs quotes: [variants."{name}.{inner[0]}"].')
        if seen.setdefault(name.casefold(), name) != name:
            raise InputError(f"The variants {seen[name.casefold()]!r} and {name!r} differ only in case. Rename one.")
    return file


def _is_seed(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and 0 <= int(value) < 2**63


def _seeds(given: Any, runs_per_seed: int) -> tuple[int, ...]:
    """Return the seeds in order, from their number or a list of them."""
    seeds = range(given) if _is_seed(given) else given
    count = len(seeds) if hasattr(seeds, "__len__") else 0
    runs = count * runs_per_seed
    if runs > MAX_RUNS:
        raise InputError(f"{runs:,} runs are more than the limit of {MAX_RUNS:,}. Use fewer seeds.")
    if not count or not all(map(_is_seed, seeds)) or len(set(seeds)) < count:
        raise InputError(f"seeds = {given!r:.80}: give their number, such as 10, or a list of different whole numbers.")
    return tuple(sorted(map(int, seeds)))


def _check_places(keys: Collection[str]) -> None:
    if "seed" in keys:
        raise InputError("A study sets each run's seed. Give `seeds` at the top of the file, or use --seeds.")
    if misplaced := sorted(_StudyFile.model_fields.keys() & keys):
        raise InputError(f"{misplaced[0]} belongs to the whole study. Move it to the top, above every [table].")


def _own_tables(file: _StudyFile, home: Path) -> dict[str, dict[str, object]]:
    tables = {}
    for name, own in file.variants.items():
        with errors_in(f"variant {name!r}"):
            tables[name] = _expanded(own, home)
    return tables


def _expanded(table: Mapping[str, object] | None, home: Path = Path()) -> dict[str, object]:
    """Return a table's settings over those of its `config` file, with paths that no longer depend on `home`."""
    values = with_paths_resolved(table or {}, home)
    values |= period_values(values, home)
    if "policy" in values:
        values["policy"] = policy_source(values["policy"], home)
    if "config" not in values:
        return values
    config = path_from(home, values.pop("config"))
    stored = {name: value for name, value in read_toml(config).items() if name not in {"seed", "format"}}
    if "config" in stored:
        raise InputError(f"{config} names another config. Put those settings in the file itself.")
    return _expanded(stored, config.parent) | values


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
