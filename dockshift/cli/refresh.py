"""`dockshift refresh`."""

from pathlib import Path
from typing import Annotated

import typer

from dockshift.cli import options
from dockshift.cli.options import flag


def refresh(
    instance: Annotated[Path, typer.Argument(help="The instance folder.")],
    status: Annotated[Path, flag("FILE", "Tonight's GBFS station_status, or a table of the bikes at each station.")],
    out: Annotated[Path | None, flag("DIR", "Write a copy here. Default: the instance is changed in place.")] = None,
    overwrite: options.Overwrite = False,
    column: options.ColumnFlag = None,
    date_order: options.DateOrder = None,
    system: options.System = None,
) -> None:
    """Update the bikes at an instance's stations. Its demand and distances stay as they are."""
    from dockshift.ingest.refresh import refresh_instance

    columns = options.parse_columns(column)
    refresh_instance(
        instance, status, columns=columns, date_order=date_order, system=system, out=out, overwrite=overwrite
    )
    typer.echo(f"Wrote {out or instance}.")
