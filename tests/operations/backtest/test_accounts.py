import json
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import dockshift
from dockshift import InputError, load_backtest
from dockshift.cli.app import app
from dockshift.ingest.synthetic.trips import synthetic_trips
from dockshift.model.city.flows import day_start
from dockshift.model.results.backtest import cases_in
from dockshift.model.results.backtest_accounts import best_fleet
from dockshift.model.results.interval import margin_of_error
from dockshift.simulation.replay import Events, Replay
from tests.operations.backtest.test_backtest import CITY, CREWS, FIRST

IDS = CITY.stations.ids
WEIGHTS = np.arange(24.0) % 4
WEIGHTED = replace(CITY, stations=replace(CITY.stations, weights=WEIGHTS))
CONTRACT = {
    "hours": "06:00-22:00",
    "grace_minutes": 20,
    "empty_per_minute": 0.5,
    "full_per_spell": 7,
    "groups": [{"stations": list(IDS[:12]), "empty_per_minute": 2}],
}
VAN = {"name": "van", "capacity": 20, "start_time": "07:00", "cost_per_hour": 30, "cost_per_shift": 5, **CREWS}
TRIKE = {"name": "trike", "capacity": 8, "start_time": "03:30", "cost_per_km": 2, **CREWS}
METHODS = {"timed": {"policy": "reactive"}, "instant": {"iterations": 200}}


def backtest(city=CITY, **options):
    usual = {"out": "proof", "first_day": FIRST, "nights": 2, "tracking": False, "fleet": {"trucks": [VAN, TRIKE]}}
    return dockshift.backtest(city, **usual | options)


