"""The design of a study of algorithms: each variant's job, and how all their plans are compared."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from dockshift.experiments.studies.best_known import BestKnownTable
from dockshift.experiments.studies.design import StudyDesign
from dockshift.experiments.studies.given import given_plans
from dockshift.experiments.studies.goal import Goal
from dockshift.experiments.studies.objectives import common_objectives, recorded_objectives
from dockshift.experiments.studies.reference import References, read_reference
from dockshift.experiments.studies.study_file import (
    SettingTables,
    StudyFile,
    check_places,
)
from dockshift.jobs.demand import warn_of_replaced_demand, with_demand
from dockshift.jobs.inputs import plans_from, with_forecast_implied
from dockshift.jobs.job import Job, checked_settings, warn_of_rare_operators
from dockshift.model.city.instance import Instance
from dockshift.model.errors import InputError, errors_in
from dockshift.model.objectives import Objectives
from dockshift.model.plan import Plan, batch_from_plans
from dockshift.model.results.run import Run
from dockshift.model.results.study import GIVEN
from dockshift.model.settings import ScoringSettings, Settings, default_settings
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

logger = logging.getLogger(__name__)


class Listing(NamedTuple):
    """Where a table of best known values lists an instance, if it does."""

    table: BestKnownTable
    row: int | None


def search_design(
    file: StudyFile,
    path: Path,
    label: str,
    city: Instance,
    seeds: tuple[int, ...],
    tables: SettingTables,
    listing: Listing | None,
) -> StudyDesign:
    """Return the design on one city. `label` is what errors call it."""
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


def check_searches(design: StudyDesign, file: StudyFile, label: str) -> None:
    """Check each variant's budget, and warn of settings that its algorithm ignores."""
    for name, job in design.variants.items():
        with errors_in(f"{label}, variant {name!r}"):
            job.check_budget()
        if name in design.given:
            continue
        algorithm = job.settings.algorithm
        if unused := unused_settings(algorithm, file.variants[name]):
            logger.warning("The variant %s runs %s, which does not use %s.", name, algorithm, " or ".join(unused))


def common_scoring(design: StudyDesign, variant: str) -> Settings:
    """Return how a variant's plans are compared: on all real training days, with its own fleet and recourse."""
    defaults = default_settings()
    common = {key: design.scoring.get(key, defaults[key]) for key in _SCORING_KEYS}
    common |= {"scenarios": "all", "objectives": design.objectives.choices}
    return design.variants[variant].settings.undrawn.model_copy(update=common)


def _agreed_goal(jobs: Sequence[Job]) -> Goal | None:
    goals = {Goal(job.settings.price, job.settings.max_unmet) for job in jobs}
    return goals.pop() if len(goals) == 1 else None


def _seek_one_plan(jobs: Sequence[Job], goal: Goal, objectives: Objectives) -> bool:
    """Tell whether a run is judged by one number. What a plan for some days leaves unmet on the others is a second."""
    if goal.price is not None:
        return True
    on_all_days = all(job.settings.scenarios == "all" and not job.settings.draws for job in jobs)
    return goal.max_unmet == 0 and not objectives.extra and on_all_days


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
