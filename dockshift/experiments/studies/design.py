"""A study's runs on each instance, checked before any of them starts."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

from dockshift.experiments.design_file import (
    Instances,
    LoadedInstance,
    named_instances,
    read_design_file,
)
from dockshift.experiments.replays.judge import PRICE_KEYS
from dockshift.experiments.replays.period import (
    PERIOD_KEYS,
    Period,
    check_instance_names,
    check_not_in_variant,
    read_period,
)
from dockshift.experiments.replays.variant import PolicyVariant, are_policies, taken_by
from dockshift.experiments.studies.best_known import BestKnown, BestKnownTable
from dockshift.experiments.studies.given import GivenPlans, given_plans
from dockshift.experiments.studies.goal import Goal
from dockshift.experiments.studies.objectives import common_objectives, recorded_objectives
from dockshift.experiments.studies.reference import References, check_is_for_each, read_reference
from dockshift.experiments.studies.study_file import (
    SettingTables,
    StudyFile,
    check_places,
    checked_file,
    expanded,
    own_tables,
    seeds_from,
    with_patterns_filled,
)
from dockshift.jobs.demand import warn_of_replaced_demand, with_demand
from dockshift.jobs.inputs import PathLike, path_from, plans_from, with_forecast_implied
from dockshift.jobs.job import Job, checked_settings, instance_identity, warn_of_rare_operators
from dockshift.model.city.instance import Instance
from dockshift.model.errors import InputError, errors_in
from dockshift.model.objectives import PAPERS_THREE, Objectives
from dockshift.model.paths import user_path
from dockshift.model.phrases import some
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
    "contract",
    "rider_value",
    "cvar_share",
    "date",
    "holidays",
    "half_life",
    "hold_out",
    "min_days",
)
# The settings that apply to given plans, which are scored but not searched for.
OF_GIVEN_PLANS = {*ScoringSettings.model_fields, *Goal._fields, "max_distance", "visit", "avoid"} - {"scenarios"}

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
    goal: Goal | None = None  # None if the variants seek different things
    by_cost: bool = False  # runs are compared by their costs, and not by their fronts
    best_known: BestKnown | None = None
    objectives: Objectives = PAPERS_THREE  # on which all variants are judged

    @property
    def own_code(self) -> list[Callable[..., object]]:
        """The user's code, which workers need."""
        of_variants = [code for job in self.variants.values() for code in job.settings.own_code]
        return [*of_variants, *self.objectives.functions.values()]

    def job(self, variant: str, seed: int) -> Job:
        """Return one run's job."""
        job = self.variants[variant]
        settings = job.settings.model_copy(update={"seed": seed})
        if variant in self.given:
            return GivenPlans(job.instance, settings, self.given[variant][seed])
        return replace(job, settings=settings)


AnyDesign = StudyDesign | PolicyDesign


class _Listing(NamedTuple):
    """Where a table of best known values lists an instance, if it does."""

    table: BestKnownTable
    row: int | None


