"""`dockshift report`."""

from pathlib import Path
from typing import Annotated

import typer

from dockshift.cli import options
from dockshift.cli.options import flag, switch


def report(
    folder: options.ResultFolder,
    out: Annotated[
        Path | None, flag("PATH", "The HTML file to write, or a folder for it. Default: report.html in FOLDER.")
    ] = None,
    plan: Annotated[
        int | None, flag("N", "The number of the plan that a run's report opens with. Default: the suggested plan.")
    ] = None,
    figures: Annotated[
        bool,
        switch(
            "--figures",
            "Also write each figure as PNG (300 dpi) and PDF, in figures/ beside the report. The colours suit "
            "colour-blind readers. New results remove these files, unless you have edited them.",
        ),
    ] = False,
) -> None:
    """Write a report: one HTML file that works offline. Its path is printed."""
    from dockshift.model.errors import InputError
    from dockshift.model.results.review import Review
    from dockshift.report.html import reported_from, write_report

    result = reported_from(folder)
    if figures and isinstance(result, Review):
        raise InputError(f"{folder} is a review, which has no figures for print. Leave out --figures.")
    path = write_report(result, out=out, plan=plan)
    typer.echo(path)
    if figures:
        assert not isinstance(result, Review)
        from dockshift.report import figures as paper

        paper.save_figures(paper.figures(result, plan=plan), path.parent / "figures")
        typer.echo(path.parent / "figures")
