"""A route that keeps to a clock. Unlike a plan's, it starts anywhere with any load, and may return to a station."""

from typing import NamedTuple


class TimedStop(NamedTuple):
    """A visit to come."""

    station: int
    quantity: int  # bikes to drop, negative to pick up
    arrival: float  # seconds since 1970. The truck may have to wait before it sets off, so as not to be early
    level: int  # the bikes that are expected there on arrival


class TimedRoute(NamedTuple):
    """One truck's stops. After the last, it goes home."""

    truck: int  # from 0
    start: float  # when it is free to go, in seconds since 1970
    start_load: int
    stops: tuple[TimedStop, ...]
    saved: float  # the riders that the stops are expected to save, by weight, with later ones counting less
