"""Telling when a shift, and not the riders, decides how many bikes an edited plan moves."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from dockshift.compiled.records import read_only
from dockshift.evaluation.problem import Problem
from dockshift.evaluation.scoring import Scorer
from dockshift.model.phrases import counted
from dockshift.model.plan import Plan, PlanBatch, batch_from_plans


def shift_cut_warnings(scorer: Scorer, plans: Mapping[int, Plan]) -> list[str]:
    """Return a warning for each plan for riders that has no quantities, and gets smaller ones so as to fit a shift."""
    problem = scorer.train
    numbers = [number for number, plan in plans.items() if plan.quantities is None]
    if not (numbers and problem.round_trips and problem.has_shifts):
        return []
    batch = batch_from_plans([plans[number] for number in numbers], scorer.instance, numbers)
    trucks = problem.trucks.copy()
    trucks["shift_minutes"] = np.inf
    unhurried = replace(problem, trucks=read_only(trucks))
    return [
        f"To fit the shift, plan {number} moves {counted(moved, 'bike')}, and not the {wanted:,} that suit its routes. "
        "Fewer stops would leave time for more."
        for number, moved, wanted in zip(numbers, _moved(problem, batch), _moved(unhurried, batch), strict=True)
        if moved < wanted
    ]


def _moved(problem: Problem, batch: PlanBatch) -> list[int]:
    """Return the bikes that each plan drops, with its best quantities."""
    drops: list[int] = np.maximum(problem.best_quantities(batch), 0).sum(axis=1).tolist()
    return drops
