"""What each of a driver's taps does."""

from dataclasses import replace
from datetime import timedelta
from typing import Literal

from dockshift.model.city.fleet import TruckKind
from dockshift.model.city.flows import day_at
from dockshift.model.errors import InputError
from dockshift.model.live.requests import Done, Duty, Level, Load, Skip, Tap, Undo
from dockshift.model.live.state import Count, RecordedStop, Truck, Undoable
from dockshift.model.phrases import counted
from dockshift.operations.live.board import Board, claims_of, freed, goal_of, off_duty, report_key
from dockshift.simulation.shifts import shift_seconds, shift_start
from dockshift.store.live.database import GivenOrder

_EARLY_SECONDS = 3600  # a driver who starts so long before the fleet's shift is starting that shift
_LONGEST_STOP_SECONDS = 1800
_DUTY_TEXTS = {"start": "Started the shift", "break": "Took a break", "resume": "Resumed", "end": "Ended the shift"}


def apply_tap(board: Board, number: int, tap: Tap) -> None:
    """Change the board by a tap, or refuse it."""
    before = board.truck(number)
    at = board.now - tap.seconds_ago
    truck = replace(before, notice=None, last_tap=at)
    match tap:
        case Undo():
            _undo(board, truck, tap)
            return
        case Done():
            text = _done(board, truck, tap, at)
        case Skip():
            text = _skip(board, truck, tap, at)
        case Level():
            text = _level(board, truck, tap, at)
        case Load():
            text = _load(board, truck, tap)
        case Duty():
            text = _DUTY_TEXTS[tap.action]
            board.put(_after_duty(board, truck, tap, at))
            board.needs_replan = True
    board.slots[number] = replace(board.slots[number], undoable=Undoable(tap.id, text, before))


def _done(board: Board, truck: Truck, tap: Done, at: float) -> str:
    given = board.database.order(truck.number, tap.order)
    if given is None or given.station != tap.station:
        given = None
        board.position(tap.station)
    elif board.database.has_outcome(given.number, "done"):
        raise InputError(f"The stop at {board.name(tap.station)} has been confirmed already.")
    truck = _after_move(board, truck, tap)
    stop = _stop(board, truck, tap.id, tap.station, "done", given, at)
    kind = board.kinds[truck.kind].kind
    since = at - 60 * (kind.minutes_per_stop + kind.minutes_per_bike * (abs(tap.moved) + tap.broken))
    if given is not None:
        since = min(since, max(given.arrival, at - _LONGEST_STOP_SECONDS))
    _record(board, replace(stop, since=since, moved=tap.moved, broken=tap.broken))
    board.needs_replan = given is None or truck.order is None or truck.order.number != given.number
    board.put(_after_stop(board, truck, tap.station, at))
    for other in board.bound_for(tap.station, besides=truck.number):
        if goal_of(other) == tap.station and other.next_sending is None:
            board.withdraw(other, f"Truck {truck.number} has just served {stop.name}.")
    if tap.moved == 0:
        return f"Stopped at {stop.name}"
    verb = "Dropped" if tap.moved > 0 else "Picked up"
    return f"{verb} {counted(abs(tap.moved), 'bike')} at {stop.name}"


def _after_move(board: Board, truck: Truck, tap: Done) -> Truck:
    """Return the truck with its new load. If the move does not fit the load, it is the load that was wrong."""
    capacity = board.kinds[truck.kind].kind.capacity
    broken = min(truck.broken + tap.broken, capacity)
    load = max(0, min(truck.load - tap.moved, capacity - broken))
    notice = None
    if load != truck.load - tap.moved or broken != truck.broken + tap.broken:
        notice = (
            f"The stop is recorded, but it does not fit a load of {truck.load + truck.broken} "
            f"on a truck that holds {capacity}. Count the bikes on board."
        )
    return replace(truck, load=load, broken=broken, notice=notice)


def _after_stop(board: Board, truck: Truck, station: str, at: float) -> Truck:
    if truck.due_home is None:  # the tap came after the shift's end
        return replace(truck, broken=0)
    truck = replace(truck, station=station)
    if truck.sending is not None and truck.sending.station == station:
        truck = replace(truck, sending=None)
    if truck.status in ("break", "out"):
        return truck
    if truck.order is None or truck.order.stop.station == station:
        return freed(truck)
    # It keeps its order, but now comes from elsewhere and with another load.
    goal = board.position(truck.order.stop.station) + 1
    stop = replace(truck.order.stop, arrival=at + board.drive_seconds(truck, board.place(truck), goal))
    return replace(truck, order=replace(truck.order, stop=stop, seen_level=None))


def _skip(board: Board, truck: Truck, tap: Skip, at: float) -> str:
    given = board.database.order(truck.number, tap.order)
    if given is None:
        raise InputError(f"This truck has had no order {tap.order}.")
    if any(board.database.has_outcome(given.number, outcome) for outcome in ("done", "skipped")):
        raise InputError(f"The stop at {board.name(given.station)} has been confirmed or skipped already.")
    _record(board, _stop(board, truck, tap.id, given.station, "skipped", given, at))
    if truck.order is not None and truck.order.stop.station == given.station:
        truck = freed(truck)
    board.put(truck)
    board.needs_replan = True
    return f"Skipped {board.name(given.station)}"


