"""Why the results of a repeated run may differ."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from dockshift.experiments.reproduction.outcomes import RunOutcome
from dockshift.jobs.job import versions


class Differing(NamedTuple):
    """A run's two outcomes. One is None if a tuning made the run only once."""

    stored: RunOutcome | None
    repeated: RunOutcome | None


def likely_causes(runs: Sequence[Differing], record: Mapping[str, Any], stored_with: Mapping[str, str]) -> list[str]:
    """Return a sentence for each cause. `stored_with` has the versions, for runs that do not record their own."""
    if not runs:
        return []
    causes = [*_of_settings(runs, record), *_of_versions(runs, stored_with), *_of_code(runs)]
    return causes or ["No cause is evident. The results may be of another build of dockshift, or have been edited."]


def _of_settings(runs: Sequence[Differing], record: Mapping[str, Any]) -> Iterator[str]:
    if any(run.repeated and run.repeated.failed for run in runs):
        yield "Runs failed this time. Files that your code opens, and packages that it imports, are not stored."
    if any(run.stored and run.stored.settings.get("seconds") for run in runs):
        yield "A budget in seconds ends wherever the machine has got to. Give iterations, generations or evaluations."
    if record.get("method") == "optuna" or record.get("early_stopping"):
        yield "With optuna or early_stopping, a sweep depends on the order in which trials end, and so on the workers."


def _of_versions(runs: Sequence[Differing], stored_with: Mapping[str, str]) -> Iterator[str]:
    now = versions()
    then = {pair for run in runs if run.stored for pair in (run.stored.versions or stored_with).items()}
    changed = [f"{name} was {was} and is {now[name]}" for name, was in sorted(then) if now.get(name, was) != was]
    if changed:
        yield f"Versions differ: {', '.join(changed)}."


def _of_code(runs: Sequence[Differing]) -> Iterator[str]:
    codes = [(one.code, two.code) for one, two in runs if one and two and one.code and two.code]
    if any(stored != repeated for stored, repeated in codes):
        yield "Your code has another hash now, so it may read other values: a script may have changed its globals."
    elif codes:
        yield "Your code may keep a state, read a file, or draw random numbers that the run's seed does not decide."
