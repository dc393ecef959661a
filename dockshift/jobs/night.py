"""Planning one night for trucks that will really drive. `tonight` and the backtest both do it here."""

from collections.abc import Mapping
from datetime import date

from dockshift.evaluation.measures.aims import AIMS
from dockshift.jobs.common import Progress
from dockshift.jobs.job import Job, Workers, checked_settings, report_progress
from dockshift.model.city.instance import Instance
from dockshift.model.errors import InputError
from dockshift.model.results.run import Run
from dockshift.model.settings import Settings

# Learn from every earlier day, and seek only the least unmet demand.
_DEFAULTS = {
    "objective": "riders",
    "hold_out": 0,
    "min_days": 8,
    "focus": "service",
    "directions": 4,
    "max_plans": 100,
    "min_stop_saving": 0.5,
    "min_truck_saving": 2.0,
}
_THRESHOLDS = ("min_stop_saving", "min_truck_saving")  # whose defaults are in riders
_ITERATIONS = 20_000  # far fewer than a front needs, since they all go into one plan
_ITERATIONS_PER_STATION = 40


def night_settings(given: Mapping[str, object], iterations: int = _ITERATIONS) -> Settings:
    """Return the given settings over a night's defaults. `iterations` applies unless another budget is given."""
    values: dict[str, object] = dict(_DEFAULTS)
    if not given.keys() & {"seconds", "evaluations"}:
        values["iterations"] = iterations
    settings = checked_settings({**values, **given})
    if not settings.chosen_objectives.are_default:
        raise InputError("A night's plan is the one that leaves least unmet. Leave out objectives, or use solve.")
    in_unmet = {name: getattr(settings, name) * settings.rider_unmet for name in _THRESHOLDS if name not in given}
    return settings.model_copy(update=in_unmet)


def iterations_for(instance: Instance) -> int:
    """Return the iterations that one real night is worth. A backtest, with its many nights, keeps to the least."""
    return max(_ITERATIONS, _ITERATIONS_PER_STATION * len(instance.stations))


def night_job(instance: Instance, settings: Settings, day: date, aim: str = "riders") -> Job:
    """Return the search for the night before `day`, from the instance's levels and with its fleet."""
    return Job(instance, settings.model_copy(update={"date": str(day)}), measure=AIMS[aim])


def plan_night(job: Job, workers: Workers | None = None, progress: Progress | None = None) -> Run:
    """Search. The night's plan is the one that leaves least unmet."""
    return job.run(workers=workers, watch=lambda driver: report_progress(driver, progress))
