"""The charts of a run."""

import numpy as np

from dockshift.model.arrays import Floats, Ints
from dockshift.model.run import Run
from dockshift.report.charts import (
    BLUE,
    DISTANCE,
    GREEN,
    GREY,
    INK,
    SLATE,
    TRUCK_COLOURS,
    UNMET,
    VERMILION,
    Chart,
    Series,
    box_rows,
    columns,
    thinned,
)
from dockshift.report.itinerary import tracks_of
from dockshift.report.orders import Orders
from dockshift.report.outlook import Outlook, plan_number
from dockshift.report.pages import STREETS_CREDIT
from dockshift.report.projection import layout_of
from dockshift.report.shortage import unmet_by_station

_MOST_STEPS = 400  # of a convergence line
_MOST_PANELS = 20  # trucks whose loads fit on a page
_MOST_SHORTAGE = 8  # bikes; the last bar holds all from there on


def front_charts(orders: Orders) -> dict[str, Chart]:
    """Return the charts under a report's map. The outlook of the chosen plan's orders must cover the whole front."""
    outlook = orders.outlook
    return {
        "shortage": _shortage(orders, fixed=False),
        "shortage_fixed": _shortage(orders, fixed=True),
        "distance_by_trucks": _by_trucks(outlook.run, "Distance", DISTANCE, "distance_m", 1 / 1000),
        "unmet_by_trucks": _by_trucks(outlook.run, "Unmet demand", UNMET, "unmet", 1),
        "validation": _validation(outlook),
    }


def paper_charts(run: Run, plan: int | None) -> dict[str, Chart]:
    """Return a report's charts, and still versions of what its reader explores: the front, the map and the loads."""
    if not run.plans and plan is None:
        return {"convergence": convergence(run)}
    orders = Orders(Outlook(run), plan_number(run, plan))
    explored = {"front": _front(run, orders.plan), "routes": _routes(orders), "loads": _loads(orders)}
    return explored | front_charts(orders) | {"convergence": convergence(run)}


def convergence(run: Run) -> Chart:
    """Return the front's hypervolume as the search went on."""
    line = columns(run.metrics["seconds"], run.metrics["hypervolume"])
    return Chart(
        "Convergence",
        "How much of the objective space the front dominates. If the line is still rising, search for longer.",
        ("Search time (s)", "Hypervolume (share of the space)"),
        [Series("line" if len(line) > 1 else "points", thinned(line, _MOST_STEPS))],
    )


def _front(run: Run, plan: int) -> Chart:
    kilometres, unmet, unmet_high = run.scored.objectives.T / np.array([[1000], [1], [1]])
    chosen = columns(kilometres[[plan, plan]], [unmet[plan], unmet_high[plan]])
    series = [
        Series("points", columns(kilometres, unmet), "All training days"),
        Series("points", columns(kilometres, unmet_high), "Peak days", VERMILION, "square"),
        Series("points", chosen, f"Plan {plan}", INK, "diamond", size=2),
    ]
    return Chart("The front", "Each dot is a plan.", (DISTANCE, UNMET), series)


def _validation(outlook: Outlook) -> Chart:
    kilometres, problem, train = outlook.adaptive[:, 0] / 1000, outlook.problem, outlook.scorer.train
    days, held_out = outlook.days.capitalize(), outlook.days == "validation"
    idle = columns([kilometres.min(), kilometres.max()], [problem.needs.idle[0]] * 2)
    series = [
        Series("line" if np.ptp(kilometres) else "points", idle, f"{days}, doing nothing", SLATE),
        Series("points", columns(kilometres, outlook.fixed[:, 1]), f"{days}, fixed quantities", BLUE, "square"),
        Series("points", columns(kilometres, outlook.adaptive[:, 1]), f"{days}, paper's rule", GREEN, "up"),
    ]
    if not held_out:
        caption = "There are no validation days, so these scores are on the days that the search saw."
        return Chart("Fixed quantities against the paper's rule", caption, (DISTANCE, UNMET), series)
    label = "Training, fixed quantities" if train.fixed else "Training, paper's rule"
    series.append(Series("points", columns(kilometres, outlook.run.scored.columns["unmet"]), label, INK, size=0.5))
    caption = (
        "The search saw only the training days. Part of any gap comes from the days themselves: doing nothing leaves "
        f"{train.needs.idle[0]:,.0f} bikes unmet on training days and {problem.needs.idle[0]:,.0f} on validation days."
    )
    return Chart("Training against validation", caption, (DISTANCE, UNMET), series)


