"""A study and a tuning of policies, on a tiny synthetic city. Never regenerate them: users have such files."""

import shutil
from pathlib import Path

import pytest

import dockshift

OFFLINE = {"workers": 1, "tracking": False}


@pytest.fixture(autouse=True)
def stored(own_folder):
    shutil.copytree(Path(__file__).with_name("format-3") / "policies", ".", dirs_exist_ok=True)


def contents(*patterns):
    return {path: path.read_bytes() for pattern in patterns for path in Path().glob(pattern)}


def test_a_study_opens_and_resumes_with_the_runs_that_it_has():
    study = dockshift.load_study("study")
    assert list(study.indicators) == ["variant", "seed", "saved_share", "saved", "lost", "crew_hours", "distance_m"]
    assert dockshift.write_report(study).exists()
    runs = contents("study/runs/*/*/replay.json")
    longer = dockshift.run_study("study.toml", out="study", seeds=3, **OFFLINE)
    assert (len(runs), len(longer.indicators)) == (4, 6)
    assert runs == contents("study/runs/*/[01]/replay.json")


def test_a_tuning_opens_and_resumes_with_the_runs_that_it_has():
    tuning = dockshift.load_tuning("tuning")
    assert tuning.best["policy"] == "reactive"
    assert dockshift.write_report(tuning).exists()
    files = contents("tuning/journal.jsonl", "tuning/trials.csv", "tuning/best.toml")
    dockshift.tune("tuning.toml", out="tuning", **OFFLINE)
    assert files == contents("tuning/journal.jsonl", "tuning/trials.csv", "tuning/best.toml")
