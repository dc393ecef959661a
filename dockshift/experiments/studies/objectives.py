"""The objectives on which a study judges all its variants, whichever each of them searched by."""

from collections.abc import Iterator, Mapping

from dockshift.jobs.job import Job, checked_settings
from dockshift.model.errors import InputError
from dockshift.model.objectives import Objectives
from dockshift.model.phrases import some
from dockshift.model.results.study import GIVEN
from dockshift.search.steering import unsteered


def common_objectives(jobs: Mapping[str, Job], shared: Mapping[str, object]) -> Objectives:
    """Return the study's own objectives or, if it names none, those that all its variants have."""
    if shared.get("objectives") is not None:
        return Objectives(checked_settings({"objectives": shared["objectives"]}).objectives)
    first, *others = (Objectives(job.settings.objectives) for job in jobs.values())
    if any(_identity(other) != _identity(first) for other in others):
        raise InputError(
            "The variants trade off different objectives. Say which of them judge all the variants, "
            'as in objectives = "distance,unmet,cvar" under [settings].'
        )
    return first


def recorded_objectives(objectives: Objectives) -> dict[str, object]:
    """Return their keys in a study's `scoring`. A change to any of these has every run scored again."""
    if objectives.are_default:
        return {}
    if not objectives.functions:
        return {"objectives": objectives.labels}
    return {"objectives": objectives.labels, "objective_inputs": objectives.inputs}


def objective_notes(jobs: Mapping[str, Job], scoring: Mapping[str, object]) -> Iterator[str]:
    """Say what a study's `scoring` judges on, and which variants did not search by that."""
    common = Objectives.recorded(scoring)
    searches = {variant: job.settings for variant, job in jobs.items() if job.settings.algorithm != GIVEN}
    others = [variant for variant, settings in searches.items() if not common.match(settings.chosen_objectives)]
    if others or not common.are_default:
        yield f"All fronts are judged on {', '.join(common.names)}."
    if others:
        yield f"These variants searched by other objectives: {some(others)}."
    blind = [variant for variant, settings in searches.items() if unsteered(settings)]
    if blind:
        yield f"These variants' algorithms can steer only by distance, unmet and unmet_high: {some(blind)}."


def _identity(objectives: Objectives) -> object:
    """Return what to compare, since each variant loads its own copy of a function."""
    return objectives.labels, objectives.inputs
