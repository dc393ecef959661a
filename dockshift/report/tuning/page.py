"""The report of a tuning."""

from dockshift.model.results.replays import judged_in_money, of_policies, score_words
from dockshift.model.results.tuning import Tuning, verdicts, winner_command
from dockshift.report.common.pages import render
from dockshift.report.tuning.charts import tuning_charts
from dockshift.report.tuning.importance import importances

_LISTED = 10  # trials of each variant


def tuning_html(tuning: Tuning) -> str:
    """Return the page."""
    return render(
        "tuning/page.html",
        tuning=tuning,
        policies=of_policies(tuning.record),
        in_money=judged_in_money(tuning.record),
        score_words=score_words(tuning.record),
        command=winner_command(tuning, "TUNING/best.toml"),
        shares=importances(tuning),
        leaders=[trial for trial in tuning.rows if trial.rank <= _LISTED and trial.status != "failed"],
        verdicts=verdicts(tuning.record),
        charts=tuning_charts(tuning),
    )
