import shutil
import tomllib
from pathlib import Path

import pytest

from dockshift import InputError, dispatch, evaluate, run_study, solve, tune, write_report
from dockshift.store.tuning.folder import JOURNAL
from tests.experiments.reproduction.test_reproduce import (
    CITY,
    EXAMPLES,
    OFFLINE,
    ROLL,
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


def test_an_earlier_study_is_a_reference_for_the_same_objective_wherever_its_file_is():
    Path("own.py").write_text("def worst(outcome):\n    return outcome.losses.max()\n")
    design = {"seeds": 1, "settings": SMALL | {"objectives": "distance,own.py:worst"}, "variants": {"a": {}}}
    run_study(design, instance=CITY, out="first", **OFFLINE)
    design["reference"] = "first"
    run_study(design, instance=CITY, out="out", **OFFLINE)
    Path("own.py").write_text("def worst(outcome):\n    return outcome.losses.sum()\n")
    with pytest.raises(InputError, match="scores plans with"):
        run_study(design, instance=CITY, out="edited", **OFFLINE)
    assert_repeats(sent(), 1)


def test_a_moved_tuning_goes_on_from_its_own_file():
    shutil.copy(EXAMPLES / "equity.py", ".")
    Path("ops.py").write_text(ROLL.format(2))
    settings = SMALL | {"objectives": "distance,equity.py:equity"}
    design = {"runs": 40, "settings": settings, "space": {"mutation": ["swap", "ops.py:move"]}}
    first = tune(design | {"variants": {"x": {}, "y": {}}}, variants="x", instance=CITY, out="out", **OFFLINE)
    folder = sent()
    done = (folder / JOURNAL).read_text()
    both = tune(folder / "tuning.toml", out=folder, **OFFLINE)
    assert (folder / JOURNAL).read_text().startswith(done)
    assert both.record["id"] == first.record["id"]
    assert list(both.winners) == ["x", "y"]
    assert_repeats(folder)


def test_opening_a_folder_runs_none_of_its_objectives():
    Path("own.py").write_text("open('mark', 'w').close()\ndef worst(outcome):\n    return outcome.losses.max()\n")
    run = study_of({"a": {}}, overrides={"objectives": "distance,own.py:worst"}).run_folder("a", 0)
    Path("mark").unlink()
    write_report("out")
    write_report(run)
    dispatch(run)
    evaluate(run, run)
    assert not Path("mark").exists()
