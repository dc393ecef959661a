"""Arguments that several commands share."""

import tomllib
from pathlib import Path
from typing import Annotated, Any

import typer

from dockshift.model.errors import InputError

_PLATFORM = "Ray and MLflow"

Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder to write.", show_default=False)]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace other results in that folder.")]
Ray = Annotated[
    str | None,
    typer.Option(metavar="local|auto|ADDRESS", help="Start a Ray cluster, or join one.", rich_help_panel=_PLATFORM),
]
Workers = Annotated[int | None, typer.Option(min=1, help="How many workers to use.", rich_help_panel=_PLATFORM)]
Tracking = Annotated[
    str | None,
    typer.Option(
        metavar="URI",
        help="The MLflow store. Default: MLFLOW_TRACKING_URI, else an embedded SQLite store.",
        rich_help_panel=_PLATFORM,
    ),
]
NoTracking = Annotated[bool, typer.Option("--no-tracking", help="Log nothing to MLflow.", rich_help_panel=_PLATFORM)]


def tracking_choice(tracking: str | None, no_tracking: bool) -> str | bool:
    """Turn the two tracking flags into the Python API's one argument."""
    if tracking and no_tracking:
        raise InputError("Give either --tracking or --no-tracking, not both.")
    return tracking or not no_tracking


def setting(text: str) -> tuple[str, Any]:
    """Read `--set NAME=VALUE`. The value is TOML, or else plain text."""
    name, _, value = (part.strip() for part in text.partition("="))
    if not name or not value:
        raise InputError(f"--set {text}: write NAME=VALUE, as in --set generations=100.")
    try:
        return name.replace("-", "_"), tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return name.replace("-", "_"), value
