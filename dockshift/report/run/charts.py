"""The charts of a run."""

from itertools import combinations, cycle

import numpy as np

from dockshift.evaluation.assessment import Assessment
from dockshift.evaluation.base_schedule import BaseSchedule
from dockshift.evaluation.measures.level_costs import LevelCosts
from dockshift.evaluation.measures.needs import Needs
from dockshift.evaluation.schedule import Schedule, plan_number
from dockshift.evaluation.timed_schedule import TimedSchedule
from dockshift.model.arrays import Floats, Ints
from dockshift.model.measure_words import words_of
from dockshift.model.results.front import OBJECTIVES
from dockshift.model.results.run import Run
from dockshift.model.scores import Scores
from dockshift.report.common.charts import (
    BLUE,
    DISTANCE_AXIS,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PINK,
    SKY,
    SLATE,
    TRUCK_COLOURS,
    VERMILION,
    Chart,
    Series,
    box_rows,
    columns,
    line_or_points,
    thinned,
)
from dockshift.report.common.objective_axes import against, axes_of, labels_of, points_on
from dockshift.report.common.pages import STREETS_CREDIT
from dockshift.report.common.projection import layout_of
from dockshift.report.common.tracks import tracks_of
from dockshift.report.common.wording import printable

_MOST_STEPS = 400  # of a convergence line
_MOST_PLANS = 3_000  # in a chart of two objectives
_MOST_PANELS = 20  # trucks whose loads fit on a page
_MOST_STATIONS = 10
_MOST_SHORTAGE = 8  # bikes; the last bar holds all from there on


def front_charts(schedule: Schedule) -> dict[str, Chart]:
    """Return the charts under a report's map. The schedule's assessment must cover the whole front."""
    run = schedule.run
    service = schedule.assessment.problem.service
    if isinstance(service, Needs):
        by_station = {
            "shortage": _shortage(schedule, service, fixed=False),
            "shortage_fixed": _shortage(schedule, service, fixed=True),
        }
    else:
        by_station = {"worst_stations": _worst_stations(schedule, service)}
    return (
        _trade_offs(run, schedule.plan)
        | by_station
        | {
            "distance_by_trucks": _by_trucks(run, "Distance", DISTANCE_AXIS, "distance_m", 1 / 1000),
            "unmet_by_trucks": _by_trucks(run, "Unmet demand", words_of(run.settings).axis, "unmet", 1),
            "validation": _validation(run, schedule.assessment),
        }
    )


def paper_charts(run: Run, plan: int | None) -> dict[str, Chart]:
    """Return a report's charts, and still versions of what its reader explores: the front, the map and the loads."""
    if run.timed_routes is not None:
        return {"routes": _routes(TimedSchedule(run)), "loads": _loads(TimedSchedule(run))}
    if not run.plans and plan is None:
        return {"convergence": convergence(run)}
    schedule = Schedule(run, Assessment.of(run), plan_number(run, plan))
    explored = {"front": _front(run, schedule.plan), "routes": _routes(schedule), "loads": _loads(schedule)}
    return explored | front_charts(schedule) | {"convergence": convergence(run)}


def convergence(run: Run) -> Chart:
    """Return the front's hypervolume as the search went on."""
    line = columns(run.metrics["seconds"], run.metrics["hypervolume"])
    return Chart(
        "Convergence",
        "How much of the objective space the front dominates. If the line is still rising, search for longer.",
        ("Search time (s)", "Hypervolume (share of the space)"),
        [Series(line_or_points(len(line)), thinned(line, _MOST_STEPS))],
    )


def _front(run: Run, plan: int) -> Chart:
    scores = run.scored.columns
    kilometres = scores["distance_m"] / 1000
    unmet = scores["unmet"]
    unmet_high = scores["unmet_high"]
    chosen = columns(kilometres[[plan, plan]], [unmet[plan], unmet_high[plan]])
    series = [
        Series("points", columns(kilometres, unmet), "All training days"),
        Series("points", columns(kilometres, unmet_high), "Peak days", VERMILION, "square"),
        Series("points", chosen, f"Plan {plan}", INK, "diamond", size=2),
    ]
    return Chart("The front", "Each dot is a plan.", (DISTANCE_AXIS, words_of(run.settings).axis), series)


