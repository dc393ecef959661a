"""The data behind a run report's front and its stations' panels."""

from typing import Any

import numpy as np

from dockshift.evaluation.assessment import Assessment
from dockshift.evaluation.measures.station_curves import station_curves
from dockshift.evaluation.schedule import Schedule
from dockshift.model.arrays import Ints
from dockshift.model.measure_words import words_of
from dockshift.model.results.front import OBJECTIVES
from dockshift.model.results.run import Run
from dockshift.model.scores import Scores
from dockshift.report.common.charts import DISTANCE_AXIS
from dockshift.report.common.objective_axes import axes_of
from dockshift.report.run.map_data import map_data
from dockshift.report.run.packing import packed

# With the limits on streets and legs, these keep a page under about 10 MB.
_MOST_STOPS = 1_100_000
_MOST_CURVE_POINTS = 400_000


def explorer_data(schedule: Schedule) -> dict[str, Any]:
    """Return what the page's script needs. The schedule's assessment must cover the whole front."""
    assessment = schedule.assessment
    run = schedule.run
    words = words_of(run.settings)
    rows = _rows_that_fit(assessment, schedule.plan)
    driven = assessment.problem.itineraries(assessment.batch.take(rows), assessment.quantities[rows])
    return map_data(schedule, driven) | {
        "chosen": rows.tolist().index(schedule.plan),
        "plans": _plans(assessment, run, rows),
        "extra": _extra_objectives(run, rows),
        "levels": _levels(assessment),
        "roundTrips": assessment.problem.round_trips,
        "axes": {"distance": DISTANCE_AXIS, "unmet": words.axis, "peak": words.peak_axis},
        "amount": words.amount,
        "heading": words.heading,
    }


def _rows_that_fit(assessment: Assessment, chosen: int) -> Ints:
    """Return every plan or, if their routes would not fit in a page, evenly spaced ones and the chosen one."""
    plans = assessment.batch.size
    stops = int(assessment.batch.lengths[:, :-1].sum())
    room = min(plans, plans * _MOST_STOPS // max(stops, 1))
    spaced = np.linspace(0, plans - 1, room).round().astype(int)
    return np.union1d(spaced, [chosen])


def _plans(assessment: Assessment, run: Run, rows: Ints) -> dict[str, list[float]]:
    searched = run.scored.columns
    scores = {
        "km": searched["distance_m"] / 1000,
        "unmet": searched["unmet"],
        "peak": searched["unmet_high"],
        "fixed": Scores(assessment.fixed).unmet,
    }
    if assessment.adaptive is not None:
        scores["adaptive"] = Scores(assessment.adaptive).unmet
    trucks = (assessment.batch.lengths[rows, :-1] > 0).sum(axis=1)
    plans = {name: values[rows].round(4).tolist() for name, values in scores.items()}
    return plans | {"number": rows.tolist(), "trucks": trucks.tolist()}


def _extra_objectives(run: Run, rows: Ints) -> list[dict[str, object]]:
    """Return the run's objectives beyond the paper's three, as stored: a user's function is never run again."""
    return [
        {"label": axis.label, "values": (run.scored.columns[axis.column][rows] / axis.unit).tolist()}
        for axis in axes_of(run.settings)
        if axis.column not in OBJECTIVES
    ]


def _levels(assessment: Assessment) -> dict[str, str | None]:
    """Return tonight's stations, and their losses by level on the training days. Fractions are in thousandths."""
    stations = assessment.instance.stations
    curves = station_curves(assessment.scorer.train.service, stations, _MOST_CURVE_POINTS)
    weights = None
    if assessment.problem.round_trips and stations.weights is not None:
        weights = packed(1000 * stations.weights)
    losses = np.minimum(1000 * curves.losses, 2**31 - 1).round()
    return {
        "bikes": packed(stations.bikes),
        "broken": None if stations.broken is None else packed(stations.broken),
        "weights": weights,
        "handled": None if assessment.problem.round_trips else packed(1000 * assessment.scorer.train.handled),
        "lengths": packed(curves.lengths),
        "moreRows": packed(curves.more_rows),
        "levels": packed(np.diff(curves.levels, prepend=0)),
        "losses": packed(np.diff(losses, prepend=0)),
    }
