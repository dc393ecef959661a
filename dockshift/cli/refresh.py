"""`dockshift refresh`."""

from pathlib import Path
from typing import Annotated

import typer

from dockshift.cli import options
from dockshift.cli.options import flag


def refresh(
    instance: Annotated[Path, typer.Argument(help="The instance folder.")],
    status: Annotated[
        Path | None, flag("FILE", "Tonight's GBFS station_status, or a table of the bikes at each station.")
    ] = None,
    out: Annotated[Path | None, flag("DIR", "Write a copy here. Default: the instance is changed in place.")] = None,
    overwrite: options.Overwrite = False,
    column: options.ColumnFlag = None,
    date_order: options.DateOrder = None,
    system: options.System = None,
    weather: Annotated[list[str] | None, flag("FILE", "More weather for the instance to keep. Repeatable.")] = None,
    events: Annotated[list[str] | None, flag("FILE", "More events for the instance to keep. Repeatable.")] = None,
) -> None:
    """Update the bikes at an instance's stations, or add weather or events. Its demand and distances stay."""
    from dockshift.ingest.refresh import refresh_instance

    columns = options.parse_columns(column)
    refresh_instance(
        instance,
        status,
        columns=columns,
        date_order=date_order,
        system=system,
        weather=weather or (),
        events=events or (),
        out=out,
        overwrite=overwrite,
    )
    typer.echo(f"Wrote {out or instance}.")
