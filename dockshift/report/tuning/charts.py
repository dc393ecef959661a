"""The charts of a tuning."""

from collections.abc import Callable

import numpy as np

from dockshift.model.arrays import Floats
from dockshift.model.results.replays import of_policies, score_words
from dockshift.model.results.tuning import Trial, Tuning
from dockshift.report.common.charts import BLUE, SLATE, VERMILION, Chart, Series, columns, thinned
from dockshift.report.tuning.importance import importances

_MOST_POINTS = 3_000  # of one kind, in one chart
_UNITS = {
    "_rate": "probability",
    "epsilon": "m",
    "_radius": "m",
    "balance": "m a pair",
    "seconds": "s",
    "_minutes": "minutes",
    "_hours": "hours",
}


def tuning_charts(tuning: Tuning) -> dict[str, Chart]:
    """Return every chart by name: what mattered, how the tuning went, and the score against each setting."""
    shares = importances(tuning)
    charts = {}
    if shares:
        charts["importance"] = _importance(shares)
    series = _trials(tuning, lambda trial: trial.trial)
    charts["trials"] = Chart("Trials in order", "", ("Trial (number)", _score(tuning)), series)
    return charts | {f"score_by_{name}": _against(tuning, name) for name in dict.fromkeys([*shares, *tuning.tuned])}


def _score(tuning: Tuning) -> str:
    if of_policies(tuning.record):
        return f"Score (mean {score_words(tuning.record)})"
    if "scales" in tuning.record:
        return "Score (mean hypervolume ratio)"
    return "Score (mean hypervolume, 0 to 1)"


def _importance(shares: dict[str, float]) -> Chart:
    return Chart(
        "Which settings mattered",
        "Each setting is taken alone, so the shares need not add up to 100%. Racing and Optuna settle on good values "
        "together, which lends an idle setting some of the credit: check it against its own chart.",
        ("Share of the trials' ranking explained (%)", ""),
        [Series("bars", columns(np.arange(len(shares)), 100 * np.array(list(shares.values()))), size=0.8)],
        rows=list(shares),
    )


def _against(tuning: Tuning, name: str) -> Chart:
    domain = tuning.record["space"][name]
    title = f"Score by {name}"
    if isinstance(domain, list):
        series = _trials(tuning, lambda trial: domain.index(trial.settings[name]))
        return Chart(title, "", (_score(tuning), ""), series, rows=[str(choice) for choice in domain])
    unit = next((unit for ending, unit in _UNITS.items() if name.endswith(ending)), "number")
    label = f"{name} ({unit})"
    if domain.get("log"):
        series = _trials(tuning, lambda trial: np.log10(float(trial.settings[name])))
        return Chart(title, "", (f"log10 of {label}", _score(tuning)), series)
    return Chart(title, "", (label, _score(tuning)), _trials(tuning, lambda trial: float(trial.settings[name])))


def _trials(tuning: Tuning, position: Callable[[Trial], float]) -> list[Series]:
    """Return the trials' scores, told apart by how far each trial got."""

    def points(trials: list[Trial]) -> Floats:
        return thinned(columns(list(map(position, trials)), [trial.score for trial in trials]), _MOST_POINTS)

    dropped = [trial for trial in tuning.rows if trial.status in ("dropped", "stopped")]
    finished = [trial for trial in tuning.rows if trial.status in ("elite", "complete")]
    winners = [trial for trial in dropped + finished if trial.rank == 1]
    return [
        Series("points", points(dropped), "Dropped early", SLATE, "square", size=0.8),
        Series("points", points(finished), "Ran to the end", BLUE),
        Series("points", points(winners), "Winner", VERMILION, "diamond", size=1.6),
    ]
