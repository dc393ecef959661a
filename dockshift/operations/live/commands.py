"""What each of a dispatcher's commands does."""

from dataclasses import replace

from dockshift.model.errors import InputError, unknown_name
from dockshift.model.live.requests import AddTruck, Command, Send, StationCommand, TruckCommand
from dockshift.model.live.state import Sending
from dockshift.operations.live.board import Board, freed
from dockshift.operations.live.roster import new_slot
from dockshift.store.live.database import new_secret

MAX_ADDED_TRUCKS = 100


def apply_command(board: Board, command: Command) -> None:
    """Change the board by a command, or refuse it."""
    match command:
        case TruckCommand(action="renew"):
            board.truck(command.truck)
            board.slots[command.truck] = replace(board.slots[command.truck], secret=new_secret())
            return
        case TruckCommand(action="take_out"):
            _take_out(board, command.truck)
        case TruckCommand():
            _put_back(board, command.truck)
        case Send():
            _send(board, command)
        case StationCommand(action="close"):
            board.position(command.station)
            board.closed |= {command.station}
        case StationCommand():
            board.position(command.station)
            board.closed -= {command.station}
        case AddTruck():
            _add(board, command.kind)
    board.adapt()


def _take_out(board: Board, number: int) -> None:
    notice = "The dispatcher has taken this truck out of service."
    board.put(replace(board.truck(number), status="out", order=None, sending=None, why_idle=None, notice=notice))


def _put_back(board: Board, number: int) -> None:
    truck = board.truck(number)
    if truck.status != "out":
        return
    truck = replace(truck, status="off", notice="The dispatcher has put this truck back in service.")
    board.put(truck if truck.due_home is None else freed(truck))


def _send(board: Board, command: Send) -> None:
    truck = board.truck(command.truck)
    docks = board.docks(command.station)
    name = board.name(command.station)
    if truck.status == "off":
        raise InputError(f"Truck {truck.number} is off duty. Its driver has to start the shift first.")
    if truck.status == "out":
        raise InputError(f"Truck {truck.number} is out of service. Put it back first.")
    if command.station in board.closed:
        raise InputError(f"{name} is closed. Open it first.")
    if command.quantity is not None:
        most_dropped = min(truck.load, docks)
        most_taken = min(board.room(truck), docks)
        if not -most_taken <= command.quantity <= most_dropped:
            raise InputError(f"Truck {truck.number} can drop at most {most_dropped} there, or pick up {most_taken}.")
    for other in board.bound_for(command.station, besides=truck.number):
        board.withdraw(other, f"The dispatcher has sent truck {truck.number} to {name} instead.")
    sending = Sending(command.station, command.quantity)
    truck = replace(truck, sending=sending, notice=f"The dispatcher sends you to {name}.")
    board.put(truck if truck.status == "break" else freed(truck))


def _add(board: Board, kind: str | None) -> None:
    if kind is None:
        kind = next(iter(board.kinds))
    if kind not in board.kinds:
        raise unknown_name("kind of truck", kind[:80], board.kinds)
    if sum(truck.is_added for truck in board.trucks) >= MAX_ADDED_TRUCKS:
        raise InputError(f"At most {MAX_ADDED_TRUCKS} trucks can be added. Put more in the fleet file.")
    slot = new_slot(board.slots, board.kinds[kind], is_added=True)
    board.slots[slot.truck.number] = slot
