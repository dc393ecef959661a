"""`dockshift review`."""

from pathlib import Path
from typing import Annotated

import typer

from dockshift.cli import options
from dockshift.cli.options import FILES, flag


def review(
    instance: Annotated[Path, typer.Argument(help="The instance folder. It is never changed.")],
    status: Annotated[
        list[Path],
        flag("FILES", "A status history: a file, a folder or an archive, or a folder of collect or serve. Repeatable."),
    ],
    out: Annotated[Path, flag("DIR", "The folder to write. An earlier review in it is replaced.")],
    first_day: Annotated[
        str | None,
        flag("DAY", "The first day, as YYYY-MM-DD. Default: the days end with the history's last whole one."),
    ] = None,
    days: Annotated[int, flag("N", "How many days to review.")] = 7,
    hours: Annotated[
        str | None, flag("HH:MM-HH:MM", "The local hours that count. Default: the contract's, or else 06:00-22:00.")
    ] = None,
    night: Annotated[Path | None, flag("DIR", "A folder of tonight or serve: check that its stops were made.")] = None,
    contract: Annotated[Path | None, flag("FILE", "Report this contract's breaches and penalties.")] = None,
    max_gap: Annotated[
        float | None,
        flag("MINUTES", "A longer gap between polls is time with no readings. Default: the build's.", FILES),
    ] = None,
    column: options.ColumnFlag = None,
    date_order: options.DateOrder = None,
    file_timezone: Annotated[
        str | None, flag("ZONE", "The time zone of times that name none. Default: the build's.", FILES)
    ] = None,
    system: options.System = None,
) -> None:
    """Show what happened: the minutes that stations stood empty or full, as a page and tables."""
    from dockshift.operations.review import review as operation
    from dockshift.operations.review.summary import summary_lines

    result = operation.review(
        instance,
        status,
        out=out,
        first_day=first_day,
        days=days,
        hours=hours,
        night=night,
        contract=contract,
        max_gap=max_gap,
        columns=options.parse_columns(column),
        date_order=date_order,
        file_timezone=file_timezone,
        system=system,
    )
    typer.echo("\n".join(summary_lines(result)))
    typer.echo(result.folder / "report.html")
