"""The notes in a run's record: what a reader should know about its data and its result."""

import math

import numpy as np

from dockshift.evaluation.measures.days import has_drawn_days
from dockshift.model.arrays import Floats
from dockshift.model.city.geography import horizon, round_trips
from dockshift.model.city.instance import Instance, instance_notes
from dockshift.model.measure_words import WORDS, measure_notes
from dockshift.model.phrases import counted, some
from dockshift.model.results.front import Front
from dockshift.model.scores import DISTANCE, UNMET
from dockshift.model.settings import Settings


def data_notes(instance: Instance, settings: Settings) -> list[str]:
    """Return the instance's own notes, what unmet demand counts, and any stations that lie far from the rest."""
    notes = instance_notes(instance) + measure_notes(settings.stored())
    if has_drawn_days(instance):
        notes.append("The training days were drawn for an earlier run. No date or number of scenarios changes them.")
    stations = instance.stations
    if stations.weights is not None and (stations.weights != 1).any():
        if settings.plays_days:
            notes.append("Riders count by their station's weight.")
        else:
            notes.append("The stations' weights count only under --objective riders.")
    distances = instance.distances[: len(stations) + 1, : len(stations) + 1]
    if outliers := [stations.ids[at] for at in np.flatnonzero(round_trips(distances) > horizon(distances))]:
        notes.append(
            f"These stations lie far beyond the rest: {', '.join(outliers[:10])}. Plans that visit them stretch the "
            "front and skew the suggested plan. Check their coordinates and distances, or set max_distance."
        )
    return notes


def broken_rule_warnings(instance: Instance, front: Front) -> list[str]:
    """Name the plans that break a rule of their instance."""
    columns = front.columns
    warnings = []
    for applies, broken, fault in (
        (instance.rules.visit_all, columns["stops"] < len(instance.stations), "leave out a station"),
        (instance.rules.nothing_unmet, columns["unmet"] > 0, "leave demand unmet"),
    ):
        if applies and broken.any():
            numbers = some(list(map(str, columns["plan"][broken])), most=10)
            warnings.append(f"These plans {fault}, which {instance.name} does not allow by default: {numbers}.")
    return warnings


def front_notes(front: Front, settings: Settings, closest: Floats, *, visits_missed: int) -> list[str]:
    """Say why a front has no useful plan, if it has none.

    `closest` holds the objectives nearest to the limits, and `visits_missed` is the fewest that any plan misses.
    """
    if len(front) == 1 and not front.plans[0].routes and front.columns["unmet"][0] > 0:
        if settings.price is not None:
            return ["No route was found that is worth its metres at that price."]
        return ["No route was found that helps. If that is a surprise: limits are in metres and in minutes."]
    if len(front):
        return []
    if visits_missed:
        return [
            f"No plan was found that visits {some(settings.visit)} within the shifts. Ask for fewer with --visit, or "
            f"give more trucks or longer shifts: the best plan leaves out {counted(visits_missed, 'station')}."
        ]
    limits = settings.model_dump(include={"max_distance", "max_unmet"}, exclude_none=True)
    return [
        f"No plan was found within {' and '.join(f'{name} = {limit:g}' for name, limit in limits.items())}. "
        f"The closest drives {math.ceil(closest[DISTANCE]):,} m and leaves {closest[UNMET]:,.2f} "
        f"{WORDS[settings.objective].amount}. Loosen the limits, or search for longer."
    ]
