"""What tonight's trucks cost, what they are expected to gain, and why any stays at home."""

from typing import NamedTuple

from dockshift.evaluation.base_schedule import BaseSchedule
from dockshift.model.aim import as_contract, value_of_rider
from dockshift.model.city.crews import crews_of
from dockshift.model.city.instance import Instance
from dockshift.model.money import has_costs, shift_cost
from dockshift.model.phrases import some
from dockshift.model.timed_route import TimedRoute

DECLINED = "declined"  # the key in a timed night's record for the routes that were planned, but did not pay


class Declined(NamedTuple):
    """A route that was left out once it had been replayed."""

    truck: int  # from 1
    worth: float  # of what it saves besides the other trucks, in money
    cost: float


class Money(NamedTuple):
    """A night's accounts."""

    cost: float
    gain: float | None  # an estimate, if riders have a value
    line: str


def night_money(schedule: BaseSchedule, riders_saved: float) -> Money | None:
    """Return the accounts of a night that has costs or a contract."""
    settings = schedule.run.settings
    contract = as_contract(settings.get("contract"))
    value = settings.get("rider_value")
    trucks_cost = has_costs(schedule.instance.fleet)
    if contract is None and not trucks_cost:
        return None
    cost = _night_cost(schedule)
    if contract is None and value is None:
        advice = "It is only reported. Give --rider-value to leave out work that costs more than it saves."
        return Money(cost, None, f"Cost: {_money(cost)}. {advice}")
    value = value_of_rider(contract, value)
    gain = value * riders_saved - cost
    parts = f"riders at {_money(value)} each"
    if contract is not None:
        scores = schedule.run.record["summary"]
        gain += scores["idle_penalty"] - scores["fixed_penalty"]
        parts += f", and penalties of {_money(scores['fixed_penalty'])} in place of {_money(scores['idle_penalty'])}"
    sentences = [f"Estimated gain: {_money(gain)}, with {parts}."]
    if trucks_cost:
        sentences = [f"Cost: {_money(cost)}.", *sentences, *_at_home(schedule)]
    return Money(cost, gain, " ".join(sentences))


def route_cost(city: Instance, route: TimedRoute) -> float:
    """Return what a route from the depot costs, if its truck leaves just in time for the first stop."""
    crew = crews_of(city)[route.truck]
    places = [crew.depot, *(stop.station + 1 for stop in route.stops), crew.depot]
    legs = city.distances[places[:-1], places[1:]].astype(float)
    first, last = route.stops[0], route.stops[-1]
    last_stop = crew.kind.minutes_per_stop + crew.kind.minutes_per_bike * abs(last.quantity)
    minutes = (last.arrival - first.arrival) / 60 + last_stop + (legs[0] + legs[-1]) * crew.minutes_per_metre
    return shift_cost(crew.kind, float(minutes), float(legs.sum()))


def _night_cost(schedule: BaseSchedule) -> float:
    if schedule.run.timed_routes is not None:
        return sum((route_cost(schedule.instance, route) for route in schedule.run.timed_routes), 0.0)
    costs = (shift_cost(schedule.kind(one), one.route.minutes, one.route.metres) for one in schedule.itineraries)
    return float(sum(costs))


def _at_home(schedule: BaseSchedule) -> list[str]:
    declined = [Declined(**route) for route in schedule.run.record.get(DECLINED, ())]
    reasons = [
        f"Truck {route.truck} stays at home: its route would cost {_money(route.cost)}, "
        f"and save about {_money(route.worth)}."
        for route in declined
    ]
    accounted = {one.truck for one in schedule.itineraries} | {route.truck for route in declined}
    if idle := [str(truck) for truck in range(1, schedule.instance.fleet.trucks + 1) if truck not in accounted]:
        who = f"Truck {idle[0]} stays" if len(idle) == 1 else f"Trucks {some(idle)} stay"
        reasons.append(f"{who} at home: no route was found that both pays for itself and meets --min-truck-saving.")
    return reasons


def _money(amount: float) -> str:
    if abs(amount) >= 100:
        return f"{amount:,.0f}"
    return f"{amount:,.2f}".removesuffix(".00")
