"""The two parts of a plan's score under a contract: its true expected penalty, and its riders."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from dockshift.evaluation.assessment import Assessment
from dockshift.evaluation.measures.level_costs import LevelCosts
from dockshift.model.aim import value_of_rider
from dockshift.model.scores import UNMET
from dockshift.model.settings import Settings


def penalty_summary(assessment: Assessment, settings: Settings) -> dict[str, float]:
    """Return the first plan's penalty and riders turned away on an average day, beside those of doing nothing."""
    costs = assessment.problem.service
    assert isinstance(costs, LevelCosts)
    assert costs.penalty is not None
    penalties = replace(assessment.problem, service=replace(costs, cost=costs.penalty))
    idle = float(penalties.service.idle[0])
    fixed = float(penalties.score(assessment.batch, assessment.quantities).unmet[0])
    value = value_of_rider(settings.contract, settings.rider_value)
    return {
        "idle_penalty": round(idle, 6),
        "fixed_penalty": fixed,
        "idle_riders": round(max(float(costs.idle[0]) - idle, 0.0) / value, 6),
        "fixed_riders": round(max(float(assessment.fixed[0, UNMET]) - fixed, 0.0) / value, 6),
    }


def penalty_note(summary: Mapping[str, Any]) -> str:
    """Say what a run's summary holds."""
    return (
        f"Plan {summary['plan']} has an estimated penalty of {summary['fixed_penalty']:,.2f} a day, against "
        f"{summary['idle_penalty']:,.2f} for doing nothing. It turns away {summary['fixed_riders']:,.1f} riders, "
        f"against {summary['idle_riders']:,.1f}."
    )
