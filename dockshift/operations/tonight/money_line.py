"""What tonight's trucks cost, what they are expected to gain, and why any stays at home."""

from typing import NamedTuple

from dockshift.evaluation.base_schedule import BaseSchedule
from dockshift.model.city.crews import crews_of
from dockshift.model.city.instance import Instance
from dockshift.model.money import shift_cost
from dockshift.model.phrases import some
from dockshift.model.timed_route import TimedRoute

DECLINED = "declined"  # the key in a timed night's record for the routes that were planned, but did not pay


class Declined(NamedTuple):
    """A route that was left out once it had been replayed."""

    truck: int  # from 1
    saved: float  # riders, besides those that the other trucks save
    cost: float


def money_summary(schedule: BaseSchedule, saved: float) -> tuple[dict[str, float | None], str]:
    """Return the cost and the estimated gain, which is None without a rider's value, and the line that gives them."""
    cost = night_cost(schedule)
    value = schedule.run.settings.get("rider_value")
    if not value:
        advice = "It is only reported. Give --rider-value to leave out work that costs more than it saves."
        return {"cost": cost, "gain": None}, f"Cost: {_money(cost)}. {advice}"
    gain = value * saved - cost
    line = f"Cost: {_money(cost)}. Estimated gain: {_money(gain)}, after riders worth {_money(value * saved)}."
    return {"cost": cost, "gain": gain}, " ".join([line, *_at_home(schedule, value)])


def night_cost(schedule: BaseSchedule) -> float:
    """Return what the trucks cost from when they leave their depots, which may be after their shifts start."""
    cost = 0.0
    for itinerary in schedule.itineraries:
        away = itinerary.route.minutes - schedule.waits(itinerary)[0]
        cost += shift_cost(schedule.kind(itinerary), float(away), float(itinerary.route.metres))
    return cost


def route_cost(city: Instance, route: TimedRoute) -> float:
    """Return what a route from the depot costs, if its truck leaves just in time for the first stop."""
    crew = crews_of(city)[route.truck]
    places = [crew.depot, *(stop.station + 1 for stop in route.stops), crew.depot]
    legs = city.distances[places[:-1], places[1:]].astype(float)
    first, last = route.stops[0], route.stops[-1]
    last_stop = crew.kind.minutes_per_stop + crew.kind.minutes_per_bike * abs(last.quantity)
    minutes = (last.arrival - first.arrival) / 60 + last_stop + (legs[0] + legs[-1]) * crew.minutes_per_metre
    return shift_cost(crew.kind, float(minutes), float(legs.sum()))


def _at_home(schedule: BaseSchedule, value: float) -> list[str]:
    declined = [Declined(**route) for route in schedule.run.record.get(DECLINED, ())]
    reasons = [
        f"Truck {route.truck} stays at home: its route would cost {_money(route.cost)}, and save riders worth "
        f"about {_money(value * max(route.saved, 0))}."
        for route in declined
    ]
    accounted = {one.truck for one in (*schedule.itineraries, *declined)}
    if idle := [str(truck) for truck in range(1, schedule.instance.fleet.trucks + 1) if truck not in accounted]:
        who = f"Truck {idle[0]} stays" if len(idle) == 1 else f"Trucks {some(idle)} stay"
        reasons.append(f"{who} at home: no route was found that both pays for itself and meets --min-truck-saving.")
    return reasons


def _money(amount: float) -> str:
    return f"{amount:,.0f}" if abs(amount) >= 100 else f"{amount:,.2f}"