def _trade_offs(run: Run, plan: int) -> dict[str, Chart]:
    """Return the front on each pair of the run's objectives, unless those are the paper's, which `_front` shows."""
    if run.scored.objective_names == OBJECTIVES:
        return {}
    charts = {}
    for pair in combinations(axes_of(run.settings), 2):
        first, second = pair
        points = points_on(pair, run.scored.columns)
        series = [
            Series("points", thinned(points, _MOST_PLANS), "Plans"),
            Series("points", points[[plan]], f"Plan {plan}", VERMILION, "diamond", size=2),
        ]
        chart = Chart(against(first, second), "On training days. Lower is better.", labels_of(pair), series)
        charts[f"front_{first.column}_{second.column}"] = chart
    return charts


def _validation(run: Run, assessment: Assessment) -> Chart:
    words = words_of(run.settings)
    fixed = Scores(assessment.fixed)
    kilometres = fixed.distance / 1000
    problem = assessment.problem
    train = assessment.scorer.train
    days = assessment.days.capitalize()
    held_out = assessment.days == "validation"
    idle = columns([kilometres.min(), kilometres.max()], [problem.service.idle[0]] * 2)
    series = [
        Series(line_or_points(len(np.unique(kilometres))), idle, f"{days}, doing nothing", SLATE),
        Series("points", columns(kilometres, fixed.unmet), f"{days}, fixed quantities", BLUE, "square"),
    ]
    title = "The plans against doing nothing"
    if assessment.adaptive is not None:
        adaptive = Scores(assessment.adaptive)
        title = "Fixed quantities against the paper's rule"
        series.append(Series("points", columns(kilometres, adaptive.unmet), f"{days}, paper's rule", GREEN, "up"))
    if not held_out:
        caption = "There are no validation days, so these scores are on the days that the search saw."
        return Chart(title, caption, (DISTANCE_AXIS, words.axis), series)
    label = "Training, fixed quantities" if train.fixed else "Training, paper's rule"
    series.append(Series("points", columns(kilometres, run.scored.columns["unmet"]), label, INK, size=0.5))
    caption = (
        "The search saw only the training days. Part of any gap comes from the days themselves: doing nothing leaves "
        f"{train.service.idle[0]:,.0f} {words.amount} on training days and "
        f"{problem.service.idle[0]:,.0f} on validation days."
    )
    return Chart("Training against validation", caption, (DISTANCE_AXIS, words.axis), series)


def _shortage(schedule: Schedule, needs: Needs, *, fixed: bool) -> Chart:
    need = needs.need
    (normal, peak) = needs.weights
    left = need - schedule.drops(fixed=fixed)
    cases = [
        (need, normal, "No rebalancing", GREY),
        (left, normal, f"Plan {schedule.plan}", BLUE if fixed else GREEN),
        (need, peak, "No rebalancing, peak days", SLATE),
        (left, peak, f"Plan {schedule.plan}, peak days", VERMILION),
    ]
    rule = "with fixed quantities" if fixed else "under the paper's rule"
    return Chart(
        f"Shortage per station, {rule}",
        f"Stations by how many bikes they are short of their need, on the average {schedule.assessment.days} day "
        "and on its peak days. Unmet demand also counts surplus bikes; this does not.",
        ("Shortage at the station (bikes)", "Stations (mean number a day)"),
        [Series("bars", _histogram(unmet, weights), label, colour) for unmet, weights, label, colour in cases],
        ticks=[*map(str, range(_MOST_SHORTAGE)), f"{_MOST_SHORTAGE}+"],
    )


def _worst_stations(schedule: Schedule, costs: LevelCosts) -> Chart:
    stations = schedule.instance.stations
    words = words_of(schedule.run.settings)
    before = costs.at(stations.bikes)[0]
    after = costs.at(stations.bikes + schedule.drops(fixed=True)[:, 0], schedule.collected)[0]
    worst = np.argsort(-before, kind="stable")[:_MOST_STATIONS]
    cases = ((before, "No rebalancing", GREY), (after, f"Plan {schedule.plan}", BLUE))
    return Chart(
        f"The stations with most {words.amount}",
        f"On the average {schedule.assessment.days} day. What is left at a station that the plan visits mostly needs "
        "more docks, or trucks by day.",
        (words.axis, "Station"),
        [Series("bars", columns(np.arange(len(worst)), lost[worst]), label, colour) for lost, label, colour in cases],
        rows=[stations.names[station] or stations.ids[station] for station in worst],
    )


