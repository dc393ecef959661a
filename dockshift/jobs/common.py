"""What runs, studies and tunings have in common: progress, workers and the report."""

import logging
from collections.abc import Callable
from typing import TYPE_CHECKING

from dockshift.model.errors import InputError

if TYPE_CHECKING:
    from dockshift.model.results.backtest import Backtest
    from dockshift.model.results.study import Study
    from dockshift.model.results.tuning import Tuning

Progress = Callable[[float, str], None]  # given the fraction done and a few words

logger = logging.getLogger(__name__)


def check_workers(workers: int | None) -> None:
    """Refuse a number of workers that could do no work."""
    if workers is not None and workers < 1:
        raise InputError(f"workers = {workers}: it should be at least 1.")


def try_report(result: "Study | Tuning | Backtest") -> None:
    """Write the report, or warn: the result is already safe in its folder."""
    from dockshift.report.html import write_report

    try:
        write_report(result)
    except Exception as error:  # noqa: BLE001
        logger.warning("The report could not be drawn (%s). Try: dockshift report %s", error, result.folder)
