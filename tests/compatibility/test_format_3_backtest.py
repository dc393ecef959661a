"""A backtest whose trucks kept to time, on the tiny synthetic city of format 2. Never regenerate it."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import dockshift

HERE = Path(__file__).parent


@pytest.fixture(autouse=True)
def stored(own_folder):
    shutil.copytree(HERE / "format-3/backtest", "backtest")
    shutil.copytree(HERE / "format-2/instance", "instance")


def test_it_opens_with_its_fleets_names_its_arrivals_and_its_map():
    backtest = dockshift.load_backtest("backtest")
    for name in ("summary", "pairs"):
        pd.testing.assert_frame_equal(getattr(backtest, name), pd.read_csv(f"backtest/{name}.csv"))
    assert backtest.summary.fleet.tolist() == ["no trucks", "2 trucks"]
    assert backtest.stops.arrival[0] == "2024-01-12T07:22:59+00:00"
    assert 'id="playback"' in dockshift.write_report(backtest).read_text("utf-8")


def test_its_command_makes_no_replay_again():
    before = {name: Path("backtest", name).read_text() for name in ("journal.jsonl", "stops.csv", "nights.csv")}
    dockshift.backtest("instance", out="backtest", policy="reactive", start="07:00", nights=2, tracking=False)
    assert {name: Path("backtest", name).read_text() for name in before} == before


def test_a_backtest_from_before_pairs_has_them_and_says_that_its_moves_take_no_time():
    backtest = dockshift.load_backtest(HERE / "format-2/backtest")
    assert backtest.pairs.query("policy_b == 'nothing'").saved.tolist() == backtest.summary.saved[1:].tolist()
    assert "--policy" in backtest.record["notes"][-1]