def _histogram(unmet: Ints, weights: Floats) -> Floats:
    shortage = np.clip(unmet, 0, _MOST_SHORTAGE)
    stations = np.bincount(shortage.ravel(), np.tile(weights, len(unmet)), minlength=_MOST_SHORTAGE + 1)
    return columns(np.arange(_MOST_SHORTAGE + 1), stations)


def _by_trucks(run: Run, subject: str, axis: str, column: str, scale: float) -> Chart:
    trucks = run.scored.columns["trucks"]
    values = run.scored.columns[column] * scale
    boxes = box_rows({int(used): values[trucks == used] for used in np.unique(trucks)})
    return Chart(
        f"{subject} by number of trucks",
        "The front's plans, as the search scored them. A box holds the middle half, and its whiskers all of them.",
        ("Trucks used (number)", axis),
        [Series("boxes", boxes)],
    )


def _routes(schedule: BaseSchedule) -> Chart:
    instance = schedule.instance
    itineraries = schedule.itineraries
    places, projection = layout_of(instance)
    if projection is None:
        ways = [places[itinerary.places] for itinerary in itineraries]
        title = "a diagram from the distances"
        axes = ("First axis (km)", "Second axis (km)")
    else:
        ways = [projection.project(track) for track in tracks_of(itineraries, instance)]
        title = "straight from stop to stop" if instance.streets is None else f"streets {STREETS_CREDIT}"
        of_depot = " of the depot" if list(schedule.depots) == [0] else ""
        axes = (f"East{of_depot} (km)", f"North{of_depot} (km)")
    moved = np.zeros(len(instance.stations))
    stations = places[1 : len(instance.stations) + 1] / 1000
    for itinerary in itineraries:
        moved[itinerary.stops["station"]] = itinerary.stops["quantity"]
    series = [
        *(Series("line", way / 1000, colour=_truck_colour(truck), size=0.6) for truck, way in enumerate(ways)),
        Series("points", stations[(moved == 0) & (schedule.collected == 0)], "No bike moves", GREY, size=0.7),
        Series("points", stations[(moved == 0) & (schedule.collected > 0)], "Broken bikes only", SLATE, "diamond"),
        Series("points", stations[moved < 0], "Pickup", BLUE, "up", size=1.3),
        Series("points", stations[moved > 0], "Drop", VERMILION, "down", size=1.3),
        *(
            Series("points", places[[place]] / 1000, f"Depot {name}".strip(), colour, "square", size=2)
            for (place, name), colour in zip(schedule.depots.items(), cycle((INK, GREEN, ORANGE, PINK, SKY)))
        ),
    ]
    return Chart(f"{schedule.title.capitalize()} ({title})", "", axes, series, to_scale=True)


def _loads(schedule: BaseSchedule) -> Chart:
    series = []
    for position, itinerary in enumerate(schedule.itineraries[:_MOST_PANELS]):
        reached = np.concatenate([[0], itinerary.stops["metres"], [itinerary.route.metres]]) / 1000
        loads = np.append(itinerary.route.start_load, itinerary.stops["load_after"])
        steps = columns(np.repeat(reached, 2)[1:-1], np.repeat(loads, 2))
        name = printable(schedule.truck_name(itinerary))
        label = f"Truck {itinerary.truck}"
        if name:
            label += f" ({name})"
        series.append(Series("line", steps, label, _truck_colour(position), size=0.7))
    trucks = "each truck" if len(series) == len(schedule.itineraries) else f"the first {_MOST_PANELS} trucks"
    axes = ("Distance so far (km)", "On board (bikes)")
    return Chart(f"{schedule.title.capitalize()}: the load of {trucks}", "", axes, series, stacked=bool(series))


def _truck_colour(position: int) -> str:
    return TRUCK_COLOURS[position % len(TRUCK_COLOURS)]
