"""The result of a tuning: every trial with its settings and score."""

import json
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from dockshift.model.p_values import p_value_text
from dockshift.model.phrases import counted
from dockshift.model.results.replays import FLEET_KEYS, of_policies

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = ("variant", "trial", "rank", "status", "score", "runs", "search_seconds")
TEST_COLUMNS = ("variant", "instance", "seeds", "winner", "defaults", "gain", "wins", "losses")
_ALPHA = 0.05

Value = str | int | float | bool  # of a setting. A user's operator is given by a label


@dataclass(frozen=True)
class Trial:
    """One configuration, and how it did. `score` is the mean score of its runs, or NaN if it failed."""

    variant: str
    trial: int
    status: str  # complete, stopped, elite, dropped or failed
    score: float
    runs: int
    search_seconds: float
    settings: Mapping[str, Value]  # the tuned ones
    rank: int = 0  # within its variant, from 1; 0 until all are in

    def cells(self, tuned: Sequence[str]) -> list[Value]:
        """Return the trial's row of `trials.csv`."""
        return [*(getattr(self, name) for name in COLUMNS), *(self.settings[name] for name in tuned)]


@dataclass(frozen=True, eq=False, repr=False)
class Tuning:
    """A finished tuning, as `tune` and `load_tuning` return it. `solve(city, **tuning.best)` uses its winner.

    In a tuning of policies, a score is the share of riders saved, or what `judge_by` names, and may be negative. A
    winner holds the `policy`, its parameters and any keys of its fleet.

    Attributes:
        record: The content of `tuning.json`, including its `name`, `method`, `space` and `winners`.
        rows: The trials. Each has the first seven columns of `trials` as attributes, and its tuned `settings`.
        folder: Where the tuning is stored.
    """

    record: Mapping[str, Any]
    rows: tuple[Trial, ...]
    folder: Path

    def __repr__(self) -> str:
        return f"<Tuning {self.record['name']!r} by {self.record['method']}: {len(self.rows)} trials>"

    @property
    def tuned(self) -> tuple[str, ...]:
        """The names of the settings that were tuned."""
        return tuple(self.record["space"])

    @property
    def trials(self) -> "pd.DataFrame":
        """The table `trials.csv`, with a row for each trial. Each variant's best comes first.

        The columns are `variant`, the `trial`'s number, its `rank` from 1, its `status`, its `score` (the mean
        hypervolume of its runs, relative to a scale if there are several instances; higher is better), the number of
        `runs` and their `search_seconds`. A column for each tuned setting follows.
        """
        import pandas as pd

        return pd.DataFrame([trial.cells(self.tuned) for trial in self.rows], columns=[*COLUMNS, *self.tuned])

    @property
    def test(self) -> "pd.DataFrame":
        """The table `test.csv`, which sets each winner against the defaults. It is empty without test instances.

        A row is for one `variant` and `instance`. `winner` and `defaults` are mean hypervolumes, from 0 to 1, over so
        many `seeds`, and `gain` is `winner / defaults - 1`. `wins` and `losses` count the seeds on which the winner
        did better and worse. For policies they are shares of riders saved, and `gain` is their difference.
        """
        import pandas as pd

        table = pd.DataFrame(self.record.get("test", []), columns=list(TEST_COLUMNS))
        return table.astype(dict.fromkeys(("winner", "defaults", "gain"), float))

    @property
    def winners(self) -> dict[str, dict[str, Any]]:
        """Each variant's best settings, fixed ones included, as `solve` takes them."""
        return {variant: dict(settings) for variant, settings in self.record["winners"].items()}

    @property
    def best_trial(self) -> Trial:
        """The best trial of all variants, as one of `rows`."""
        return max((row for row in self.rows if row.rank == 1 and row.status != "failed"), key=lambda row: row.score)

    @property
    def best(self) -> dict[str, Any]:
        """`best.toml`: the best trial's settings, fixed ones included, as `solve` takes them."""
        return self.winners[self.best_trial.variant]


def winner_command(tuning: Tuning, best_file: str) -> str:
    """Return the command that uses a tuning's winner. That of a policy leaves the days and the trips to the user."""
    if not of_policies(tuning.record):
        return f"dockshift solve INSTANCE --config {shlex.quote(best_file)} --out DIR"
    words = []
    for name, value in tuning.best.items():
        if name in {"fleet", "contract"}:
            words += [f"--{name}", "FILE"]
        elif name in {"policy", "rider_value", *FLEET_KEYS}:
            words += [f"--{name.replace('_', '-')}", str(value)]
        else:
            words += ["--set", f"{name}={json.dumps(value, ensure_ascii=False)}"]
    return f"dockshift backtest INSTANCE {shlex.join(words)} --out DIR"


def failed_test_seeds(record: Mapping[str, Any]) -> int:
    """Return how many pairs of runs a tuning's test lacks."""
    return sum(record["test_seeds"] - row["seeds"] for row in record.get("test", ()))


def verdicts(record: Mapping[str, Any]) -> list[str]:
    """Say how each winner did in a tuning's test, by a sign test, which does not depend on an instance's scale."""
    if "test" not in record:
        if "test_instances" in record:
            return ["The test is unfinished: repeat the tuning's command."]
        return []
    lines = [_verdict(record, variant) for variant in record["winners"]]
    failed = failed_test_seeds(record)
    if failed:
        lines.append(f"Pairs of test runs that failed: {failed:,}. The same command tries them again.")
    return lines


def _verdict(record: Mapping[str, Any], variant: str) -> str:
    rows = [row for row in record["test"] if row["variant"] == variant]
    wins = sum(row["wins"] for row in rows)
    losses = sum(row["losses"] for row in rows)
    pairs = sum(row["seeds"] for row in rows)
    p_value = _sign_test(wins, losses)
    if p_value >= _ALPHA:
        outcome = "could not be told from"
    elif wins > losses:
        outcome = "beat"
    else:
        outcome = "lost to"
    winner = "The winner"
    if len(record["variants"]) > 1:
        winner += f" of {variant}"
    return (
        f"{winner} {outcome} the defaults in the test: better in {wins:,} of {counted(pairs, 'pair')} of runs, "
        f"and worse in {losses:,} (sign test, p = {p_value_text(p_value, _ALPHA)})."
    )


def _sign_test(wins: int, losses: int) -> float:
    from scipy.stats import binomtest

    if wins + losses == 0:
        return 1.0
    return float(binomtest(wins, wins + losses).pvalue)
