"""`reproduce`: run what a folder holds again, elsewhere, and say whether the results are equal."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any

import pandas as pd

from dockshift.experiments.reproduction.causes import Differing, likely_causes
from dockshift.experiments.reproduction.outcomes import Outcomes, RunName, RunOutcome
from dockshift.experiments.reproduction.repeats import repeat_of
from dockshift.jobs.common import Progress, check_workers
from dockshift.jobs.inputs import PathLike
from dockshift.model.errors import InputError
from dockshift.model.paths import output_path, user_path
from dockshift.model.phrases import some
from dockshift.store.atomic import write_text
from dockshift.tables.writer import guarded

TABLE = "reproduction.csv"

logger = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False, repr=False)
class Reproduction:
    """How a folder's results compare with those of running it again, as `reproduce` returns it.

    Attributes:
        folder: Where the new results are.
        runs: `reproduction.csv` there, with a row per run: instance, variant, seed, equal, and any difference.
        causes: If any differ, a sentence for each likely cause.
    """

    folder: Path
    runs: pd.DataFrame
    causes: tuple[str, ...]

    def __repr__(self) -> str:
        return f"<Reproduction: {self.runs['equal'].sum()} of {len(self.runs)} runs equal>"

    @property
    def equal(self) -> bool:
        """Whether every run gave exactly what the folder holds."""
        return bool(self.runs["equal"].all())


def reproduce(
    folder: PathLike,
    *,
    out: PathLike | None = None,
    ray: str | bool | None = None,
    workers: int | None = None,
    tracking: str | bool = True,
    progress: Progress | None = None,
) -> Reproduction:
    """Run a study, a tuning or a run again, and compare the results. This runs any code that the folder holds.

    A search must give the same front, a policy the same indicators, and a tuning the same scores.

    Args:
        folder: The folder that was `out` of `run_study`, `tune` or `solve`. It stays as it is.
        out: A new or empty folder for the results. By default, one beside `folder`, with "-reproduced" in its name.
        ray: "local" starts a Ray cluster, and "auto" or an address joins one. The default is that of `run_study`.
        workers: How many runs at a time. By default, one for each core. With 1 and no cluster, Ray is not started.
        tracking: The URI of an MLflow store, True (the default) for the default store, or False to log nothing.
        progress: A function to call now and then, with the fraction done, from 0 to 1, and a few words of status.
    """
    check_workers(workers)
    original = user_path(folder)
    repeat = repeat_of(original)
    stored = repeat.stored_outcomes()
    target = _free_folder(original, out)
    if repeat.code:
        logger.warning("This runs the code that %s holds or names:\n  %s", original, "\n  ".join(repeat.code))
    options = {"out": target, "ray": ray, "workers": workers, "tracking": tracking, "progress": progress}
    result = _compared(target, stored, repeat.run(options), repeat.record, repeat.versions)
    cells = result.runs.map(lambda cell: guarded(cell) if isinstance(cell, str) else cell)
    write_text(target / TABLE, cells.to_csv(index=False, lineterminator="\n"))
    return result


def _free_folder(original: Path, out: PathLike | None) -> Path:
    """Return where to write. It must be empty, since runs that were there already would not be done again."""
    home = original.resolve()
    if out is None:
        names = (f"{home.name}-reproduced" + (f"-{number}" if number > 1 else "") for number in count(1))
        out = next(home.parent / name for name in names if not (home.parent / name).exists())
    if user_path(out).resolve().is_relative_to(home):
        raise InputError(f"{out} is within {original}, which must stay as it is. Choose another --out.")
    target = output_path(out)
    if target.is_dir() and any(target.iterdir()):
        raise InputError(f"{target} is not empty, and every run must be done afresh. Choose another --out.")
    return target


def _compared(
    folder: Path, stored: Outcomes, repeated: Outcomes, record: Mapping[str, Any], versions: Mapping[str, str]
) -> Reproduction:
    rows = []
    differing = []
    for name in stored | repeated:
        difference = _difference(stored.get(name), repeated.get(name))
        rows.append([*name, not difference, difference])
        if difference:
            differing.append(Differing(stored.get(name), repeated.get(name)))
    runs = pd.DataFrame(rows, columns=[*RunName._fields, "equal", "difference"])
    return Reproduction(folder, runs, tuple(likely_causes(differing, record, versions)))


def _difference(stored: RunOutcome | None, repeated: RunOutcome | None) -> str:
    if stored is None:
        return "only run this time"
    if repeated is None:
        return "not run this time, or failed"
    if stored.failed and repeated.failed:
        return f"no result either time: {repeated.summary}"
    if stored.summary != repeated.summary:
        return f"was: {stored.summary}; now: {repeated.summary}"
    changed = [name for name, part in stored.parts.items() if repeated.parts.get(name) != part]
    return f"other {some(changed, 3)}" if changed else ""