def _shortage(orders: Orders, *, fixed: bool) -> Chart:
    problem = orders.outlook.problem
    need, (normal, peak) = problem.needs.need, problem.needs.weights
    left = unmet_by_station(need, orders.itineraries, problem.truck, fixed=fixed)
    cases = [
        (need, normal, "No rebalancing", GREY),
        (left, normal, f"Plan {orders.plan}", BLUE if fixed else GREEN),
        (need, peak, "No rebalancing, peak days", SLATE),
        (left, peak, f"Plan {orders.plan}, peak days", VERMILION),
    ]
    return Chart(
        "Shortage per station, " + ("with fixed quantities" if fixed else "under the paper's rule"),
        f"Stations by how many bikes they are short of their need, on the average {orders.outlook.days} day and on "
        "its peak days. Unmet demand also counts surplus bikes; this does not.",
        ("Shortage at the station (bikes)", "Stations (mean number a day)"),
        [Series("bars", _histogram(unmet, weights), label, colour) for unmet, weights, label, colour in cases],
        ticks=[*map(str, range(_MOST_SHORTAGE)), f"{_MOST_SHORTAGE}+"],
    )


def _histogram(unmet: Ints, weights: Floats) -> Floats:
    shortage = np.clip(unmet, 0, _MOST_SHORTAGE)
    stations = np.bincount(shortage.ravel(), np.tile(weights, len(unmet)), minlength=_MOST_SHORTAGE + 1)
    return columns(np.arange(_MOST_SHORTAGE + 1), stations)


def _by_trucks(run: Run, subject: str, axis: str, column: str, scale: float) -> Chart:
    trucks, values = run.scored.columns["trucks"], run.scored.columns[column] * scale
    boxes = box_rows({int(used): values[trucks == used] for used in np.unique(trucks)})
    return Chart(
        f"{subject} by number of trucks",
        "The front's plans, as the search scored them. A box holds the middle half, and its whiskers all of them.",
        ("Trucks used (number)", axis),
        [Series("boxes", boxes)],
    )


def _routes(orders: Orders) -> Chart:
    instance, itineraries = orders.instance, orders.itineraries
    places, projection = layout_of(instance)
    if projection is None:
        ways = [places[itinerary.places] for itinerary in itineraries]
        title, axes = "a diagram from the distances", ("First axis (km)", "Second axis (km)")
    else:
        ways = [projection.project(track) for track in tracks_of(itineraries, instance)]
        title = "straight from stop to stop" if instance.streets is None else f"streets {STREETS_CREDIT}"
        axes = ("East of the depot (km)", "North of the depot (km)")
    moved, stations = np.zeros(len(instance.stations)), places[1:] / 1000
    for itinerary in itineraries:
        moved[itinerary.stations] = itinerary.quantities
    series = [
        *(Series("line", way / 1000, colour=_truck_colour(truck), size=0.6) for truck, way in enumerate(ways)),
        Series("points", stations[moved == 0], "No bike moves", GREY, size=0.7),
        Series("points", stations[moved < 0], "Pickup", BLUE, "up", size=1.3),
        Series("points", stations[moved > 0], "Drop", VERMILION, "down", size=1.3),
        Series("points", places[:1] / 1000, "Depot", INK, "square", size=2),
    ]
    return Chart(f"Plan {orders.plan} ({title})", "", axes, series, to_scale=True)


def _loads(orders: Orders) -> Chart:
    series = []
    for position, itinerary in enumerate(orders.itineraries[:_MOST_PANELS]):
        reached, loads = np.append(0, itinerary.metres) / 1000, np.append(itinerary.start_load, itinerary.loads)
        steps = columns(np.repeat(reached, 2)[1:-1], np.repeat(loads, 2))
        series.append(Series("line", steps, f"Truck {itinerary.truck}", _truck_colour(position), size=0.7))
    trucks = "each truck" if len(series) == len(orders.itineraries) else f"the first {_MOST_PANELS} trucks"
    axes = ("Distance so far (km)", "On board (bikes)")
    return Chart(f"Plan {orders.plan}: the load of {trucks}", "", axes, series, stacked=bool(series))


def _truck_colour(position: int) -> str:
    return TRUCK_COLOURS[position % len(TRUCK_COLOURS)]
