"""The objectives on which a study judges all its variants, whichever each of them searched by."""

from collections.abc import Iterator, Mapping

from dockshift.jobs.job import Job, checked_settings
from dockshift.model.errors import InputError
from dockshift.model.objectives import Objectives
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


def objective_notes(jobs: Mapping[str, Job], common: Objectives) -> Iterator[str]:
    """Say which variants are judged by objectives that they did not search by."""
    if not common.are_default:
        yield f"Fronts are judged on {', '.join(common.names)}."
    for variant, job in jobs.items():
        settings = job.settings
        if settings.algorithm == GIVEN:
            continue
        if names := unsteered(settings):
            yield f"{variant} runs {settings.algorithm}, which cannot steer by {' or '.join(names)}."
        elif settings.chosen_objectives.names != common.names:
            yield f"{variant} searched by {', '.join(settings.chosen_objectives.names)}, and is judged like the rest."


def _identity(objectives: Objectives) -> object:
    """Return what to compare, since each variant loads its own copy of a function."""
    return objectives.labels, objectives.inputs
