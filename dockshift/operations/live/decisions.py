"""Asking the policy for orders. The board is never held meanwhile, so a hung policy holds up no view and no commit."""

import logging
import threading

from dockshift.model.city.instance import Instance
from dockshift.model.live.state import Truck
from dockshift.operations.live import orders
from dockshift.operations.live.adviser.adviser import Adviser
from dockshift.operations.live.adviser.messages import NoAdvice
from dockshift.operations.live.board import Board, goal_of
from dockshift.operations.live.keeper import Keeper
from dockshift.operations.live.roster import city_with_trucks
from dockshift.operations.live.situation import barred_for, situation_of

_PATIENCE_SECONDS = 2.0  # for which a decision waits for its turn. After that, it is left to a later tick
_MOST_QUESTIONS = 4  # for one decision

logger = logging.getLogger(__name__)


class Decisions:
    """Makes one at a time, so that each knows of the one before. `warning` says why the last one failed, if it did."""

    def __init__(self, keeper: Keeper, adviser: Adviser, *, with_recent: bool) -> None:
        self._keeper = keeper
        self._adviser = adviser
        self._with_recent = with_recent
        self._turn = threading.Lock()  # it is taken before the board
        self._briefed: tuple[Instance, list[str]] | None = None  # the city and the trucks' kinds that the adviser has
        self.warning: str | None = None

    def decide(self, number: int) -> bool:
        """Give a truck any order or quantity that it needs. Return False if the policy is busy, or fails."""
        with self._keeper.reading() as board:
            if not _is_due(board, number):
                return True
        if not self._turn.acquire(timeout=_PATIENCE_SECONDS):
            return False
        try:
            refused: set[str] = set()
            for _ in range(_MOST_QUESTIONS):
                if not self._ask(number, refused):
                    break
        except NoAdvice as error:
            self._note_failure(error)
            return False
        finally:
            self._turn.release()
        return True

    def warm(self) -> None:
        """Have the policy do its slow work now, and not during a tap."""
        if not self._turn.acquire(blocking=False):
            return
        try:
            with self._keeper.reading() as board:
                situation = situation_of(board, board.closed, with_recent=self._with_recent)
            self._brief_adviser(board)
            self._adviser.warm(situation)
        except NoAdvice as error:
            self._note_failure(error)
        finally:
            self._turn.release()

    def _ask(self, number: int, refused: set[str]) -> bool:
        """Put one question, and return whether another is called for. A station that will not do joins `refused`."""
        with self._keeper.deciding() as asked:
            if not _is_due(asked, number) or orders.settle_alone(asked, asked.truck(number)):
                return False
            truck = asked.truck(number)
            situation = situation_of(asked, barred_for(asked, truck) | refused, truck, with_recent=self._with_recent)
        self._brief_adviser(asked)
        ask = self._adviser.next_stop if goal_of(truck) is None else self._adviser.quantity
        try:
            advice = ask(situation, sorted(asked.slots).index(number))
        except NoAdvice as error:
            with self._keeper.deciding() as board:
                if _still_stands(board, asked.city, truck):
                    orders.go_without_advice(board, truck, str(error))
            raise
        self.warning = None
        with self._keeper.deciding() as board:
            if not _still_stands(board, asked.city, truck):
                return True
            station = orders.take_advice(board, truck, advice)
            if station is None:
                return False
            board.needs_replan = True
            if station in refused or len(refused) + 1 == _MOST_QUESTIONS:
                orders.leave_idle(board, board.truck(number))
            refused.add(station)
        return True

    def _brief_adviser(self, board: Board) -> None:
        kinds = [truck.kind for truck in board.trucks]
        if self._briefed != (board.city, kinds):
            self._adviser.use(city_with_trucks(board.city, kinds))
            self._briefed = (board.city, kinds)

    def _note_failure(self, error: NoAdvice) -> None:
        if str(error) != self.warning:
            logger.warning("%s", error)
        self.warning = str(error)


def _is_due(board: Board, number: int) -> bool:
    return number in board.slots and orders.needs_advice(board, board.truck(number))


def _still_stands(board: Board, city: Instance, truck: Truck) -> bool:
    """Return whether neither the city nor the truck has changed while the policy was thinking."""
    return board.city is city and truck.number in board.slots and board.truck(truck.number) is truck
