"""What the adviser and the policy's process say to each other."""

from datetime import datetime
from typing import Literal, NamedTuple

from dockshift.model.arrays import Bools, Ints
from dockshift.model.forecast import HourlyRiders
from dockshift.model.policy import TruckOrder, TruckState
from dockshift.model.timed_route import TimedStop


class Situation(NamedTuple):
    """The part of a `CityState` that changes from one decision to the next."""

    time: datetime  # in the city's time zone
    levels: Ints
    trucks: tuple[TruckState, ...]
    closed: Bools | None = None
    recent: HourlyRiders | None = None


class Advice(NamedTuple):
    """What a policy would have a truck do. It is not cut down to what the truck, station or time allow."""

    order: TruckOrder
    quantity: int = 0  # to drop at the order's station, negative to pick up
    likely: tuple[TimedStop, ...] = ()  # the stops after that one, or after the wait


class NoAdvice(Exception):  # noqa: N818
    """The policy made no decision. The message is a sentence for drivers and dispatchers, with the cause."""


class Question(NamedTuple):
    """It is answered with None once the policy is ready, and then with any `Advice`. `NoAdvice` ends it early."""

    about: Literal["next_stop", "quantity", "nothing"]
    situation: Situation | None = None
    truck: int = 0
    replan: bool = False