def _stop(
    board: Board,
    truck: Truck,
    tap: str,
    station: str,
    outcome: Literal["done", "skipped"],
    given: GivenOrder | None,
    at: float,
) -> RecordedStop:
    """Return a stop at which nothing moved."""
    lat, lon = board.point(station)
    return RecordedStop(
        truck=truck.number,
        tap=tap,
        time=at,
        since=at,
        station=station,
        name=board.name(station),
        lat=lat,
        lon=lon,
        outcome=outcome,
        order_number=None if given is None else given.number,
        ordered=None if given is None else given.quantity,
        moved=0,
        broken=0,
        load=truck.load,
    )


def _record(board: Board, stop: RecordedStop) -> None:
    board.database.add_stop(stop)
    board.database.mark_changed(day_at(stop.time, board.zone))
    board.reports.append(stop)


def _level(board: Board, truck: Truck, tap: Level, at: float) -> str:
    board.position(tap.station)
    count = Count(truck.number, tap.id, at, tap.station, tap.bikes, tap.broken)
    board.database.add_count(count)
    board.reports.append(count)
    order = truck.order
    if order is not None and order.stop.station == tap.station:  # so the truck is there
        stop = replace(order.stop, arrival=min(order.stop.arrival, at))
        order = replace(order, stop=stop, holds_from=at, seen_level=None)
        truck = replace(truck, station=tap.station, order=order)
    board.put(truck)
    return f"Counted {counted(tap.bikes, 'bike')} at {board.name(tap.station)}"


def _load(board: Board, truck: Truck, tap: Load) -> str:
    broken = truck.broken if tap.broken is None else tap.broken
    truck = replace(truck, load=tap.bikes, broken=broken)
    if board.room(truck) < 0:
        capacity = board.kinds[truck.kind].kind.capacity
        raise InputError(f"This truck holds {capacity}, so it cannot have {tap.bikes} working and {broken} broken.")
    if truck.order is not None:
        truck = replace(truck, order=replace(truck.order, seen_level=None))
    elif truck.status in ("waiting", "home"):
        truck = freed(truck)
    board.put(truck)
    board.needs_replan = True
    return f"Counted {counted(tap.bikes, 'bike')} on the truck"


def _after_duty(board: Board, truck: Truck, tap: Duty, at: float) -> Truck:
    if tap.action == "end":
        return off_duty(truck)
    if truck.status == "out":
        raise InputError("This truck is out of service. Ask the dispatcher to put it back.")
    if tap.action == "start" and (truck.due_home is None or truck.due_home <= at):
        due_home = _shift_end(board, board.kinds[truck.kind].kind, at)
        return freed(replace(truck, station=None, sending=None, due_home=due_home))
    if truck.status == "off":
        raise InputError("The shift has not started.")
    if tap.action == "break":
        sending = truck.sending or truck.next_sending
        return replace(truck, status="break", order=None, sending=sending, why_idle=None)
    if truck.status == "break":
        return freed(truck)
    return truck


def _shift_end(board: Board, kind: TruckKind, at: float) -> float:
    length = shift_seconds(kind)
    if kind.start_time:
        today = day_at(at, board.zone)
        for days in (1, 0, -1):
            start = shift_start(kind, today + timedelta(days), board.zone.key)
            if start - _EARLY_SECONDS <= at < start + length:
                return start + length
    return at + length


def _undo(board: Board, truck: Truck, tap: Undo) -> None:
    slot = board.slots[truck.number]
    if slot.undoable is None or slot.undoable.id != tap.tap:
        raise InputError("Only the last tap can be taken back, and only once.")
    if stop := board.database.take_back(truck.number, tap.tap):
        board.database.mark_changed(day_at(stop.time, board.zone))
    board.taken_back.append(report_key(truck.number, tap.tap))
    board.needs_replan = True
    restored = _with_later_commands(replace(slot.undoable.before, last_tap=truck.last_tap), truck)
    board.slots[truck.number] = replace(slot, truck=restored, undoable=None)
    for station in claims_of(restored):
        if others := board.bound_for(station, besides=truck.number):
            board.withdraw(restored, f"Truck {others[0].number} is now going to {board.name(station)}.")
    if restored.next_sending is None:
        for later in board.database.stops(slot.truck.last_tap or board.now):
            if later.outcome == "done" and later.station == goal_of(restored) and later.truck != truck.number:
                board.withdraw(restored, f"Truck {later.truck} has served {later.name} since.")


def _with_later_commands(earlier: Truck, truck: Truck) -> Truck:
    """Return a truck as it was before a tap, but for what the dispatcher has done to it since."""
    if truck.status == "out":
        return replace(earlier, status="out", order=None, sending=None, why_idle=None, notice=truck.notice)
    if earlier.status == "out":
        earlier = off_duty(freed(earlier)) if earlier.due_home is None else replace(freed(earlier), notice=None)
    sending = truck.next_sending
    if sending is None or earlier.status == "off" or sending.station == goal_of(earlier):
        return earlier
    if earlier.status in ("waiting", "home"):
        earlier = freed(earlier)
    return replace(earlier, sending=sending)  # it follows any order that comes back
