"""What makes scores comparable across instances: each is a share of what one fixed search reaches there."""

from dockshift.experiments.tuning.design import TuningDesign
from dockshift.experiments.tuning.domains import PROBLEM_KEYS
from dockshift.experiments.tuning.objective import AnyObjective, Objective, TrialRuns
from dockshift.model.errors import InputError
from dockshift.model.results.tuning import Value
from dockshift.platform.cluster.scheduler import Scheduler

# The scale comes from a fixed search. A badly tuned one could score almost 0, so that its instance outweighed the rest.
_SCALE_SEARCH: dict[str, Value] = {"algorithm": "lns", "iterations": 20_000}


def measure_scales(design: TuningDesign, scheduler: Scheduler[AnyObjective]) -> dict[str, float]:
    """Return, by name, the hypervolume that scores 1 on each instance."""
    settings = {name: value for name, value in design.settings.items() if name in PROBLEM_KEYS} | _SCALE_SEARCH
    names = [case.name for case in design.objective.training]
    tasks = [TrialRuns("", settings, {}, [design.first_seed - 1], cases=[place]) for place in range(len(names))]
    scales = {}
    for outcome in scheduler.map(Objective.measure, tasks):
        name = names[outcome.task.cases[0]]
        if outcome.result is None:
            raise InputError(f"The search that sets the scale of {name} failed: {outcome.error}")
        if not outcome.result.scores[-1]:
            raise InputError(
                f"On {name}, a short search found no plan within the limits that does better than doing nothing, "
                "so scores there have no scale. Loosen the limits, or leave that instance out."
            )
        scales[name] = outcome.result.scores[-1]
    return dict(sorted(scales.items()))
