"""`evaluate`: score any plans."""

import logging
import os
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from dockshift.evaluation.assessment import Assessment
from dockshift.evaluation.breakdown import BREAKDOWNS
from dockshift.evaluation.scoring import Scorer
from dockshift.jobs.demand import warn_of_replaced_demand
from dockshift.jobs.inputs import PathLike, PlanSource, instance_from, plans_from, with_contract_read, with_fleet_read
from dockshift.jobs.notes import broken_rule_warnings
from dockshift.jobs.shift_cuts import shift_cut_warnings
from dockshift.model.arrays import Ints
from dockshift.model.city.instance import Instance
from dockshift.model.errors import InputError, unknown_name
from dockshift.model.objectives import with_objectives_loaded
from dockshift.model.paths import user_path
from dockshift.model.phrases import some
from dockshift.model.plan import Plan
from dockshift.model.results.front import Front
from dockshift.model.results.run import Run
from dockshift.model.results.study import VALIDATION
from dockshift.model.settings import ScoringSettings
from dockshift.store.run_folder import RECORD, read_record

if TYPE_CHECKING:
    import pandas as pd

logger = logging.getLogger(__name__)


def evaluate(
    instance: Instance | PathLike,
    plans: PlanSource,
    *,
    split: Literal["train", "validation"] = "train",
    by: Literal["day", "station", "route"] | None = None,
    **settings: Any,
) -> "pd.DataFrame":
    """Score plans, and return a frame with a row for each plan and the columns of `front.csv`.

    Args:
        instance: An instance, its folder or a benchmark file.
        plans: A run, its folder, a plans file, a plan or a list of plans.
        split: The days on which unmet demand is measured: "train" (the default) or "validation".
        by: Give each plan a row for each "day", "station" or "route" instead, with the `unmet` demand there, and the
            `idle_unmet` if no truck drives. A day has its `weight`, a station its `route`, and a route its number of
            `stations` and its `distance_m`. Routes count from 1, and route 0 stands for the unvisited stations.
        **settings: `seed`, and the scoring and fleet settings of `solve`, with the same units and defaults. A plan
            that has quantities is scored with them, unless `recourse` is given. Then "adaptive" lets its trucks
            adapt to each scenario, and "fixed" finds the best quantities for its routes. `objectives` adds
            their columns, and is never taken from a run.
    """
    if by is None:
        return scored_plans(instance, plans, split, settings).to_frame()
    return losses_by(by, instance, plans, split, settings)


def scored_plans(instance: Instance | PathLike, source: PlanSource, split: str, settings: dict[str, Any]) -> Front:
    """Do the work of `evaluate`, without pandas."""
    scorer = _scorer(instance, split, settings)
    front = _scored(scorer, source, settings)
    if split == "train":
        return front
    objectives = scorer.train.objectives
    pairs = zip(objectives.scored, objectives.scored_on(VALIDATION), strict=True)
    return replace(front, columns={**front.columns, **{name: front.columns[held_out] for name, held_out in pairs}})


def losses_by(
    by: str, instance: Instance | PathLike, source: PlanSource, split: str, settings: dict[str, Any]
) -> "pd.DataFrame":
    """Do the work of `evaluate` with `by`."""
    import pandas as pd

    if by not in BREAKDOWNS:
        raise InputError(f"by = {by!r}: it should be day, station or route.")
    if settings.get("objectives") is not None:
        raise InputError("by splits up unmet demand alone, and scores no objectives. Leave out one of the two.")
    scorer = _scorer(instance, split, settings)
    front = _scored(scorer, source, settings)
    if not front.plans:
        raise InputError("There are no plans to split up.")
    days = scorer.validation if scorer.validation and split == "validation" else scorer.train
    tables = [pd.DataFrame(BREAKDOWNS[by](outcome)) for outcome in scorer.outcomes(front.plans, days)]
    table = pd.concat(tables, ignore_index=True).round({"unmet": 6, "idle_unmet": 6})
    table.insert(0, "plan", front.columns["plan"].repeat(list(map(len, tables))))
    return table


def _scorer(instance: Instance | PathLike, split: str, settings: dict[str, Any]) -> Scorer:
    if split not in ("train", "validation"):
        raise unknown_name("split", split, ("train", "validation"))
    given = {name: value for name, value in settings.items() if value is not None}
    city = instance_from(instance)
    scoring = ScoringSettings(**with_objectives_loaded(with_contract_read(with_fleet_read(given))))
    scorer = Scorer(city, scoring)
    warn_of_replaced_demand(city, [scoring])
    if split == "validation" and scorer.validation is None:
        raise InputError(f"{scorer.instance.name!r} has no validation days. Mark some in the split column of demand.")
    return scorer


def _scored(scorer: Scorer, source: PlanSource, settings: dict[str, Any]) -> Front:
    """Check and score the plans on all days, and warn of what may surprise."""
    given = {name for name, value in settings.items() if value is not None}
    numbered = plans_from(source)
    plans = list(numbered.values())
    if "recourse" in given:
        plans = [Plan(plan.routes) for plan in plans]
    try:
        front = scorer.score_plans(plans, list(numbered))
    except InputError as error:
        if isinstance(source, str | os.PathLike):
            raise InputError(f"{source}: {error}") from None
        raise InputError(str(error)) from None
    if "recourse" not in given and not scorer.train.fixed and any(plan.quantities is None for plan in plans):
        logger.info("Plans without quantities are scored as if trucks knew the demand; for drivers, --recourse fixed.")
    if "objective" not in given and (made_for := _objective_of(source)) in ("riders", "contract"):
        logger.warning(
            "These plans were made for %s, but are scored by imbalance. Give --objective %s.", made_for, made_for
        )
    for warning in shift_cut_warnings(scorer, dict(zip(numbered, plans, strict=True))):
        logger.warning("%s", warning)
    for warning in broken_rule_warnings(scorer.instance, front):
        logger.warning("%s", warning)
    _warn_of_overtime(front, scorer)
    return front


def _objective_of(source: PlanSource) -> str | None:
    if isinstance(source, str | os.PathLike) and (user_path(source) / RECORD).is_file():
        return str(read_record(user_path(source))["settings"].get("objective"))
    if isinstance(source, Run):
        return source.settings.get("objective")
    return None


def rows_over_shift(scorer: Scorer, plans: Sequence[Plan]) -> Ints:
    """Return the positions of the plans in which some route lasts longer than its truck's shift."""
    problem = scorer.train
    if not problem.has_shifts:
        return np.empty(0, np.int64)
    assessment = Assessment(scorer, dict(enumerate(plans)))
    routes = problem.itineraries(assessment.batch, assessment.quantities).routes
    shift_minutes = problem.trucks["shift_minutes"][routes["truck"]]
    too_long = routes["minutes"] > shift_minutes + 1e-6
    return np.unique(routes["plan"][too_long])


def _warn_of_overtime(front: Front, scorer: Scorer) -> None:
    rows = rows_over_shift(scorer, front.plans)
    late = sorted(front.columns["plan"][rows].tolist())
    if late:
        shifts = scorer.train.trucks["shift_minutes"]
        shift = f"the {shifts[0]:g}-minute shift" if np.ptp(shifts) == 0 else "its truck's shift"
        logger.warning("These plans have a route longer than %s: %s.", shift, some(list(map(str, late)), most=10))
