"""A driver's taps and a dispatcher's commands. Stations go by their ids, and trucks by their numbers, from 1."""

from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field

from dockshift.model.limits import MAX_LEVEL

Bikes = Annotated[int, Field(ge=0, le=MAX_LEVEL)]


class _Request(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, use_attribute_docstrings=True)

    id: str = Field(min_length=1, max_length=64)
    """Any text that is new for each request. One that is sent again with the same id counts once."""


class _Tap(_Request):
    seconds_ago: float = Field(0, ge=0, le=7 * 86_400)
    """How long it waited for a signal."""


class Done(_Tap):
    """A stop was made. It is recorded even if its order has been withdrawn since."""

    action: Literal["done"]
    station: str
    order: int | None = None
    """The order's number, or null for a stop that was not ordered."""
    moved: int = Field(ge=-MAX_LEVEL, le=MAX_LEVEL)
    """The bikes dropped, negative for a pickup."""
    broken: Bikes = 0
    """The broken bikes taken on board besides."""


class Skip(_Tap):
    """The station cannot be reached."""

    action: Literal["skip"]
    order: int


class Level(_Tap):
    """What the driver counts at a station, before moving any bike."""

    action: Literal["level"]
    station: str
    bikes: Bikes
    """The working bikes."""
    broken: Bikes | None = None


class Load(_Tap):
    """What the driver counts on the truck."""

    action: Literal["load"]
    bikes: Bikes
    """The working bikes."""
    broken: Bikes | None = None


class Duty(_Tap):
    """Start the shift, take a break, resume after it, or end the shift."""

    action: Literal["start", "break", "resume", "end"]


class Undo(_Tap):
    """Take back the truck's last tap."""

    action: Literal["undo"]
    tap: str
    """The id of that tap."""


Tap = Annotated[Done | Skip | Level | Load | Duty | Undo, Field(discriminator="action")]


class Send(_Request):
    """Send a truck to a station next."""

    action: Literal["send"]
    truck: int
    station: str
    quantity: int | None = Field(None, ge=-MAX_LEVEL, le=MAX_LEVEL)
    """The bikes to drop, negative to pick up. With null, the policy says."""


class StationCommand(_Request):
    """Close a station to trucks, or open it again."""

    action: Literal["close", "open"]
    station: str


class TruckCommand(_Request):
    """Take a truck out of service, put it back, or renew its link, so that the old one stops working."""

    action: Literal["take_out", "put_back", "renew"]
    truck: int


class AddTruck(_Request):
    """Add a truck of one of the fleet's kinds, at its depot."""

    action: Literal["add"]
    kind: str | None = None
    """By default, the first."""


Command = Annotated[Send | StationCommand | TruckCommand | AddTruck, Field(discriminator="action")]
