"""The `dockshift` command. Each subcommand imports its heavy libraries only when it runs."""

import gc
import io
import logging
import sys
from typing import Annotated

import typer

from dockshift import __version__
from dockshift.cli.backtest import backtest
from dockshift.cli.build import build
from dockshift.cli.collect import collect
from dockshift.cli.dispatch import dispatch
from dockshift.cli.evaluate import evaluate
from dockshift.cli.forecast import forecast
from dockshift.cli.groups import with_groups
from dockshift.cli.log import log
from dockshift.cli.refresh import refresh
from dockshift.cli.report import report
from dockshift.cli.reproduce import reproduce
from dockshift.cli.review import review
from dockshift.cli.serve import serve
from dockshift.cli.solve import solve
from dockshift.cli.study import study
from dockshift.cli.tonight import tonight
from dockshift.cli.tune import tune
from dockshift.cli.ui import ui
from dockshift.model.errors import InputError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
_OF_RESEARCH = (solve, evaluate, study, tune, reproduce)
_OF_OPERATIONS = (build, refresh, collect, report, dispatch, forecast, tonight, backtest, serve, review)
for _command in (*_OF_RESEARCH, *_OF_OPERATIONS, log, ui):
    app.command()(with_groups(_command))


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"dockshift {__version__}")
        raise typer.Exit


@app.callback()
def _root(
    _version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Robust bike-share rebalancing: the trade-off between distance driven and demand left unmet."""


class _StandardError(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        # sys.stderr is looked up each time, because a progress bar replaces it while it runs.
        prefix = "Warning: " if record.levelno >= logging.WARNING else ""
        print(prefix + record.getMessage(), file=sys.stderr)


def main() -> None:
    """Run the command line. Bad input ends with status 2 and one short message."""
    # Imports make many objects that are never freed. Scanning them for garbage would take a fifth of a short command.
    gc.set_threshold(100_000)
    # Escape letters that the output's encoding lacks, as cp1252 lacks the Ł of Łódź. Standard error does so already.
    if isinstance(sys.stdout, io.TextIOWrapper) and (sys.stdout.errors == "strict" or sys.stdout.encoding != "utf-8"):
        sys.stdout.reconfigure(errors="backslashreplace")
    logger = logging.getLogger("dockshift")
    logger.setLevel(logging.INFO)
    logger.addHandler(_StandardError())
    logger.propagate = False
    try:
        app(prog_name="dockshift")
    except (InputError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
    finally:
        gc.freeze()  # so that they are not scanned at exit either