@pytest.fixture(scope="module", params=METHODS)
def proof(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("accounts")
    return backtest(WEIGHTED, out=folder, contract=CONTRACT, rider_value=3, **METHODS[request.param])


def watched(stops):
    """Replay the stops, and look at every station each second of the hours. Return minutes, breaches and penalties."""
    start = int(day_start(FIRST, "UTC"))
    replay = Replay(CITY.stations, CITY.stations.capacity // 2, Events.of(synthetic_trips(CITY), start))
    moves = {}
    for stop in stops.to_dict("records"):
        moment = datetime.fromisoformat(stop.get("arrival", f"{stop['day']}T04:00Z")).timestamp()
        moves.setdefault(moment, []).append((CITY.stations.index[stop["station_id"]], stop["quantity"]))
    levels = np.empty((2 * 86400, 24), np.int16)
    for second in range(len(levels)):
        replay.play_through(start + second)
        for station, quantity in moves.get(start + second, ()):
            replay.levels[station] += quantity
        levels[second] = replay.levels
    counts = np.zeros((3, 2, 24))
    for day, station in np.ndindex(2, 24):
        seen = levels[86400 * day + 2 * 3600 : 86400 * day + 18 * 3600, station]
        empty, full = (
            np.diff(np.flatnonzero(np.diff(np.pad(seen == level, 1))))[::2] / 60
            for level in (0, CITY.stations.capacity[station])
        )
        penalty = (2 if station < 12 else 0.5) * np.maximum(empty - 20, 0).sum() + 7 * (full > 20).sum()
        counts[:, day, station] = empty.sum() + full.sum(), (empty > 20).sum() + (full > 20).sum(), penalty
    return dict(zip(("minutes", "breaches", "penalties"), counts, strict=True))


def test_the_contracts_figures_are_those_of_watching_the_stations(proof):
    cases = cases_in(proof.summary)
    case = cases[-1]
    idle = watched(cases[0].rows_of(proof.stops))
    row = case.rows_of(proof.summary).iloc[0]
    for name, counts in watched(case.rows_of(proof.stops)).items():
        avoided = (idle[name] - counts).sum(axis=1)
        assert avoided.any()
        assert case.rows_of(proof.nights)[name].tolist() == pytest.approx(counts.sum(axis=1), abs=0.5)
        assert case.rows_of(proof.by_station)[name].tolist() == pytest.approx(counts.mean(axis=0), abs=0.2)
        assert row[f"{name}_avoided"] == pytest.approx(avoided.mean(), abs=0.5)
        assert row[f"{name}_avoided_high"] == pytest.approx(avoided.mean() + margin_of_error(avoided), rel=0.02)


def test_weighted_riders_stand_beside_plain_ones(proof):
    for case in cases_in(proof.summary):
        weighted = case.lost_in(proof.by_station) @ WEIGHTS
        assert case.rows_of(proof.summary).weighted_lost.item() == pytest.approx(weighted)
        assert case.rows_of(proof.nights).weighted_lost.mean() == pytest.approx(weighted)
        assert case.rows_of(proof.by_hour).weighted_lost.sum() == pytest.approx(weighted)


def test_the_net_gain_is_riders_and_penalties_less_the_cost(proof):
    summary = proof.summary
    gain = 3 * summary.weighted_saved + summary.penalties_avoided - summary.cost
    assert summary.net_gain.tolist() == pytest.approx(gain.tolist(), abs=0.001)
    assert summary.cost_per_saved.iloc[-1] == pytest.approx(summary.cost.iloc[-1] / summary.saved.iloc[-1], abs=0.001)
    assert f"under {summary.policy[gain.argmax()]}," in best_fleet(proof)


def test_each_kind_of_truck_has_its_own_costs(proof):
    case = cases_in(proof.summary)[-1]
    for night in case.rows_of(proof.nights).itertuples():
        stops = case.rows_of(proof.stops).query("day == @night.day")
        by_trike = [0, *(CITY.stations.index[station] + 1 for station in stops.query("truck == 2").station_id), 0]
        trike_metres = CITY.distances[by_trike[:-1], by_trike[1:]].sum()
        van_cost = night.cost - 2 * trike_metres / 1000
        van_driving = (night.distance_m - trike_metres) / 250
        if (stops.truck == 1).any():
            assert 5 + van_driving / 2 < van_cost <= 5 + CREWS["shift_minutes"] / 2 + 0.01
        else:
            assert van_cost == pytest.approx(0, abs=0.01)


def test_the_folder_and_the_page_have_it_all(proof):
    loaded = load_backtest(proof.folder)
    for name in ("summary", "nights", "by_hour", "by_station"):
        pd.testing.assert_frame_equal(getattr(loaded, name), getattr(proof, name), check_dtype=False)
    assert json.loads((proof.folder / "backtest.json").read_text())["format"] == 3
    page = (proof.folder / "report.html").read_text("utf-8")
    assert all(words in page for words in ("Weighted riders a day", "Penalties a day", "Net gain", "Best fleet: 2"))


@pytest.mark.parametrize("method", METHODS)
def test_other_prices_rewrite_the_tables_and_replay_nothing(method):
    def tables(**prices):
        backtest(nights=1, **METHODS[method], **prices)
        return load_backtest("proof")

    plain = tables()
    journal = Path("proof/journal.jsonl").read_text()
    assert "penalties" not in plain.summary
    dear = tables(contract={"empty_per_minute": 2}, rider_value=0)
    cheap = tables(contract={"empty_per_minute": 1e-3}, rider_value=0)
    assert dear.summary.penalties.tolist() == pytest.approx((2000 * cheap.summary.penalties).tolist(), abs=0.2)
    assert dear.summary.cost.tolist() == plain.summary.cost.tolist()
    assert best_fleet(cheap).startswith("Best fleet: none")
    pd.testing.assert_frame_equal(tables().summary, plain.summary)
    assert "Penalties" not in Path("proof/report.html").read_text("utf-8")
    assert Path("proof/journal.jsonl").read_text() == journal
    with pytest.raises(InputError, match="weights"):
        backtest(WEIGHTED, nights=1, **METHODS[method])


def test_only_a_policy_that_aims_at_the_contract_is_replayed_when_it_changes():
    for price in (1, 2):
        options = {"lookahead.aim": "contract", "contract": {"empty_per_minute": price}}
        backtest(policy="sheets,lookahead", nights=1, workers=1, **options)
    replays = [json.loads(line)["policy"] for line in Path("proof/journal.jsonl").read_text().splitlines()]
    assert sorted(replays) == ["lookahead", "lookahead", "sheets"]


def test_mlflow_has_the_latest_prices_alone(mlflow_store):
    for value in (1000, 0):
        result = backtest(policy="reactive", rider_value=value, tracking=True)
    runs = [run.data for run in mlflow_store.runs()]
    gains = [run.metrics["net_gain"] for run in runs if "net_gain" in run.metrics]
    assert sorted(gains) == sorted(result.summary.net_gain)
    assert any(run.tags.get("result", "").startswith("Best fleet: none") for run in runs)


def test_the_terminal_has_each_table_and_the_best_fleet():
    Path("contract.toml").write_text("empty_per_minute = 5")
    flags = "--policy reactive --trucks 1 --shift-minutes 90 --speed-kmh 15 --cost-per-km 1 --nights 2 --no-tracking"
    prices = "--contract contract.toml --rider-value 2"
    printed = CliRunner().invoke(app, f"backtest --out proof {flags} {prices}").output
    penalties = load_backtest("proof").summary.penalties[1]
    assert all(words in printed for words in (f"{penalties:,.0f}", "per rider saved", "Best fleet: 1 truck, under"))


def test_with_none_of_them_the_folder_is_as_it_was():
    result = backtest(fleet=None, trucks=1, nights=1, iterations=200, **CREWS)
    assert result.summary.columns[-1] == "saved_per_crew_hour"
    assert json.loads(Path("proof/backtest.json").read_text())["format"] == 1
    assert {len(json.loads(line)["moves"]) for line in Path("proof/journal.jsonl").read_text().splitlines()} == {4}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"contract": {"groups": [{"stations": ["nowhere"]}]}}, "lacks: 'nowhere'"),
        ({"contract": "missing.toml"}, "Cannot read"),
        ({"rider_value": -1}, "rider_value = -1"),
    ],
)
def test_bad_prices_are_refused_before_anything_is_written(options, message):
    with pytest.raises(InputError, match=message):
        backtest(policy="reactive", **options)
    assert not Path("proof").exists()