def read_designs(
    source: PathLike | Mapping[str, object],
    *,
    instance: Instance | PathLike | None = None,
    instances: Instances | None = None,
    seeds: int | Sequence[int] | None = None,
    overrides: Mapping[str, object] | None = None,
    best_known: PathLike | None = None,
    best_known_column: str | None = None,
) -> list[AnyDesign]:
    """Read a study's file, preset or mapping, as a design for each instance. The other arguments replace its own."""
    if instance is not None and instances is not None:
        raise InputError("Give instance or instances, not both.")
    values, label, path = read_design_file(source, "study")
    several: dict[str, LoadedInstance] = {}
    if instances is not None:
        instances = with_patterns_filled(instances, Path())
        several = named_instances(instances, Path())
    with errors_in(label):
        file = checked_file(values)
        known = _best_known_table(file, path.parent, best_known, best_known_column)
        if instance is None and not several:
            instances = _own_instances(file, path.parent, known)
            several = file.model_copy(update={"instances": instances}).instances_in(path.parent)
            instance = file.instance_in(path.parent)
        runs_per_seed = len(file.variants) * max(len(several), 1)
        chosen_seeds = seeds_from(file.seeds if seeds is None else seeds, runs_per_seed)
        if len(several) > 1:
            check_is_for_each(file.reference, path.parent)
        tables = SettingTables(expanded(file.settings, path.parent), own_tables(file, path.parent), expanded(overrides))
        of_policies = are_policies(tables.variants, [*tables.shared, *tables.overrides])
        if of_policies and known is not None:
            raise InputError("best_known is for plans. Policies are measured against doing nothing, so remove it.")
    cities = {
        f"{label}, on {name}": loaded._replace(instance=replace(loaded.instance, name=name))
        for name, loaded in several.items()
    }
    cities = cities or {label: LoadedInstance.of(instance)}
    designs: Sequence[AnyDesign]
    if of_policies:
        designs = _policy_designs(file, path, label, cities, chosen_seeds, tables)
    else:
        sources = list(instances.values()) if isinstance(instances, Mapping) else instances or [instance]
        searches = [
            _design(file, path, place, one.instance, chosen_seeds, tables, _listing(known, one.instance, source))
            for (place, one), source in zip(cities.items(), sources, strict=True)
        ]
        _check_searches(searches[0], file, label)
        _warn_of_unlisted(searches)
        by_cost = all(design.by_cost for design in searches)  # instances can be ranked together by only one measure
        designs = [replace(design, by_cost=by_cost) for design in searches]
    return [replace(design, one_of_several=bool(several)) for design in designs]


def _best_known_table(file: StudyFile, home: Path, given: PathLike | None, column: str | None) -> BestKnownTable | None:
    column = column or file.best_known_column
    if given is not None:
        return BestKnownTable.read(user_path(given), column)
    if file.best_known is not None:
        return BestKnownTable.read(path_from(home, file.best_known), column)
    if column is not None:
        raise InputError(f"Give the table that has the column {column!r}, with best_known or --best-known.")
    return None


def _own_instances(file: StudyFile, home: Path, known: BestKnownTable | None) -> Any:
    """Return the file's `instances` or, if it names no instance at all, those that the table lists."""
    if file.instance is None and file.instances is None and known is not None:
        return [path.absolute() for path in known.files()]
    return with_patterns_filled(file.instances, home)


def _listing(table: BestKnownTable | None, city: Instance, source: object) -> _Listing | None:
    return None if table is None else _Listing(table, table.row_of(city.name, source))


def _warn_of_unlisted(designs: Sequence[StudyDesign]) -> None:
    unlisted = [design.instance.name for design in designs if design.best_known and design.best_known.cost is None]
    if unlisted:
        logger.warning("The table has no best known value for %s, so there will be no gap.", some(unlisted))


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
    days = {key: shared[key] for key in shared.keys() & (PERIOD_KEYS | PRICE_KEYS)}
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
    file: StudyFile,
    path: Path,
    label: str,
    city: Instance,
    seeds: tuple[int, ...],
    tables: SettingTables,
    listing: _Listing | None,
) -> StudyDesign:
    home = path.parent
    jobs = {}
    given = {}
    for name, own in file.variants.items():
        with errors_in(f"{label}, variant {name!r}"):
            values = tables.shared | tables.variants[name] | tables.overrides
            check_places(values)
            if listing is not None and isinstance(price := values.get("price"), str):
                values["price"] = listing.table.price(listing.row, price)
            if "plans" in own:
                jobs[name] = _job_of_given_plans(city, values, own_keys=set(own) - {"plans"})
                given[name] = given_plans(own["plans"], home, jobs[name].instance, seeds)
            else:
                jobs[name] = _job(city, values)
    warn_of_replaced_demand(city, [job.settings for job in jobs.values()])
    shared = {**file.settings, "contract": tables.shared.get("contract"), **tables.overrides}
    scoring = {key: _agreed(key, jobs, shared) for key in _SCORING_KEYS}
    defaults = default_settings()
    scoring = {key: value for key, value in scoring.items() if key in _ALWAYS_RECORDED or value != defaults[key]}
    searched = [job for name, job in jobs.items() if name not in given] or list(jobs.values())
    goal = _agreed_goal(searched)
    with errors_in(label):
        objectives = common_objectives(jobs, tables.shared | tables.overrides)
    scoring |= recorded_objectives(objectives)
    references: References = {}
    if file.reference is not None:
        with errors_in(f"{label}, reference"):
            if goal is not None and goal.price is not None:
                raise InputError("A reference is for fronts, and a run with a price has one plan. Use best_known.")
            references = read_reference(file.reference, home, city, scoring)
    by_cost = goal is not None and not references and _seek_one_plan(searched, goal, objectives)
    design = StudyDesign(file.name or path.stem, city, jobs, seeds, file.alpha, scoring, references, given)
    design = replace(design, goal=goal, by_cost=by_cost, objectives=objectives)
    if listing is None:
        return design
    with errors_in(label):
        if goal is None:
            raise InputError("Gaps need the same price and max_unmet in every variant. Put them under [settings].")
        return replace(design, best_known=listing.table.best(listing.row, goal))


