"""What the exact algorithm refuses."""

from dockshift.evaluation.measures.needs import Needs
from dockshift.evaluation.problem import Problem
from dockshift.model.errors import InputError
from dockshift.model.settings import Settings

MOST_STATIONS = 100
MOST_SCENARIOS = 1_000


def check_modelled(problem: Problem, settings: Settings) -> None:
    """Refuse a problem that the model does not describe exactly, or that is too large for it."""
    unmodelled = {
        f"the objective {settings.objective}": problem.round_trips,
        "fixed quantities": problem.fixed and not problem.round_trips,
        "shifts": problem.has_shifts,
        "min_stop_saving": settings.min_stop_saving > 0,
        "min_truck_saving": settings.min_truck_saving > 0,
    }
    if asked := [feature for feature, is_asked in unmodelled.items() if is_asked]:
        raise InputError(f"The algorithm exact cannot handle {' or '.join(asked)}. Use --algorithm lns.")
    if not settings.chosen_objectives.are_default:
        raise InputError("The algorithm exact knows only distance and mean unmet demand. Leave out objectives.")
    if settings.redraw:
        raise InputError("The algorithm exact needs the same scenarios throughout. Leave out redraw.")
    if problem.stations > MOST_STATIONS:
        raise InputError(
            f"The algorithm exact takes at most {MOST_STATIONS} stations, not {problem.stations:,}. "
            "Use --algorithm lns."
        )
    assert isinstance(problem.service, Needs)
    if (scenarios := len(problem.service.days)) > MOST_SCENARIOS:
        raise InputError(
            f"The algorithm exact takes at most {MOST_SCENARIOS:,} scenarios, not {scenarios:,}. "
            f"Give --scenarios {MOST_SCENARIOS}."
        )
    if settings.price is None and settings.max_unmet is None:
        raise InputError(
            "The algorithm exact seeks one plan, not a front. Give --price METRES for each unmet bike, "
            "or --max-unmet BIKES for the shortest plan within it."
        )
