"""When a truck needs the policy, and how its advice becomes an order."""

from dataclasses import replace

from dockshift.model.live.state import Order, PlannedStop, Truck
from dockshift.model.timed_route import TimedStop
from dockshift.operations.live.adviser.messages import Advice
from dockshift.operations.live.board import Board, goal_of, off_duty
from dockshift.operations.live.situation import barred_for

FORGOTTEN_SECONDS = 2 * 3600  # after a truck was due home and after its last tap, its shift ends by itself
RETRY_SECONDS = 30  # after the policy failed
IDLE_SECONDS = 120  # after it named only stations that will not do

# A quantity holds from this long before the arrival, or from this share of the drive if that is longer.
_HOLD_SECONDS = 60
_HOLD_SHARE = 0.2
_OUT_OF_TIME = "There is no time for another stop."
_NO_WORK = "No station needs this truck just now."


def review(board: Board) -> None:
    """End forgotten shifts, and withdraw the stops at stations that can no longer be served."""
    for truck in board.trucks:
        goal = goal_of(truck)
        if truck.due_home is not None and board.now >= max(truck.due_home, truck.last_tap or 0) + FORGOTTEN_SECONDS:
            ended = replace(off_duty(truck), notice="The last shift was not ended, so it ended by itself.")
            board.slots[truck.number] = replace(board.slots[truck.number], truck=ended, undoable=None)
        elif goal is not None and (why := _why_useless(board, truck, goal)):
            board.withdraw(truck, why)
            board.needs_replan = True


def _why_useless(board: Board, truck: Truck, goal: str) -> str | None:
    if goal not in board.city.stations.index:
        return f"Station {goal} is no longer in the city."
    if goal in board.closed:
        return f"The dispatcher has closed {board.name(goal)}."
    if truck.next_sending is None and not board.levels.in_service[board.position(goal)]:
        return f"{board.name(goal)} is out of service."
    return None


def needs_advice(board: Board, truck: Truck) -> bool:
    """Return whether a truck lacks an order, or has one whose quantity is out of date."""
    order = truck.order
    if order is None:
        return truck.status == "waiting" and board.now >= truck.waits_until
    if order.seen_level is None:
        return True
    return board.now < order.holds_from and order.seen_level != board.level(order.stop.station)


def settle_alone(board: Board, truck: Truck) -> bool:
    """Decide what needs no policy, and return whether that was all."""
    sending = truck.next_sending
    if sending is not None and sending.quantity is not None:
        board.put(_with_order(board, truck, sending.station, sending.quantity, ()))
    elif goal_of(truck) is not None:
        return False
    elif _spare_seconds(board, truck) <= 0:
        board.put(_sent_home(truck, _OUT_OF_TIME))
    elif truck.load == 0 and board.room(truck) == 0:
        board.put(
            _sent_home(truck, "The truck is full of broken bikes. Leave them at the depot, and correct the load.")
        )
    else:
        return False
    return True


def take_advice(board: Board, truck: Truck, advice: Advice) -> str | None:
    """Follow the policy as far as the truck and the station allow. Return a station that turns out not to do."""
    goal = goal_of(truck)
    if goal is not None:
        return _take_quantity(board, truck, goal, advice)
    if advice.order.station is None:
        board.put(_without_stop(board, truck, advice))
        return None
    station = board.city.stations.ids[advice.order.station]
    if station in barred_for(board, truck) or _possible(board, truck, station, advice.quantity) == 0:
        return station
    if not _has_time_for(board, truck, station):
        board.put(_sent_home(truck, _OUT_OF_TIME))
        return None
    board.put(_with_order(board, truck, station, advice.quantity, advice.likely))
    return None


def go_without_advice(board: Board, truck: Truck, cause: str) -> None:
    """Keep a truck to the stop that it has, or have it wait until the policy is asked again."""
    goal = goal_of(truck)
    if goal is None:
        board.put(replace(truck, waits_until=board.now + RETRY_SECONDS, why_idle=f"{cause} It will be asked again."))
    elif truck.order is None:
        truck = replace(truck, notice=f"{cause} Move what {board.name(goal)} needs, and enter the number.")
        board.put(_with_order(board, truck, goal, 0, ()))
    else:
        board.put(_with_order(board, truck, goal, truck.order.stop.quantity, ()))


def leave_idle(board: Board, truck: Truck) -> None:
    """Have a truck wait a little, since the policy finds nothing that it can do."""
    board.put(replace(truck, waits_until=board.now + IDLE_SECONDS, why_idle=_NO_WORK))


def _take_quantity(board: Board, truck: Truck, goal: str, advice: Advice) -> str | None:
    if truck.next_sending is None and _possible(board, truck, goal, advice.quantity) == 0:
        board.withdraw(truck, f"This truck has nothing left to move at {board.name(goal)}.")
        return goal
    board.put(_with_order(board, truck, goal, advice.quantity, advice.likely))
    return None


def _without_stop(board: Board, truck: Truck, advice: Advice) -> Truck:
    wait_minutes = advice.order.wait_minutes
    if wait_minutes is None:
        return _sent_home(truck, "There is no more work for this shift.")
    seconds = min(max(60 * wait_minutes, 1), _spare_seconds(board, truck))
    why = _NO_WORK
    if advice.likely:
        station = board.city.stations.ids[advice.likely[0].station]
        why = f"It is too early for the likely next stop, {board.name(station)}."
    return replace(truck, waits_until=board.now + seconds, why_idle=why)


def _sent_home(truck: Truck, why: str) -> Truck:
    return replace(truck, status="home", why_idle=why)


def _with_order(board: Board, truck: Truck, station: str, wanted: int, likely: tuple[TimedStop, ...]) -> Truck:
    """Return the truck with a new order, or with a new quantity in the order that it has."""
    ids = board.city.stations.ids
    level = board.level(station)
    stop = PlannedStop(station, _possible(board, truck, station, wanted), level, board.arrival(truck, station))
    after = tuple(PlannedStop(ids[one.station], one.quantity, one.level, one.arrival) for one in likely)
    if truck.order is not None:
        return replace(truck, order=replace(truck.order, stop=stop, seen_level=level, likely=after))
    holds_from = stop.arrival - max(_HOLD_SECONDS, _HOLD_SHARE * (stop.arrival - board.now))
    order = Order(board.database.next_order_number(), stop, holds_from, level, after, truck.sending)
    return replace(truck, status="driving", order=order, sending=None, why_idle=None)


def _possible(board: Board, truck: Truck, station: str, wanted: int) -> int:
    """Return as much of a move as can be made. A dispatcher's own number overrules the feed, which may be wrong."""
    quantity = max(-board.room(truck), min(wanted, truck.load))
    if truck.next_sending is not None and truck.next_sending.quantity is not None:
        return quantity
    level = board.level(station)
    return max(-level, min(quantity, board.docks(station) - level))


def _spare_seconds(board: Board, truck: Truck) -> float:
    """Return how long a truck can stay where it is, and still be home in time."""
    assert truck.due_home is not None
    return truck.due_home - board.now - board.drive_seconds(truck, board.place(truck), board.kinds[truck.kind].depot)


def _has_time_for(board: Board, truck: Truck, station: str) -> bool:
    assert truck.due_home is not None
    crew = board.kinds[truck.kind]
    home = board.drive_seconds(truck, board.position(station) + 1, crew.depot)
    return board.arrival(truck, station) + 60 * crew.kind.minutes_per_stop + home <= truck.due_home + 1
