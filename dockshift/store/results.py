"""Whichever result a folder holds: a run, a study, a tuning or a backtest."""

import os
from typing import TypeAlias

from dockshift.model.errors import InputError
from dockshift.model.paths import user_path
from dockshift.model.results.backtest import Backtest
from dockshift.model.results.run import Run
from dockshift.model.results.study import Study
from dockshift.model.results.tuning import Tuning
from dockshift.store.run_folder import CHECKPOINT, RECORD, load_run
from dockshift.store.tuning.folder import load_tuning

Result: TypeAlias = Run | Study | Tuning | Backtest


def result_from(source: Result | str | os.PathLike[str]) -> Result:
    """Return the result itself, or the one in a folder."""
    if isinstance(source, Result):
        return source
    folder = user_path(source)
    if (folder / "study.json").exists():
        from dockshift.store.study_folder import load_study

        return load_study(folder)
    if (folder / "backtest.json").exists():
        from dockshift.store.backtest_folder import load_backtest

        return load_backtest(folder)
    if (folder / "tuning.json").exists():
        return load_tuning(folder)
    if (folder / RECORD).exists() or (folder / CHECKPOINT).exists():
        return load_run(folder)
    remedy = "Give the --out folder of `dockshift solve`, `study`, `tune`, `backtest` or `review`."
    if not folder.is_dir():
        raise InputError(f"{folder} is not a folder. {remedy}")
    raise InputError(f"{folder} has no run.json, study.json, tuning.json or backtest.json. {remedy}")


def check_plan_applies(result: Result, plan: int | None) -> None:
    """Refuse a plan's number for a result that has many fronts, or none."""
    if plan is not None and not isinstance(result, Run):
        raise InputError(f"{result.folder} is not a run, so it has no plan {plan}. Leave out --plan, or give a run.")
    if plan is not None and isinstance(result, Run) and result.timed_routes is not None:
        raise InputError(f"A timed night has one set of routes, and no plan {plan}. Leave out --plan.")
