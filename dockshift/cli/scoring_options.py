"""The flags that `solve` and `evaluate` share. Their defaults live in the settings, so here each is None."""

from typing import Annotated, Any

import typer


def flag(panel: str, text: str, metavar: str | None = None) -> Any:
    """Return an option that is listed under `panel` in the help."""
    return typer.Option(help=text, metavar=metavar, rich_help_panel=panel, show_default=False)


_SCORING = "Scoring"
_FLEET = "Fleet (in place of the instance's)"

Seed = Annotated[int | None, flag(_SCORING, "Fixes everything random. Default 0.")]
Scenarios = Annotated[str | None, flag(_SCORING, "Draw N scenarios. Default: all training days.", "N|all")]
Sampling = Annotated[str | None, flag(_SCORING, "Draw whole days (default) or station by station.", "days|stations")]
Robustness = Annotated[
    str | None, flag(_SCORING, "The peak: the busiest days (default), or each station's percentile.", "days|stations")
]
Percentile = Annotated[float | None, flag(_SCORING, "Where the peak begins, from 0 to 100. Default 90.")]
Recourse = Annotated[
    str | None, flag(_SCORING, "Trucks adapt to each scenario, or keep to fixed quantities.", "adaptive|fixed")
]
Trucks = Annotated[int | None, flag(_FLEET, "The number of trucks.")]
Capacity = Annotated[int | None, flag(_FLEET, "Bikes that a truck holds.")]
StartLoad = Annotated[str | None, flag(_FLEET, "Bikes on board at the depot.", "N|best")]
ShiftMinutes = Annotated[float | None, flag(_FLEET, "The longest that a route may last.")]
SpeedKmh = Annotated[float | None, flag(_FLEET, "Driving speed.")]
MinutesPerStop = Annotated[float | None, flag(_FLEET, "Time at each stop.")]
MinutesPerBike = Annotated[float | None, flag(_FLEET, "Time to handle one bike.")]
