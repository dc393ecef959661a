"""A run with its own objectives, and a study of a synthetic benchmark file. Never regenerate them."""

import shutil
from pathlib import Path

import pytest

import dockshift

OFFLINE = {"workers": 1, "tracking": False}


@pytest.fixture(autouse=True)
def stored(own_folder):
    shutil.copytree(Path(__file__).with_name("format-3") / "research", ".", dirs_exist_ok=True)


def test_a_run_opens_with_its_objectives_and_without_their_code():
    run = dockshift.load_run("objectives")
    assert run.scored.objective_names == ("distance_m", "cvar", "worst_station")
    assert run.scored.objectives.shape == (len(run.plans), 3)
    assert dockshift.write_report(run).exists()


def test_a_study_opens_with_its_gaps_and_its_proof():
    study = dockshift.load_study("gaps")
    assert study.gaps.set_index("variant")["proven"].to_dict() == {"exact": 1, "flip": 0}
    run = dockshift.load_run(study.run_folder("exact", 0))
    assert run.instance.rules.visit_all
    assert run.record["lower_bound"] == run.front["priced_cost"][0]
    assert dockshift.write_report(study).exists()


def test_a_study_resumes_from_its_own_file_and_code():
    stored = Path("gaps/runs/flip/0/run.json").read_bytes()
    longer = dockshift.run_study("gaps/study.toml", out="gaps", seeds=2, **OFFLINE)
    assert longer.gaps["runs"].tolist() == [2, 2]
    assert Path("gaps/runs/flip/0/run.json").read_bytes() == stored