def _agreed_goal(jobs: Sequence[Job]) -> Goal | None:
    goals = {Goal(job.settings.price, job.settings.max_unmet) for job in jobs}
    return goals.pop() if len(goals) == 1 else None


def _seek_one_plan(jobs: Sequence[Job], goal: Goal, objectives: Objectives) -> bool:
    """Tell whether a run is judged by one number. What a plan for some days leaves unmet on the others is a second."""
    if goal.price is not None:
        return True
    on_all_days = all(job.settings.scenarios == "all" and not job.settings.draws for job in jobs)
    return goal.max_unmet == 0 and not objectives.extra and on_all_days


def common_scoring(design: StudyDesign, variant: str) -> Settings:
    """Return how a variant's plans are compared: on all real training days, with its own fleet and recourse."""
    defaults = default_settings()
    common = {key: design.scoring.get(key, defaults[key]) for key in _SCORING_KEYS}
    common |= {"scenarios": "all", "objectives": design.objectives.choices}
    return design.variants[variant].settings.undrawn.model_copy(update=common)


def _job(instance: Instance, values: dict[str, Any]) -> Job:
    source = values.pop("start_from", None)
    is_plans = isinstance(source, list | tuple) and all(isinstance(plan, Plan) for plan in source)
    if not (is_plans or isinstance(source, Path | Run | None)):
        raise InputError(f"start_from = {source!r:.80}: it should be the path of a run or of a plans file.")
    settings = checked_settings(with_forecast_implied(values))
    start: tuple[Plan, ...] = ()
    if source is not None:
        start = tuple(plans_from(source).values())
    job = Job(with_demand(instance, settings, values), settings, start)
    batch_from_plans(job.start, job.instance)
    warn_of_rare_operators(job.settings, values)
    return job


def _job_of_given_plans(instance: Instance, values: Mapping[str, object], own_keys: set[str]) -> Job:
    """Return the job that scores given plans. Settings of a search are ignored, unless the variant itself has them."""
    if searching := sorted(own_keys - OF_GIVEN_PLANS - {"config"}):
        raise InputError(f"Given plans are only scored, so {searching[0]} has no effect. Leave it out.")
    job = _job(instance, {key: values[key] for key in values.keys() & OF_GIVEN_PLANS})
    return replace(job, settings=job.settings.model_copy(update={"algorithm": GIVEN}))


def _agreed(key: str, jobs: Mapping[str, Job], shared: Mapping[str, object]) -> object:
    """Return the value that every variant has or, if they differ, the study's own."""
    values = {getattr(job.settings, key) for job in jobs.values()}
    if key == "objective" and len(values) > 1 and key not in shared:
        raise InputError(
            'The variants have different objectives. Say which compares them: objective = "riders" under [settings].'
        )
    if key == "contract" and shared[key] is None:
        values = values - {None} or values
        if len(values) > 1:
            raise InputError("The variants have different contracts. Give the one that compares them under [settings].")
    if len(values) == 1:
        return values.pop()
    return getattr(checked_settings({key: shared.get(key)}), key)
