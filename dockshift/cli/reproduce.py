"""`dockshift reproduce`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from dockshift.cli import options
from dockshift.cli.options import flag
from dockshift.cli.progress import progress_bar
from dockshift.model.phrases import counted

if TYPE_CHECKING:
    from dockshift.experiments.reproduction.reproduce import Reproduction

_SHOWN = 40  # runs. With more, only those that differ are listed, and the table has them all


def reproduce(
    folder: Annotated[Path, typer.Argument(help="The folder of a study, a tuning or a run. It stays as it is.")],
    out: Annotated[Path | None, flag("DIR", "A new folder to write. Default: FOLDER-reproduced.")] = None,
    *,
    platform: options.PlatformFlags,
) -> None:
    """Run a folder again, and say whether the fronts are equal. This runs any code that the folder holds."""
    from dockshift.experiments.reproduction import reproduce as experiment

    with progress_bar("Running") as progress:
        result = experiment.reproduce(folder, out=out, progress=progress, **platform.given())
    typer.echo(_summary(result))
    if not result.equal:
        raise typer.Exit(1)


def _summary(result: "Reproduction") -> str:
    from dockshift.experiments.reproduction.reproduce import TABLE

    runs = result.runs
    differing = runs[~runs["equal"]]
    shown = runs if len(runs) <= _SHOWN else differing.head(_SHOWN)
    lines = [
        f"{run['variant']}, seed {run['seed']}, on {run['instance']}: {run['difference'] or 'equal'}"
        for run in shown.to_dict("records")
    ]
    if result.equal:
        lines.append(f"Equal: {len(runs):,} of {counted(len(runs), 'run')} gave the stored results.")
    else:
        lines.append(f"Not equal: {len(differing):,} of {counted(len(runs), 'run')} did not give the stored results.")
    lines += [*result.causes, f"Every run: {result.folder / TABLE}"]
    return "\n".join(lines)
