"""The trucks and their crews."""

from typing import Literal, Self

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, model_validator

from dockshift.model.limits import MAX_BIKES, MAX_TRUCKS
from dockshift.model.validated import Validated


class Fleet(Validated):
    """Identical trucks of `capacity` bikes, based at one depot.

    `start_load` is the bikes on board at the depot, or "best": the most useful load for each route and scenario.
    """

    trucks: int = Field(ge=1, le=MAX_TRUCKS)
    capacity: int = Field(ge=1, le=MAX_BIKES)
    start_load: NonNegativeInt | Literal["best"] = 0
    shift_minutes: PositiveFloat | None = None
    speed_kmh: PositiveFloat | None = None
    minutes_per_stop: NonNegativeFloat = 0.0
    minutes_per_bike: NonNegativeFloat = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.start_load != "best" and self.start_load > self.capacity:
            raise ValueError(f"start_load = {self.start_load} is more than a truck's capacity of {self.capacity}.")
        if self.shift_minutes is not None and self.speed_kmh is None:
            raise ValueError("shift_minutes needs speed_kmh, to turn a route's distance into time.")
        return self
