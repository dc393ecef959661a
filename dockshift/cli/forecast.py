"""`dockshift forecast`."""

from pathlib import Path
from typing import Annotated

import typer

from dockshift.cli.options import flag, switch

_TODAY = "The rest of today"


def forecast(
    instance: Annotated[
        Path | None, typer.Argument(help="The instance folder. It is never changed. Default: the synthetic city.")
    ] = None,
    *,
    date: Annotated[str, flag("DATE", "The day to forecast, as YYYY-MM-DD. Only earlier days are learnt from.")],
    out: Annotated[
        Path, flag("FILE", "A page, as .html, or a table, as .csv or .xlsx. The last keeps an id such as 007 as text.")
    ],
    weather: Annotated[
        list[str] | None,
        flag(
            "FILE|met.no",
            "The day's weather: a table, a saved reply, or met.no to fetch it. Repeatable. Default: the instance's.",
        ),
    ] = None,
    events: Annotated[
        list[Path] | None, flag("FILE", "A table of stations, hours and extra departures or returns. Repeatable.")
    ] = None,
    holidays: Annotated[
        list[str] | None,
        flag("REGION|DATES", "Days that count as weekend: a region's, as NO or US-MA, or dates. Repeatable."),
    ] = None,
    forecast: Annotated[
        str, flag("NAME", "The forecaster: learned, usual, or your own function, as file.py:name.")
    ] = "learned",
    daily: Annotated[bool, switch("--daily", "Give each station one row, with the ranges of its totals.")] = False,
    trips: Annotated[list[Path] | None, flag("PATH", "A log of the day's trips so far. Repeatable.", _TODAY)] = None,
    now: Annotated[
        str | None, flag("HH:MM", "The local time that --trips runs to. The forecast begins with that hour.", _TODAY)
    ] = None,
) -> None:
    """Forecast each station's departures and returns in each hour of a day, with 80% ranges."""
    from dockshift.operations.forecast.forecast import forecast_demand

    frame = forecast_demand(
        instance,
        date,
        out=out,
        weather=weather,
        events=events,
        holidays=holidays,
        forecast=forecast,
        daily=daily,
        trips=trips,
        now=now,
    )
    typer.echo("\n".join([*frame.attrs["lines"], f"The forecast is in {out}."]))
