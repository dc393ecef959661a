"""`write_report`: one HTML file that works offline."""

import os
from pathlib import Path

from dockshift.model.errors import InputError
from dockshift.model.paths import output_path, user_path
from dockshift.model.results.backtest import Backtest
from dockshift.model.results.review import Review
from dockshift.model.results.run import Run
from dockshift.model.results.study import Study
from dockshift.report.run.page import run_html
from dockshift.report.tuning.page import tuning_html
from dockshift.store.atomic import write_text
from dockshift.store.results import Result, check_plan_applies, result_from


def write_report(
    result: Result | Review | str | os.PathLike[str],
    *,
    out: str | os.PathLike[str] | None = None,
    plan: int | None = None,
) -> Path:
    """Write the report of a run, a study, a tuning, a backtest or a review, and return its path.

    Args:
        result: The result or its folder.
        out: The HTML file to write, or a folder for `report.html`. By default, the result's own folder.
        plan: For a run, the number of the plan to open with. By default, `run.choose()`.
    """
    result = reported_from(result)
    place = result.folder if out is None else output_path(out)
    if place is None:
        raise InputError("This result has no folder. Say where its report goes, as in out='report.html'.")
    is_file = place.suffix.lower() in (".html", ".htm") and not place.is_dir()
    if place.is_file() and not is_file:
        raise InputError(f"{place} is not an HTML file, so the report will not replace it. Give a folder or NAME.html.")
    path = place if is_file else place / "report.html"
    if isinstance(result, Run) and _has_sheets(result, path.parent):
        check_plan_applies(result, plan)
        write_text(path, run_html(result, plan, has_sheets=True))
    else:
        write_text(path, report_html(result, plan=plan))
    return path


def _has_sheets(run: Run, folder: Path) -> bool:
    """Tell whether a folder is the run's own, and holds sheets. Those in any other may be another night's."""
    return run.folder is not None and run.folder.resolve() == folder.resolve() and (folder / "sheets.html").is_file()


def reported_from(source: Result | Review | str | os.PathLike[str]) -> Result | Review:
    """Return the result or the review itself, or the one in a folder."""
    if isinstance(source, Result | Review):
        return source
    if (user_path(source) / "review.json").exists():
        from dockshift.store.review_folder import load_review

        return load_review(source)
    return result_from(source)


def report_html(result: Result | Review, *, plan: int | None = None) -> str:
    """Return a result's report as text. The result needs no folder."""
    if isinstance(result, Review):
        from dockshift.report.review.page import review_html

        if plan is not None:
            raise InputError(f"{result.folder} is a review, so it has no plan {plan}. Leave out --plan.")
        return review_html(result)
    check_plan_applies(result, plan)
    if isinstance(result, Run):
        return run_html(result, plan)
    if isinstance(result, Study):
        from dockshift.report.study.page import study_html  # it imports pandas, which a run's report does without

        return study_html(result)
    if isinstance(result, Backtest):
        from dockshift.report.backtest.page import backtest_html

        return backtest_html(result)
    return tuning_html(result)
