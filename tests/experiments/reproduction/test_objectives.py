import shutil
import tomllib
from pathlib import Path

from dockshift import dispatch, evaluate, solve, tune, write_report
from tests.experiments.reproduction.test_reproduce import (
    CITY,
    EXAMPLES,
    OFFLINE,
    SMALL,
    assert_repeats,
    authors_folder,
    sent,
    study_of,
)

__all__ = ["authors_folder"]


def test_a_study_brings_users_objectives():
    def worst_day(outcome):
        return outcome.losses.sum(axis=1).max()

    shutil.copy(EXAMPLES / "equity.py", ".")
    assert not study_of({"a": {}}, overrides={"objectives": ["distance", "equity.py:equity", worst_day]}).failures
    assert_repeats(sent(), 2)


def test_a_tuning_and_its_winner_bring_users_objectives():
    shutil.copy(EXAMPLES / "equity.py", ".")
    settings = SMALL | {"objectives": "distance,equity.py:equity"}
    tune({"runs": 40, "settings": settings, "space": {"epsilon": [1, 2]}}, instance=CITY, out="out", **OFFLINE)
    best = sent() / "best.toml"
    assert tomllib.loads(best.read_text())["objectives"] == ["distance", "stored/code/equity.py:equity"]
    assert "equity" in solve(CITY, config=best, tracking=False).front
    assert_repeats(best.parent)


def test_opening_a_folder_runs_none_of_its_objectives():
    Path("own.py").write_text("open('mark', 'w').close()\ndef worst(outcome):\n    return outcome.losses.max()\n")
    run = study_of({"a": {}}, overrides={"objectives": "distance,own.py:worst"}).run_folder("a", 0)
    Path("mark").unlink()
    write_report("out")
    write_report(run)
    dispatch(run)
    evaluate(run, run)
    assert not Path("mark").exists()
