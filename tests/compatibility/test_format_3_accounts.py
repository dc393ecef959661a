"""A backtest with a contract, costs and a rider's value, on the tiny city of format 2. Never regenerate it."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import dockshift

HERE = Path(__file__).parent


@pytest.fixture(autouse=True)
def stored(own_folder):
    shutil.copytree(HERE / "format-3/accounts", ".", dirs_exist_ok=True)
    shutil.copytree(HERE / "format-2/instance", "instance")


def test_it_opens_with_its_penalties_and_its_best_fleet():
    backtest = dockshift.load_backtest("backtest")
    pd.testing.assert_frame_equal(backtest.summary, pd.read_csv("backtest/summary.csv"))
    assert {"penalties", "cost_per_saved", "net_gain"} <= set(backtest.summary)
    assert "Best fleet" in dockshift.write_report(backtest).read_text("utf-8")


def test_its_command_plans_no_night_again_and_counts_the_same():
    names = ("journal.jsonl", "summary.csv", "nights.csv", "by_station.csv")
    before = {name: Path("backtest", name).read_text() for name in names}
    prices = {"contract": "contract.toml", "rider_value": 3, "cost_per_km": 2, "cost_per_shift": 10}
    dockshift.backtest("instance", out="backtest", nights=2, iterations=200, tracking=False, **prices)
    assert {name: Path("backtest", name).read_text() for name in names} == before


def test_a_backtest_from_before_contracts_takes_one_with_no_new_replay():
    shutil.copytree(HERE / "format-3/backtest", "older")
    journal = Path("older/journal.jsonl").read_text()
    options = {"policy": "reactive", "start": "07:00", "nights": 2, "tracking": False}
    assert dockshift.backtest("instance", out="older", contract="contract.toml", **options).summary.penalties.all()
    assert Path("older/journal.jsonl").read_text() == journal


def test_a_backtest_from_before_weighted_riders_gets_them_as_it_advises(caplog):
    shutil.copytree(HERE / "format-3/backtest", "older")
    options = {"out": "older", "policy": "reactive", "start": "07:00", "nights": 2, "tracking": False}
    with caplog.at_level("INFO"):
        assert "weighted_lost" not in dockshift.backtest("instance", **options).summary
    assert "--overwrite" in caplog.text
    assert "weighted_lost" in dockshift.backtest("instance", overwrite=True, **options).summary
    assert "weighted_lost" in dockshift.backtest("instance", **options).summary
