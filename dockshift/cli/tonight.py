"""`dockshift tonight`."""

import sys
from contextlib import nullcontext
from pathlib import Path
from typing import Annotated

import typer

from dockshift.cli import options
from dockshift.cli.feed_options import Header, parse_headers
from dockshift.cli.options import flag, switch
from dockshift.cli.progress import progress_bar


def tonight(
    instance: Annotated[Path, typer.Argument(help="The instance folder. It is never changed.")],
    status: Annotated[
        str, flag("FILE|URL", "A GBFS feed or its station_status, or a table of the bikes at each station.")
    ],
    out: options.Out,
    date: Annotated[
        str | None,
        flag(
            "DATE",
            "The day to plan for, as YYYY-MM-DD. Default: the one that begins at the next 04:00 or, with --timed, "
            "that of the coming shift.",
        ),
    ] = None,
    start: options.Start = None,
    timed: Annotated[
        bool,
        switch(
            "--timed",
            "Plan for the levels expected on arrival, by night or by day. It needs a start and a shift. --iterations, "
            "--seconds, --workers and --ray then have no effect.",
        ),
    ] = False,
    max_age: Annotated[float, flag("MINUTES", "Refuse a status that is older than this.")] = 60,
    allow_stale: Annotated[bool, switch("--allow-stale", "Use the status whatever its age.")] = False,
    header: Header = None,
    column: options.ColumnFlag = None,
    date_order: options.DateOrder = None,
    system: options.System = None,
    *,
    fleet: options.FleetFlags,
    visits: options.VisitFlags,
    budget: options.BudgetFlags,
    weights: options.WeightFlags,
    money: options.MoneyFlags,
    demand: options.ForecastFlags,
    platform: options.PlatformFlags,
) -> None:
    """Plan the coming night from live levels, and write the run, the report and the drivers' sheets."""
    from dockshift.operations.tonight import tonight as operation

    flags = fleet.given() | visits.given() | budget.given() | weights.given() | money.given()
    flags |= demand.given() | platform.given()
    # Cron mails whatever is printed.
    is_watched = sys.stderr.isatty()
    bar = progress_bar("Searching") if is_watched else nullcontext()
    with bar as progress:
        run = operation.tonight(
            instance,
            status,
            out=out,
            date=date,
            start=start,
            timed=timed,
            max_age=max_age,
            allow_stale=allow_stale,
            headers=parse_headers(header),
            columns=options.parse_columns(column),
            date_order=date_order,
            system=system,
            progress=progress,
            **flags,
        )
    if "tonight" not in run.record:  # no plan met the limits
        raise typer.Exit(1)
    typer.echo("\n".join(run.record["tonight"]["lines"]))
    if is_watched:
        for label, path in {"Sheets": out / "sheets.html", "Report": out / "report.html"}.items():
            if path.exists():
                typer.echo(f"{label}: {path}", err=True)
