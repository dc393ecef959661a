"""The parameters of the built-in policies. Those that `solve` has too mean the same there."""

from typing import Any, Literal, Self

from pydantic import (
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)

from dockshift.model.aim import CONTRACT, ContractSetting, RiderValue, aimed_at, value_of_rider
from dockshift.model.settings import USUAL, ForecastChoice, Holidays
from dockshift.model.validated import Validated


class ReactiveSettings(Validated):
    """The policy `reactive`."""

    margin: float = Field(0.1, ge=0, le=0.5)  # a station needs a truck within this share of empty, or of full
    target: float = Field(0.5, ge=0, le=1)  # the share of its docks to fill
    min_bikes: PositiveInt = 3  # to move, or the stop is not made
    wait_minutes: PositiveFloat = 5.0


class ForecastSettings(Validated):
    """What a station's level is expected to cost."""

    forecast: ForecastChoice = USUAL
    holidays: Holidays = None
    half_life: PositiveFloat = 28.0  # days
    min_days: NonNegativeInt = 8
    return_weight: float = Field(1.0, ge=0, le=100)
    fade_hours: PositiveFloat = 48.0  # a rider so much later counts 1 / e
    bunching: float = Field(0.25, ge=0, le=10)
    aim: Literal["riders", "contract"] = "riders"
    contract: ContractSetting = None  # read only if it is the aim
    rider_value: RiderValue = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.aim == CONTRACT:
            aimed_at(self.contract)
        return self

    @property
    def rider_unmet(self) -> float:
        """What one rider adds to what is aimed at. Under a contract, that is money."""
        return value_of_rider(self.contract, self.rider_value) if self.aim == CONTRACT else 1.0

    @model_serializer(mode="wrap")
    def _without_unread(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Store the aim and its money only where they count, so that all else is stored as it always was."""
        unread = set() if self.aim == CONTRACT else {"aim", "contract"}
        if self.rider_value is None:
            unread.add("rider_value")
        return {name: value for name, value in dump(self).items() if name not in unread}


class RouteSettings(ForecastSettings):
    """The search for a timed route."""

    beam: int = Field(1, ge=1, le=100)
    shortlist: int = Field(48, ge=2, le=1_000)
    min_stop_saving: NonNegativeFloat = 0.02


class LookaheadSettings(RouteSettings):
    """The policy `lookahead`."""

    horizon_minutes: float = Field(120.0, ge=5, le=1_440)


class SheetsSettings(RouteSettings):
    """The policy `sheets`, and `tonight` with `timed`."""

    beam: int = Field(4, ge=1, le=100)
    shortlist: int = Field(160, ge=2, le=1_000)
    min_stop_saving: NonNegativeFloat = 0.1
    rule: Literal["quantity", "level", "within"] = "quantity"
